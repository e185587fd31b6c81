"""Evaluated solutions as arrays, and their layers."""

import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import moocore
import numpy as np
from scipy.spatial.distance import cdist

from pymoo_mofahl.support.arrays import (
    Column,
    Floats,
    Indices,
    Mask,
    Positions,
    as_objects,
    blocks,
    squared_norm,
)


@lru_cache(maxsize=16)
def no_columns(n: int) -> Floats:
    """The G or H of a problem that has none. It holds nothing, so all can share it."""
    return np.empty((n, 0))


class Survivors(NamedTuple):
    """What a survival that works on arrays returns."""

    rows: Indices
    rank: Indices
    crowding: Floats | None = None
    """The distances by which the last feasible layer was cut, if it was: one for each survivor."""


@dataclass(eq=False)
class Swarm:
    """One row a solution. Never changed in place, so that a generation can be undone."""

    X: Floats
    F: Floats
    G: Floats
    H: Floats
    cv: Floats
    """pymoo's constraint violation; infinite exactly where the evaluation failed."""
    born: Indices
    extras: dict[str, Column] = field(default_factory=dict)
    cv_eps: float = 0.0
    """The violation that still counts as feasible; pymoo's epsilon handling varies it."""
    last_crowding: Floats | None = field(default=None, init=False)
    """The crowding of the last feasible rows, as the survival that kept them measured it."""

    def __len__(self) -> int:
        return len(self.X)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Swarm":
        return self  # Copies in a history can share what never changes.

    def where(self, is_kept: Any) -> "Swarm":
        return self[np.flatnonzero(is_kept)]

    def __getitem__(self, rows: Indices) -> "Swarm":
        X, F = self.X.take(rows, 0), self.F.take(rows, 0)
        if self.G.shape[1] or self.H.shape[1]:
            G, H = self.G.take(rows, 0), self.H.take(rows, 0)
        else:
            G = H = no_columns(len(rows))
        extras = {key: column[rows] for key, column in self.extras.items()} if self.extras else {}
        return Swarm(X, F, G, H, self.cv[rows], self.born[rows], extras, self.cv_eps)

    def __add__(self, other: "Swarm") -> "Swarm":
        X, F = np.concatenate((self.X, other.X)), np.concatenate((self.F, other.F))
        cv, born = np.concatenate((self.cv, other.cv)), np.concatenate((self.born, other.born))
        if self.G.shape[1] or self.H.shape[1]:
            G, H = np.concatenate((self.G, other.G)), np.concatenate((self.H, other.H))
        else:
            G = H = no_columns(len(X))
        if extras := self.extras | other.extras:
            extras = {key: joined(self.extra(key), other.extra(key)) for key in extras}
        return Swarm(X, F, G, H, cv, born, extras, self.cv_eps)

    def same_as(self, other: "Swarm") -> bool:
        pairs = ((getattr(self, k), getattr(other, k)) for k in ("X", "F", "G", "H", "cv", "born"))
        return all(a.tobytes() == b.tobytes() for a, b in pairs)

    def with_extras(self, extras: dict[str, Column]) -> "Swarm":
        """Return the same solutions, in the same layers."""
        swarm = copy.copy(self)
        swarm.extras = extras
        return swarm

    def extra(self, key: str) -> Column:
        return self.extras[key] if key in self.extras else np.full(len(self), None)

    def replacing(self, rows: Indices, others: "Swarm") -> "Swarm":
        """Return this swarm with `others` in the place of `rows`."""
        source = np.arange(len(self))
        source[rows] = len(self) + np.arange(len(others))
        return (self + others)[source]

    def thinned(self) -> "Swarm":
        """Return the later half of the rows, and every second one of the earlier half."""
        n = len(self)
        return self[np.r_[0 : n // 2 : 2, n // 2 : n]]

    @property
    def failed(self) -> Mask:
        return self.cv == np.inf

    @property
    def violation(self) -> Floats:
        """0 for a feasible solution, infinite for a failed one."""
        if self.cv_eps == 0:
            return self.cv
        return np.where((self.cv <= self.cv_eps) & ~self.failed, 0.0, self.cv)

    @cached_property
    def rank(self) -> Indices:
        """Each solution's layer, counted from 0."""
        return layers(self.F, self.violation)

    def feasible(self) -> "Swarm":
        return self.where(self.violation == 0)

    def leading(self) -> Indices:
        """Return the feasible, non-dominated rows; of those with equal objectives, the first."""
        feasible = np.flatnonzero(self.violation == 0)
        return feasible[moocore.is_nondominated(self.F.take(feasible, axis=0))]

    def best(self) -> "Swarm":
        """Return the leading solutions, or else the least infeasible one."""
        rows = self.leading()
        return self[rows if len(rows) else self.violation.argmin(axis=0, keepdims=True)]


def with_tolerance(value: Any, cv_eps: float) -> Any:
    """Set `cv_eps` on a swarm, or on those that a named tuple holds."""
    if isinstance(value, Swarm) and cv_eps != value.cv_eps:
        return replace(value, cv_eps=cv_eps)
    if hasattr(value, "_make"):
        return value._make(with_tolerance(part, cv_eps) for part in value)
    return value


def pareto_layers(F: Floats) -> Indices:
    """The call inside pymoo's `NonDominatedSorting`, whose list of fronts takes O(n x layers)."""
    return moocore.pareto_rank(F, maximise=np.zeros(F.shape[1], dtype=bool)).astype(np.intp)


def layers(F: Floats, violation: Floats) -> Indices:
    """Number the layers: the feasible by non-dominated sorting, then the rest by violation.

    >>> layers(np.array([[1.0, 1], [2, 2], [0, 0], [0, 3]]), np.array([0, 0, 0.5, 0])).tolist()
    [0, 1, 2, 0]
    """
    if len(F) and not np.count_nonzero(violation):
        return pareto_layers(F)
    rank, feasible = np.full(len(F), -1, dtype=np.intp), violation == 0
    if feasible.any():
        rank[feasible] = pareto_layers(F[feasible])
    levels = np.unique(violation[~feasible], return_inverse=True)[1]
    rank[~feasible] = rank.max(initial=-1) + 1 + levels
    return rank


def layer_bounds(rank: Indices) -> list[int]:
    """Return where each layer starts once they are sorted, and where the last one ends.

    >>> layer_bounds(np.array([1, 0, 0, 2, 1]))
    [0, 2, 4, 5]
    """
    return list(accumulate(np.bincount(rank).tolist(), initial=0))


def joined(first: Column, second: Column) -> Column:
    """Concatenate two columns; if they differ in kind or shape, as objects, which loses nothing."""
    if first.dtype.kind == second.dtype.kind and first.shape[1:] == second.shape[1:]:
        return np.concatenate((first, second))
    return as_objects([*first, *second])


BLOCK = 2**17
"""Distances computed at a time: 1 MB, which stays in cache."""

SMALL = 2**17
"""Up to this many multiplications, a direct search is faster than a screened one."""


def nearest_in_layer_above(positions: Positions, rank: Indices) -> tuple[Indices, Indices]:
    """Return the fireflies below the first layer, best layer first, and each one's guide.

    The guide is the nearest firefly of the layer just above; on a tie, the first of them.

    >>> nearest_in_layer_above(np.array([[0.0], [1.0], [0.9], [0.1]]), np.array([0, 0, 1, 2]))
    (array([2, 3]), array([1, 2]))
    """
    bounds = layer_bounds(rank)
    if len(bounds) < 3:  # Late in a run, most generations have one layer.
        return rank[:0], rank[:0]
    order = rank.argsort(kind="stable")
    ordered, guides = positions.take(order, axis=0), order.copy()
    for top, middle, bottom in zip(bounds, bounds[1:], bounds[2:], strict=False):
        choice = nearest(ordered[middle:bottom], ordered[top:middle]) if middle - top > 1 else 0
        guides[middle:bottom] = order[top:middle][choice]
    return order[bounds[1] :], guides[bounds[1] :]


def nearest(points: Floats, targets: Floats) -> Indices:
    """Return the index of the target nearest to each point, in O(points x targets x d) time."""
    if len(points) * targets.size <= SMALL:
        return direct(points, targets)
    # |p - t|^2 = |p|^2 + (p, 1) . (-2t, |t|^2), so one matrix product ranks all targets.
    centre = targets.mean(axis=0)
    left = np.column_stack([points - centre, np.ones(len(points))])
    lengths = squared_norm(targets - centre)
    right = np.vstack([-2 * (targets - centre).T, lengths])
    # The product rounds differently, so a close call is settled by the direct search.
    doubt = 16 * len(right) * np.finfo(float).eps * (squared_norm(left[:, :-1]) + lengths.max())
    found = np.empty(len(points), dtype=np.intp)
    for block in blocks(np.arange(len(points)), max(16, BLOCK // len(targets))):
        score = left[block] @ right
        rows, best = np.arange(len(score)), score.argmin(axis=1)
        lowest = score[rows, best]
        score[rows, best] = np.inf
        close = score.min(axis=1) - lowest <= doubt[block]
        if close.any():
            best[close] = direct(points[block][close], targets)
        found[block] = best
    return found


def direct(points: Floats, targets: Floats) -> Indices:
    return cdist(points, targets, "sqeuclidean").argmin(axis=1)
