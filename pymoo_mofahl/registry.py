"""Algorithms by the names that the command line and studies accept, and what each can work on."""

import copy
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from pymoo.algorithms.moo.moead import MOEAD
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.problems.dyn import DynamicProblem

from pymoo_mofahl.algorithms.adaptive.algorithm import AdaptiveMOFAHL
from pymoo_mofahl.algorithms.baselines import pymoo_algorithms
from pymoo_mofahl.algorithms.baselines.fair_operators import adapted, sampling_of
from pymoo_mofahl.algorithms.baselines.mofa import CFMOFA, MOFA
from pymoo_mofahl.algorithms.baselines.mopso import MOPSO
from pymoo_mofahl.algorithms.baselines.nmpso import NMPSO
from pymoo_mofahl.algorithms.surrogate.algorithm import SurrogateMOFAHL
from pymoo_mofahl.core.arguments import parameters
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.mofahl import MOFAHL
from pymoo_mofahl.named.base import NamedBase
from pymoo_mofahl.problems.catalog import Benchmark
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.python_files import Reference, built, defined_in

Factory = Callable[[Any, int], Algorithm]
"""Builds an algorithm from a population size and a number of objectives."""


def factory_of(item: Any) -> Callable[..., Algorithm]:
    """Take an algorithm, its class, or a function of `(pop_size, n_obj)`."""
    if isinstance(item, type) and issubclass(item, Algorithm):
        return lambda pop_size, n_obj, **settings: item(pop_size=pop_size, **settings)
    if callable(item):
        return lambda pop_size, n_obj, **settings: item(pop_size, n_obj, **settings)
    return partial(as_given, item)


def within_memory(build: Callable[..., Algorithm]) -> Callable[..., Algorithm]:
    """pymoo's algorithms check neither their keywords, nor that all pairs of solutions fit."""

    def checked(pop_size: int, n_obj: int, **settings: Any) -> Algorithm:
        checks.count("pop_size", pop_size)
        is_permutation = checks.flag("permutation", settings.pop("permutation", False))
        checks.fits_in_memory(f"{build.__name__} with {pop_size:,} solutions", 32 * pop_size**2)
        algorithm = build(pop_size, n_obj, **settings)
        kind: type = type(algorithm)
        checks.keywords(build.__name__, settings, parameters(kind))
        if is_permutation:
            algorithm.structure = "permutation"
        return algorithm

    return checked


OURS = {
    "mofahl": MOFAHL,
    "adaptive": AdaptiveMOFAHL,
    "surrogate": SurrogateMOFAHL,
    **{kind.__name__.lower(): kind for kind in (MOFA, CFMOFA, MOPSO, NMPSO)},
}
ALGORITHMS = OURS | {build.__name__: within_memory(build) for build in pymoo_algorithms.ALL}
BUDGETS = {"surrogate": 200}
"""Evaluations in `mofahl run`, where they are not the problem's usual budget."""

PAPER = ("nsga2", "moead", "spea2", "mopso", "mofa", "nmpso", "cmopso", "cfmofa", "mofahl")
AS_IN_THE_PAPER = {name: name for name in PAPER} | {"mopso": "mopso(per_particle=True)"}


SPELLINGS = {
    "nsgaii": "nsga2",
    "nsgaiii": "nsga3",
    "speaii": "spea2",
    "adaptivemofahl": "adaptive",
    "surrogatemofahl": "surrogate",
}


def label(name: str) -> str:
    """Return the name that tables use.

    >>> [label(name) for name in ("NSGA-II", "MOEA/D", "MOFA-HL", "mine.py:Mine")]
    ['nsga2', 'moead', 'mofahl', 'Mine']
    """
    reference = Reference.of(name)
    return (
        reference if reference.file else reference._replace(name=plain_name(reference.name))
    ).label


def plain_name(name: str) -> str:
    plain = re.sub(r"[\W_]", "", name.lower())
    return SPELLINGS.get(plain, plain)


def factory(name: str, /, **settings: Any) -> Factory:
    """Look up a short name, or load `file.py:Name`. Settings may follow: `mofahl(alpha=0.5)`."""
    reference = Reference.of(name)
    reference.arguments.update(settings)
    item = defined_in(reference) if reference.file else ALGORITHMS.get(plain_name(reference.name))
    if item is None:
        hint = checks.suggestion(reference.name, ALGORITHMS)
        raise ValueError(f"unknown algorithm {reference.name!r}; {hint}")
    build = factory_of(item)
    if not (reference.file or reference.arguments):
        return build
    return lambda pop_size, n_obj: built(reference, build, pop_size=pop_size, n_obj=n_obj)


def as_given(algorithm: Any, pop_size: int | None, n_obj: int) -> Algorithm:
    """An object keeps its size. One that was left without gets the size that its name would."""
    if pop_size is not None and isinstance(algorithm, AdaptiveMOFAHL) and algorithm.fits_budget:
        algorithm = copy.deepcopy(algorithm)
        algorithm.pop_size, algorithm.fits_budget = pop_size, False
    return algorithm


def fits_its_budget(build: Factory, task: Benchmark, evals: int) -> bool:
    """Say whether `build` makes an algorithm that can size its own swarm, and is to do so.

    The paper's protocol has a size for everyone.
    """
    is_papers = task.pop_size != Benchmark.pop_size and evals == task.evals
    with suppress(Exception):  # A function that computes with the size needs one.
        return not is_papers and getattr(build(None, task.problem.n_obj), "fits_budget", False)
    return False


def paired(
    algorithm: Algorithm, problem: Problem, encoding: str, evals: int, pairing: str
) -> Algorithm:
    """Return `algorithm` with operators that suit the problem, or say why the two cannot work."""
    if isinstance(problem, NamedBase):
        problem.check_model()
        problem.begin_run()
    try:
        if isinstance(problem, DynamicProblem):
            raise ValueError(
                "the problem is dynamic, and here its clock would stand still. "
                "Run it with minimize(), and a callback that moves its clock"
            )
        if isinstance(algorithm, MOEAD) and problem.has_constraints():
            raise ValueError("it cannot handle constraints; try adaptive")
        algorithm = adapted(algorithm, problem, encoding)
        if type(sampling_of(algorithm)) is FloatRandomSampling:
            SearchSpace(problem)  # pymoo would check the bounds only by failing.
        copy.deepcopy(algorithm).setup(problem, termination=("n_eval", evals), seed=1)
    except Exception as error:
        raise ValueError(f"{pairing} cannot work: {error}") from error
    return algorithm
