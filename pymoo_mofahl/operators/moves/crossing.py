"""The move that mixes two fireflies."""

import numpy as np
from numpy.random import Generator

from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.operators.moves import reordering
from pymoo_mofahl.operators.moves.flock import Flock, Move
from pymoo_mofahl.operators.moves.scaled_mutation import LEAPS, mutated
from pymoo_mofahl.support.arrays import Indices, Positions

LEAST_ROUGH, MANY = 0.3, 100
"""The share of rough crossings grows with the variables, since each needs new values."""


@storable
class Crossing(Move):
    """Give a superior half of its variables from another.

    It does not start from the guide, whose copies would crowd out the swarm's variety. An exact mix
    gains most at first. A rough one takes values from near the donor's, and mutates one.
    """

    head_start = 100.0  # Early on it loses the least variety, which no reward can see.
    free_reward = 0.008  # With its mutation it frees a swarm that has shrunk onto a local front.
    leaps = LEAPS

    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        n, d = len(rows), flock.positions.shape[1]
        x, donor = flock.superiors(2 * n, rng, among=2 if d >= MANY else 3).reshape(2, n, d)
        is_rough = rng.random((n, 1)) < max(LEAST_ROUGH, d / MANY)
        near_donor = donor + 0.1 * is_rough * rng.standard_normal(x.shape) * (donor - x)
        crossed = np.where(rng.random(x.shape) < 0.5, near_donor, x)
        is_rough |= (crossed == x).all(axis=1, keepdims=True)
        return np.where(is_rough, mutated(crossed, flock.cells, self.leaps, rng), crossed)

    def reorder(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        orders, donors = flock.superiors(2 * len(rows), rng).reshape(2, len(rows), -1)
        return reordering.or_else_inverted(
            reordering.crossed_in_order(orders, donors, rng), orders, rng
        )
