"""Survival by layer, then crowding distance: section 3.3 of Lv et al. (2021)."""

from typing import Any

import moocore
import numpy as np
from numpy.random import Generator
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.operators.survival.rank_and_crowding.metrics import CrowdingDiversity
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from pymoo_mofahl.core.arguments import Rebuildable, storable
from pymoo_mofahl.core.swarm import Survivors
from pymoo_mofahl.support.arrays import Floats, Indices
from pymoo_mofahl.support.text import as_call


class CrowdingDistance(CrowdingDiversity):
    """The crowding distance of equation 10, over the distinct points of one layer.

    A repeat adds no spread, so it gets 0. These are the values of pymoo's `calc_crowding_distance`
    behind its duplicate filter, without that filter's N x N matrix.
    """

    def __repr__(self) -> str:
        return as_call(self, {})

    def do(self, F: Floats, n_remove: Any = 0) -> Floats:
        if len(F) <= 2:
            return np.full(len(F), np.inf)
        return crowding_on_curve(F) if F.shape[1] == 2 else crowding_on_surface(F)


def distinct_rows(layer: Floats) -> Indices:
    """Return the rows of a layer that repeat no earlier one."""
    first = np.sort(layer[:, 0])
    if np.count_nonzero(first[1:] == first[:-1]):
        return moocore.is_nondominated(layer).nonzero()[0]
    return np.arange(len(layer))


def crowding_on_surface(F: Floats) -> Floats:
    distinct = distinct_rows(F)
    # Halving changes no distance, and keeps the range of huge values finite.
    objectives = np.multiply(F.take(distinct, axis=0).T, 0.5, order="C")
    shares = np.zeros((len(distinct), F.shape[1]))
    gaps = np.full(len(distinct) + 1, np.inf)
    for values, share in zip(objectives, shares.T, strict=True):
        order = values.argsort(kind="stable")
        ordered = values[order]
        if ordered[-1] > ordered[0]:
            np.divide(ordered[1:] - ordered[:-1], ordered[-1] - ordered[0], out=gaps[1:-1])
            share[order] = gaps[:-1] + gaps[1:]
    crowding = np.zeros(len(F))
    crowding[distinct] = np.add.reduce(shares, axis=1) / F.shape[1]
    return crowding


def crowding_on_curve(F: Floats) -> Floats:
    """For two objectives, where one sort orders both and finds the repeats.

    The values are those of `crowding_on_surface`, unless halving merges two subnormal numbers.
    """
    distinct = F[:, 0].argsort(kind="stable")
    x = F[:, 0][distinct]
    if np.count_nonzero(is_new := x[1:] != x[:-1]) < len(is_new):
        distinct = np.concatenate((distinct[:1], distinct[1:][is_new]))
        x = F[:, 0][distinct]
    x, y = 0.5 * x, 0.5 * F[:, 1][distinct]
    width, height = x.item(-1) - x.item(0), y.item(-1) - y.item(0)
    if width == 0 or height == 0:
        return crowding_on_surface(F)
    across, down = (x[1:] - x[:-1]) / width, (y[1:] - y[:-1]) / height
    crowding = np.zeros(len(F))
    crowding[distinct[1:-1]] = ((across[:-1] + across[1:]) + (down[:-1] + down[1:])) * 0.5
    crowding[distinct.item(0)] = crowding[distinct.item(-1)] = np.inf
    return crowding


@storable
class CrowdingSurvival(RankAndCrowding, Rebuildable):
    """pymoo's `RankAndCrowding`, with a shortcut that needs no `Population`.

    Args:
        nds, crowding_func: As in pymoo, but the default distance is `CrowdingDistance`.
    """

    def __init__(self, nds: Any = None, crowding_func: Any = None) -> None:
        super().__init__(nds, CrowdingDistance() if crowding_func is None else crowding_func)

    def __repr__(self) -> str:
        parts = {"nds": self.nds, "crowding_func": self.crowding_func}
        return as_call(self, {} if self.has_stock_parts() else parts)

    def has_stock_parts(self) -> bool:
        return (
            type(self.crowding_func) is CrowdingDistance
            and type(self.nds) is NonDominatedSorting
            and vars(self.nds) == vars(NonDominatedSorting())
        )

    def keep(self, F: Floats, violation: Floats, size: int, rng: Generator) -> Survivors:
        """Return the rows that `do` would keep, in its order."""
        if not np.count_nonzero(violation):
            return self._keep_feasible(F, size, rng)
        feasible, infeasible = np.flatnonzero(violation == 0), np.flatnonzero(violation)
        rows, rank, crowding = self._keep_feasible(F[feasible], size, rng)
        rest = infeasible[np.argsort(violation[infeasible])[: size - len(rows)]]
        below = rank.max(initial=-1) + 1 + np.unique(violation[rest], return_inverse=True)[1]
        return Survivors(np.append(feasible[rows], rest), np.append(rank, below), crowding)

    def _keep_feasible(self, F: Floats, size: int, rng: Generator) -> Survivors:
        if len(F) == 0:
            return Survivors(np.arange(0), np.arange(0))
        fronts, n_kept, crowding = [], 0, None
        for front in self.nds.do(F, n_stop_if_ranked=min(size, len(F))):
            if (n_remove := n_kept + len(front) - size) > 0:
                distance = self.crowding_func.do(F.take(front, axis=0), n_remove=n_remove)
                shuffled = rng.permutation(len(front))  # Chance breaks ties.
                loneliest = shuffled[distance[shuffled].argsort()][: n_remove - 1 : -1]
                front, crowding = np.asarray(front)[loneliest], distance[loneliest]
            fronts.append(front)
            if (n_kept := n_kept + len(front)) == size:
                break
        if len(fronts) == 1:  # Late in a run, most generations have one layer.
            return Survivors(np.asarray(fronts[0]), np.zeros(n_kept, dtype=np.intp), crowding)
        rank = np.arange(len(fronts)).repeat(list(map(len, fronts)))
        return Survivors(np.concatenate(fronts), rank, crowding)
