import numpy as np
import pytest

from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.surrogate.search import Surrogate
from tests.models import Model, bowls, swarm_of

pytestmark = pytest.mark.in_full


def test_it_learns_predicts_and_proposes_with_no_run():
    space, rng = SearchSpace(Model()), np.random.default_rng(1)
    surrogate = Surrogate(space, None, rng)
    for n in (12, 8):
        X = surrogate.generate(n, space.nothing)
        surrogate.add_data(swarm_of(bowls(X), X))
    pending = surrogate.generate(3, space.nothing)
    X = surrogate.generate(3, pending)
    assert len(np.unique(np.vstack([X, pending, surrogate.evaluated.X]), axis=0)) == 26
    assert np.median(np.ptp(X, axis=1)) < 0.1  # The best designs lie on the diagonal.
    np.testing.assert_allclose(surrogate.predict(X).F, bowls(X), atol=0.03)


def test_it_hands_out_a_small_space_once():
    space = SearchSpace(Model(n_var=2, xu=1, vtype=int))
    surrogate = Surrogate(space, None, np.random.default_rng(1))
    surrogate.add_data(swarm_of([[0, 1]], [[0, 0]]))
    assert sorted(surrogate.generate(9, np.ones((1, 2))).tolist()) == [[0, 1], [1, 0]]
