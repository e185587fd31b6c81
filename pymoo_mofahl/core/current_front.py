"""Reads the state of any running pymoo algorithm; ours without building a `Population`."""

import moocore
import numpy as np
from pymoo.core.algorithm import Algorithm

from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.messages import best_values
from pymoo_mofahl.core.populations import standing, to_swarm
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import layers
from pymoo_mofahl.description.description import describe
from pymoo_mofahl.support.arrays import Floats


def current_front(algorithm: Algorithm) -> Floats:
    """Return the objectives of `opt`: finite, feasible, non-dominated and without repeats."""
    if isinstance(algorithm, SwarmAlgorithm):
        return (best := algorithm.optimum()).F[best.leading()]
    if algorithm.opt is None or len(algorithm.opt) == 0:
        return np.empty((0, algorithm.problem.n_obj))
    F, violation = standing(algorithm.opt)
    F = F[violation == 0]
    return F[moocore.is_nondominated(F)]


def best_of_goals(algorithm: Algorithm) -> dict[str, float]:
    """Return each goal's best value in `opt`, with the user's sign."""
    problem, is_ours = algorithm.problem, isinstance(algorithm, SwarmAlgorithm)
    best = algorithm.optimum() if is_ours else to_swarm(algorithm.opt, SearchSpace(problem), "opt")
    return best_values(best.feasible(), describe(problem))


def n_layers(algorithm: Algorithm) -> int:
    if isinstance(algorithm, SwarmAlgorithm):
        algorithm.take_up_edits()
        return int(algorithm.swarm.rank.max()) + 1
    if algorithm.pop is None or len(algorithm.pop) == 0:
        return 0
    return int(layers(*standing(algorithm.pop)).max()) + 1
