"""Workers, and models that fail on them."""

import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from distributed import Client, LocalCluster
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_mofahl import MOFAHL, AdaptiveMOFAHL, DurableEvaluator, RunWarning
from tests.campaign.history.test_journal import cut, durably, posix
from tests.campaign.simulators import Simulator, in_a_process, rows, soon
from tests.models import Log, Mixed, Model, assert_same, bowls, solve

START = np.array([[0.1, 0.1], [0.9, 0.1], [0.3, 0.2], [0.5, 0.3], [0.7, 0.0]])


@pytest.mark.filterwarnings("ignore::pymoo_mofahl.RunWarning")
@pytest.mark.parametrize("build", [AdaptiveMOFAHL, NSGA2])
@pytest.mark.parametrize(("trouble", "reason"), [("raises", "no mesh"), ("nan", "F is NaN")])
def test_a_failed_design_is_retried_recorded_and_ranked_last(
    build, trouble, reason, tmp_path, journal
):
    problem = Simulator(tmp_path, trouble)
    res = durably(problem, build(10), journal, retries=2)
    failed = [row for row in rows(journal) if row["x"][0] > 0.8]
    assert len(problem.calls) == len(rows(journal)) == 60 + 2 * len(failed) // 3 > 60
    assert all(row["status"] == "failed" and reason in row["error"] for row in failed)
    assert res.pop.get("X")[:, 0].max() <= 0.8
    cut(journal, rows(journal).index(failed[-3]) + 1)  # Between a design's first and second try.
    assert_same(durably(problem, build(10), journal, retries=2), res)
    assert len(rows(journal)) == 60 + 2 * len(failed) // 3


@posix
@pytest.mark.parametrize(("trouble", "reason"), [("dies", "died"), ("hangs", "timeout after 2 s")])
def test_a_dead_or_hung_worker_costs_one_design(trouble, reason, tmp_path, journal):
    problem = Simulator(tmp_path, trouble)
    with pytest.warns(RunWarning, match="1 of 5"):
        durably(problem, MOFAHL(5, sampling=START), journal, 5, jobs=2, timeout=2)
    assert [reason in row["error"] for row in rows(journal) if row["error"]] == [True]
    assert len(set(problem.calls)) == 5
    assert trouble == "dies" or soon(lambda: not problem.solvers_alive())


@posix
@pytest.mark.parametrize(("jobs", "stop"), [(1, "SIGINT"), (2, "SIGINT"), (2, "SIGKILL")])
def test_ending_the_run_ends_the_models_programs_and_fails_no_design(jobs, stop, tmp_path, journal):
    algorithm = f"MOFAHL(5, sampling={START.tolist()})"
    evaluator = f"DurableEvaluator(sys.argv[2], jobs={jobs})"
    script = f"solve(Simulator(sys.argv[1], 'hangs'), {algorithm}, evaluator={evaluator})"
    problem, solvers = Simulator(tmp_path), tmp_path / "solvers"
    with in_a_process(script, tmp_path, journal) as run:
        assert soon(lambda: solvers.exists() and problem.solvers_alive() and rows(journal))
        run.send_signal(getattr(signal, stop))
        assert run.wait(20) != 0
    assert soon(lambda: not problem.solvers_alive())
    assert {row["status"] for row in rows(journal)} == {"ok"}


def test_workers_change_no_bit_and_take_local_classes_with_what_pymoo_would_drop():
    class WithTable(Problem):
        def __init__(self):
            super().__init__(n_var=2, n_obj=2, xl=0, xu=1, exclude_from_serialization=["a", "b"])
            self.a, self.b = np.array([2.0, 3.0]), threading.Lock()

        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = (X - [0, 1]) ** 2 * self.a + X[:, ::-1]

    expected = durably(WithTable(), AdaptiveMOFAHL(10), None)
    assert_same(durably(WithTable(), AdaptiveMOFAHL(10), None, jobs=2), expected)
    with ThreadPoolExecutor(3) as threads:
        algorithm = AdaptiveMOFAHL(10, evaluator=DurableEvaluator(executor=threads))
        assert_same(solve(WithTable(), algorithm, 60), expected)


