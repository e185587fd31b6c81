"""Adaptive operator selection: each move's share of the designs follows what it has earned."""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.operators.moves import Move
from pymoo_mofahl.support.arrays import Column, Floats, Indices, Mask, normalised

EVEN_SHARE = 0.15
"""This much is always divided evenly, so that a move can come back into favour."""
LEARNING_RATE = 0.05
FEW_VARIABLES = 30
QUICK_TO_LEARN = 10
"""Beyond this many variables, a covariance takes too long to learn for its full free reward."""
PROGRESS_RATE, LEAST_TRUST = 0.02, 0.1


@storable
class OperatorSelection(NamedTuple):
    """Probability matching. Each field has one number for each move."""

    quality: Floats
    """The running mean of the rewards, relative to all moves'."""
    progress: Floats
    """The same over a long time, and for real progress alone."""
    tries: Floats
    rewards: Floats
    on_front: Floats
    """The last three are sums since `quality` was last updated."""

    @classmethod
    def at_start(cls, moves: list[Move], caution: float = 1.0) -> "OperatorSelection":
        """`caution` divides the head start of the moves that learn."""
        head_starts = np.array([move.head_start for move in moves])
        head_starts[learners(moves)] /= caution
        return cls(head_starts / head_starts.mean(), *np.zeros((4, len(moves))))

    def shares(self, moves: list[Move], n_var: int) -> Floats:
        """Return each move's share of the designs."""
        even = pace_for(n_var) * EVEN_SHARE
        share = even / len(moves) + (1 - even) * self.quality / self.quality.sum()
        share[learners(moves)] *= self.trust(moves)
        return share / share.sum()

    def trust(self, moves: list[Move]) -> float:
        """Return how far to trust what learns from values, from 0 to 1.

        It is low where such moves have made less progress than a plain one. That is so on a rugged
        problem, where they would only spend the swarm's variety.
        """
        learns = learners(moves)
        if not 0 < learns.sum() < len(moves):
            return 1.0
        ours, theirs = (0.05 + self.progress[kind].max() for kind in (learns, ~learns))
        return max(min(ours / theirs, 1.0) ** 2, LEAST_TRUST)

    def credited(self, origin: Indices, reward: Floats, on_front: Indices) -> "OperatorSelection":
        """Assign the credit for a batch. `on_front` has the origins of its unbeaten designs."""

        def total(origins: Indices, weights: Floats | None = None) -> Column:
            return np.bincount(origins + 1, weights, len(self.tries) + 1)[1:]  # -1 is no move's.

        return OperatorSelection(
            self.quality,
            self.progress,
            self.tries + total(origin),
            self.rewards + total(origin, reward),
            self.on_front + total(on_front),
        )

    def updated(self, moves: list[Move], n_var: int) -> "OperatorSelection":
        """Blend in each move's mean reward, relative to all. An untried move keeps its quality."""
        tries, is_tried = np.maximum(self.tries, 1), self.tries > 0
        free, for_front = np.array([(move.free_reward, move.front_reward) for move in moves]).T
        free[learners(moves)] *= min(1, QUICK_TO_LEARN / n_var) ** 2
        earned = self.rewards / tries
        progress = PROGRESS_RATE * (earned / (earned.mean() + 1e-3) - self.progress)
        mean = free + earned + for_front * (self.on_front / tries)
        quality = pace_for(n_var) * LEARNING_RATE * (mean / mean.mean() - self.quality)
        return OperatorSelection(
            self.quality + quality * is_tried,
            self.progress + progress * is_tried,
            *np.zeros((3, len(moves))),
        )


def pace_for(n_var: int) -> float:
    """Return how fast the shares may change, from 0 to 1.

    Rewards favour moves that spend the swarm's variety, and many variables need it longer.
    """
    return min(1.0, FEW_VARIABLES / max(n_var, 1)) ** 1.5


def rewards_for(parents: Swarm, survivors: Swarm) -> Floats:
    """Reward a surviving offspring with the root of the margin by which it dominates a parent.

    Filling a gap in the front earns nothing, or moves that only shuffle along it would take over.
    """
    known, feasible = parents.F[parents.violation == 0], survivors.violation == 0
    if len(known) == 0:
        return 1.0 * (survivors.violation < np.sort(parents.violation)[len(parents) // 2])
    margin = reduce(np.minimum, leads(survivors.F[feasible], known))
    reward = np.zeros(len(survivors))
    reward[feasible] = np.sqrt(margin.max(axis=1, initial=0.0))
    return reward


def leads(new: Floats, known: Floats) -> Iterator[Floats]:
    """Yield for each objective, scaled, how far each `new` point (a row) leads each `known` one."""
    for objective in normalised(np.concatenate((known, new))).T.astype(np.float32, order="C"):
        yield objective[: len(known)] - objective[len(known) :, None]


def learners(moves: list[Move]) -> Mask:
    return np.array([move.learns for move in moves])
