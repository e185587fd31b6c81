"""Duplicate elimination: no solution is evaluated twice in a run."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.population import Population

from pymoo_mofahl.core.ledger import Fingerprints, fingerprints, is_new, remember
from pymoo_mofahl.core.populations import unevaluated
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import nearest
from pymoo_mofahl.description.variables import Region
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, Positions

NUDGES = 12
RANDOM_DRAWS = 8
LAST_DRAWS = 5000
ROUNDING = 1e-13
"""In the unit cube, designs this close differ only by the trip there and back."""


class Tried(NamedTuple):
    """The designs that must not come again."""

    seen: Fingerprints
    users_rule: DuplicateElimination | None = None
    current: tuple[Population, ...] = ()
    """What the user's rule compares with."""
    parents: Positions | None = None
    """Designs that must not come again with a rounding error either."""
    rules: Region | None = None

    def lacks(self, X: Floats, space: SearchSpace) -> Mask:
        new = is_new(fingerprints(X), self.seen)
        if self.parents is not None and self.parents.size and len(X):
            positions = space.encode(X)
            gap = np.abs(positions - self.parents[nearest(positions, self.parents)])
            new &= (gap > ROUNDING * (space.cell == 0)).any(axis=1)
        if self.rules is not None:
            new &= self.rules.allows(X)
        if self.users_rule is not None:
            pop = unevaluated(X, space)
            kept = set(self.users_rule.do(pop, *self.current))
            new &= np.array([member in kept for member in pop], dtype=bool)
        return new


def without_repeats(
    X: Floats, tried: Tried, space: SearchSpace, repair: Callable[[Floats], Floats], rng: Generator
) -> tuple[Floats, Indices]:
    """Move each repeat to an untried solution, nearby if possible. Return `X` and its new rows."""
    X = X.copy()
    new = tried.lacks(X, space)
    for attempt in range(NUDGES + RANDOM_DRAWS):
        if new.all() or len(space.free) == 0:
            break
        repeats = X[~new]
        if attempt < NUDGES:
            others = nudged(repeats, space, 1 + attempt // 4, rng)
        else:
            others = space.decode(space.uniform(len(repeats), rng))
        X[~new] = repair(others)
        new = tried.lacks(X, space)
    if not new.all() and tried.rules is not None and tried.rules.everything is not None:
        others = rng.permutation(tried.rules.everything)
    elif not new.all() and space.size <= 4 * (len(tried.seen) + len(X)) + 1000:
        # Chance rarely finds the last few solutions of a small space, so list them.
        others = rng.permutation(space.everything())
    elif len(X) and not new.any() and len(space.free):  # A repair may have left few solutions.
        others = space.decode(space.uniform(LAST_DRAWS, rng))
    else:
        return X, np.flatnonzero(new)
    others = repair(others)
    others = others if tried.rules is None else others[tried.rules.allows(others)]
    left = others[is_new(fingerprints(others), remember(tried.seen, X[new]))]
    rows = np.flatnonzero(~new)[: len(left)]
    X[rows] = left[: len(rows)]
    return X, np.flatnonzero(tried.lacks(X, space))


def nudged(X: Floats, space: SearchSpace, stride: int, rng: Generator) -> Floats:
    """Move one variable a row: a discrete one by up to `stride` values, a real one by a little."""
    positions = space.encode(X).copy()
    stride += space.is_permutation  # A step of one would only tie with a neighbour.
    rows, columns = np.arange(len(X)), rng.integers(len(space.free), size=len(X))
    cell = space.cell[columns]
    whole_cells = cell * rng.integers(1, stride + 1, len(X)) * rng.choice([-1, 1], len(X))
    step = np.where(cell > 0, whole_cells, 0.01 * stride * rng.standard_normal(len(X)))
    leaves = np.abs(positions[rows, columns] + step - 0.5) > 0.5
    positions[rows, columns] += np.where(leaves, -step, step)
    return space.decode(positions)
