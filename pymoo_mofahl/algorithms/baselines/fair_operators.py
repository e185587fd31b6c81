"""Gives pymoo's algorithms the operators that a problem's kind of variables needs.

Bits, integers, permutations and mixed variables get those of pymoo's manual. It has none for our
scales, steps and rules, so there an algorithm's own operators work in the unit cube.
"""

import copy
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.core import mixed
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.infill import InfillCriterion
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair
from pymoo.core.sampling import Sampling
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.crossover.hux import HUX
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pcx import PCX
from pymoo.operators.crossover.pntx import PointCrossover, TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.gauss import GaussianMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.repair.to_bound import ToBoundOutOfBoundsRepair
from pymoo.operators.sampling import lhs, rnd
from pymoo.problems.single.flowshop_scheduling import FlowshopScheduling
from pymoo.problems.single.traveling_salesman import TravelingSalesman

from pymoo_mofahl.algorithms.baselines.pymoo_algorithms import platemo_variation
from pymoo_mofahl.core.arguments import declared_by
from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.search_space import SearchSpace, implied
from pymoo_mofahl.description.variables import is_keyed, kind_of
from pymoo_mofahl.named.base import NamedBase
from pymoo_mofahl.named.rules import Rules
from pymoo_mofahl.support.arrays import Positions

OPERATORS = ("sampling", "crossover", "mutation", "selection")
FOR_REALS = (lhs.LHS, SBX, PCX, PM, GaussianMutation)
FOR_BITS = (UX, HUX, PointCrossover, BitflipMutation)
IN_WORDS = {"binary": "bits", "integer": "integers", "permutation": "permutations"}


def encoding_of(problem: Problem, algorithms: list[Algorithm]) -> str:
    """Return real, binary, integer, permutation or mixed.

    What one of the `algorithms` is told about the problem holds for the others too.
    """
    if is_keyed(problem):
        return "mixed"
    if isinstance(problem, TravelingSalesman | FlowshopScheduling):
        return "permutation"
    for algorithm in algorithms:
        mutation = getattr(getattr(algorithm, "mating", algorithm), "mutation", None)
        told = getattr(algorithm, "structure", None) or implied(
            problem, [sampling_of(algorithm), mutation], has_repair(algorithm)
        )
        if told != "declared":
            return told
    try:
        return kind_of(problem.vtype)
    except ValueError:  # The user's own operators may know what to do with it.
        return "real"


def sampling_of(algorithm: Algorithm) -> Any:
    return getattr(getattr(algorithm, "initialization", algorithm), "sampling", None)


def has_repair(algorithm: Algorithm) -> bool:
    """Say whether a repair may turn real numbers into something else."""
    repair = getattr(algorithm, "repair", None)
    return not isinstance(repair, NoRepair | ToBoundOutOfBoundsRepair | None)


def adapted(algorithm: Algorithm, problem: Problem, encoding: str) -> Algorithm:
    """Return `algorithm`, or a copy that suits `encoding` if it is set up for real numbers."""
    if encoding == "real":
        return algorithm
    if isinstance(algorithm, SwarmAlgorithm):
        if algorithm.structure is None and (encoding == "permutation" or problem.vtype is None):
            algorithm = copy.deepcopy(algorithm)
            algorithm.structure = None if encoding == "mixed" else encoding
        return algorithm
    draws_reals = type(sampling_of(algorithm)) in (rnd.FloatRandomSampling, lhs.LHS)
    if not draws_reals or (has_repair(algorithm) and encoding != "mixed"):
        return algorithm
    has_mating = type(getattr(algorithm, "mating", None)) is Mating
    if not has_mating or (encoding == "mixed" and isinstance(algorithm, MOEAD)):
        what = IN_WORDS.get(encoding, "variables declared with vars=")
        raise ValueError(f"it searches real numbers, and cannot search {what}; try nsga2")
    algorithm, chosen = copy.deepcopy(algorithm), chosen_operators(algorithm)
    start, mating = algorithm.initialization, algorithm.mating
    if encoding != "mixed":
        for name, usual in zip(OPERATORS, for_vectors(encoding), strict=False):
            owner = start if name == "sampling" else mating
            setattr(owner, name, suited(chosen[name], encoding) if name in chosen else usual)
    elif (
        chosen
        or isinstance(problem, NamedBase)
        or any(
            type(variable) not in (Binary, Choice, Integer, Real)
            for variable in problem.vars.values()
        )
    ):
        start.sampling, algorithm.mating = CubeSampling(start.sampling), CubeMating(mating)
    else:
        start.sampling, repeats = mixed.MixedVariableSampling(), EqualDesigns()
        algorithm.mating = mixed.MixedVariableMating(
            repair=mating.repair, eliminate_duplicates=repeats
        )
    if encoding == "mixed":
        algorithm.eliminate_duplicates = start.eliminate_duplicates = EqualDesigns()
    return algorithm


