"""Conversion between a `Swarm` and a pymoo `Population`."""

from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_mofahl.core.evaluation import as_numbers, with_failures
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.description.readings import BOOKKEEPING, ERROR, STAND_IN, VALUES
from pymoo_mofahl.support.arrays import Column, Floats, as_objects


def unevaluated(X: Floats, space: SearchSpace) -> Population:
    return as_objects([Individual(X=x) for x in space.to_native(X)]).view(Population)


def to_population(swarm: Swarm, space: SearchSpace, config: dict[str, Any]) -> Population:
    """Build evaluated individuals. A failed one has infinite `CV`, so pymoo sees it infeasible."""
    members = [Individual(config) for _ in range(len(swarm))]
    write_values(members, swarm, space)
    for member, rank in zip(members, swarm.rank.tolist(), strict=True):
        member.data["rank"] = rank
    return as_objects(members).view(Population)


def write_values(members: list[Individual], swarm: Swarm, space: SearchSpace) -> None:
    """Give each member a copy of its row of `swarm`."""
    F, CV = swarm.F.copy(), swarm.cv[:, None].copy()
    designs = space.to_native(swarm.X)
    # A view of a row would keep the whole batch in memory for as long as one member lives.
    own = designs if space.is_keyed else map(np.ndarray.copy, designs)
    for member, x, f, cv, born in zip(members, own, F, CV, swarm.born.tolist(), strict=True):
        member.X, member.F, member.CV = x, f, cv
        member.data["n_gen"] = member.data["n_iter"] = born
        member.evaluated.update(VALUES)
    if swarm.G.size or swarm.H.size:
        for member, g, h in zip(members, swarm.G.copy(), swarm.H.copy(), strict=True):
            member.G, member.H = g, h
    for key, column in swarm.extras.items():
        for member, value in zip(members, column.copy(), strict=True):
            member.set(key, value)
            member.evaluated.add(key)
    if np.count_nonzero(swarm.cv):
        mark_failed(members, swarm)


def mark_failed(members: Iterable[Individual], swarm: Swarm) -> None:
    for member in compress(members, swarm.failed.tolist()):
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


def to_swarm(pop: Population, space: SearchSpace, source: str) -> Swarm:
    """Read evaluated individuals, with whatever else they carry. An error blames `source`."""
    members, sizes = list(pop), space.description.sizes
    X = space.from_native([member.X for member in members], source)
    F, G, H = (matrix(members, *part, source) for part in zip(VALUES, sizes, strict=True))
    without_stand_ins(members, F, G, H)
    outputs = set().union(*(member.evaluated for member in members)) - {"X", "CV", ERROR, *VALUES}
    attached = set().union(*(member.data for member in members)) - BOOKKEEPING - {"crowding"}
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
    return F, with_failures(np.where(pop.get("feas"), 0.0, violations(pop)), F, G, H)


def matrix(members: list[Individual], key: str, width: int, source: str) -> Floats:
    rows = [getattr(member, key) if width else () for member in members]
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
