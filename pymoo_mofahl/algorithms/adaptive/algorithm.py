"""AdaptiveMOFAHL: our extension of MOFA-HL. It is not the paper's algorithm."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.survival import Survival

from pymoo_mofahl.algorithms.adaptive.archives import Archives
from pymoo_mofahl.algorithms.adaptive.variation import Variation, usable
from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.ledger import NO_ORIGIN, Labelled
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.core.terminations import (
    evaluation_limits,
    evaluations_in_time,
    is_budget,
    time_limit,
)
from pymoo_mofahl.operators.moves import Move, usual_moves
from pymoo_mofahl.operators.moves.energy_survival import EnergySurvival
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Indices, Positions, latin_hypercube
from pymoo_mofahl.surrogate.equalities import EqualityModel

FULL_SIZE, FEWEST = 100, 8
FULL_BUDGET, GROWTH = 15_000, 14
"""From this budget on a swarm starts at its full size. Else it grows with this power of time."""
UNTIMED = 500
"""The evaluations that a limit of time is taken to allow, until the model's pace is known."""
MANY_BITS = 10


@storable
class AdaptiveMOFAHL(SwarmAlgorithm):
    """Hierarchical learning among moves whose shares adapt, with nothing to tune.

    During a run `opt` is the swarm's first layer. The result is at most `pop_size` points, picked
    evenly from the non-dominated solutions in its archive.

    Args:
        pop_size: Number of fireflies. Default: 100, but if evaluations or time are the sole
            limits and allow fewer than 30,000 evaluations, the swarm starts smaller and grows.
        n_offsprings: Designs in each batch after the first. Default: one for each firefly.
        moves: `Move` objects, or pymoo's mutations and crossovers, instead of `usual_moves()`.
        survival: A pymoo survival to use instead of `EnergySurvival`.
        **kwargs: `sampling`, `repair`, `eliminate_duplicates` and pymoo's, as in `MOFAHL`.
            The default start is a Latin hypercube.
    """

    stored_settings = ("n_offsprings", "moves", "survival")
    bytes_a_pair = 8
    overlaps = True
    memory = ("swarm", "variation", "archives", "equalities", "budget", "fits_budget")
    variation: Variation
    archives: Archives
    equalities: EqualityModel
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
        self.budget = math.inf
        self.moves: list[Any] = usual_moves()
        if moves is not None:
            if not isinstance(moves, Sequence) or not moves:
                raise ValueError(f"moves must be a list of at least 1 Move, got {moves!r}")
            self.moves = [
                move
                if isinstance(move, Mutation | Crossover)
                else checks.operator("each move", move, Move)
                for move in moves
            ]
        self.survival = checks.operator("survival", survival or EnergySurvival(), Survival)

    @property
    def shares(self) -> dict[str, float]:
        """The share of the designs that each move makes at present, by its class's name."""
        shares = {type(move).__name__: 0.0 for move in self.moves}
        moves = usable(self.moves, self.call)
        found = self.variation.selection.shares(moves, len(self.space.free))
        for move, share in zip(moves, found, strict=True):
            shares[move.name] += float(share)
        return shares

    def expected(self, n_new: int = 0) -> float:
        """Return the evaluations that the swarm fits itself to, once `n_new` more are counted.

        Generations and tolerances would end a small swarm's run early, so they get a full one.
        """
        if not (self.fits_budget and is_budget(self.termination)):
            return math.inf
        if time_limit(self.termination) == math.inf:
            return self.budget
        n_spent = self.ledger.n_spent + n_new
        in_time = evaluations_in_time(self, n_spent - self.evaluator.n_eval)
        return min(self.budget, n_spent + (UNTIMED if in_time == math.inf else max(in_time, 0)))

    def start_size(self) -> int:
        if not self.is_initialized:
            self.budget = min(evaluation_limits(self.termination), default=math.inf)
        return swarm_size(self.pop_size, self.expected(), 0, usable(self.moves, self.call))

    def scatter(self, n: int) -> Positions:
        """Return a Latin hypercube. Many bits get all densities, as good designs may be sparse."""
        x = latin_hypercube(n, len(self.space.free), self.random_state)
        if (bits := (self.space.cell == 0.5) & self.space.is_ordered).sum() >= MANY_BITS:
            x[:, bits] = 0.25 + 0.5 * (x[:, bits] < (np.arange(n)[:, None] + 0.5) / n)
        return x

    def begin(self, swarm: Swarm) -> None:
        self.swarm = self.survivors(self.survival, swarm)
        self.variation = Variation.at_start(usable(self.moves, self.call))
        self.equalities = EqualityModel.of(swarm, self.space)
        self.edited()

    def edited(self) -> None:
        """Forget what was learnt, which would bring back what a callback has removed."""
        self.archives, moves = Archives.empty(self.swarm), usable(self.moves, self.call)
        self.variation = self.variation.restarted(moves, self.swarm, self.space)

    def move(self) -> Labelled:
        is_timed = self.expected() < self.budget and not self.n_wanted
        if is_timed and (n_short := self.start_size() - self.ledger.n_told) > 0:
            # The model has proved quick enough for a larger start.
            X = self.starting_designs(n_short, self.swarm.X)
            return Labelled(self.space.encode(X), np.full(len(X), NO_ORIGIN))
        call, parents = self.call, self.archives.parents(self.swarm)
        self.variation, positions, origin = self.variation.moved(
            usable(self.moves, call),
            parents,
            self.n_wanted or len(self.swarm),
            self.generation,
            call,
        )
        self.equalities, positions = self.equalities.projected(
            positions, self.space, self.generation, self.warn_once
        )
        return Labelled(positions, origin)

    def select(self, offspring: Swarm, origin: Indices) -> None:
        moves, n = usable(self.moves, call := self.call), len(offspring)
        size = swarm_size(self.pop_size, self.expected(n), self.ledger.n_spent + n, moves)
        self.variation, self.swarm = self.variation.selected(
            moves, self.swarm, offspring, origin, self.survival, size, call
        )
        self.archives = self.archives.offered(offspring, self.swarm, size, self.pop_size, call)
        self.equalities = self.equalities.told(offspring, self.space)

    def final(self) -> Swarm:
        if type(self.survival) is not EnergySurvival:  # The user's survival has its own aims.
            return self.best()
        return self.archives.result(self.best(), self.pop_size)


def swarm_size(full: int, budget: float, n_spent: int, moves: list[Move]) -> int:
    """Return the swarm's size after `n_spent` evaluations.

    A small swarm gets more generations from a budget. It grows late, to fill in the front.

    >>> [swarm_size(100, 3000, n, usual_moves()[:4]) for n in (0, 1500, 3000)]
    [12, 12, 100]
    """
    # Moves that learn gain from more generations, and need less variety.
    full_budget = FULL_BUDGET * (2 if any(move.learns for move in moves) else 1)
    first = min(FEWEST + (full - FEWEST) * min(budget / full_budget, 1.0) ** 2, full)
    return round(first + (full - first) * min(n_spent / budget, 1.0) ** GROWTH)
