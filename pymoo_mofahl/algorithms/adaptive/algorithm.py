"""AdaptiveMOFAHL: our extension of MOFA-HL. It is not the paper's algorithm."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.survival import Survival

from pymoo_mofahl.algorithms.adaptive.variation import SharedMoves, unbeaten
from pymoo_mofahl.algorithms.final_pick import spread_over
from pymoo_mofahl.core.ledger import NO_ORIGIN, Labelled
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.core.terminations import evaluation_limits
from pymoo_mofahl.description.readings import OUTSIDE
from pymoo_mofahl.operators.moves import Move, usual_moves
from pymoo_mofahl.operators.moves.energy_survival import MANY_OBJECTIVES, EnergySurvival
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Indices, Positions, lattice, normalised

FULL_SIZE, FEWEST = 100, 8
FULL_BUDGET, GROWTH = 15_000, 14
"""From this budget on a swarm starts at its full size. Else it grows with this power of time."""
MANY_BITS = 10
TRAIL_LENGTH = 50
"""Past non-dominated solutions that are kept, for each firefly."""
TRAIL_VALUES = 2_000_000
"""The most variable values that the trail may hold."""


class AdaptiveMOFAHL(SharedMoves):
    """Hierarchical learning among moves whose shares adapt, with nothing to tune.

    During a run `opt` is the swarm's first layer. The result is at most `pop_size` points, picked
    evenly from the non-dominated solutions that the swarm has left on its trail.

    Args:
        pop_size: Number of fireflies. Default: 100, but under a budget of less than 30,000
            evaluations the swarm starts smaller, and grows to that.
        n_offsprings: Designs in each batch after the first. Default: one for each firefly.
        moves: `Move` objects, or pymoo's mutations and crossovers, instead of `usual_moves()`.
        survival: A pymoo survival to use instead of `EnergySurvival`.
        **kwargs: `sampling`, `repair`, `eliminate_duplicates` and pymoo's, as in `MOFAHL`.
            The default start is a Latin hypercube.
    """

    stored_settings = ("n_offsprings", "moves", "survival")
    memory: ClassVar[tuple[str, ...]] = (*SharedMoves.memory, "scouts", "trail", "recent", "budget")
    scouts: Swarm
    trail: Swarm
    recent: Swarm
    """The newest part of the trail, kept apart so that most generations copy little."""
    budget: float
    """The evaluations over which the swarm grows, fixed at the start. Infinite if it does not."""

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        n_offsprings: int | None = None,
        moves: Sequence[Move | Mutation | Crossover] | None = None,
        survival: Survival | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(
            FULL_SIZE if pop_size is None else pop_size, n_offsprings=n_offsprings, **kwargs
        )
        self.fits_budget = pop_size is None
        self.moves = usual_moves()
        if moves is not None:
            if not isinstance(moves, Sequence) or not moves:
                raise ValueError(f"moves must be a list of at least 1 Move, got {moves!r}")
            self.moves = [
                move
                if isinstance(move, Mutation | Crossover)
                else checks.operator("each move", move, Move)
                for move in moves
            ]
        if survival is not None:
            self.survival = checks.operator("survival", survival, Survival)

    def planned_budget(self) -> float:
        limits = evaluation_limits(self.termination) if self.fits_budget else ()
        return float(min(limits, default=math.inf))

    @property
    def full_budget(self) -> int:
        """Moves that learn gain from more generations, and need less variety."""
        return FULL_BUDGET * (2 if any(move.learns for move in self.flying) else 1)

    def start_size(self) -> int:
        return swarm_size(self.pop_size, self.planned_budget(), 0, self.full_budget)

    def begin(self, swarm: Swarm) -> None:
        super().begin(swarm)
        self.budget = self.planned_budget()
        self.edited()

    def scatter(self, n: int) -> Positions:
        """Designs of many bits get densities from 0 to 1, since the good ones may be sparse."""
        x, bits = super().scatter(n), (self.space.cell == 0.5) & self.space.is_ordered
        if bits.sum() >= MANY_BITS:
            x[:, bits] = 0.25 + 0.5 * (x[:, bits] < (np.arange(n)[:, None] + 0.5) / n)
        return x

    def edited(self) -> None:
        """Forget the trail and the lessons, which would bring back what a callback has removed."""
        self.scouts = self.trail = self.recent = self.swarm[np.arange(0)]
        self.lessons = [{}] * len(self.merit)
        self.learn(self.swarm, np.full(len(self.swarm), NO_ORIGIN))

    def move(self) -> Labelled:
        flyers = self.swarm
        if len(self.scouts):
            flyers = flyers + self.scouts
            flyers.rank = np.append(self.swarm.rank, np.zeros(len(self.scouts), dtype=np.intp))
        return self.moved_members(flyers, self.n_wanted or len(self.swarm))

    def select(self, offspring: Swarm, origin: Indices) -> None:
        n_told = self.ledger.n_told + len(offspring)
        size = swarm_size(self.pop_size, self.budget, n_told, self.full_budget)
        self.swarm = self.rewarded_survivors(self.swarm, offspring, origin, size)
        if self.problem.n_ieq_constr:
            counts = scout_counts(size, self.pace, self.problem.n_ieq_constr)
            candidates = self.scouts + offspring
            self.scouts = scouts_among(candidates, self.swarm, *counts, self.random_state)
        # With many objectives a trail is mostly undominated by luck, and picking from it costs.
        if self.problem.n_obj < MANY_OBJECTIVES:
            self.extend_trail(offspring[unbeaten(offspring, self.swarm)])

    def extend_trail(self, newest: Swarm) -> None:
        self.recent += newest
        length = min(TRAIL_LENGTH * self.pop_size, 1 + TRAIL_VALUES // newest.X.shape[1])
        if len(self.recent) > length // 4:
            trail = self.trail + self.recent
            self.trail, self.recent = trail[trail.leading()[-length:]], newest[np.arange(0)]

    def final(self) -> Swarm:
        front = self.swarm.best()
        if len(front) < 2:
            return front
        pool = (front + self.trail + self.recent).best()
        # Beyond the swarm's own extent lie points that its survival has already judged useless.
        pool = pool[np.flatnonzero((front.F.max(axis=0) >= pool.F).all(axis=1))]
        return spread_over(pool, front, self.pop_size)


def swarm_size(full: int, budget: float, n_told: int, full_budget: int) -> int:
    """A small swarm gets more generations from a budget. It grows late, to fill in the front.

    >>> [swarm_size(100, 3000, n, 15_000) for n in (0, 1500, 3000)]
    [12, 12, 100]
    """
    first = min(FEWEST + (full - FEWEST) * min(budget / full_budget, 1.0) ** 2, full)
    return round(first + (full - first) * min(n_told / budget, 1.0) ** GROWTH)


CAUTIOUS, BOLD = 0.15, 0.4
"""The most scouts of each kind, for each firefly."""
FEW_LIMITS = 5
BOLD_LAYERS = 2
"""Few scouts stay if the objectives, without the constraints, lead to a single point."""


def scout_counts(pop_size: int, pace: float, n_limits: int) -> tuple[int, int]:
    """Return how many cautious and bold scouts may stay. Among many variables, scouts mostly miss.

    With few constraints, a nearly feasible scout still has feasible offspring. With many variables
    even one bold scout does harm, since crossing spreads its values through the swarm.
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
