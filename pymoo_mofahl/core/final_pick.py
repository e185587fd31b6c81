"""Picks the few points that best stand for a dense front."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.support.arrays import Floats, Indices, farthest_first, normalised, squared_norm

ROUNDS = 12
OVERSHOOT = 1.9
"""Moving a centre past its cell's mean makes k-means settle in far fewer rounds."""
GAP = 0.5
"""A gap in a front counts as at most this share of the spacing."""
REACH, AHEAD = 0.3, 0.7
"""As shares of the spacing: the radius for densities, and how far ahead a pick is sought."""


def spread_over(pool: Swarm, front: Swarm, size: int) -> Swarm:
    """Return at most `size` of the non-dominated `pool`, starting the search from `front`."""
    if len(pool) <= size:
        return pool
    return pool[representatives(normalised(pool.F), normalised(front.F, by=pool.F), size)]


def representatives(points: Floats, seeds: Floats, size: int) -> Indices:
    """Return at most `size` rows of `points` that cover them evenly, extremes included.

    This is k-means from `seeds`. Objectives must be scaled alike, and `points` distinct.
    """
    from scipy.optimize import linear_sum_assignment  # Slow to load, and MOFAHL rarely needs it.

    tree = KDTree(points)
    if points.shape[1] == 2:
        seeds = along_curve(points, size)
    centres = points[np.unique(tree.query(seeds[:size])[1])]
    centres = np.vstack((centres, points[farthest_first(points, size - len(centres), centres)]))
    spacing = float(np.median(KDTree(centres).query(centres, k=[2])[0]))
    # A region counts by its extent, not by how often the search happened to land there.
    weight = 1.0 / tree.query_ball_point(points, REACH * spacing, return_length=True)
    extremes = np.unique([points.argmin(axis=0), points.argmax(axis=0)])
    extremes = extremes if len(extremes) <= max(min(2, size), size // 2) else extremes[:0]
    pinned = linear_sum_assignment(cdist(points[extremes], centres))[1]
    for _ in range(ROUNDS):
        centres[pinned] = points[extremes]
        cell = KDTree(centres).query(points)[1]
        pull = weight[:, None] * (points - centres[cell])
        mass = np.maximum(np.bincount(cell, weight, len(centres)), np.finfo(float).tiny)
        centres += OVERSHOOT * np.transpose(
            [np.bincount(cell, p, len(centres)) / mass for p in pull.T]
        )
    centres[pinned] = points[extremes]
    cell = KDTree(centres).query(points)[1]
    # Aiming a little ahead of the front favours each cell's best converged points.
    miss = squared_norm(points - centres[cell] + AHEAD * spacing / np.sqrt(points.shape[1]))
    miss[extremes] = -1.0
    order = np.lexsort((miss, cell))
    return np.sort(order[np.unique(cell[order], return_index=True)[1]])


def along_curve(points: Floats, size: int) -> Floats:
    """Space `size` points evenly along a front of two objectives, skipping its gaps.

    k-means alone cannot carry a centre across a gap, and is slow to even out a long chain.
    """
    ordered = points[points[:, 0].argsort()]
    steps = np.sqrt(squared_norm(np.diff(ordered, axis=0)))
    for _ in range(3):
        steps = np.minimum(steps, GAP * steps.sum() / size)
    length = np.append(0.0, steps.cumsum())
    return ordered[length.searchsorted(np.linspace(0, length[-1], size))]
