import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pymoo_mofahl.study.single_run import thinned
from pymoo_mofahl.support.arrays import normalised


def plain_thinning(front, size):
    """Work out every crowding distance anew after each drop."""
    values, left = normalised(front), list(range(len(front)))
    far = front.shape[1] + 1.0
    while len(left) > size:
        room = np.zeros((len(front), front.shape[1]))
        for k in np.flatnonzero(np.ptp(front, axis=0)):
            order = sorted(left, key=lambda i, k=k: front[i, k])
            line = np.array([-far, *values[order, k], far])
            room[order, k] = line[2:] - line[:-2]
        left.remove(min(left, key=room.sum(axis=1).__getitem__))
    return front[left]


tied = st.sampled_from([0.0, 0.25, 0.6, 1.0])
shapes = st.tuples(st.integers(1, 25), st.integers(1, 6))


@given(arrays(float, shapes, elements=tied | st.floats(-9, 9, width=16)), st.integers(1, 12))
def test_thinning_agrees_with_the_plain_way_on_any_ties(front, size):
    before = front.copy()
    kept = thinned(front, size)
    assert len(kept) == min(size, len(front))
    np.testing.assert_array_equal(kept, plain_thinning(front, size))
    np.testing.assert_array_equal(front, before)


def test_the_ends_stay_and_the_crowd_goes():
    f1 = np.array([0.5, 0.0, 0.49, 1.0, 0.51])
    assert sorted(thinned(np.column_stack([f1, 1 - f1]), 2)[:, 0]) == [0, 1]
    assert np.ptp(thinned(np.column_stack([f1, 1 - f1]), 3)[:, 0]) == 1
