"""A study's units: a cell is one algorithm on one problem, and a run is a cell with a seed."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.variable import get

from pymoo_mofahl.core.arguments import OfOperator, parameters
from pymoo_mofahl.study.run_keys import key, provider

DECISIVE = ("algorithm_key", "problem_key", "evals", "pop_size")


@dataclass(frozen=True, eq=False)
class Cell:
    algorithm_name: str
    problem_name: str
    algorithm: Algorithm
    problem: Problem
    pop_size: int
    evals: int
    algorithm_key: str
    problem_key: str
    swept: Mapping[str, Any]
    """The columns of a sweep, if the algorithm comes from one."""

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Everything but the seed that decides a run's result."""
        return {
            "evals": self.evals,
            "pop_size": self.pop_size,
            "n_var": int(self.problem.n_var),
            "n_obj": int(self.problem.n_obj),
            "parameters": readable(self.algorithm),
            "version": versions(self.algorithm),
            "algorithm_key": self.algorithm_key,
            "problem_key": self.problem_key,
        }


class SeededRun(NamedTuple):
    cell: Cell
    seed: int

    @property
    def key(self) -> str:
        return run_key(self.cell.settings, self.seed)

    @property
    def labels(self) -> dict[str, Any]:
        cell = self.cell
        return {"algorithm": cell.algorithm_name, "problem": cell.problem_name, "seed": self.seed}

    def __str__(self) -> str:
        return f"{self.cell.algorithm_name} on {self.cell.problem_name}, seed {self.seed}"


def run_key(settings: Mapping[str, Any], seed: int) -> str:
    return key(*(settings[name] for name in DECISIVE), seed)


OPERATORS = {"learning", "crossover", "mutation", "moves", "survival", "decomposition", "repair"}


def versions(algorithm: Algorithm) -> str:
    found = {provider(kind.__module__) for kind in type(algorithm).__mro__} - {None, "python"}
    return " + ".join(sorted(map(str, found)))


def readable(value: Any, nested: bool = False) -> str:
    """Write an algorithm's numeric settings and operators as a call, for people to read."""
    if isinstance(value, int | float | np.number):
        return f"{value:g}"
    shown = []
    for name in parameters(value.__class__):
        setting = get(getattr(value, name, getattr(getattr(value, "mating", None), name, None)))
        is_number = isinstance(setting, int | float)
        if isinstance(getattr(type(value), name, None), OfOperator):  # Its operator shows it.
            continue
        is_operator = not nested and name in OPERATORS and setting is not None
        if setting is True and name in getattr(value, "stored_settings", ()):
            shown.append(f"{name}=True")
        elif is_operator or (is_number and not isinstance(setting, bool)):
            shown.append(f"{name}={readable(setting, nested=True)}")
    return f"{type(value).__name__}({' '.join(shown)})"
