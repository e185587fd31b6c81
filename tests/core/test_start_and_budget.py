import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.population import Population
from pymoo.core.termination import TerminateIfAll, TerminateIfAny
from pymoo.operators.sampling.lhs import LHS
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.optimize import minimize
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultMultiObjectiveTermination

from pymoo_mofahl import MOFAHL, AdaptiveMOFAHL
from pymoo_mofahl.core.terminations import reaches_a_limit
from tests.models import Mixed, Model, ask_and_tell, assert_same, bowls, solve

FIFTY = get_termination("n_eval", 50)


@pytest.mark.parametrize(
    "termination",
    [
        ("n_eval", 50),
        ("n_evals", 5e1),
        DefaultMultiObjectiveTermination(n_max_evals=50),
        TerminationCollection(get_termination("n_gen", 99), TerminateIfAny(FIFTY)),
        TerminateIfAll(get_termination("n_eval", 30), FIFTY),
    ],
)
def test_the_budget_is_exact_wherever_it_is_held(kind, termination):
    problem = Model()
    res = minimize(problem, kind(20), termination, seed=1)
    assert len(problem.seen) == res.algorithm.evaluator.n_eval == 50
    assert len(res.pop) == 20


def test_a_budget_below_the_population_size_is_kept(kind):
    problem = Model()
    assert solve(problem, kind(20), 7).success
    assert len(problem.seen) == 7


def test_the_constructors_termination_and_seed_are_honoured(kind):
    res = minimize(Model(), kind(20, termination=("n_eval", 50), seed=1))
    assert_same(res, solve(Model(), kind(20), 50))


def test_a_few_starting_points_are_evaluated_as_given_and_topped_up(kind):
    rows = np.array([0.1 + 0.2, 1 / 3, 123.456]) + np.eye(3)
    problem = Model(xl=-7.7, xu=1e3)
    res = solve(problem, kind(10, sampling=rows), 10)
    np.testing.assert_array_equal(problem.seen[:3], rows)
    assert len(res.pop) == 10


def test_too_many_starting_points_are_cut_by_survival(kind):
    on_the_front = np.linspace([0.3] * 3, [0.8] * 3, 5)
    rows = np.vstack([np.tile([0.0, 1.0, 0.0], (12, 1)), on_the_front])
    res = minimize(Model(), kind(5, sampling=rows), ("n_gen", 1))
    assert sorted(res.pop.get("X").tolist()) == on_the_front.tolist()


@pytest.mark.parametrize("n_done", [4, 10, 15])
def test_evaluated_members_are_not_evaluated_again(kind, n_done):
    X = np.random.default_rng(1).random((n_done + 2, 3))
    start = Population.new(X=X)
    Evaluator().eval(Model(), start[:n_done])
    problem = Model()
    res = solve(problem, kind(10, sampling=start), 40)
    np.testing.assert_array_equal(problem.seen[:2], X[n_done:])
    assert len(problem.batches[0]) == max(2, 10 - n_done)
    assert len(problem.seen) == 40
    assert_same(res, ask_and_tell(Model(), kind(10, sampling=start), 40))
    assert start[-1].F.size == 0


def test_a_result_warm_starts_the_next_run(kind):
    first, problem = solve(Mixed(), kind(10), 50), Mixed()
    res = minimize(problem, kind(10, sampling=first.pop), ("n_gen", 1))
    assert problem.seen == []
    assert sorted(res.pop.get("mass")) == sorted(first.pop.get("mass"))


@pytest.mark.parametrize(
    ("problem", "sampling", "message"),
    [
        (Model(), np.zeros((4, 2)), r"shape \(n, 3\), got \(4, 2\)"),
        (Model(), [[0, 0, 0], [0, 1.5, 0]], r"row 1.*x\[1\].*got 1.5"),
        (Model(), [0, np.nan, 0], r"x\[1\].*got nan"),
        (Model(vtype=int), [[0, 0.5, 1]], r"integer variable 'x\[1\]'"),
        (Model(), Evaluator().eval(Model(lambda x: x, n_obj=3), Population.new(X=np.eye(3))), "F"),
        (Mixed(), [{"length": 20}], "keys"),
        (Mixed(), {"length": 20, "ribs": 1, "coated": True, "metal": "gold"}, "'gold'"),
    ],
)
def test_a_bad_start_is_refused_before_any_evaluation(kind, problem, sampling, message):
    with pytest.raises(ValueError, match=message):
        kind(sampling=sampling).setup(problem)


@pytest.mark.parametrize(
    ("problem", "sampling"),
    [
        (Model(), LHS()),
        (Model(xu=9, vtype=int), FloatRandomSampling()),
        (Mixed(), MixedVariableSampling()),
    ],
)
def test_pymoos_samplings_work_and_follow_the_seed(kind, problem, sampling):
    first, second = (solve(problem, kind(10, sampling=sampling), 40) for _ in range(2))
    assert_same(first, second)
    assert not np.array_equal(first.F, solve(problem, kind(10), 40).F)


@pytest.mark.parametrize("options", [{}, {"callback": print}], ids=["alone", "watched"])
def test_a_fractional_budget_is_rounded_up(options):
    problem = Model()
    solve(problem, MOFAHL(20), 50.5, **options)
    assert [len(batch) for batch in problem.batches] == [20, 20, 11]


def test_of_two_budgets_the_smaller_cuts_the_batch():
    problem = Model()
    minimize(problem, MOFAHL(20), TerminateIfAny(get_termination("n_eval", 90), FIFTY))
    assert len(problem.seen) == 50


def test_designs_that_are_out_count_against_the_budget():
    algorithm = AdaptiveMOFAHL(20).setup(Model(), termination=("n_eval", 50), seed=1)
    algorithm.next()
    assert [len(algorithm.ask()) for _ in range(3)] == [20, 10, 0]


def test_a_model_can_stop_a_run_that_nobody_watches():
    def stopping(x):
        if len(problem.batches) == 3:
            algorithm.termination.terminate()
        return bowls(x)

    problem = Model(stopping)
    algorithm = MOFAHL(10).setup(problem, termination=("n_eval", 1000), seed=1)
    assert algorithm.run().message == "The run was stopped on request after 30 evaluations."


def test_a_limit_is_reached_on_the_dot():
    termination = TerminateIfAny(FIFTY, get_termination("n_gen", 5))
    reached = [reaches_a_limit(termination, *counts) for counts in [(49, 4), (50, 4), (49, 5)]]
    assert reached == [False, True, True]
