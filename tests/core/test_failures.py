"""Models that fail, cannot be satisfied, or raise."""

import re

import numpy as np
import pytest
from pymoo.core.termination import Termination
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.optimize import minimize
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.util.archive import MultiObjectiveArchive

from pymoo_mofahl import MOFAHL, RunWarning
from tests.models import Mixed, Model, assert_same, bowls, solve


def failing(key, value, below):
    good = bowls if key == "F" else lambda x: np.zeros((len(x), 1))
    return Model(**{key: lambda x: np.where(x[:, :1] < below, value, good(x))})


@pytest.mark.parametrize("key", "FGH")
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_failed_solutions_rank_last_and_are_counted_in_one_warning(kind, key, value):
    problem = failing(key, value, below=0.4)
    with pytest.warns(RunWarning) as caught:
        res = solve(problem, kind(20))
    assert len(caught) == 1
    assert str(caught[0].message).startswith(f"{(problem.seen[:, 0] < 0.4).sum()} of 200 ")
    assert res.success
    assert (res.X[:, 0] >= 0.4).all()
    rank, failed = res.pop.get("rank"), res.pop.get("X")[:, 0] < 0.4
    assert rank[failed].min(initial=99) > rank[~failed].max(initial=-1)


@pytest.mark.parametrize("least_infeasible", [False, True])
def test_a_run_in_which_everything_fails_spends_its_budget(kind, least_infeasible, capsys):
    algorithm = kind(10, return_least_infeasible=least_infeasible)
    with pytest.warns(RunWarning, match="60 of 60"):
        res = solve(failing("F", np.nan, below=2), algorithm, 60, verbose=True)
    assert (res.X, res.F, res.opt, res.success) == (None, None, None, False)
    assert re.search(r"\|\s+60 \|", capsys.readouterr().out)


def test_a_run_recovers_from_a_first_generation_that_fails_entirely(kind):
    problem = Model(lambda x: bowls(x) * (1 if len(problem.batches) > 2 else np.nan))
    with pytest.warns(RunWarning, match="NaN"):
        res = minimize(problem, kind(10, termination=None), ("n_gen", 8), seed=1)
    assert np.isfinite(res.F).all()


@pytest.mark.parametrize("key", "FG")
def test_the_default_termination_survives_total_failure(kind, key):
    termination = DefaultMultiObjectiveTermination(n_max_gen=120)
    with pytest.warns(RunWarning, match="NaN"):
        assert not minimize(failing(key, np.nan, below=2), kind(5), termination, seed=1).success


# NumPy 1.26 warns of an overflow when it divides subnormal numbers, though its values are right.
TINY = pytest.param(1e-310, marks=pytest.mark.filterwarnings("ignore:overflow .* in divide"))


@pytest.mark.parametrize("scale", [1.7e308, TINY])
@pytest.mark.filterwarnings("ignore:The model of .* could not be fitted")
def test_extreme_finite_objectives_keep_their_spread(kind, scale):
    problem = Model(lambda x: scale * np.column_stack([2 * x[:, 0] - 1, 1 - 2 * x[:, 0]]))
    res = solve(problem, kind(10), 300)
    assert len(res.F) == 10
    assert np.ptp(res.X[:, 0]) > 0.5


@pytest.mark.filterwarnings("ignore:The model of .* could not be fitted")
def test_extreme_objectives_do_not_stop_the_table_or_the_default_termination(kind, capsys):
    def jumping(x):
        sign = 1 if len(problem.batches) < 3 else np.sign(x[:, :1] - 0.5)
        return 1.7e308 * np.hstack([x[:, 1:2], 1 - x[:, 1:2]]) * [1, -1] * sign + 0 * x[:, :1]

    problem = Model(jumping)
    assert minimize(problem, kind(8), ("moo", 0.1, 0.1, 0.1, 0, 9), seed=1, verbose=True).success


