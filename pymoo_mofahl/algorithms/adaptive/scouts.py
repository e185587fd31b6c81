"""Infeasible fireflies that lead to the pieces of a front which constraints have cut off."""

import numpy as np
from numpy.random import Generator

from pymoo_mofahl.arrays import lattice, normalised
from pymoo_mofahl.description.readings import OUTSIDE
from pymoo_mofahl.operators.adaptive.energy_survival import EnergySurvival
from pymoo_mofahl.swarm.solutions import Swarm

CAUTIOUS, BOLD = 0.15, 0.4
"""The most scouts of each kind, for each firefly."""
FEW_LIMITS = 5
BOLD_LAYERS = 2
"""Few scouts stay if the objectives, without the constraints, lead to a single point."""


def scout_counts(pop_size: int, pace: float, n_limits: int) -> tuple[int, int]:
    """Return how many cautious and bold scouts may stay. Among many variables, scouts mostly miss.

    A cautious one is near the limits, so its offspring still get back if those are few. There a
    single bold one does harm, since crossing spreads its variables through the swarm.
    """
    way_back = max(pace, min(1.0, FEW_LIMITS / n_limits) ** 2)
    return int(CAUTIOUS * way_back * pop_size), int(BOLD * pace**3 * pop_size)


def scouts_among(
    candidates: Swarm, swarm: Swarm, n_cautious: int, n_bold: int, rng: Generator
) -> Swarm:
    """Keep infeasible candidates that would improve the front of `swarm`.

    Cautious scouts are the least infeasible in their direction of objective space. Bold ones are
    the best with the constraints ignored, so a local minimum of the violation cannot hold them.
    """
    rows = np.flatnonzero((candidates.violation > 0) & (candidates.cv < OUTSIDE))
    front = swarm.F[(swarm.rank == 0) & (swarm.violation == 0)]
    is_behind = np.ones((len(rows), len(front)), dtype=bool)
    for theirs, ours in zip(candidates.F[rows].T, front.T, strict=True):
        is_behind &= theirs[:, None] >= ours
    rows = rows[~is_behind.any(axis=1)]
    if len(rows) == 0 or n_cautious == 0:
        return candidates[rows[:0]]
    bold = rows[:n_bold]
    if len(bold):
        kept, rank = EnergySurvival().keep(candidates.F[rows], np.zeros(len(rows)), len(bold), rng)
        bold = rows[kept[rank < BOLD_LAYERS]]
    rows = rows[candidates.cv[rows].argsort(kind="stable")]
    directions = -np.log(lattice(n_cautious, front.shape[1]) + 1e-9)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    scaled = normalised(np.concatenate((candidates.F[rows], front)))[: len(rows)]
    nearest = (scaled @ directions.T).argmax(axis=1)
    return candidates[np.union1d(bold, rows[np.unique(nearest, return_index=True)[1]])]
