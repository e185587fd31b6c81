"""pymoo's own algorithms, set up as the paper ran them."""

import heapq
import math
from typing import Any

import moocore
import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.moo.cmopso import CMOPSO
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA, LeastHypervolumeContributionSurvival
from pymoo.algorithms.moo.spea2 import SPEA2, SPEA2Survival
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.decomposition.pbi import PBI
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.misc import vectorized_cdist
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting, find_non_dominated
from pymoo.util.normalization import normalize
from pymoo.util.optimum import filter_optimum

from pymoo_mofahl.indicators import das_dennis
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats


class SeededCMOPSO(CMOPSO):
    """pymoo's CMOPSO, whose elite archive would otherwise ignore the seed."""

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        super()._setup(problem, **kwargs)
        self.survival = QuickSPEA2Survival()
        self.elite_survival = self.elites.truncation.survival
        self.elites.truncation = self.truncate_elites

    def truncate_elites(self, elites: Population, size: int) -> Population:
        return self.elite_survival.do(
            self.problem, elites, n_survive=size, random_state=self.random_state
        )


class WholeFrontNSGA3(NSGA3):
    """pymoo's NSGA-III, scored on its whole front and not on one point per direction."""

    def _set_optimum(self, **kwargs: Any) -> None:
        self.opt = filter_optimum(self.pop, least_infeasible=True)


class FullBudgetRVEA(RVEA):
    """pymoo's RVEA, which would turn a budget into one generation too few."""

    termination: Any

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        if isinstance(self.termination, MaximumFunctionCallTermination):
            later = -(-(self.termination.n_max_evals - self.pop_size) // self.n_offsprings)
            self.termination = MaximumGenerationTermination(1 + later)
        if not isinstance(self.termination, MaximumGenerationTermination):
            raise ValueError("rvea plans by generations, so its only limit must be evaluations")


def seeded_tournament(
    pop: Population, pairs: NDArray[np.intp], random_state: np.random.Generator, **kwargs: Any
) -> NDArray[np.intp]:
    """NSGA-III's rule: less violation wins, else a coin. pymoo's own coin ignores the seed."""
    first, second = pop.get("cv")[pairs].T
    coin = random_state.random(len(pairs)) < 0.5
    first_wins = np.where(first == second, coin, first < second)
    return np.where(first_wins, pairs[:, 0], pairs[:, 1])[:, None]


def platemo_variation() -> dict[str, Any]:
    return {"crossover": SBX(prob=1.0, eta=20.0), "mutation": PM(prob=1.0, eta=20.0)}


def nsga2(pop_size: int, n_obj: int, **settings: Any) -> Algorithm:
    return NSGA2(pop_size, **platemo_variation(), **settings)


def spea2(pop_size: int, n_obj: int, **settings: Any) -> Algorithm:
    return SPEA2(
        pop_size, survival=QuickSPEA2Survival(normalize=True), **platemo_variation(), **settings
    )


def moead(pop_size: int, n_obj: int) -> Algorithm:
    weights = das_dennis(n_obj, pop_size)
    n_neighbors = max(2, math.ceil(len(weights) / 10))
    return MOEAD(
        weights, n_neighbors, PBI(theta=5), prob_neighbor_mating=1.0, **platemo_variation()
    )


def cmopso(pop_size: int, n_obj: int, **settings: Any) -> Algorithm:
    return SeededCMOPSO(pop_size, **settings)


def nsga3(pop_size: int, n_obj: int, **settings: Any) -> Algorithm:
    selection = TournamentSelection(seeded_tournament)
    return WholeFrontNSGA3(das_dennis(n_obj, pop_size), pop_size, selection=selection, **settings)


def rvea(pop_size: int, n_obj: int, **settings: Any) -> Algorithm:
    return FullBudgetRVEA(das_dennis(n_obj, pop_size), **settings)


def ctaea(pop_size: int, n_obj: int, **settings: Any) -> Algorithm:
    return CTAEA(das_dennis(n_obj, pop_size), **settings)


def smsemoa(pop_size: int, n_obj: int, **settings: Any) -> Algorithm:
    checks.count("the number of objectives for smsemoa", n_obj, at_most=31)  # moocore's limit
    if n_obj <= 3:
        return SMSEMOA(pop_size, **settings)
    return SMSEMOA(pop_size, survival=QuickHypervolumeSurvival(), **settings)


def gde3(pop_size: int, n_obj: int, **settings: Any) -> Algorithm:
    return GDE3(pop_size, **settings)


ALL = nsga2, moead, spea2, cmopso, nsga3, smsemoa, gde3, rvea, ctaea


class QuickSPEA2Survival(SPEA2Survival):
    """Sorts the distances of only the closest pair at each removal, where pymoo sorts all."""

    def _do(
        self, problem: Problem, pop: Population, *args: Any, n_survive: int, **kwargs: Any
    ) -> Population:
        uncut = max(n_survive, len(find_non_dominated(pop.get("F"))))
        kept = super()._do(problem, pop, *args, n_survive=uncut, **kwargs)
        if uncut == n_survive:
            return kept
        F = kept.get("F")
        if self.normalize:
            F = (F - self.norm.ideal_point) / (self.norm.nadir_point - self.norm.ideal_point)
        distance = np.nan_to_num(vectorized_cdist(F, F), nan=np.inf, posinf=np.inf)
        np.fill_diagonal(distance, np.inf)
        alive = np.ones(len(F), dtype=bool)
        for _ in range(uncut - n_survive):
            nearest = distance.min(axis=1)
            closest = np.flatnonzero(alive & (nearest == nearest.min()))
            _, leaves = min(zip(np.sort(distance[closest]).tolist(), closest, strict=True))
            alive[leaves], distance[leaves], distance[:, leaves] = False, np.inf, np.inf
        return kept[alive]


class QuickHypervolumeSurvival(LeastHypervolumeContributionSurvival):
    """Updates a contribution only when it might be the least, since removals never lower one.

    With five objectives, pymoo's recount of all contributions takes many minutes a run.
    """

    def _do(
        self,
        problem: Problem,
        pop: Population,
        *args: Any,
        n_survive: int,
        ideal: Floats | None = None,
        nadir: Floats | None = None,
        **kwargs: Any,
    ) -> Population:
        if ideal is None or nadir is None:
            return super()._do(problem, pop, *args, n_survive=n_survive, **kwargs)
        *whole, last = NonDominatedSorting().do(pop.get("F"), n_stop_if_ranked=n_survive)
        for rank, front in enumerate([*whole, last]):
            pop[front].set("rank", rank)
        F = normalize(pop[last].get("F"), ideal, nadir)
        reference, alive = np.full(problem.n_obj, 1.0 + self.eps), np.ones(len(F), dtype=bool)

        def contribution(row: int) -> tuple[float, int]:
            shared = np.maximum(F[alive & (np.arange(len(F)) != row)], F[row])
            own = np.prod(np.maximum(reference - F[row], 0.0))
            return own - moocore.hypervolume(moocore.filter_dominated(shared), ref=reference), row

        surplus = sum(map(len, whole)) + len(last) - n_survive
        queue = sorted(map(contribution, range(len(F)))) if surplus else []
        for _ in range(surplus):
            while True:
                heapq.heapreplace(queue, fresh := contribution(queue[0][1]))
                if queue[0] is fresh:
                    break
            alive[heapq.heappop(queue)[1]] = False
        return pop[np.concatenate([*whole, last[alive]])]
