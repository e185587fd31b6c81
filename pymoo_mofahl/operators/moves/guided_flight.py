"""The move that follows equation 8."""

import numpy as np
from numpy.random import Generator

from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.operators.moves import reordering
from pymoo_mofahl.operators.moves.flock import Flock, Move, random_indices
from pymoo_mofahl.support.arrays import Indices, Positions


@storable
class GuidedFlight(Move):
    """Equation 8 with noise that fits the swarm: the difference between two neighbours.

    That difference shrinks as the swarm converges, and lies along the Pareto set. A firefly of
    the first layer, which in the paper stays put, flies toward a neighbour.
    """

    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        near, x = flock.neighbours_of(rows), flock.positions
        (n, k), each = near.shape, np.arange(len(rows))
        peer, first = random_indices(k, 2 * n, rng).reshape(2, n)
        second = (first + 1 + random_indices(k - 1, n, rng)) % k
        noise = x[near[each, first]] - x[near[each, second]]
        guides = np.where(flock.rank[rows] > 0, flock.guides[rows], near[each, peer])
        attraction, alpha = rng.random((n, 1)), rng.uniform(0.3, 1.0, (n, 1))
        return x[rows] + attraction * (x[guides] - x[rows]) + alpha * noise

    def reorder(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        near = flock.neighbours_of(rows)
        peers = near[np.arange(len(rows)), random_indices(near.shape[1], len(rows), rng)]
        orders = reordering.linked_like(flock.of_guides(rows), flock.positions[peers], rng)
        return reordering.or_else_inverted(orders, flock.of_guides(rows), rng)
