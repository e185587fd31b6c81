"""The adaptive swarm's search, which `AdaptiveMOFAHL` and `SurrogateMOFAHL` both hold.

`run` is the algorithm that holds it. The search reads its settings and its swarm, and changes none.
Beside what every algorithm has, it needs `moves`, `survival`, `fits_budget` and `swarm_size`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pymoo_mofahl.algorithms.adaptive.archives import Archives, unbeaten
from pymoo_mofahl.algorithms.adaptive.operator_selection import (
    OperatorSelection,
    learners,
    rewards_for,
)
from pymoo_mofahl.core import terminations
from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.ledger import NO_ORIGIN, Labelled
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.operators.moves.flock import Flock, Move, real_variables
from pymoo_mofahl.operators.moves.pymoo_move import PymooMove
from pymoo_mofahl.support.arrays import Indices, Positions, in_turn
from pymoo_mofahl.surrogate.equalities import EqualityModel

MOST_TO_LEARN = 100
"""With more variables than this, the moves that learn stay out."""
FEWEST = 8
FULL_BUDGET, GROWTH = 15_000, 14
"""From this budget on a swarm starts at its full size. Else it grows with this power of time."""
UNTIMED = 500
"""The evaluations that a limit of time is taken to allow, until the model's pace is known."""


def usable_moves(run: SwarmAlgorithm) -> list[Move]:
    """Return the moves that can do something on the problem."""
    moves = [m if isinstance(m, Move) else PymooMove(m, run.problem) for m in run.moves]
    can_learn = len(run.space.free) <= MOST_TO_LEARN and real_variables(run.space).any()
    if not (moves := [move for move in moves if can_learn or not move.learns]):
        raise ValueError(
            f"these moves need a real variable, among at most {MOST_TO_LEARN}; add another move"
        )
    return moves


def expected(run: SwarmAlgorithm, n_new: int = 0) -> float:
    """Return the evaluations that the swarm fits itself to, once `n_new` more are counted.

    Generations and tolerances would end a small swarm's run early, so they get a full one.
    """
    termination, n_spent = run.termination, run.ledger.n_spent + n_new
    if not (run.fits_budget and terminations.is_budget(termination)):
        return math.inf
    budget = run.search.budget if run.is_initialized else terminations.evaluation_limit(termination)
    if terminations.time_limit(termination) == math.inf:
        return budget
    in_time = terminations.evaluations_in_time(run, n_spent - run.evaluator.n_eval)
    return min(budget, n_spent + (UNTIMED if in_time == math.inf else max(in_time, 0)))


def fitted_size(run: SwarmAlgorithm, budget: float, grown: float) -> int:
    """Return the swarm's size for `budget`, once it has `grown` by a share of the way to full.

    A small swarm gets more generations from a budget. It grows late, to fill in the front.
    """
    # Moves that learn gain from more generations, and need less variety.
    full, full_budget = run.pop_size, FULL_BUDGET * (1 + any(learners(usable_moves(run))))
    first = min(FEWEST + (full - FEWEST) * min(budget / full_budget, 1) ** 2, full)
    return round(first + (full - first) * grown)


@storable
class Search(NamedTuple):
    """All that the search has learnt. Each step returns a new value."""

    selection: OperatorSelection
    states: list[Any]
    """Each move's own state, or None."""
    archives: Archives
    equalities: EqualityModel
    budget: float
    """The limit on evaluations as the run began."""

    @classmethod
    def at_start(cls, run: SwarmAlgorithm, told: Swarm) -> "Search":
        # Under constraints, one model's many feasible designs would take over a large swarm.
        caution = max(1, len(run.swarm) / 10) if told.G.size else 1
        selection = OperatorSelection.at_start(usable_moves(run), caution)
        equalities = EqualityModel.of(told, run.space)
        budget = terminations.evaluation_limit(run.termination)
        return cls(selection, [], Archives.empty(told), equalities, budget).restarted(run)

    def restarted(self, run: SwarmAlgorithm) -> "Search":
        """Forget all but the swarm, lest what a callback has removed come back. The shares stay."""
        swarm, is_own = run.swarm, np.zeros(len(run.swarm), dtype=bool)
        states = [move.learnt(None, swarm, is_own, run.space) for move in usable_moves(run)]
        return self._replace(states=states, archives=Archives.empty(swarm))

    def moved(self, run: SwarmAlgorithm, n: int) -> tuple["Search", Labelled]:
        """Move `n` fireflies, each by a move that is drawn for it."""
        rng, space, moves = run.random_state, run.space, usable_moves(run)
        if (budget := expected(run)) < self.budget and not run.n_wanted:
            # Under a limit of time, the model may have proved quick enough for a larger start.
            n_short = run.swarm_size(budget, 0.0) - run.ledger.n_told
            if n_short > 0:
                X = run.starting_designs(n_short, run.swarm.X)
                return self, Labelled(space.encode(X), np.full(len(X), NO_ORIGIN))
        parents = self.archives.parents(run.swarm)
        movers, share = in_turn(len(parents), n, rng), self.selection.shares(moves, len(space.free))
        if 0 < (learns := learners(moves)).sum() < len(moves):
            # A fit takes time, so in a large swarm these moves save up their share.
            period = min(1 + (len(parents) * len(space.free) // 1000) ** 2, 8)
            share[learns] *= period * (run.generation % period == 0)
            share /= share.sum()
        drawn = share[:-1].cumsum().searchsorted(rng.random(n))
        flock = Flock.of(space.encode(parents.X), parents.F, parents.rank, rng, space)
        flock.states = dict(zip(moves, self.states, strict=True))
        search, positions = self.projected(run, flock.after(moves, movers, drawn, rng))
        return search._replace(states=[flock.states[m] for m in moves]), Labelled(positions, drawn)

    def projected(self, run: SwarmAlgorithm, positions: Positions) -> tuple["Search", Positions]:
        """Bring `positions` onto the modelled equality constraints. It costs no evaluation."""
        equalities, positions = self.equalities.projected(
            positions, run.space, run.generation, run.warn_once
        )
        return self._replace(equalities=equalities), positions

    def selected(
        self, run: SwarmAlgorithm, offspring: Swarm, origin: Indices
    ) -> tuple["Search", Swarm]:
        """Reward the moves whose offspring survive. Also return the survivors."""
        parents, moves, call, n = run.swarm, usable_moves(run), run.call, len(offspring)
        budget = expected(run, n)
        size = run.swarm_size(budget, min((run.ledger.n_spent + n) / budget, 1) ** GROWTH)
        rows, swarm = call.survive(run.survival, parents + offspring, size)
        entered, reward = rows[rows >= len(parents)] - len(parents), np.zeros(n)
        reward[entered] = rewards_for(parents, offspring[entered])
        counts_front = any(move.front_reward for move in moves)
        on_front = origin[unbeaten(offspring, parents)] if counts_front else origin[:0]
        selection = self.selection.credited(origin, reward, on_front)
        if selection.tries.sum() >= len(parents) / 2:  # Small batches are judged together.
            selection = selection.updated(moves, len(run.space.free))
        pairs = enumerate(zip(moves, self.states, strict=True))
        states = [
            move.learnt(state, offspring, origin == i, run.space) for i, (move, state) in pairs
        ]
        archives = self.archives.offered(offspring, swarm, size, run.pop_size, call)
        equalities = self.equalities.told(offspring, run.space)
        return Search(selection, states, archives, equalities, self.budget), swarm