@pytest.mark.filterwarnings("ignore:The model of .* could not be fitted")
def test_an_overflowing_violation_is_infeasible_and_no_failure(kind):
    problem = Model(G=lambda x: np.full(len(x), 1e308), H=lambda x: np.full(len(x), 1e308))
    res = solve(problem, kind(10, return_least_infeasible=True), 30)
    assert np.isfinite(res.F).all()
    assert "NaN" not in res.message


def test_failures_reach_neither_another_survival_nor_the_users_archive():
    algorithm = MOFAHL(20, survival=RankAndCrowding(), archive=MultiObjectiveArchive())
    with pytest.warns(RunWarning):
        res = solve(failing("F", -np.inf, below=0.7), algorithm)
    assert np.isfinite(res.F).all()
    assert np.isfinite(res.archive.get("F")).all()


def test_a_failed_solution_may_leave_an_extra_output_out(kind):
    class Crashing(Mixed):
        def _evaluate(self, x, out, *args, **kwargs):
            if x["metal"] == "tin":
                out.update(F=[np.nan, np.nan], G=[np.nan])
            else:
                super()._evaluate(x, out)

    with pytest.warns(RunWarning):
        res = solve(Crashing(), kind(20))
    assert list(res.opt.get("mass")) == [2 * x["length"] for x in res.X]


def test_nothing_feasible_gives_none_and_names_the_way_out(kind):
    with pytest.warns(RunWarning, match="return_least_infeasible"):
        res = solve(Model(G=lambda x: 1 + x[:, 0]), kind(20))
    assert res.X is None
    assert res.success is False
    assert "No feasible solution" in res.message


def test_the_least_infeasible_is_returned_on_request(kind):
    problem = Model(G=lambda x: 1 + x[:, 0])
    res = solve(problem, kind(20), return_least_infeasible=True)
    assert res.CV.tolist() == [[1 + problem.seen[:, 0].min()]]
    assert res.success is False


def test_infeasible_fireflies_find_a_small_feasible_region(kind):
    problem = Model(G=lambda x: np.linalg.norm(x - 0.9, axis=1) - 0.08)
    assert (solve(problem, kind(20), 1000).G <= 0).all()


@pytest.mark.parametrize(
    ("error", "batch"), [(ZeroDivisionError("mesh"), 1), (KeyboardInterrupt(), 4)]
)
@pytest.mark.parametrize("lane", [{}, {"archive": MultiObjectiveArchive()}], ids=["array", "pop"])
def test_an_error_arrives_unchanged_and_the_run_can_go_on(kind, error, batch, lane):
    def crashing(x):
        if len(problem.batches) == batch:
            raise error
        return bowls(x)

    problem = Model(crashing)
    algorithm = kind(10, **lane).setup(problem, termination=("n_eval", 100), seed=1)
    with pytest.raises(type(error)) as caught:
        algorithm.run()
    assert caught.value is error
    assert algorithm.evaluator.n_eval == sum(map(len, problem.batches[:-1]))
    assert_same(algorithm.run(), solve(Model(), kind(10), 100))


@pytest.mark.parametrize("where", ["termination", "callback"])
def test_an_interrupt_after_the_evaluation_leaves_a_whole_generation(kind, where):
    armed = [True]

    def interrupt(algorithm):
        if algorithm.n_gen == 3 and armed and armed.pop():
            raise KeyboardInterrupt

    class SixGenerations(Termination):
        def _update(self, algorithm):
            if where == "termination":
                interrupt(algorithm)
            return algorithm.n_gen / 6

    callback = interrupt if where == "callback" else None
    algorithm = kind(10).setup(Model(), termination=SixGenerations(), seed=1, callback=callback)
    with pytest.raises(KeyboardInterrupt):
        algorithm.run()
    assert algorithm.n_gen == (4 if where == "callback" else 3)
    assert_same(algorithm.run(), minimize(Model(), kind(10), ("n_gen", 6), seed=1))
