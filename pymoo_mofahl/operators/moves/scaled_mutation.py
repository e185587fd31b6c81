"""The move that follows equation 9."""

import numpy as np
from numpy.random import Generator

from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.operators.moves import reordering
from pymoo_mofahl.operators.moves.flock import Flock, Move, random_indices
from pymoo_mofahl.support.arrays import Floats, Indices, Positions

LARGEST_STEP = 0.2
LEAPS = 0.3
"""This share of mutations draws the variable anew, which finds far pieces of a broken front."""


@storable
class ScaledMutation(Move):
    """Equation 9 in one variable of the guide, at any scale from a tenth of its step to a leap."""

    leaps = LEAPS

    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        return mutated(flock.of_guides(rows), flock.cells, self.leaps, rng)

    def reorder(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        orders = flock.of_guides(rows)
        return reordering.shifted(orders, *reordering.two_places(orders, rng))


def mutated(x: Positions, cells: Floats, leaps: float, rng: Generator) -> Positions:
    """Change one variable a row; a discrete one by at least a whole value."""
    n, d = x.shape
    at, (scale, coin, anywhere) = (np.arange(n), random_indices(d, n, rng)), rng.random((3, n))
    before, cell = x[at], cells[at[1]]
    step = LARGEST_STEP * 0.1 ** (scale**2) * rng.standard_normal(n)
    after = np.where(coin < leaps, anywhere, before + step)
    if cell.any():
        nearest = np.copysign(cell, after - before)
        nearest = np.where(np.abs(before + nearest - 0.5) < 0.5, nearest, -nearest)
        is_stuck = (np.abs(after - before) < cell) | (cell > 0) & (np.abs(after - 0.5) > 0.5)
        after = np.where(is_stuck, before + nearest, after)
    moved = x.copy()
    moved[at] = after
    return moved
