"""The survival of `AdaptiveMOFAHL`. It is ours, not the paper's."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival
from scipy.spatial import KDTree

from pymoo_mofahl.core.arguments import Rebuildable, storable
from pymoo_mofahl.core.populations import standing
from pymoo_mofahl.core.swarm import Survivors, layers
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, blocks, normalised, squared_norm

PRESSURE = 1.5
MANY_OBJECTIVES = 4
"""From here on most points share the first layer, and an extreme one may be far from the front."""
NEWCOMERS = 1000
"""So many points enter at a time, which bounds the memory that a huge layer takes."""
BLOCK = 2**15
"""Pushes computed at a time, so that they stay in cache."""

Singles = NDArray[np.float32]


@storable
class EnergySurvival(Survival, Rebuildable):
    """Keeps whole layers, and thins the last one by letting its points repel each other.

    A point is pushed harder by those ahead of it than by those behind, so thinning also presses
    toward the front. Works in `NSGA2(survival=...)`. Time and memory are O(N^2).
    """

    def __init__(self) -> None:
        super().__init__(filter_infeasible=False)

    def keep(self, F: Floats, violation: Floats, size: int, rng: Generator) -> Survivors:
        """Return the surviving rows and their layers. Rows from `size` on are the newcomers."""
        rank, feasible = layers(F, violation), violation == 0
        # A repeat of a feasible solution adds nothing, so it waits behind the other feasible ones.
        is_spare = repeated_later(np.where(feasible[:, None], F, np.nan))
        turn = rank + len(F) * is_spare + 2 * len(F) * ~feasible
        last = np.partition(turn, size - 1)[size - 1]
        safe, contested = np.flatnonzero(turn < last), np.flatnonzero(turn == last)
        if last >= len(F):  # Newcomers win ties, so the swarm drifts across a plateau.
            rows = np.concatenate((safe, contested[::-1]))[:size]
        else:
            waiting = np.concatenate((safe, contested))
            rows, waiting = waiting[:size], waiting[size:]
            n_protected = size - len(safe) if F.shape[1] < MANY_OBJECTIVES else 0
            for newcomers in blocks(waiting, max(size, NEWCOMERS)):
                rows = np.concatenate((rows, newcomers))
                push, best = repulsion(normalised(F[rows])), F[rows].argmin(axis=0)
                rows = rows[thin(push, len(safe), size, best[:n_protected])]
        return Survivors(rows, rank[rows])

    def _do(
        self,
        problem: Problem,
        pop: Population,
        *args: Any,
        n_survive: int,
        random_state: Generator,
        **kwargs: Any,
    ) -> Population:
        F, violation = standing(pop)
        rows, rank, _ = self.keep(F, violation, n_survive, random_state)
        # NSGA-II's tournament reads both attributes.
        crowding, usable = np.zeros(len(rows)), violation[rows] < np.inf
        if usable.any():
            scaled = normalised(F[rows[usable]])
            crowding[usable] = KDTree(scaled).query(scaled, k=[2])[0].ravel()
        return pop[rows].set(rank=rank, crowding=crowding)


def repeated_later(F: Floats) -> Mask:
    order = np.lexsort(F.T)
    ordered, repeated = F.take(order, axis=0), np.zeros(len(F), dtype=bool)
    repeated[order[:-1]] = (ordered[:-1] == ordered[1:]).all(axis=1)
    return repeated


def repulsion(points: Floats) -> Floats:
    """Return how hard each point j pushes each point i, as `push[j, i]`. They are scaled to 0..1.

    Single precision is plenty for a push, and twice as fast.
    """
    n, n_obj = points.shape
    rows_of = (shifted_push if n_obj >= MANY_OBJECTIVES else leaning_push)(points)
    push, step = np.empty((n, n)), max(1, BLOCK // n)
    for start in range(0, n, step):
        push[start : start + step] = rows_of(slice(start, start + step))
    np.fill_diagonal(push, 0.0)
    return push


def leaning_push(points: Floats) -> Callable[[slice], Singles]:
    """`exp(PRESSURE * cos) / distance**2`; `cos` is 1 where the pusher lies straight ahead."""
    lengths, ones = squared_norm(points), np.ones(len(points))
    # |a - b|^2 = |a|^2 - 2ab + |b|^2, which is one matrix product.
    left, right = (
        np.vstack([points.T, lengths, ones]).T,
        np.vstack([-2 * points.T, ones, lengths + 1e-9]),
    )
    height = (points.sum(axis=1) * (PRESSURE / np.sqrt(points.shape[1]))).astype(np.float32)

    def rows_of(pushers: slice) -> Singles:
        closeness = np.reciprocal((left[pushers] @ right).astype(np.float32))
        slope = height - height[pushers, None]
        slope *= np.sqrt(closeness)
        return np.multiply(np.exp(slope, out=slope), closeness, out=slope)

    return rows_of


def shifted_push(points: Floats) -> Callable[[slice], Singles]:
    """`1 / distance**4`, counting only the objectives in which the pusher is the worse one.

    This shifted distance (Li, Yang and Liu, 2014) is short for a point that is nearly dominated.
    """
    columns = np.ascontiguousarray(points.T, dtype=np.float32)

    def rows_of(pushers: slice) -> Singles:
        squared = np.full((len(points[pushers]), len(points)), 1e-7, dtype=np.float32)
        for column in columns:
            gap = np.maximum(column[pushers, None] - column, 0)
            squared += np.square(gap, out=gap)
        return np.reciprocal(np.square(squared))

    return rows_of


def thin(push: Floats, n_safe: int, size: int, best: Indices) -> Mask:
    """Let the points from `size` on enter one by one; each time the one pushed hardest leaves.

    The first `n_safe` points and the `best` in each objective only push.
    """
    stays = np.ones(len(push), dtype=bool)
    energy = push[:size].sum(axis=0)
    energy[:n_safe] = -np.inf
    energy[best] = -np.inf
    gone = []
    for entered, pushes in enumerate(push[size:], start=size + 1):
        energy += pushes
        gone.append(leaves := int(energy[:entered].argmax()))
        energy -= push[leaves]
        energy[leaves] = -np.inf
    stays[gone] = False
    return stays
