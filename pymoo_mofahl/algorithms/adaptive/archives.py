"""What is kept beside the swarm: past non-dominated solutions, and promising infeasible ones."""

from typing import NamedTuple

import moocore
import numpy as np
from numpy.random import Generator

from pymoo_mofahl.algorithms.adaptive.operator_selection import pace_for
from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.core.final_pick import spread_over
from pymoo_mofahl.core.operator_calls import OperatorCaller
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.description.readings import OUTSIDE
from pymoo_mofahl.operators.moves.energy_survival import MANY_OBJECTIVES, EnergySurvival
from pymoo_mofahl.support.arrays import Indices, lattice, normalised

ARCHIVE_LENGTH = 50
"""Past non-dominated solutions that are kept, for each firefly."""
ARCHIVE_VALUES = 2_000_000
"""The most variable values that the archive may hold."""


@storable
class Archives(NamedTuple):
    older: Swarm
    recent: Swarm
    """The newest part of the archive, kept apart so that most generations copy little."""
    infeasible: Swarm

    @classmethod
    def empty(cls, like: Swarm) -> "Archives":
        return cls(*3 * [like.where(False)])

    def parents(self, swarm: Swarm) -> Swarm:
        """Return `swarm`, with the infeasible archive in its first layer."""
        if len(self.infeasible) == 0:
            return swarm
        parents = swarm + self.infeasible
        parents.rank = np.append(swarm.rank, np.zeros(len(self.infeasible), dtype=np.intp))
        return parents

    def offered(
        self, offspring: Swarm, swarm: Swarm, size: int, pop_size: int, call: OperatorCaller
    ) -> "Archives":
        """Take in a batch. `swarm` has its survivors, of which there may be `size`."""
        older, recent, infeasible = self
        if n_limits := offspring.G.shape[1]:
            counts = infeasible_counts(size, pace_for(len(call.space.free)), n_limits)
            infeasible = infeasible_among(infeasible + offspring, swarm, *counts, call.rng)
        # With many objectives an archive is mostly undominated by luck, and picking from it costs.
        if offspring.F.shape[1] < MANY_OBJECTIVES:
            recent += offspring[unbeaten(offspring, swarm)]
            length = min(ARCHIVE_LENGTH * pop_size, 1 + ARCHIVE_VALUES // swarm.X.shape[1])
            if len(recent) > length // 4:
                older += recent
                older, recent = older[older.leading()[-length:]], recent.where(False)
        return Archives(older, recent, infeasible)

    def result(self, front: Swarm, size: int) -> Swarm:
        """Return at most `size` solutions that cover the swarm's `front` evenly."""
        if len(front) < 2:
            return front
        pool = (front + self.older + self.recent).best()
        # Beyond the swarm's own extent lie points that its survival has already judged useless.
        pool = pool.where((front.F.max(axis=0) >= pool.F).all(axis=1))
        return spread_over(pool, front, size)


def unbeaten(offspring: Swarm, survivors: Swarm) -> Indices:
    """Return the feasible rows of `offspring` that no other, and no survivor, dominates."""
    rows = np.flatnonzero(offspring.violation == 0)
    F = np.concatenate((offspring.F[rows], survivors.F[survivors.violation == 0]))
    return rows[moocore.is_nondominated(F)[: len(rows)]]


CAUTIOUS, BOLD = 0.15, 0.4
"""The most infeasible solutions of each kind, for each firefly."""
FEW_LIMITS = 5
BOLD_LAYERS = 2
"""Few bold ones stay if the objectives, without the constraints, lead to a single point."""


def infeasible_counts(pop_size: int, pace: float, n_limits: int) -> tuple[int, int]:
    """Return how many cautious and bold infeasible solutions may stay.

    Among many variables their offspring mostly miss, unless the constraints are few. There even one
    bold solution does harm, since crossing spreads its values through the swarm.
    """
    way_back = max(pace, min(1.0, FEW_LIMITS / n_limits) ** 2)
    return int(CAUTIOUS * way_back * pop_size), int(BOLD * pace**3 * pop_size)


def infeasible_among(
    candidates: Swarm, swarm: Swarm, n_cautious: int, n_bold: int, rng: Generator
) -> Swarm:
    """Keep infeasible candidates that would improve the front of `swarm`.

    Cautious ones are the least infeasible in their direction of objective space. Bold ones are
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
        kept, rank, _ = EnergySurvival().keep(
            candidates.F[rows], np.zeros(len(rows)), len(bold), rng
        )
        bold = rows[kept[rank < BOLD_LAYERS]]
    rows = rows[candidates.cv[rows].argsort(kind="stable")]
    directions = -np.log(lattice(n_cautious, front.shape[1]) + 1e-9)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    scaled = normalised(np.concatenate((candidates.F[rows], front)))[: len(rows)]
    nearest = (scaled @ directions.T).argmax(axis=1)
    return candidates[np.union1d(bold, rows[np.unique(nearest, return_index=True)[1]])]
