"""Changes to permutations, one a row. Each returns permutations again."""

import numpy as np
from numpy.random import Generator

from pymoo_mofahl.operators.moves.flock import random_indices
from pymoo_mofahl.support.arrays import Floats, Indices


def two_places(orders: Floats, rng: Generator) -> tuple[Indices, Indices]:
    """Draw two different places in each row, as two columns."""
    n, d = orders.shape
    first = random_indices(d, n, rng)
    return first[:, None], (first + 1 + random_indices(d - 1, n, rng))[:, None] % d


def place_of(items: Floats, orders: Floats) -> Indices:
    return (orders == items).argmax(axis=1, keepdims=True)


def inverted(orders: Floats, a: Indices, b: Indices) -> Floats:
    """Reverse the stretch from place `a` to place `b`."""
    k = np.arange(orders.shape[1])
    inside = (np.minimum(a, b) <= k) & (k <= np.maximum(a, b))
    return np.take_along_axis(orders, np.where(inside, a + b - k, k), axis=1)


def swapped(orders: Floats, a: Indices, b: Indices) -> Floats:
    k = np.arange(orders.shape[1])
    return np.take_along_axis(orders, np.where(k == a, b, np.where(k == b, a, k)), axis=1)


def shifted(orders: Floats, a: Indices, b: Indices) -> Floats:
    """Take the item at place `a` out, and put it in at place `b`."""
    k = np.arange(orders.shape[1])
    source = k + ((a <= k) & (k < b)) - ((b < k) & (k <= a))
    return np.take_along_axis(orders, np.where(k == b, a, source), axis=1)


def linked_like(orders: Floats, donors: Floats, rng: Generator) -> Floats:
    """Reverse a stretch so that two items become neighbours, as they are in the donor."""
    n, d = orders.shape
    at = random_indices(d - 1, n, rng)[:, None]
    a, b = np.sort([place_of(np.take_along_axis(donors, at + i, 1), orders) for i in (0, 1)], 0)
    left = rng.random((n, 1)) < 0.5
    return inverted(orders, a + left, b - ~left)


def crossed_in_order(orders: Floats, donors: Floats, rng: Generator) -> Floats:
    """Put the items of one stretch into the order that they have in the donor."""
    (a, b), k = np.sort(two_places(orders, rng), axis=0), np.arange(orders.shape[1])
    in_donor = np.take_along_axis(donors.argsort(axis=1), orders.argsort(axis=1).argsort(axis=1), 1)
    keys = np.where((a <= k) & (k <= b), a + in_donor / len(k), k)
    return np.take_along_axis(orders, keys.argsort(axis=1), axis=1)


def or_else_inverted(moved: Floats, orders: Floats, rng: Generator) -> Floats:
    """Reverse a stretch of each permutation that its move has left as it was."""
    others = inverted(orders, *two_places(orders, rng))
    return np.where((moved == orders).all(axis=1, keepdims=True), others, moved)
