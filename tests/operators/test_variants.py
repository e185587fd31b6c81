import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population

from pymoo_mofahl import MOFAHL, HierarchicalLearning, LocalMutation
from tests.models import Model, SumToOne, assert_same, bowls, solve


def variant(kind, **methods):
    return type("Mine", (kind,), methods)


def test_overrides_that_only_call_the_default_keep_its_bits():
    def passing_on(kind, name):
        return {name: lambda *args: getattr(kind, name)(*args)}

    learning = variant(
        HierarchicalLearning,
        **passing_on(HierarchicalLearning, "guides"),
        **passing_on(HierarchicalLearning, "noise"),
    )()
    mutation = variant(LocalMutation, **passing_on(LocalMutation, "noise"))()
    res = solve(Model(), MOFAHL(20, learning=learning, mutation=mutation))
    assert_same(res, solve(Model(), MOFAHL(20)))


def test_own_guides_and_noise_act_in_a_run_as_they_do_alone():
    def guides(self, positions, F, rank, rng):
        return np.where(F[:, 0] > np.median(F[:, 0]), F[:, 0].argmin(), -1)

    kind = variant(HierarchicalLearning, guides=guides, noise=lambda _, shape, rng: np.ones(shape))
    learning, problem = kind(alpha=0.01, gamma=0), Model()
    solve(problem, MOFAHL(8, learning=learning, mutation=LocalMutation(prob=0)), 16)
    X, moved = problem.batches
    f = bowls(X)[:, 0]
    expected = np.where((f > np.median(f))[:, None], X[f.argmin()] + 0.01, X)
    np.testing.assert_allclose(np.sort(moved, axis=0), np.sort(expected, axis=0))
    alone = learning(problem, Evaluator().eval(problem, Population.new(X=X)), seed=1)
    np.testing.assert_allclose(alone.get("X"), expected)


@pytest.mark.parametrize("algorithm", [MOFAHL, NSGA2])
@pytest.mark.parametrize(
    "method",
    [
        {"noise": lambda self, shape, rng: np.full(shape, 99)},
        {"mutate": lambda self, positions, rng: positions + 99},
    ],
    ids=["noise", "mutate"],
)
def test_an_override_of_the_mutation_acts_in_nsga2_too(algorithm, method):
    problem, mutation = Model(), variant(LocalMutation, **method)(mu=1)
    solve(problem, algorithm(6, mutation=mutation, eliminate_duplicates=False), 12)
    assert (problem.batches[1] == 1).all()


def test_a_repair_on_the_operator_is_honoured_and_prob_var_is_refused():
    problem, mutation = Model(), LocalMutation()
    mutation.repair = SumToOne()
    solve(problem, MOFAHL(6, mutation=mutation), 12)
    np.testing.assert_allclose(problem.batches[1].sum(axis=1), 1)
    with pytest.raises(TypeError, match="set mu"):
        mutation.prob_var = 0.5
    with pytest.raises(TypeError, match="set mu"):
        LocalMutation(prob_var=0.5)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ({"guides": lambda self, positions, *_: positions}, "10 row numbers.*shape .10, 3"),
        ({"guides": lambda *_: np.full(10, 10)}, "from -1 to 9"),
        ({"guides": lambda *_: None}, "got None"),
        ({"noise": lambda *_: 0.5}, "must return the shape"),
        ({"noise": lambda self, shape, rng: np.full(shape, np.nan)}, "got NaN"),
    ],
)
def test_a_bad_override_is_named(method, message):
    with pytest.raises(ValueError, match=f"Mine.*{message}"):
        solve(Model(), MOFAHL(10, learning=variant(HierarchicalLearning, **method)()))
