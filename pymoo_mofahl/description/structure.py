"""What a run's start and operators imply about its variables, beyond what the problem declares."""

import math
from typing import Any, Literal

import numpy as np
from pymoo.core.problem import Problem
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling import rnd

from pymoo_mofahl.arrays import Floats
from pymoo_mofahl.description.variables import Variable, is_keyed, per_variable, read_variables

Structure = Literal["declared", "permutation", "integer", "binary"]

COINCIDENCE = 1e-6


def implied(problem: Problem, operators: list[Any], has_repair: bool) -> Structure:
    """A declared type, or a repair that sees to it, has the last word on integers and bits."""

    def any_is(*kinds: type) -> bool:
        parts = (*operators, *(getattr(operator, "repair", None) for operator in operators))
        return any(isinstance(part, kinds) for part in parts)

    if any_is(rnd.PermutationRandomSampling, InversionMutation):
        return "permutation"
    if problem.vtype is None and not is_keyed(problem) and not has_repair:
        if any_is(rnd.BinaryRandomSampling, BitflipMutation):
            return "binary"
        if any_is(rnd.IntegerRandomSampling, RoundingRepair):
            return "integer"
    return "declared"


def variables_under(problem: Problem, structure: Structure) -> list[Variable]:
    if structure != "permutation":
        return read_variables(problem, None if structure == "declared" else structure)
    if is_keyed(problem):
        raise ValueError("a permutation must be the whole solution, so it cannot go with vars=")
    n, (lower, upper) = problem.n_var, (per_variable(problem, side) for side in ("xl", "xu"))
    first = 0 if lower[0] is None else lower[0]
    if (
        set(lower) - {first, None}
        or first % 1
        or any(u is not None and u < first + n - 1 for u in upper)
    ):
        raise ValueError(
            f"a permutation of {n} items needs one whole number as xl, and xu of at least "
            f"xl + {n - 1}; got xl from {min(lower, key=str)} and xu from {min(upper, key=str)}"
        )
    return [Variable(f"x[{i}]", "integer", first, first + n - 1) for i in range(n)]


def are_permutations(X: Floats, lower: Floats) -> bool:
    """Say whether every row is a permutation, and too many of them for a coincidence."""
    n_rows, n = X.shape
    chance = n_rows * (math.lgamma(n + 1) - n * math.log(n))
    is_unlikely = chance < math.log(COINCIDENCE) and np.ptp(lower) == 0
    return bool(is_unlikely and (np.sort(X, axis=1) == lower + np.arange(n)).all())
