"""Array types, and the few array helpers that several modules need."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Column = NDArray[Any]

Positions = Floats
"""One row a firefly and one column a free variable, scaled so that the bounds are 0 and 1."""


def squared_norm(rows: Floats) -> Floats:
    return np.einsum("ij,ij->i", rows, rows)


def normalised(F: Floats, by: Floats | None = None) -> Floats:
    """Scale each column so that `by` (default: `F`) spans 0..1; a flat column is only shifted.

    >>> normalised(np.array([[-1e308, 5.0], [0.0, 5.0], [1e308, 5.0]])).tolist()
    [[0.0, 0.0], [0.5, 0.0], [1.0, 0.0]]
    """
    # Halved, no difference of finite values overflows. Transposed, reductions are much faster.
    columns = np.multiply((F if by is None else by).T, 0.5, order="C")
    low = columns.min(axis=1)
    span = columns.max(axis=1) - low
    span[span == 0] = 0.5
    if by is None:
        return (0.5 * F - low) / span
    with np.errstate(over="ignore"):
        return ((0.5 * F - low) / span).clip(-1e30, 1e30)


def as_objects(values: Any) -> Column:
    return np.fromiter(values, dtype=object, count=len(values))


def lattice(n: int, n_dim: int, shift: Floats | float = 0.5) -> Floats:
    """Return evenly scattered points of the unit cube: a Kronecker sequence."""
    ratio = 2.0
    for _ in range(20):
        ratio = (1 + ratio) ** (1 / (n_dim + 1))
    return (shift + np.arange(n)[:, None] / ratio ** np.arange(1, n_dim + 1)) % 1


def latin_hypercube(n: int, n_dim: int, rng: Generator) -> Floats:
    strata = np.tile(np.arange(n)[:, None], n_dim)
    return (rng.permuted(strata, axis=0) + rng.random((n, n_dim))) / n


def farthest_first(points: Floats, n: int, taken: Iterable[Floats] = ()) -> Indices:
    """Choose up to `n` rows of `points`, each as far as can be from `taken` and those before it."""
    gap = np.full(len(points), np.inf)
    for point in taken:
        gap = np.minimum(gap, squared_norm(points - point))
    chosen: list[int] = []
    while len(chosen) < n and gap.max(initial=0.0) > 0:
        chosen.append(int(gap.argmax()))
        gap = np.minimum(gap, squared_norm(points - points[chosen[-1]]))
    return np.array(chosen, dtype=np.intp)


def log_uniform(low: float, high: float, rng: np.random.Generator, n: int | None = None) -> Any:
    return low * (high / low) ** rng.random(n)


def in_turn(size: int, n: Any, rng: Generator) -> Indices:
    """Draw `n` of `size` rows, none again before all have had their turn."""
    return np.arange(n) if n == size else np.resize(rng.permutation(size), n)


def scalar(value: Any) -> Any:
    """Return a NumPy scalar as Python's own."""
    return value.item() if isinstance(value, np.generic) else value


def finite_rows(matrix: Any) -> Mask:
    return np.isfinite(matrix).all(axis=1)


def grouped(keys: Iterable[Any], values: Iterable[Any] | None = None) -> dict[Any, list[Any]]:
    """List the `values` of each key, or else its places. Any other key has an empty list.

    >>> dict(grouped("aba"))
    {'a': [0, 2], 'b': [1]}
    """
    groups = defaultdict(list)
    for key, value in zip(keys, count() if values is None else values, strict=False):
        groups[key].append(value)
    return groups


def blocks(rows: Any, size: int) -> Iterator[Any]:
    """Yield `rows` in parts, which bounds the memory that the work on them takes."""
    for start in range(0, len(rows), step := max(size, 1)):
        yield rows[start : start + step]
