"""The move that hops between local optima."""

import numpy as np
from numpy.random import Generator

from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.operators.moves import reordering
from pymoo_mofahl.operators.moves.flock import Flock, Move, random_indices
from pymoo_mofahl.support.arrays import Indices, Positions


@storable
class Borrowing(Move):
    """Give the guide a few variables of a stranger, shifted by the difference of two others.

    Half of the shifts are whole differences, which hop between evenly spaced local optima.
    """

    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        x = flock.of_guides(rows)
        n, d = x.shape
        donor, a, b = flock.strangers(3 * n, rng).reshape(3, n, d)
        scale = np.minimum(rng.uniform(0.3, 1.7, (n, 1)), 1.0)
        few = rng.random((n, d)) < 0.5 / d
        few[np.arange(n), random_indices(d, n, rng)] = True
        return np.where(few, donor + scale * (a - b), x)

    def reorder(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        orders = flock.of_guides(rows)
        return reordering.swapped(orders, *reordering.two_places(orders, rng))
