"""Calls to operators: ours on arrays, anyone else's through a pymoo `Population`."""

from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.operator import Operator
from pymoo.core.population import Population
from pymoo.core.survival import Survival

from pymoo_mofahl.core.arrays import Floats, Indices, Positions
from pymoo_mofahl.core.populations import to_population, unevaluated
from pymoo_mofahl.core.swarm import Swarm

if TYPE_CHECKING:
    from pymoo_mofahl.core.generation import Generational


@cache
def takes_arrays(kind: type, entry: str) -> bool:
    """Say whether `kind` has the array method `entry`, not outdated by a pymoo-style override."""
    for ancestor in kind.__mro__:
        if entry in vars(ancestor):
            return True
        if {"do", "_do", "__call__"} & vars(ancestor).keys():
            return False
    return False


def learn(algorithm: "Generational", learning: Operator, swarm: Swarm) -> Positions:
    """Return where `learning` sends the evaluated `swarm`."""
    space = algorithm.space
    if takes_arrays(learning.__class__, "fly"):
        return learning.fly(space.encode(swarm.X), swarm.rank, algorithm.random_state)
    pop = to_population(swarm, space, algorithm.cv_config)
    return space.encode(apply(algorithm, learning, pop, swarm.X))


def mutate(algorithm: "Generational", mutation: Operator, positions: Positions) -> Positions:
    """Return `positions` after `mutation`."""
    space = algorithm.space
    if takes_arrays(mutation.__class__, "mutate"):
        return mutation.mutate(positions, algorithm.random_state)
    X = space.decode(positions)
    return space.encode(apply(algorithm, mutation, unevaluated(X, space), X))


def repair(algorithm: "Generational", X: Floats) -> Floats:
    """Return `X` after the algorithm's repair, if it has one."""
    if algorithm.repair is None or len(X) == 0:
        return X
    return apply(algorithm, algorithm.repair, unevaluated(X, algorithm.space), X)


def apply(algorithm: "Generational", operator: Operator, pop: Population, X: Floats) -> Floats:
    """Run a pymoo operator on `pop`, whose variables are `X`, and make its answer valid."""
    name = type(operator).__name__
    answer = operator(algorithm.problem, pop, **context(algorithm))
    if not isinstance(answer, Population) or len(answer) != len(X):
        raise ValueError(f"{name} must return a Population of the {len(X)} solutions it was given")
    changed = algorithm.space.from_native([member.X for member in answer], f"the result of {name}")
    # A repair such as x / sum(x) has no answer at a corner; the point then stays as it was.
    return algorithm.space.snap(np.where(np.isnan(changed).any(axis=1, keepdims=True), X, changed))


def survive(algorithm: "Generational", survival: Survival, swarm: Swarm) -> Swarm:
    """Return the `pop_size` members of `swarm` that `survival` keeps."""
    return surviving_rows(algorithm, survival, swarm)[1]


def surviving_rows(
    algorithm: "Generational", survival: Survival, swarm: Swarm
) -> tuple[Indices, Swarm]:
    """As `survive`, but first says which rows they were."""
    size = min(algorithm.pop_size, len(swarm))
    if takes_arrays(survival.__class__, "keep"):
        rows, rank = survival.keep(swarm.F, swarm.violation, size, algorithm.random_state)
        survivors = swarm[rows]
        survivors.rank = rank  # Saves sorting them again.
        return rows, survivors
    # Other survivals mishandle NaN, so they see no failed solution.
    usable, failed = np.flatnonzero(~swarm.failed), np.flatnonzero(swarm.failed)
    pop = to_population(swarm[usable], algorithm.space, algorithm.cv_config)
    row_of = dict(zip(pop, usable, strict=True))
    kept = survival.do(algorithm.problem, pop, n_survive=size, **context(algorithm))
    if any(member not in row_of for member in kept):
        raise ValueError(f"{type(survival).__name__} must return members of the population it got")
    rows = np.array([*(row_of[member] for member in kept), *failed][:size], dtype=np.intp)
    return rows, swarm[rows]


def context(algorithm: "Generational") -> dict[str, Any]:
    return {"algorithm": algorithm, "random_state": algorithm.random_state}
