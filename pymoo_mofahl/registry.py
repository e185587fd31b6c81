"""Algorithms by the names that the command line and studies accept."""

from collections.abc import Callable

from pymoo.core.algorithm import Algorithm

from pymoo_mofahl import CFMOFA, MOFA, MOFAHL, MOPSO, NMPSO, AdaptiveMOFAHL
from pymoo_mofahl.baselines import peers
from pymoo_mofahl.core import checks

Factory = Callable[[int, int], Algorithm]
"""Builds an algorithm from a population size and a number of objectives."""


def sized(kind: type[Algorithm]) -> Factory:
    return lambda pop_size, n_obj: kind(pop_size)


ALGORITHMS: dict[str, Factory] = {
    "mofahl": sized(MOFAHL),
    "adaptive": sized(AdaptiveMOFAHL),
    "mofa": sized(MOFA),
    "cfmofa": sized(CFMOFA),
    "mopso": sized(MOPSO),
    "nmpso": sized(NMPSO),
    "nsga2": peers.nsga2,
    "moead": peers.moead,
    "spea2": peers.spea2,
    "cmopso": peers.cmopso,
    "nsga3": peers.nsga3,
    "smsemoa": peers.smsemoa,
    "gde3": peers.gde3,
}

PAPER = ("nsga2", "moead", "spea2", "mopso", "mofa", "nmpso", "cmopso", "cfmofa", "mofahl")


def factory(name: str) -> Factory:
    if name.lower() not in ALGORITHMS:
        raise ValueError(f"unknown algorithm {name!r}; {checks.suggestion(name, ALGORITHMS)}")
    return ALGORITHMS[name.lower()]
