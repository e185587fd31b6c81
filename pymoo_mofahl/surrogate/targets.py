"""Expected gain in hypervolume, as a weighted sum over targets just ahead of the front.

A design gains the volume of every point that it dominates and the front does not. So its expected
gain is the integral, over those points, of its chance to dominate them.
"""

from typing import NamedTuple

import moocore
import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from pymoo_mofahl.support.arrays import Floats, lattice, normalised
from pymoo_mofahl.surrogate.output_model import at_floor
from pymoo_mofahl.surrogate.problem_model import Forecast

N_TARGETS = 768
MARGINS = (0.1, 1.0)
"""Volume is counted from behind the front's worst values, by such a share of its extent.

Each batch draws its own: a narrow margin fills the front, and a wide one extends it.
"""
WIDE_BATCHES, WIDEST_MARGIN = 0.25, 5.0
"""Such batches count volume out to the worst values seen, to find far pieces of a broken front."""
FARTHEST, NEAREST = 1.0, 0.03
"""How far ahead targets lie. The second is divided by the number of points on the front."""
TRADE = 0.02
"""A gain of less than this share of the losses does not widen the front's extent."""
BELOW_FLOOR = 0.003
"""The weight of a target under 0, or under a repeated least value, where no output has been."""
STEEPNESS = 1.7
"""The logistic curve of this steepness is near the normal distribution's, with longer tails."""


class Targets(NamedTuple):
    F: Floats
    volume: Floats


def targets_ahead(
    front: Floats, others: Floats, rng: Generator, hoped: Floats | None = None
) -> Targets:
    """Lay targets along rays from the reference point, densely near `front` and sparsely beyond.

    `hoped` is a predicted front that may lie far ahead, and that the targets must reach.
    """
    n_obj = front.shape[1]
    spread = np.subtract(*np.quantile(others, [0.75, 0.25], axis=0))
    core = worthwhile(front if hoped is None else np.concatenate((front, hoped)))
    # A front of few points has yet to show how far it reaches.
    extent = np.maximum(np.ptp(core, axis=0), spread / np.sqrt(len(core)))
    extent = np.where(
        extent > 0, extent, np.maximum(np.abs((front if len(front) else core)[0]), 1e-100)
    )
    margin = np.exp(rng.uniform(*np.log(MARGINS)))
    if rng.random() < WIDE_BATCHES:
        margin = np.clip((others.max(axis=0) - core.max(axis=0)) / extent, margin, WIDEST_MARGIN)
    reference = core.max(axis=0) + margin * extent
    *angles, depth = lattice(N_TARGETS, n_obj + 1, rng.random(n_obj + 1)).T
    rays = ndtri(0.5 + 0.4999 * np.array(angles)) + 1e-9
    rays /= np.linalg.norm(rays, axis=0)

    def reach_of(points: Floats) -> Floats:
        reach = np.full((len(points), N_TARGETS), np.inf, dtype=np.float32)
        for room, ray in zip(((reference - points) / extent).T, rays, strict=True):
            np.minimum(reach, np.outer(room.astype("f"), (1 / ray).astype("f")), out=reach)
        return reach.max(axis=0, initial=-np.inf if hoped is None else 0.0)

    reached = reach_of(front)
    farthest = FARTHEST + (0.0 if hoped is None else np.maximum(reach_of(hoped) - reached, 0))
    ahead = farthest * (NEAREST / max(len(front), 1) / farthest) ** depth
    length = reached + ahead
    F = reference - extent * (length * rays).T
    floors = [y.min() if at_floor(y).any() else 0.0 if y.min() >= 0 else -np.inf for y in others.T]
    doubt = np.where((floors > F).any(axis=1), BELOW_FLOOR, 1.0)
    return Targets(F, doubt * ahead * (length / length.max()) ** (n_obj - 1))


def worthwhile(front: Floats) -> Floats:
    """Drop the points that win by a hair in one objective, and lose by far in another."""
    scaled = normalised(front)
    return front[moocore.is_nondominated(scaled + TRADE * scaled.sum(axis=1, keepdims=True))]


def shortfalls(forecast: Forecast, warped: Floats) -> list[Floats]:
    """For each objective, the log odds that each design (a row) misses each target (a column)."""
    columns = zip(forecast.mean.T, (STEEPNESS / forecast.deviation).T, warped.T, strict=True)
    return [(mean[:, None] - target) * sharpness[:, None] for mean, sharpness, target in columns]


def log_chances(forecast: Forecast, warped: Floats) -> Floats:
    """Return the logarithm of the chance that each design is feasible and reaches each target."""
    total = forecast.log_feasible[:, None]
    for odds in shortfalls(forecast, warped):
        total = total - np.maximum(odds, np.log1p(np.exp(odds.clip(-40, 40))))
    return total


def chances(forecast: Forecast, warped: Floats) -> Floats:
    """The same without feasibility, as chances. It is faster, but far ones round to 0."""
    total = np.ones((len(forecast.mean), len(warped)), dtype=np.float32)
    with np.errstate(over="ignore"):
        for odds in shortfalls(forecast, warped):
            total *= 1 + np.exp(odds.clip(-20, 60).astype("f"))
    return 1 / total.astype(float)
