"""Survival by layer, then crowding distance: section 3.3 of Lv et al. (2021)."""

from typing import Any

import moocore
import numpy as np
from numpy.random import Generator
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.operators.survival.rank_and_crowding.metrics import (
    FunctionalDiversity,
    calc_crowding_distance,
)
from pymoo.util.randomized_argsort import randomized_argsort

from pymoo_mofahl.core.arrays import Floats, Indices


def crowding_distance(layer: Floats, **kwargs: Any) -> Floats:
    """Equation 10 over the distinct points of one layer. A repeat adds no spread, so it gets 0."""
    distinct = moocore.is_nondominated(layer)
    crowding = np.zeros(len(layer))
    # Halving changes no distance, and keeps the range of huge values finite.
    crowding[distinct] = calc_crowding_distance(0.5 * layer[distinct])
    return crowding


class CrowdingSurvival(RankAndCrowding):
    """pymoo's `RankAndCrowding`, with an entry point that needs no `Population`."""

    def __init__(self) -> None:
        # pymoo's own duplicate filter gives the same distances, but builds an N x N matrix.
        crowding = FunctionalDiversity(crowding_distance, filter_out_duplicates=False)
        super().__init__(crowding_func=crowding)

    def keep(
        self, F: Floats, violation: Floats, size: int, rng: Generator
    ) -> tuple[Indices, Indices]:
        """Return the rows that `do` would keep, in its order, and their layers."""
        if not violation.any():
            return self._keep_feasible(F, size, rng)
        feasible, infeasible = np.flatnonzero(violation == 0), np.flatnonzero(violation)
        rows, rank = self._keep_feasible(F[feasible], size, rng)
        rest = infeasible[np.argsort(violation[infeasible])[: size - len(rows)]]
        below = rank.max(initial=-1) + 1 + np.unique(violation[rest], return_inverse=True)[1]
        return np.concatenate((feasible[rows], rest)), np.concatenate((rank, below))

    def _keep_feasible(self, F: Floats, size: int, rng: Generator) -> tuple[Indices, Indices]:
        fronts = self.nds.do(F, n_stop_if_ranked=size) or [np.empty(0, dtype=np.intp)]
        surplus = sum(map(len, fronts)) - size
        if surplus > 0:
            crowding = self.crowding_func.do(F.take(fronts[-1], axis=0), n_remove=surplus)
            order = randomized_argsort(crowding, order="descending", random_state=rng)
            fronts[-1] = fronts[-1][order[:-surplus]]
        return np.concatenate(fronts), np.arange(len(fronts)).repeat(list(map(len, fronts)))
