"""Conversion between a `Swarm` and a pymoo `Population`. Each is a copy of the other."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_mofahl.core.evaluation import as_numbers, with_failures
from pymoo_mofahl.core.swarm import Swarm, layers
from pymoo_mofahl.description.readings import BOOKKEEPING, ERROR, STAND_IN, VALUES
from pymoo_mofahl.description.search_space import SearchSpace
from pymoo_mofahl.support.arrays import Column, Floats, as_objects


def unevaluated(X: Floats, space: SearchSpace) -> Population:
    return as_objects([Individual(X=x) for x in space.to_native(X)]).view(Population)


def to_population(swarm: Swarm, space: SearchSpace, config: dict[str, Any]) -> Population:
    """Build evaluated individuals. A failed one has infinite `CV`, so pymoo sees it infeasible."""
    values = (swarm.F.copy(), swarm.G.copy(), swarm.H.copy(), swarm.cv[:, None].copy())
    rows = zip(
        space.to_native(swarm.X), *values, swarm.rank.tolist(), swarm.born.tolist(), strict=True
    )
    members = []
    for x, f, g, h, cv, rank, born in rows:
        member = Individual(config)
        member.X, member.F, member.G, member.H, member.CV = x, f, g, h, cv
        member.data = {"rank": rank, "n_gen": born, "n_iter": born}
        member.evaluated.update(VALUES)
        members.append(member)
    for key, column in swarm.extras.items():
        for member, value in zip(members, column.copy(), strict=True):
            member.set(key, value)
            member.evaluated.add(key)
    pop = as_objects(members).view(Population)
    mark_failed(pop, swarm)
    return pop


def mark_failed(pop: Population, swarm: Swarm) -> None:
    for member in pop[swarm.failed]:
        member.config = {**member.config, "cache": True}
        member.CV = np.array([np.inf])


def set_failed(member: Individual, sizes: tuple[int, int, int], error: str) -> None:
    """Make `member` rank last under any algorithm."""
    member.F, member.G, member.H = (np.full(size, STAND_IN) for size in sizes)
    member.CV, member.data[ERROR] = np.array([np.inf]), error
    member.evaluated.update(VALUES)


def without_stand_ins(members: Any, *values: Floats) -> None:
    """Write NaN over the rows of `values` that belong to failed evaluations."""
    failed = [row for row, member in enumerate(members) if member.data.get(ERROR)]
    for matrix in values if failed else ():
        matrix[failed] = np.nan


def to_swarm(pop: Population, problem: Problem, space: SearchSpace, source: str) -> Swarm:
    """Read evaluated individuals, with whatever else they carry. An error blames `source`."""
    members = list(pop)
    X = space.from_native([member.X for member in members], source)
    F = matrix("F", [member.F for member in members], problem.n_obj, source)
    G = matrix("G", [member.G for member in members], problem.n_ieq_constr, source)
    H = matrix("H", [member.H for member in members], problem.n_eq_constr, source)
    without_stand_ins(members, F, G, H)
    outputs = set().union(*(member.evaluated for member in members)) - {"X", "CV", ERROR, *VALUES}
    attached = set().union(*(member.data for member in members)) - BOOKKEEPING
    extras = {
        key: column([member.get(key) for member in members]) for key in sorted(outputs | attached)
    }
    born = np.array([member.data.get("n_gen", 1) for member in members], dtype=np.intp)
    return Swarm(X, F, G, H, with_failures(violations(members), F, G, H), born, extras)


def violations(members: Any) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array([member.CV for member in members], dtype=float).reshape(len(members))


def standing(pop: Population) -> tuple[Floats, Floats]:
    """Return the objectives and violations that `layers` takes, for any evaluated population."""
    F, G, H = (as_numbers(key, pop.get(key)).reshape(len(pop), -1) for key in VALUES)
    if F.size == 0:
        raise ValueError("the population must be evaluated first: it has no objective values")
    without_stand_ins(pop, F, G, H)
    cv = violations(pop)
    return F, with_failures(np.where(pop.get("feas"), 0.0, cv), F, G, H)


def layers_of(pop: Population) -> Column:
    return layers(*standing(pop))


def matrix(key: str, rows: list[Any], width: int, source: str) -> Floats:
    if width == 0:
        return np.empty((len(rows), 0))
    try:
        return np.array(rows, dtype=float).reshape(len(rows), width)
    except (TypeError, ValueError):
        raise ValueError(
            f"{source} must be evaluated on this problem, with {width} numbers in each {key}; "
            f"got sizes {sorted({np.size(row) for row in rows})}"
        ) from None


def column(values: list[Any]) -> Column:
    """Stack `values` if they are all of one type and shape, and keep them as objects if not."""
    kinds = {(type(value), getattr(value, "shape", ())) for value in values}
    if len(kinds) == 1 and isinstance(values[0], float | int | str | np.generic | np.ndarray):
        return np.array(values)
    return as_objects(values)


class PopulationView:
    """Builds a `Population` from a swarm on first use, and keeps it in the algorithm's `__dict__`.

    An assignment lands there too, so a plain attribute hides this descriptor until `forget`.
    """

    def __init__(self, source: Callable[[Any], Swarm | None]) -> None:
        self.source = source

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, algorithm: Any, owner: type | None = None) -> Population:
        if algorithm is None:
            return self
        swarm = self.source(algorithm)
        pop = None if swarm is None else to_population(swarm, algorithm.space, algorithm.cv_config)
        vars(algorithm)[self.name] = pop
        return pop


def forget(algorithm: Any, *names: str) -> None:
    """Drop the named views, so that the next reader gets the current state."""
    for name in names:
        vars(algorithm).pop(name, None)
