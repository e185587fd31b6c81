"""pymoo's own algorithms, set up as the paper ran them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.moo.cmopso import CMOPSO
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.util.optimum import filter_optimum

from pymoo_mofahl import checks
from pymoo_mofahl.baselines.faster_survivals import QuickHypervolumeSurvival, QuickSPEA2Survival
from pymoo_mofahl.baselines.moead import QuickMOEAD, platemo_variation
from pymoo_mofahl.problems.fronts import das_dennis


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


def seeded_tournament(
    pop: Population, pairs: NDArray[np.intp], random_state: np.random.Generator, **kwargs: Any
) -> NDArray[np.intp]:
    """NSGA-III's rule: less violation wins, else a coin. pymoo's own coin ignores the seed."""
    first, second = pop.get("cv")[pairs].T
    coin = random_state.random(len(pairs)) < 0.5
    first_wins = np.where(first == second, coin, first < second)
    return np.where(first_wins, pairs[:, 0], pairs[:, 1])[:, None]


def nsga2(pop_size: int, n_obj: int, **settings: Any) -> Algorithm:
    return NSGA2(pop_size, **platemo_variation(), **settings)


def spea2(pop_size: int, n_obj: int, **settings: Any) -> Algorithm:
    return SPEA2(
        pop_size, survival=QuickSPEA2Survival(normalize=True), **platemo_variation(), **settings
    )


def moead(pop_size: int, n_obj: int) -> Algorithm:
    return QuickMOEAD(das_dennis(n_obj, pop_size))


def cmopso(pop_size: int, n_obj: int, **settings: Any) -> Algorithm:
    return SeededCMOPSO(pop_size, **settings)


def nsga3(pop_size: int, n_obj: int, **settings: Any) -> Algorithm:
    selection = TournamentSelection(seeded_tournament)
    return WholeFrontNSGA3(das_dennis(n_obj, pop_size), pop_size, selection=selection, **settings)


def smsemoa(pop_size: int, n_obj: int, **settings: Any) -> Algorithm:
    checks.count("the number of objectives for smsemoa", n_obj, at_most=31)  # moocore's limit
    if n_obj <= 3:
        return SMSEMOA(pop_size, **settings)
    return SMSEMOA(pop_size, survival=QuickHypervolumeSurvival(), **settings)


def gde3(pop_size: int, n_obj: int, **settings: Any) -> Algorithm:
    return GDE3(pop_size, **settings)
