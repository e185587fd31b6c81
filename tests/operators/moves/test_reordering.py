"""Each change to permutations against a plain version on lists."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pymoo_mofahl.operators.moves import reordering
from tests.operators.moves.contests import SEEDS


def orders(d, rng):
    return rng.permuted(np.tile(np.arange(d), (8, 1)), axis=1)


@given(st.integers(2, 9), SEEDS)
def test_inverting_swapping_and_shifting(d, seed):
    rng = np.random.default_rng(seed)
    before = orders(d, rng)
    places = reordering.two_places(before, rng)
    changes = (reordering.inverted, reordering.swapped, reordering.shifted)
    found = zip(*(change(before, *places).tolist() for change in changes), strict=True)
    for order, (a, b), three in zip(before.tolist(), np.hstack(places), found, strict=True):
        inverted, swapped, shifted = order[:], order[:], order[:]
        stretch = slice(min(a, b), max(a, b) + 1)
        inverted[stretch] = order[stretch][::-1]
        swapped[a], swapped[b] = order[b], order[a]
        shifted.insert(b, shifted.pop(a))
        assert three == (inverted, swapped, shifted)
        assert order not in three


@given(st.integers(2, 9), SEEDS)
def test_crossing_puts_one_stretch_in_the_donors_order(d, seed):
    before, donors = (orders(d, np.random.default_rng(seed + i)) for i in (1, 2))
    places = np.sort(np.hstack(reordering.two_places(before, np.random.default_rng(seed))))
    found = reordering.crossed_in_order(before, donors, np.random.default_rng(seed)).tolist()
    for order, donor, (a, b) in zip(before.tolist(), donors.tolist(), places, strict=True):
        order[a : b + 1] = sorted(order[a : b + 1], key=donor.index)
        assert found.pop(0) == order


@given(st.integers(2, 9), SEEDS)
def test_linking_makes_two_neighbours_of_the_donor_neighbours(d, seed):
    rng = np.random.default_rng(seed)
    before, donors = orders(d, rng), orders(d, rng)
    for order, donor in zip(reordering.linked_like(before, donors, rng), donors, strict=True):
        assert sorted(order) == list(range(d))
        assert 1 in np.abs(np.diff(order.argsort()[donor]))
