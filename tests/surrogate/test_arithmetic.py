import pytest
from threadpoolctl import ThreadpoolController

from pymoo_mofahl import SurrogateMOFAHL
from pymoo_mofahl.surrogate.problem_model import ProblemModel
from tests.models import Model, bowls, solve


@pytest.fixture
def pools():
    found = ThreadpoolController().select(user_api="blas")
    if not len(found):
        pytest.skip("the threads of this BLAS cannot be set")
    return found


def n_threads(pools):
    return {pool["num_threads"] for pool in pools.info()}


def test_the_surrogate_takes_one_thread_and_the_users_model_keeps_its_own(pools, monkeypatch):
    ours, theirs = set(), set()

    def watched(model, X, features=ProblemModel.features):
        ours.update(n_threads(pools))
        return features(model, X)

    def model(x):
        theirs.update(n_threads(pools))
        return bowls(x)

    monkeypatch.setattr(ProblemModel, "features", watched)
    with pools.limit(limits=2):
        solve(Model(model), SurrogateMOFAHL(), 14).algorithm.predict([0] * 3)
    assert (ours, theirs) == ({1}, {2})
