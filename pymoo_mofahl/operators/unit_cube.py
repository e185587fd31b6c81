"""Lets an operator that works in the unit cube serve pymoo, which works in the problem's units."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pymoo.core.problem import Problem

from pymoo_mofahl.arrays import Positions
from pymoo_mofahl.description.search_space import SearchSpace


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