@posix
def test_a_dask_worker_may_be_killed_midway(tmp_path, journal):
    class Killer(Simulator):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            if len(self.calls) > 15 and not (self.folder / "killed").exists():
                (self.folder / "killed").touch()
                os.kill(os.getpid(), signal.SIGKILL)

    local = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        res = durably(Killer(tmp_path), MOFAHL(10), journal, 40, executor=client.get_executor())
    assert (tmp_path / "killed").exists()
    assert [row["status"] for row in rows(journal)] == ["ok"] * 40
    assert_same(res, durably(Simulator(tmp_path), MOFAHL(10), None, 40))


def test_an_executor_that_breaks_stops_the_run_and_blames_no_design(tmp_path, journal):
    algorithm, problem = MOFAHL(5, sampling=START), Simulator(tmp_path, "dies")
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.raises(RuntimeError) as caught,
    ):
        durably(problem, algorithm, journal, executor=pool)
    assert "executor stopped working" in str(caught.value)
    assert [row["status"] for row in rows(journal)] == ["ok"]


def test_a_bug_on_the_workers_shows_its_traceback():
    (problem := Model(lambda x: 1 / 0)).batches = Log()
    with ThreadPoolExecutor(2) as threads, pytest.raises(RuntimeError, match="ZeroDivision"):
        durably(problem, NSGA2(500), None, 500, executor=threads)
    assert len(problem.batches) < 500


def test_a_slow_design_holds_nobody_up(journal):
    released = threading.Event()

    def model(x):
        if x[0, 0] == 0.5:
            assert released.wait(30)
        elif len(problem.batches) == 60:
            released.set()
        return bowls(x)

    problem, algorithm = Model(model), AdaptiveMOFAHL(10, sampling=[[0.5] * 3])
    problem.batches = Log()
    with ThreadPoolExecutor(2) as threads:
        res = durably(problem, algorithm, journal, executor=threads, asynchronous=True)
    assert len(np.unique(problem.seen, axis=0)) == res.algorithm.ledger.n_told == 60
    assert [0.5] * 3 in [row["x"] for row in rows(journal)[-2:]]


@pytest.mark.parametrize("n_rows", [4, 33])
def test_an_asynchronous_run_goes_on_within_one_budget(n_rows, journal):
    with ThreadPoolExecutor(4) as threads:
        durably(Mixed(), AdaptiveMOFAHL(10), journal, executor=threads, asynchronous=True)
        cut(journal, n_rows)
        settings = {"executor": threads, "asynchronous": True, "resume": True}
        (problem := Mixed()).seen = Log()
        res = durably(problem, AdaptiveMOFAHL(10), journal, **settings)
    assert len(problem.seen) - (60 - n_rows) in (1, 2)  # Two, if any trials overlapped.
    assert res.algorithm.evaluator.n_eval == 60


def test_an_asynchronous_run_that_ends_early_waits_for_what_is_running(journal):
    with ThreadPoolExecutor(4) as threads:
        evaluator, problem = DurableEvaluator(journal, executor=threads, asynchronous=True), Model()
        problem.batches = Log()
        res = minimize(problem, AdaptiveMOFAHL(10), ("n_gen", 9), evaluator=evaluator)
    assert len(problem.seen) == len(rows(journal)) == res.algorithm.evaluator.n_eval


@pytest.mark.parametrize("build", [MOFAHL, NSGA2])
def test_an_algorithm_that_needs_whole_generations_refuses_by_name(build):
    with pytest.raises(ValueError, match=f"{build.__name__} needs whole generations"):
        durably(Model(), build(10), None, asynchronous=True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"executor": ThreadPoolExecutor(1), "timeout": 5}, "timeout cannot be enforced"),
        ({"executor": 4}, "instance of Executor"),
        ({"jobs": 0}, "at least 1, got 0"),
        ({"timeout": -1}, "above 0"),
        ({"retries": 0.5}, "integer"),
        ({"resume": "no"}, "True or False"),
        ({"journal": "."}, "got the folder"),
    ],
)
def test_a_bad_setting_is_refused_at_once(settings, message):
    with pytest.raises(ValueError, match=message):
        DurableEvaluator(**settings)
