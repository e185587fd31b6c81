"""The specialist for each kind of hard problem, set up as pymoo's manual does it."""

from functools import cache

import numpy as np
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.core.repair import Repair
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling import rnd
from pymoo.util.ref_dirs import get_reference_directions

from pymoo_mofahl.algorithms.baselines.pymoo_algorithms import WholeFrontNSGA3

SIZE = 100


@cache
def directions(n_obj):
    return get_reference_directions("energy", n_obj, SIZE, seed=1)


class Projection(Repair):
    def _do(self, problem, X, **kwargs):
        return problem.project(np.maximum(X, 1e-12))


def for_discrete(problem):
    if problem.vtype is bool:
        variation = {"crossover": UniformCrossover(), "mutation": BitflipMutation()}
        return NSGA2(SIZE, sampling=rnd.BinaryRandomSampling(), **variation)
    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    variation = {"crossover": SBX(**rounded), "mutation": PM(**rounded)}
    return NSGA2(SIZE, sampling=rnd.IntegerRandomSampling(), **variation)


def for_permutations(problem):
    variation = {"crossover": OrderCrossover(), "mutation": InversionMutation()}
    return NSGA2(SIZE, sampling=rnd.PermutationRandomSampling(), **variation)


PEERS = {
    "many objectives": {
        "nsga3": lambda problem: WholeFrontNSGA3(directions(problem.n_obj), SIZE),
        "rvea": lambda problem: RVEA(directions(problem.n_obj)),
    },
    "permutations": {"nsga2": for_permutations},
    "equalities": {"nsga2": lambda problem: NSGA2(SIZE, repair=Projection())},
    "bits and integers": {"nsga2": for_discrete},
    "capacities": {"nsga2": for_discrete},
    "narrow and multimodal": {"ctaea": lambda problem: CTAEA(directions(problem.n_obj))},
    "many variables": {"nsga2": lambda problem: NSGA2(SIZE), "gde3": lambda problem: GDE3(SIZE)},
    "cut fronts": {"ctaea": lambda problem: CTAEA(directions(problem.n_obj))},
}
