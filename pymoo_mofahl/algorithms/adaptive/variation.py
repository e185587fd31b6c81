"""Makes offspring by several moves, and learns from how they fare."""

from typing import Any, NamedTuple

import numpy as np
from pymoo.core.survival import Survival

from pymoo_mofahl.algorithms.adaptive.archives import unbeaten
from pymoo_mofahl.algorithms.adaptive.operator_selection import OperatorSelection, rewards_for
from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.core.ledger import NO_ORIGIN
from pymoo_mofahl.core.operator_calls import OperatorCaller
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.operators.moves.flock import Flock, Move, real_variables
from pymoo_mofahl.operators.moves.pymoo_move import PymooMove
from pymoo_mofahl.support.arrays import Indices, Positions, in_turn

MOST_TO_LEARN = 100
"""With more variables than this, the moves that learn stay out."""


def usable(moves: list[Any], call: OperatorCaller) -> list[Move]:
    """Return the moves that can do something on the problem."""
    moves = [m if isinstance(m, Move) else PymooMove(m, call.problem) for m in moves]
    can_learn = len(call.space.free) <= MOST_TO_LEARN and real_variables(call.space).any()
    if not (moves := [move for move in moves if can_learn or not move.learns]):
        raise ValueError(
            f"these moves need a real variable, among at most {MOST_TO_LEARN}; add another move"
        )
    return moves


@storable
class Variation(NamedTuple):
    """All that a list of moves has learnt in a run. Each step returns a new value."""

    selection: OperatorSelection
    states: list[Any]
    """Each move's own state, or None."""

    @classmethod
    def at_start(cls, moves: list[Move]) -> "Variation":
        return cls(OperatorSelection.at_start(moves), [None] * len(moves))

    def restarted(self, moves: list[Move], swarm: Swarm, space: SearchSpace) -> "Variation":
        """Let the moves forget all but `swarm`. The shares stay."""
        forgotten = self._replace(states=[None] * len(moves))
        return forgotten.learnt(moves, swarm, np.full(len(swarm), NO_ORIGIN), space)

    def learnt(
        self, moves: list[Move], told: Swarm, origin: Indices, space: SearchSpace
    ) -> "Variation":
        pairs = enumerate(zip(moves, self.states, strict=True))
        states = [move.learnt(state, told, origin == i, space) for i, (move, state) in pairs]
        return Variation(self.selection, states)

    def moved(
        self, moves: list[Move], swarm: Swarm, n: int, generation: int, call: OperatorCaller
    ) -> tuple["Variation", Positions, Indices]:
        """Move `n` members of `swarm`. Also return where they land, and the move of each."""
        rng, space, size = call.rng, call.space, len(swarm)
        movers = in_turn(size, n, rng)
        share = self.selection.shares(moves, len(space.free))
        if 0 < (learns := np.array([move.learns for move in moves])).sum() < len(moves):
            # A fit takes time, so in a large swarm these moves save up their share.
            period = min(1 + (size * len(space.free) // 1000) ** 2, 8)
            share[learns] *= period * (generation % period == 0)
            share /= share.sum()
        drawn = share[:-1].cumsum().searchsorted(rng.random(n))
        flock = Flock.of(space.encode(swarm.X), swarm.F, swarm.rank, rng, space)
        flock.states = dict(zip(moves, self.states, strict=True))
        positions = flock.after(moves, movers, drawn, rng)
        return Variation(self.selection, [flock.states[move] for move in moves]), positions, drawn

    def selected(
        self,
        moves: list[Move],
        parents: Swarm,
        offspring: Swarm,
        origin: Indices,
        survival: Survival,
        size: int,
        call: OperatorCaller,
    ) -> tuple["Variation", Swarm]:
        """Reward the moves whose offspring survive. Also return the `size` survivors."""
        rows, survivors = call.survive(survival, parents + offspring, size)
        entered, reward = rows[rows >= len(parents)] - len(parents), np.zeros(len(offspring))
        reward[entered] = rewards_for(parents, offspring[entered])
        counts_front = any(move.front_reward for move in moves)
        on_front = origin[unbeaten(offspring, parents)] if counts_front else origin[:0]
        selection = self.selection.credited(origin, reward, on_front)
        if selection.tries.sum() >= len(parents) / 2:  # Small batches are judged together.
            selection = selection.updated(moves, len(call.space.free))
        states = self.learnt(moves, offspring, origin, call.space).states
        return Variation(selection, states), survivors
