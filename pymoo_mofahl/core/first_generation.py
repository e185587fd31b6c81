"""The first generation: what the user supplies, topped up to `pop_size`."""

from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from pymoo_mofahl.core.operator_calls import OperatorCaller
from pymoo_mofahl.core.populations import to_swarm
from pymoo_mofahl.core.search_space import SearchSpace, Structure, are_permutations, implied
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.description.readings import OUTSIDE, VALUES
from pymoo_mofahl.description.variables import Region
from pymoo_mofahl.support.arrays import Floats
from pymoo_mofahl.support.checks import warn
from pymoo_mofahl.support.text import first_few


def drawn_by(sampling: Sampling, size: int, call: OperatorCaller) -> Floats:
    space, pop = call.space, sampling(call.problem, size, **call.keywords)
    drawn = space.from_native([member.X for member in pop], "sampling")
    # Operators draw floats for integer variables too, and may miss a bound by rounding.
    X = space.snap(drawn)
    slack = np.where(space.discrete, 0.5, 1e-9 * (space.upper - space.lower))
    slack[space.scaled] = np.inf
    drawn = np.where(space.description.idle(X), X, drawn)
    check_points(np.where(np.abs(drawn - X) <= slack, X, drawn), space)
    return X


def search_space(
    problem: Problem, structure: Structure | None, sampling: Any, mutation: Any, has_repair: bool
) -> SearchSpace:
    """Return the space with `structure`, or else with what the operators imply."""
    space = SearchSpace(problem, structure or implied(problem, [sampling, mutation], has_repair))
    X, known = supplied(sampling, space)
    check_is_no_ordering(X if known is None else np.vstack((X, known.X)), space, structure)
    return space


def check_is_no_ordering(X: Floats, space: SearchSpace, structure: Structure | None) -> None:
    """Refuse a start that alone suggests permutations, since a Latin square looks just the same."""
    if not (structure or space.is_permutation or space.is_keyed) and are_permutations(
        X, space.lower
    ):
        raise ValueError(
            "every starting point is a permutation. Pass permutation=True to the algorithm if a "
            "design is an ordering, or permutation=False if its values may repeat"
        )


def supplied(sampling: Any, space: SearchSpace) -> tuple[Floats, Swarm | None]:
    """Check the points in `sampling`, and split them into unevaluated and evaluated."""
    if sampling is None or isinstance(sampling, Sampling):
        return space.nothing, None
    is_population = isinstance(sampling, Population)
    rows = [member.X for member in sampling] if is_population else sampling
    X = space.from_rows(rows, "sampling")
    if not is_population:
        check_points(X, space)
        return X, None
    needed = {key for key, size in zip(VALUES, space.description.sizes, strict=True) if size}
    done = np.array([needed <= member.evaluated for member in sampling], dtype=bool)
    # Earlier data may lie off today's steps or bounds, and a row to run may lie off the steps.
    is_kept = done[:, None] & np.isfinite(X) & (not space.is_permutation)
    if space.scaled:
        is_kept[~space.excludes(X)] |= np.isin(np.arange(X.shape[1]), space.scaled)
        snapped = space.snap(X)
        X = np.where(~done[:, None] & np.isclose(X, snapped, rtol=1e-13, atol=0), snapped, X)
    check_points(np.where(is_kept & np.isfinite(X), space.snap(X), X), space)
    if not done.any():
        return X, None
    known = to_swarm(sampling[done], space, "sampling")
    return X[~done], replace(known, cv=np.maximum(known.cv, OUTSIDE * space.excludes(known.X)))


def within_rules(X: Floats, problem: Problem, space: SearchSpace, rules: Region | None) -> Floats:
    """Leave out the user's starting rows that break a rule or are no candidates, and say so."""
    broken = problem.broken_rules(X) if rules else {}
    faults = {f"breaks the rule {rule}": mask for rule, mask in broken.items()}
    if (is_unlisted := space.excludes(X)).any():
        faults["is no candidate"] = is_unlisted
    for fault, mask in faults.items():
        rows = first_few(space.to_native(X[mask]), 3)
        text = f"A starting design that {fault} is not run: {rows}."
        warn(text)
    return X[~np.any([is_unlisted, *faults.values()], axis=0)]


def check_points(X: Floats, space: SearchSpace) -> None:
    invalid = np.argwhere(space.snap(X) != X)
    if len(invalid):
        row, column = invalid[0]
        if space.is_permutation:
            first, last = space.lower[0], space.upper[0]
            raise ValueError(f"sampling row {row} must be a permutation of {first:g} to {last:g}")
        variable = space.variables[column]
        raise ValueError(
            f"sampling row {row}: {variable.kind} variable {variable.name!r} must take a value "
            f"within its bounds {variable.lower} and {variable.upper}, got {X[row, column]}"
        )
