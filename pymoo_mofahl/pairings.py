"""Refuses an algorithm for a problem that it cannot work on, before anything is evaluated."""

import copy

from pymoo.algorithms.moo.moead import MOEAD
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.operators.sampling.rnd import FloatRandomSampling

from pymoo_mofahl.baselines.named_operators import adapt
from pymoo_mofahl.description.named_problem import NamedProblem
from pymoo_mofahl.description.search_space import SearchSpace


def paired(algorithm: Algorithm, problem: Problem) -> Algorithm:
    """Return `algorithm`; if it is pymoo's and for vectors, a copy that suits a named problem."""
    return adapt(algorithm) if isinstance(problem, NamedProblem) else algorithm


def check_pairing(algorithm: Algorithm, problem: Problem, evals: int, pairing: str) -> None:
    """Set up a copy. pymoo's algorithms check little then, so look for their usual trouble too."""
    if isinstance(problem, NamedProblem):
        problem.check_model()
    sampling = getattr(getattr(algorithm, "initialization", None), "sampling", None)
    try:
        if isinstance(algorithm, MOEAD) and problem.has_constraints():
            raise ValueError("it cannot handle constraints; try adaptive")
        if type(sampling) is FloatRandomSampling and SearchSpace(problem).is_keyed:
            raise ValueError("it cannot search variables declared with vars=; try adaptive")
        copy.deepcopy(algorithm).setup(problem, termination=("n_eval", evals), seed=1)
    except Exception as error:
        raise ValueError(f"{pairing} cannot work: {error}") from error
