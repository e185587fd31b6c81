"""Algorithms by the names that the command line and studies accept."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from pymoo.core.algorithm import Algorithm

from pymoo_mofahl import checks
from pymoo_mofahl.algorithms.adaptive.algorithm import AdaptiveMOFAHL
from pymoo_mofahl.algorithms.mofahl import MOFAHL
from pymoo_mofahl.algorithms.surrogate.algorithm import SurrogateMOFAHL
from pymoo_mofahl.baselines import pymoo_algorithms
from pymoo_mofahl.baselines.cfmofa import CFMOFA
from pymoo_mofahl.baselines.mofa import MOFA
from pymoo_mofahl.baselines.mopso import MOPSO
from pymoo_mofahl.baselines.nmpso import NMPSO
from pymoo_mofahl.core.arguments import parameters
from pymoo_mofahl.files.python_files import built, defined_in
from pymoo_mofahl.files.references import Reference

Factory = Callable[[int, int], Algorithm]
"""Builds an algorithm from a population size and a number of objectives."""


def sized(kind: type[Algorithm]) -> Callable[..., Algorithm]:
    return lambda pop_size, n_obj, **settings: kind(pop_size, **settings)


def within_memory(build: Callable[..., Algorithm]) -> Callable[..., Algorithm]:
    """pymoo's algorithms check neither their keywords, nor that all pairs of solutions fit."""

    def checked(pop_size: int, n_obj: int, **settings: Any) -> Algorithm:
        checks.fits_in_memory(f"{build.__name__} with {pop_size:,} solutions", 32 * pop_size**2)
        algorithm = build(pop_size, n_obj, **settings)
        kind: type = type(algorithm)
        checks.keywords(build.__name__, settings, parameters(kind))
        return algorithm

    return checked


ALGORITHMS: dict[str, Callable[..., Algorithm]] = {
    "mofahl": sized(MOFAHL),
    "adaptive": sized(AdaptiveMOFAHL),
    "surrogate": sized(SurrogateMOFAHL),
    "mofa": sized(MOFA),
    "cfmofa": sized(CFMOFA),
    "mopso": sized(MOPSO),
    "nmpso": sized(NMPSO),
    "nsga2": within_memory(pymoo_algorithms.nsga2),
    "moead": within_memory(pymoo_algorithms.moead),
    "spea2": within_memory(pymoo_algorithms.spea2),
    "cmopso": within_memory(pymoo_algorithms.cmopso),
    "nsga3": within_memory(pymoo_algorithms.nsga3),
    "smsemoa": within_memory(pymoo_algorithms.smsemoa),
    "gde3": within_memory(pymoo_algorithms.gde3),
}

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


def factory(name: str) -> Factory:
    """Look up a short name, or load `file.py:Name`. Settings may follow: `mofahl(alpha=0.5)`."""
    reference = Reference.of(name)
    if reference.file:
        return factory_of(defined_in(reference), partial(built, reference))
    if (short := plain_name(reference.name)) not in ALGORITHMS:
        hint = checks.suggestion(reference.name, ALGORITHMS)
        raise ValueError(f"unknown algorithm {reference.name!r}; {hint}")
    if not reference.arguments:
        return ALGORITHMS[short]
    return lambda pop_size, n_obj: built(
        reference, ALGORITHMS[short], pop_size=pop_size, n_obj=n_obj
    )


def plain_call(function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    return function(*args, **kwargs)


def factory_of(item: Any, call: Callable[..., Any] = plain_call) -> Factory:
    """Take an algorithm, its class, or a function of `(pop_size, n_obj)`."""
    if isinstance(item, type) and issubclass(item, Algorithm):
        return lambda pop_size, n_obj: call(item, pop_size=pop_size)
    return partial(call, item) if callable(item) else lambda pop_size, n_obj: item
