"""Lets pymoo's genetic algorithms search a `NamedProblem` as fairly as ours do.

Their own crossover and mutation work in the unit cube, so they see scales, steps and rules too.
"""

import copy
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.infill import InfillCriterion
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling
from pymoo.operators.sampling.rnd import FloatRandomSampling

from pymoo_mofahl.description.named_problem import NamedProblem


class NamedSampling(Sampling):
    def _do(
        self, problem: NamedProblem, n: int, *args: Any, random_state: Generator, **kwargs: Any
    ) -> Any:
        space = problem.space
        if problem.region is not None:
            return space.to_native(problem.region.sample(n, random_state)[:n])
        return space.to_native(space.decode(random_state.random((n, len(space.free)))))


class NamedMating(InfillCriterion):
    def __init__(self, mating: Mating) -> None:
        super().__init__(mating.repair, EqualDesigns(), mating.n_max_iterations)
        self.selection, self.crossover, self.mutation = (
            mating.selection,
            mating.crossover,
            mating.mutation,
        )

    def _do(
        self, problem: NamedProblem, pop: Population, n: int, random_state: Generator, **kwargs: Any
    ) -> Population:
        space, crossover = problem.space.shuffled(random_state), self.crossover
        keywords = {**kwargs, "random_state": random_state}
        n_matings = -(-n // crossover.n_offsprings)
        pairs = self.selection(
            problem, pop, n_matings, crossover.n_parents, to_pop=False, **keywords
        )
        cube = Problem(n_var=len(space.free), xl=0.0, xu=1.0)
        parents = Population.new(X=space.encode(space.from_native(pop.get("X"), "pop")).clip(0, 1))
        children = self.mutation(cube, crossover(cube, parents, pairs, **keywords), **keywords)
        X = space.decode(children.get("X"))
        return Population.new(
            X=space.to_native(X if problem.region is None else problem.region.repaired(X))
        )


class EqualDesigns(DuplicateElimination):
    def _do(self, pop: Population, other: Population | None, is_duplicate: Any) -> Any:
        seen = set() if other is None else {repr(member.X) for member in other}
        for i, design in enumerate(repr(member.X) for member in pop):
            is_duplicate[i] = design in seen
            seen |= {design} if other is None else set()
        return np.asarray(is_duplicate)


def adapt(algorithm: Algorithm) -> Algorithm:
    start = getattr(getattr(algorithm, "initialization", None), "sampling", None)
    is_stock = type(getattr(algorithm, "mating", None)) is Mating and not isinstance(
        algorithm, MOEAD
    )
    if type(start) is not FloatRandomSampling or not is_stock:
        return algorithm
    algorithm = copy.deepcopy(algorithm)
    algorithm.mating = NamedMating(algorithm.mating)
    algorithm.initialization.sampling = NamedSampling()
    algorithm.eliminate_duplicates = algorithm.initialization.eliminate_duplicates = EqualDesigns()
    return algorithm
