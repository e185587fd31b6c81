"""Duplicate elimination: no solution is evaluated twice in a run."""

from hashlib import blake2b
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pymoo.core.duplicate import DuplicateElimination

from pymoo_mofahl.core import adapters
from pymoo_mofahl.core.arrays import Floats, Indices, Mask
from pymoo_mofahl.core.populations import unevaluated
from pymoo_mofahl.core.space import SearchSpace

if TYPE_CHECKING:
    from pymoo_mofahl.core.generation import Generational

Fingerprints = NDArray[np.uint64]

NUDGES = 12
RANDOM_DRAWS = 8


def fingerprints(X: Floats) -> Fingerprints:
    """Hash each row to 8 bytes, alike in every process. Adding 0 turns -0.0 into 0.0."""
    rows = (X + 0.0).astype("<f8")
    return np.frombuffer(
        b"".join(blake2b(r.tobytes(), digest_size=8).digest() for r in rows), "<u8"
    )


def remember(seen: Fingerprints, X: Floats) -> Fingerprints:
    """Return the sorted `seen` with the rows of `X` added."""
    keys = fingerprints(X)
    new = np.sort(keys[is_new(keys, seen)])
    return np.insert(seen, seen.searchsorted(new), new)


def is_new(keys: Fingerprints, seen: Fingerprints) -> Mask:
    """Mark the first occurrence of each key that is not in the sorted `seen`."""
    first = np.zeros(len(keys), dtype=bool)
    first[np.unique(keys, return_index=True)[1]] = True
    return first & (seen.searchsorted(keys, "left") == seen.searchsorted(keys, "right"))


def without_repeats(algorithm: "Generational", X: Floats) -> tuple[Floats, Indices]:
    """Move each repeat to an untried solution, nearby if possible. Return `X` and its new rows."""
    space, rng, X = algorithm.space, algorithm.random_state, X.copy()
    new = acceptable(algorithm, X)
    for attempt in range(NUDGES + RANDOM_DRAWS):
        if new.all() or len(space.free) == 0:
            break
        repeats = X[~new]
        if attempt < NUDGES:
            others = nudged(repeats, space, 1 + attempt // 4, rng)
        else:
            others = space.decode(rng.random((len(repeats), len(space.free))))
        X[~new] = adapters.repair(algorithm, others)
        new = acceptable(algorithm, X)
    if not new.all() and space.size <= 4 * (len(algorithm.seen) + len(X)) + 1000:
        # Chance rarely finds the last few solutions of a small space, so list them.
        everything = adapters.repair(algorithm, rng.permutation(space.everything()))
        left = everything[is_new(fingerprints(everything), remember(algorithm.seen, X[new]))]
        rows = np.flatnonzero(~new)[: len(left)]
        X[rows] = left[: len(rows)]
        new = acceptable(algorithm, X)
    return X, np.flatnonzero(new)


def acceptable(algorithm: "Generational", X: Floats) -> Mask:
    """Mark the rows that are new, also by the user's own `DuplicateElimination` if there is one."""
    new = is_new(fingerprints(X), algorithm.seen)
    if isinstance(algorithm.eliminate_duplicates, DuplicateElimination):
        pop = unevaluated(X, algorithm.space)
        current = [algorithm.pop] if algorithm.is_initialized else []
        kept = set(algorithm.eliminate_duplicates.do(pop, *current))
        new &= np.array([member in kept for member in pop], dtype=bool)
    return new


def nudged(X: Floats, space: SearchSpace, stride: int, rng: Generator) -> Floats:
    """Move one variable a row: a discrete one by up to `stride` values, a real one by a little."""
    positions = space.encode(X).copy()
    rows, columns = np.arange(len(X)), rng.integers(len(space.free), size=len(X))
    cell = space.cell[columns]
    whole_cells = cell * rng.integers(1, stride + 1, len(X)) * rng.choice([-1, 1], len(X))
    step = np.where(cell > 0, whole_cells, 0.01 * stride * rng.standard_normal(len(X)))
    leaves = np.abs(positions[rows, columns] + step - 0.5) > 0.5
    positions[rows, columns] += np.where(leaves, -step, step)
    return space.decode(positions)
