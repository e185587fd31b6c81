"""Moves designs onto the equality constraints, as far as earlier evaluations show them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.support.arrays import Floats, Mask, Positions
from pymoo_mofahl.surrogate.gaussian_process import (
    GaussianProcess,
    covariance_with_jitter,
    fitted_params,
    fitting,
    initial_params,
)

FIRST_POINTS, RECENT_POINTS = 80, 120
NEWTON_STEPS = 6
EXACT = 1e-9

Surface = Callable[[Positions], tuple[Floats, Floats]]
"""Gives a constraint's value and gradient at each position."""


@storable
class EqualityModel(NamedTuple):
    probes: Swarm
    """The evaluations that it learns from: a run's first ones, and its latest."""
    log_params: Floats
    """The log hyperparameters of each constraint's Gaussian process."""

    @classmethod
    def of(cls, told: Swarm, space: SearchSpace) -> "EqualityModel":
        return cls(told.where(False), np.empty((0, 0))).told(told, space)

    def told(self, batch: Swarm, space: SearchSpace) -> "EqualityModel":
        if batch.H.size == 0:
            return self
        known = self.probes + batch
        rows = np.flatnonzero(~known.failed & ~space.excludes(known.X))
        n_first, place = (
            max(FIRST_POINTS, 2 * min(len(space.free), 1000) + 20),
            np.arange(len(rows)),
        )
        is_kept = (place < n_first) | (place >= len(rows) - RECENT_POINTS)
        return EqualityModel(known[rows[is_kept]], self.log_params)

    def projected(
        self, positions: Positions, space: SearchSpace, generation: int, warn: Callable[[str], None]
    ) -> tuple["EqualityModel", Positions]:
        """Return the model, fitted anew if that is due, and `positions` on its constraints."""
        probes, log_params = self
        if len(probes) >= 3 and len(positions) and not space.is_permutation:
            with fitting("the equality constraints", warn):
                refit = generation.bit_count() == 1 or len(log_params) == 0
                models, log_params = surfaces(space.encode(probes.X), probes.H, log_params, refit)
                positions = onto(models, positions, space.is_ordered)
                if space.cell.any() and not space.cell.all():  # Reals make up for rounding.
                    positions = onto(models, space.encode(space.decode(positions)), space.cell == 0)
        return EqualityModel(probes, log_params), positions


def polynomial(x: Positions, h: Floats) -> tuple[Surface, bool]:
    """Fit 1, x and, given enough points, x^2. Also say whether that explains `h` exactly."""
    n, d = x.shape
    terms = np.hstack([np.ones((n, 1)), x, x**2 * (n > 2 * d + 2)])
    weights = np.linalg.lstsq(terms, h, rcond=None)[0]
    line, curve = weights[1:].reshape(2, d)

    def surface(at: Positions) -> tuple[Floats, Floats]:
        return weights[0] + at @ line + at**2 @ curve, line + 2 * at * curve

    return surface, bool(np.abs(terms @ weights - h).max() <= EXACT * np.abs(h).max())


def surfaces(
    x: Positions, H: Floats, log_params: Floats, refit: bool
) -> tuple[list[Surface], Floats]:
    """Model each constraint: by the polynomial where it is exact, else by a Gaussian process."""
    found = []
    log_params = (
        log_params.copy()
        if len(log_params)
        else np.tile(initial_params(x.shape[1]), (H.shape[1], 1))
    )
    for h, own in zip(H.T, log_params, strict=True):
        surface, is_exact = polynomial(x, h)
        if not is_exact:
            if refit:
                own[:] = fitted_params(x, h, own, 25)
            surface = GaussianProcess(covariance_with_jitter(x, own), h).mean_and_slope
        found.append(surface)
    return found, log_params


def onto(models: list[Surface], positions: Positions, is_movable: Mask) -> Positions:
    """Take the shortest Newton steps to where all `models` are 0, staying inside the cube."""
    x = positions.clip(0.0, 1.0)
    is_free = np.tile(is_movable, (len(x), 1))
    for _ in range(NEWTON_STEPS):
        values, slopes = (
            np.stack(part, axis=1) for part in zip(*(m(x) for m in models), strict=True)
        )
        scale = np.linalg.norm(slopes, axis=2) + 1e-150
        slopes = slopes * is_free[:, None] / scale[..., None]
        gram = slopes @ slopes.transpose(0, 2, 1) + 1e-10 * np.eye(len(models))
        pull = np.linalg.solve(gram, (values / scale)[..., None])
        step = (pull * slopes).sum(axis=1)
        longest = np.abs(step).max(axis=1, keepdims=True)
        moved = x - step / np.maximum(longest / 0.5, 1.0)
        x = moved.clip(0.0, 1.0)
        is_free &= x == moved  # A variable that has met its bound stays there.
        if longest.max() < 1e-9:
            break
    return x
