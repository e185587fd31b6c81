"""Calls to operators: ours on arrays, anyone else's through a pymoo `Population`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pymoo.core.operator import Operator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival
from pymoo.core.variable import get
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

from pymoo_mofahl.core.populations import to_population, unevaluated
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm, layers
from pymoo_mofahl.support.arrays import Floats, Indices, Positions


@cache
def takes_arrays(kind: type, entry: str) -> bool:
    """Say whether `kind` has the array method `entry`, not outdated by a pymoo-style override."""
    for ancestor in kind.__mro__:
        if entry in vars(ancestor):
            return True
        if {"do", "_do", "__call__"} & vars(ancestor).keys():
            return False
    return False


def is_bare(operator: Operator) -> bool:
    """Say whether `operator` has none of the settings that only pymoo's own call applies."""
    return operator.repair is None and operator.vtype is None


@dataclass(slots=True)
class OperatorCaller:
    """Runs operators on one problem."""

    problem: Problem
    space: SearchSpace
    rng: Generator
    algorithm: Any
    """It is handed on to the operators, as in pymoo."""

    @property
    def keywords(self) -> dict[str, Any]:
        """What pymoo passes to every operator."""
        return {"algorithm": self.algorithm, "random_state": self.rng}

    def learn(self, learning: Operator, swarm: Swarm) -> Positions:
        """Return where `learning` sends the evaluated `swarm`."""
        if takes_arrays(learning.__class__, "fly") and is_bare(learning):
            return learning.fly(self.space.encode(swarm.X), swarm.F, swarm.rank, self.rng)
        pop = to_population(swarm, self.space, self.algorithm.cv_config)
        return self.space.encode(self.apply(learning, pop, swarm.X))

    def mutate(self, mutation: Operator, positions: Positions) -> Positions:
        if takes_arrays(mutation.__class__, "mutate") and is_bare(mutation):
            moved, prob = mutation.mutate(positions, self.rng), get(getattr(mutation, "prob", 1))
            if prob < 1:
                return np.where(self.rng.random((len(moved), 1)) < prob, moved, positions)
            return moved
        X = self.space.decode(positions)
        return self.space.encode(self.apply(mutation, unevaluated(X, self.space), X))

    def repair(self, repair: Operator, X: Floats) -> Floats:
        return self.apply(repair, unevaluated(X, self.space), X) if len(X) else X

    def apply(self, operator: Operator, pop: Population, X: Floats) -> Floats:
        """Run a pymoo operator on `pop`, whose variables are `X`, and make its answer valid."""
        name = type(operator).__name__
        answer = operator(self.problem, pop, **self.keywords)
        if not isinstance(answer, Population) or len(answer) != len(X):
            raise ValueError(
                f"{name} must return a Population of the {len(X)} solutions it was given"
            )
        changed = self.space.from_native([member.X for member in answer], f"the result of {name}")
        # A repair such as x / sum(x) has no answer at a corner; the point then stays as it was.
        return self.space.snap(np.where(np.isnan(changed).any(axis=1, keepdims=True), X, changed))

    def survive(self, survival: Survival, swarm: Swarm, size: int) -> tuple[Indices, Swarm]:
        """Return the rows of the `size` members that `survival` keeps, and those members."""
        size = min(size, len(swarm.X))
        if takes_arrays(survival.__class__, "keep"):
            rows, rank, crowding = survival.keep(swarm.F, swarm.violation, size, self.rng)
            survivors = swarm[rows]
            survivors.rank, survivors.last_crowding = rank, crowding
            return rows, survivors
        # Other survivals mishandle NaN, so they see no failed solution.
        usable, failed = np.flatnonzero(~swarm.failed), np.flatnonzero(swarm.failed)
        pop = self.algorithm.views.of(swarm[usable], self.algorithm)
        pop.set("rank", swarm[usable].rank.tolist())
        row_of = dict(zip(pop, usable, strict=True))
        kept = survival.do(self.problem, pop, n_survive=size, **self.keywords)
        if any(member not in row_of for member in kept):
            name = type(survival).__name__
            raise ValueError(f"{name} must return members of the population it got")
        rows = np.array([*(row_of[member] for member in kept), *failed][:size], dtype=np.intp)
        survivors = swarm[rows]
        sorts_by_violation = self.problem.has_constraints() or not swarm.violation[usable].any()
        if type(survival) is RankAndCrowding and sorts_by_violation:
            take_ranks(survivors, kept)
        return rows, survivors


def take_ranks(survivors: Swarm, kept: Population) -> None:
    """Use the layers and distances that a `RankAndCrowding` has set on the feasible ones."""
    n = np.count_nonzero(survivors.violation == 0)
    if n:
        rank, crowding = kept[:n].get("rank", "crowding")
        below = layers(survivors.F[n:], survivors.violation[n:])
        survivors.rank = np.append(rank, rank[-1] + 1 + below)
        survivors.last_crowding = crowding


def in_unit_cube(
    move: Callable[[Positions], Positions], problem: Problem, native: Any, rng: Generator
) -> NDArray[Any]:
    """Apply `move` to solutions in the problem's units. What does not move keeps every bit."""
    space = SearchSpace(problem).shuffled(rng)
    X = space.snap(space.from_native(native, "the population"))
    if len(space.free) and len(X):
        before = space.encode(X)
        after = move(before)
        X[:, space.free] = np.where(
            after == before, X[:, space.free], space.decode(after)[:, space.free]
        )
    return space.to_native(X)
