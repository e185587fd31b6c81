"""Nearest-neighbour search in bounded memory."""

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_mofahl.core.swarm import layer_bounds
from pymoo_mofahl.support.arrays import Floats, Indices, Positions, squared_norm

BLOCK = 2**17
"""Distances computed at a time: 1 MB, which stays in cache."""

SMALL = 2**17
"""Up to this many multiplications, a direct search is faster than a screened one."""


def nearest_in_layer_above(positions: Positions, rank: Indices) -> tuple[Indices, Indices]:
    """Return the fireflies below the first layer, best layer first, and each one's guide.

    The guide is the nearest firefly of the layer just above; on a tie, the first of them.

    >>> nearest_in_layer_above(np.array([[0.0], [1.0], [0.9], [0.1]]), np.array([0, 0, 1, 2]))
    (array([2, 3]), array([1, 2]))
    """
    bounds = layer_bounds(rank)
    if len(bounds) < 3:  # Late in a run, most generations have one layer.
        return rank[:0], rank[:0]
    order = rank.argsort(kind="stable")
    ordered, guides = positions.take(order, axis=0), order.copy()
    for top, middle, bottom in zip(bounds, bounds[1:], bounds[2:], strict=False):
        choice = nearest(ordered[middle:bottom], ordered[top:middle]) if middle - top > 1 else 0
        guides[middle:bottom] = order[top:middle][choice]
    return order[bounds[1] :], guides[bounds[1] :]


def nearest(points: Floats, targets: Floats) -> Indices:
    """Return the index of the target nearest to each point, in O(points x targets x d) time."""
    if len(points) * targets.size <= SMALL:
        return direct(points, targets)
    # |p - t|^2 = |p|^2 + (p, 1) . (-2t, |t|^2), so one matrix product ranks all targets.
    centre = targets.mean(axis=0)
    left = np.column_stack([points - centre, np.ones(len(points))])
    lengths = squared_norm(targets - centre)
    right = np.vstack([-2 * (targets - centre).T, lengths])
    # The product rounds differently, so a close call is settled by the direct search.
    doubt = 16 * len(right) * np.finfo(float).eps * (squared_norm(left[:, :-1]) + lengths.max())
    found, step = np.empty(len(points), dtype=np.intp), max(16, BLOCK // len(targets))
    for start in range(0, len(points), step):
        block = slice(start, start + step)
        score = left[block] @ right
        rows, best = np.arange(len(score)), score.argmin(axis=1)
        lowest = score[rows, best]
        score[rows, best] = np.inf
        close = score.min(axis=1) - lowest <= doubt[block]
        if close.any():
            best[close] = direct(points[block][close], targets)
        found[block] = best
    return found


def direct(points: Floats, targets: Floats) -> Indices:
    return cdist(points, targets, "sqeuclidean").argmin(axis=1)
