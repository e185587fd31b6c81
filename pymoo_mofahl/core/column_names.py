"""What a problem's variables and outputs are called in tables and plots."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from pymoo.core.problem import Problem

from pymoo_mofahl.core.variables import is_keyed


class ColumnNames(NamedTuple):
    X: list[str]
    F: list[str]
    G: list[str]
    H: list[str]

    @property
    def flat(self) -> list[str]:
        return [name for names in self for name in names]


def numbered(letter: str, n: int) -> list[str]:
    return [f"{letter}{i + 1}" for i in range(n)]


def declared(problem: Problem | None, attribute: str, *sizes: int) -> list[str]:
    """Return the problem's `objective_names` or `constraint_names`; none if it has none."""
    given = getattr(problem, attribute, getattr(problem, "data", {}).get(attribute))
    if given is None:
        return []
    names = [] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if len(names) not in sizes:
        raise ValueError(f"{attribute} must be a list of {sizes[0]} names, got {given!r}")
    return [str(name) for name in names]


def objective_names(problem: Problem | None) -> list[str]:
    return [] if problem is None else declared(problem, "objective_names", problem.n_obj)


def column_names(problem: Problem) -> ColumnNames:
    """Name every column differently. `constraint_names` lists the inequalities first."""
    n_ieq, n_eq = problem.n_ieq_constr, problem.n_eq_constr
    constraints = declared(problem, "constraint_names", n_ieq + n_eq, n_ieq)
    groups = (
        [str(name) for name in problem.vars] if is_keyed(problem) else numbered("x", problem.n_var),
        objective_names(problem) or numbered("f", problem.n_obj),
        constraints[:n_ieq] or numbered("g", n_ieq),
        constraints[n_ieq:] or numbered("h", n_eq),
    )
    taken: set[str] = set()
    for names in groups:
        for i, name in enumerate(names):
            names[i] = unlike(name, taken)
            taken.add(names[i])
    return ColumnNames(*groups)


def unlike(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += " (2)"
    return name
