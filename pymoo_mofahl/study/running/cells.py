"""A study's units: a cell is one algorithm on one problem, and a run is a cell with a seed."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_mofahl.study.running.descriptions import readable, versions
from pymoo_mofahl.study.running.run_keys import key, key_of

DECISIVE = ("algorithm_key", "problem_key", "evals", "pop_size")


@dataclass(frozen=True, eq=False)
class Cell:
    algorithm_name: str
    problem_name: str
    algorithm: Algorithm
    problem: Problem
    pop_size: int
    evals: int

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
            "algorithm_key": key_of(self.algorithm),
            "problem_key": key_of(self.problem),
        }


@dataclass(frozen=True)
class Run:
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
