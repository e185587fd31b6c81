"""Limits, keywords, starts and results: the cases beside the laws of test_invariants.py."""

import time

import numpy as np
import pytest
from pymoo.algorithms.moo.rnsga2 import RNSGA2
from pymoo.core.evaluator import Evaluator
from pymoo.core.mutation import Mutation
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.util.archive import MultiObjectiveArchive

from pymoo_mofahl import (
    MOFAHL,
    MOPSO,
    AdaptiveMOFAHL,
    Checkpoint,
    ConvergenceLog,
    DurableEvaluator,
    NamedProblem,
    Output,
    Range,
    RunWarning,
)
from pymoo_mofahl.core.result import is_unbeaten
from tests.models import Model, assert_same, bowls, solve


@pytest.fixture
def taking(monkeypatch):
    """Build a model that moves the clock, by so many seconds for each design and for each call."""
    now = [1e9]
    monkeypatch.setattr(time, "time", lambda: now[0])

    def model(a_design, a_call=0.0):
        def F(x):
            now[0] += a_call + a_design * len(x)
            return bowls(x)

        return Model(F)

    return model


@pytest.mark.parametrize("evaluator", [Evaluator, DurableEvaluator])
def test_the_first_generation_ends_in_time_too(kind, taking, evaluator):
    minimize(problem := taking(0.125), kind(100), ("time", 5), evaluator=evaluator())
    assert len(problem.seen) == 40


def test_a_model_whose_time_is_for_each_call_soon_gets_whole_generations(taking):
    minimize(problem := taking(0, a_call=1), MOFAHL(100), ("time", 20))
    sizes = [len(batch) for batch in problem.batches]
    assert (len(sizes), sizes[0], sizes[5:18]) == (20, 1, [100] * 13)


@pytest.mark.parametrize(("seconds", "size"), [(0.1, 8), (1e-4, 100)])
def test_the_swarm_fits_the_models_pace(taking, seconds, size):
    algorithm = AdaptiveMOFAHL().setup(taking(seconds), termination=("time", 50), seed=1)
    for _ in range(4):
        algorithm.next()
    assert len(algorithm.pop) == size


def test_time_counts_for_each_run_and_a_journal_is_taken_in_whole(taking, journal):
    for n_paid in (40, 80, 120):
        evaluator = DurableEvaluator(journal)
        res = minimize(taking(0.125), MOFAHL(10), ("time", 5), seed=1, evaluator=evaluator)
        assert res.algorithm.evaluator.n_eval == n_paid


def test_tolerances_get_a_full_swarm():
    stop = DefaultMultiObjectiveTermination(n_max_gen=5, n_max_evals=1000)
    assert minimize(Model(), AdaptiveMOFAHL(), stop).algorithm.evaluator.n_eval == 500


@pytest.mark.parametrize("n", [10, 90])
def test_mofahl_takes_n_offsprings(n):
    minimize(problem := Model(), MOFAHL(40, n_offsprings=n), ("n_gen", 3))
    assert [len(batch) for batch in problem.batches] == [40, n, n]
    assert_same(solve(Model(), MOFAHL(n, n_offsprings=n), 300), solve(Model(), MOFAHL(n), 300))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: MOFAHL(crossover=1), "moves="),
        (lambda: AdaptiveMOFAHL(mutation=1), "moves="),
        (lambda: MOPSO(n_offsprings=1), "whole swarm"),
    ],
)
def test_a_keyword_of_nsga2_that_does_not_apply_is_explained(build, message):
    with pytest.raises(TypeError, match=message):
        build()


def test_a_latin_square_is_not_taken_for_an_ordering():
    square, problem = (
        [np.roll(range(1, 6), i) for i in range(5)],
        Model(n_var=5, xl=1, xu=5, vtype=int),
    )
    with pytest.raises(ValueError, match=r"permutation=True.*permutation=False"):
        solve(problem, AdaptiveMOFAHL(sampling=square))
    assert solve(problem, AdaptiveMOFAHL(sampling=square, permutation=False), 400).X.max() == 1


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (0.1 + 0.2, 0.3, [True, False]),
        (0.1 + 0.2 - 0.3, 0, [True, False]),
        (1 + 1e-9, 1, [True, True]),
    ],
)
def test_rounding_is_no_difference_but_the_ninth_digit_is(first, second, expected):
    F = np.array([[first, 1], [second, 2], [2, 0.5], [3, 0.2], [4, 0]])
    assert is_unbeaten(F, True)[:2].tolist() == expected


def test_the_users_survival_decides_the_result():
    near = RNSGA2(ref_points=np.array([[0.5, 0.2], [0.1, 0.6]]), epsilon=0.001).survival
    res = minimize(
        get_problem("zdt1", n_var=5), AdaptiveMOFAHL(20, survival=near), ("n_gen", 60), seed=1
    )
    assert set(res.opt) <= set(res.pop)


def test_a_model_that_ignores_its_variables_is_warned_of_though_a_formula_varies():
    goals = {"cost": Output("min", formula="a"), "y": Output("max")}
    for problem in (
        Model(lambda x: 0 * x[:, :2]),
        NamedProblem({"a": Range(0, 1)}, goals, lambda x: {"y": 1}),
    ):
        with pytest.warns(RunWarning, match="All 50 designs .* may ignore its variables") as caught:
            solve(problem, MOFAHL(10), 50)
        assert len(caught) == 1


class Shrinking(Mutation):
    def __init__(self):
        super().__init__()
        self.steps = [np.full(3, 0.3)]

    def _do(self, problem, X, random_state, **kwargs):
        self.steps.append(0.8 * self.steps[-1])
        return X + self.steps[-1] * random_state.standard_normal(X.shape)


def test_an_operators_state_and_the_archive_go_on(tmp_path):
    def algorithm():
        return MOFAHL(10, mutation=Shrinking(), archive=MultiObjectiveArchive())

    solve(Model(), algorithm(), 40, callback=Checkpoint(path := tmp_path / "run.npz"))
    res = Checkpoint.resume(path, Model(), ("n_eval", 80), algorithm=algorithm())
    assert_same(res, whole := solve(Model(), algorithm(), 80))
    np.testing.assert_array_equal(res.archive.get("F"), whole.archive.get("F"))


def test_state_that_cannot_be_stored_is_named(tmp_path):
    class Keeping(MOFAHL):
        def move(self):
            self.visited = {self.generation}
            return super().move()

    with pytest.raises(ValueError, match="attribute visited"):
        solve(Model(), Keeping(10), callback=Checkpoint(tmp_path / "run.npz"))


def test_a_resumed_run_replaces_only_its_own_rows(tmp_path):
    log, path = ConvergenceLog(path=tmp_path / "log.csv"), tmp_path / "run.npz"

    def saving_once(algorithm):
        log(algorithm)
        if algorithm.n_gen == 2:
            Checkpoint(path)(algorithm)

    solve(Model(), MOFAHL(10), 40, callback=saving_once)
    solve(Model(), MOFAHL(10), 40, seed=2, callback=log)
    Checkpoint.resume(path, Model(), ("n_eval", 50), callback=log)
    expected = [(1, 1), (1, 2), (2, 1), (2, 2), (2, 3), (2, 4), (1, 3), (1, 4), (1, 5)]
    assert [(row["run"], row["n_gen"]) for row in log.rows()] == expected
    assert list(zip(log.data["run"], log.data["n_gen"], strict=True)) == expected