def chosen_operators(algorithm: Algorithm) -> dict[str, Any]:
    """Return the operators that differ from the defaults, be those pymoo's or the paper's."""

    def settings(operator: Any) -> Any:
        values = {k: getattr(v, "value", v) for k, v in getattr(operator, "__dict__", {}).items()}
        return type(operator), {k: v for k, v in values.items() if isinstance(v, int | float)}

    defaults = [parameter.default for parameter in declared_by(type(algorithm))]
    usual = list(
        map(settings, [*defaults, *platemo_variation().values(), rnd.FloatRandomSampling()])
    )
    given = {name: getattr(algorithm.mating, name, sampling_of(algorithm)) for name in OPERATORS}
    return {
        name: copy.deepcopy(found) for name, found in given.items() if settings(found) not in usual
    }


def suited(operator: Any, encoding: str) -> Any:
    """Return the user's operator for bits, integers or permutations, or refuse it."""
    if encoding == "integer" and not isinstance(operator, Sampling):
        if operator.repair is None:
            operator.vtype, operator.repair = float, RoundingRepair()
    elif getattr(operator, "repair", None) is None and isinstance(
        operator, FOR_REALS + FOR_BITS * (encoding == "permutation")
    ):
        name = type(operator).__name__
        raise ValueError(f"its {name} cannot make {IN_WORDS[encoding]}; leave it out")
    return operator


def for_vectors(encoding: str) -> tuple[Sampling, Any, Any]:
    if encoding == "binary":
        return rnd.BinaryRandomSampling(), TwoPointCrossover(), BitflipMutation()
    if encoding == "permutation":
        return PermutationsFromBound(), OrderCrossover(), InversionMutation()
    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    return rnd.IntegerRandomSampling(), SBX(**rounded), PM(**rounded)


class PermutationsFromBound(rnd.PermutationRandomSampling):
    """pymoo numbers the items from 0, and our algorithms from `xl`."""

    def _do(self, problem: Problem, *args: Any, **kwargs: Any) -> Any:
        first = SearchSpace(problem, "permutation").lower.astype(int)
        return first + super()._do(problem, *args, **kwargs)


def frame_of(problem: Problem) -> tuple[SearchSpace, Problem, Rules | None]:
    """Return the problem's space, its unit cube as a problem for operators, and its rules."""
    is_named = isinstance(problem, NamedBase)
    space = problem.space if is_named else SearchSpace(problem)
    return space, Problem(len(space.free), xl=0.0, xu=1.0), problem.region if is_named else None


class CubeSampling(Sampling):
    def __init__(self, sampling: Sampling) -> None:
        super().__init__()
        self.sampling = sampling

    def _do(
        self, problem: Problem, n: int, *args: Any, random_state: Generator, **kwargs: Any
    ) -> Any:
        space, cube, region = frame_of(problem)
        if region is not None and type(self.sampling) is rnd.FloatRandomSampling:
            return space.to_native(region.sample(n, random_state)[:n])
        X = space.decode(self.sampling(cube, n, random_state=random_state).get("X"))
        return space.to_native(X if region is None else region.repaired(X))


class CubeMating(InfillCriterion):
    def __init__(self, mating: Mating) -> None:
        super().__init__(mating.repair, EqualDesigns(), mating.n_max_iterations)
        self.selection, self.crossover = mating.selection, mating.crossover
        self.mutation = mating.mutation

    def _do(
        self, problem: Problem, pop: Population, n: int, random_state: Generator, **kwargs: Any
    ) -> Population:
        (space, cube, region), crossover = frame_of(problem), self.crossover
        keywords = {**kwargs, "random_state": random_state}
        n_matings = -(-n // crossover.n_offsprings)
        pairs = self.selection(
            problem, pop, n_matings, crossover.n_parents, to_pop=False, **keywords
        )
        parents = Population.new(X=space.encode(space.from_native(pop.get("X"), "pop")).clip(0, 1))
        children = self.mutation(cube, crossover(cube, parents, pairs, **keywords), **keywords)
        positions = children.get("X")
        is_bit = np.array([space.variables[j].kind == "binary" for j in space.free], dtype=bool)
        if (unordered := is_bit | ~space.is_ordered).any():  # A small step would not change them.
            crossed = UX()(cube, parents, pairs[:, :2], **keywords).get("X")
            crossed = np.resize(crossed, positions.shape)[:, unordered]
            positions[:, unordered] = flipped(crossed, is_bit[unordered], random_state)
        X = space.decode(positions)
        return Population.new(X=space.to_native(X if region is None else region.repaired(X)))


def flipped(positions: Positions, is_bit: Any, rng: Generator) -> Positions:
    """Flip bits and draw options anew, at the rate of pymoo's mutations."""
    others = np.where(is_bit, 1 - positions, rng.random(positions.shape))
    return np.where(rng.random(positions.shape) < min(0.5, 1 / len(is_bit)), others, positions)


class EqualDesigns(DuplicateElimination):
    """What pymoo's `MixedVariableDuplicateElimination` finds, without comparing all pairs."""

    def _do(self, pop: Population, other: Population | None, is_duplicate: Any) -> Any:
        seen = set() if other is None else {as_key(member.X) for member in other}
        for i, design in enumerate(as_key(member.X) for member in pop):
            is_duplicate[i] = design in seen
            seen |= {design} if other is None else set()
        return is_duplicate


def as_key(design: dict[Any, Any]) -> frozenset[tuple[Any, Any]]:
    return frozenset((k, v if np.isscalar(v) else repr(v)) for k, v in design.items())
