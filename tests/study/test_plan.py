import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.indicators.hv import HV
from pymoo.indicators.igd import IGD
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

from pymoo_mofahl import MOFAHL, Spacing
from pymoo_mofahl.problems import reference_front
from pymoo_mofahl.study import Study, plan, run_files
from pymoo_mofahl.study.single_run import measure
from tests.models import FIXTURES, Mixed, Model, bowls, not_under_wine, solve

SCORES = ["algorithm", "problem", "seed", "igd", "sp", "hv"]


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    """A report takes longer than these runs, and has tests of its own."""
    monkeypatch.setattr(plan, "report", lambda folder, **options: folder / "report.md")


def small(algorithms=("mofahl", "nsga2"), problems=("zdt1",), runs=2, **settings):
    return Study(algorithms, problems, runs, **{"evals": 100, "pop_size": 10, **settings})


def test_a_row_holds_the_scores_of_a_plain_minimize_call(tmp_path):
    small(["mofahl"], evals=3000).run(tmp_path)
    row = pd.read_csv(tmp_path / "results.csv").iloc[1]
    problem = get_problem("zdt1")
    F = solve(problem, MOFAHL(10), 3000, seed=2).F
    expected = [IGD(reference_front(problem))(F), Spacing()(F), HV(ref_point=np.full(2, 1.1))(F)]
    assert list(row.index[:7]) == [*SCORES, "seconds"]
    assert row[["igd", "sp", "hv"]].tolist() == pytest.approx(expected)
    curve = pd.read_csv(tmp_path / "curves.csv").query("seed == 2")
    assert curve["n_eval"].tolist() == [10, *range(150, 3001, 150)]


def test_nobody_is_scored_on_more_evaluations_or_points_than_allowed():
    trace = measure(NSGA2(30), Model(), evals=200, size=5, seed=1)
    assert (trace.n_eval[-1], len(trace.fronts[-1])) == (180, 5)
    with pytest.raises(ValueError, match="more than the budget of 20"):
        measure(NSGA2(30), Model(), evals=20, size=5, seed=1)


def test_an_unknown_front_is_scored_by_hypervolume_over_all_runs(tmp_path):
    results = (
        small(problems={"mine": Model(lambda x: bowls(x) * [1e6, 1e-3])}).run(tmp_path).results
    )
    fronts = pd.read_csv(tmp_path / "fronts.csv")
    F = fronts[["f1", "f2"]]
    first = ((F - F.min()) / (F.max() - F.min()))[
        (fronts["algorithm"] == "mofahl") & (fronts["seed"] == 1)
    ]
    assert results["igd"].isna().all()
    assert results["hv"][0] == pytest.approx(HV(ref_point=np.full(2, 1.1))(first.to_numpy()))


@not_under_wine
def test_results_do_not_depend_on_the_engine(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from pymoo.problems.multi import ZDT2\nclass Mine(ZDT2): pass"
    )
    study = small(["mofahl", "cmopso", "adaptive"], ["dtlz2", f"{tmp_path}/mine.py:Mine"])
    (tmp_path / "mine.py").unlink()  # No worker may need the disk.
    alone = study.run(tmp_path / "alone").results[SCORES]
    assert len(alone) == 12
    pd.testing.assert_frame_equal(study.run(tmp_path / "two", jobs=2).results[SCORES], alone)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        remote = study.run(tmp_path / "dask", scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(remote.results[SCORES], alone)


def test_only_missing_damaged_and_changed_runs_are_done_again(tmp_path, capsys):
    (tmp_path / "notes.txt").write_text("mine")
    assert small().run(tmp_path).n_new == 4
    assert small(runs=3).run(tmp_path).n_new == 2
    damaged = sorted((tmp_path / "runs").iterdir())[0]
    damaged.write_bytes(damaged.read_bytes()[:200])
    assert small(runs=3).run(tmp_path).n_new == 1
    assert f"{damaged} is damaged" in capsys.readouterr().err
    assert small(evals=120).run(tmp_path).n_new == 4
    assert small({"mofahl": MOFAHL(10, alpha=0.1)}).run(tmp_path).n_new == 2
    assert small(runs=3).run(tmp_path).n_new == 0
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("jobs", "fail", "message"),
    [(1, lambda x: 1 / 0, "ZeroDivisionError"), (2, lambda x: os._exit(3), "worker process died")],
)
def test_a_run_that_fails_is_reported_and_the_rest_go_on(tmp_path, jobs, fail, message):
    problems = {"bad": FunctionalProblem(1, [fail, fail], xl=0, xu=1), "good": "zdt1"}
    outcome = small(["mofahl"], problems, runs=1).run(tmp_path, jobs=jobs)
    assert outcome.results["problem"].tolist() == ["good"]
    assert len(outcome.failures) == 1
    assert outcome.failures[0].startswith("mofahl on bad, seed 1: ")
    assert message in outcome.failures[0]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("stop", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_study_is_balanced_and_goes_on(tmp_path, stop, status):
    options = "--algorithms mofahl,nsga2 --problems zdt1 --runs 500 --evals 200 --pop-size 10"
    command = [sys.executable, "-m", "pymoo_mofahl", "study", *options.split(), "--out", tmp_path]

    def listen():  # A shell's background jobs start with SIGINT ignored.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, stderr=subprocess.DEVNULL, preexec_fn=listen) as child:
        while len(list(tmp_path.glob("runs/*.npz"))) < 3 and child.poll() is None:
            time.sleep(0.01)
        child.send_signal(getattr(signal, stop))
    assert child.returncode == status
    done = len(list(tmp_path.glob("runs/*.npz")))
    assert small(runs=done // 2 + 1, evals=200).run(tmp_path).n_new == 2 - done % 2


@pytest.mark.parametrize("name", ["results.csv", "report.md"])
def test_somebody_elses_file_is_not_replaced(tmp_path, name):
    (tmp_path / name).write_text("my own words")
    with pytest.raises(ValueError, match="not ours to replace"):
        small().run(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"algorithms": ["nsga"]}, "did you mean 'nsga"),
        ({"algorithms": [MOFAHL(), MOFAHL()]}, "distinct"),
        ({"problems": []}, "at least 1"),
        ({"problems": [7]}, "got 7"),
        ({"runs": 0}, "got 0"),
        ({"runs": 10**9}, "10,?000"),
        ({"runs": range(10**12)}, "at most 10,000"),
        ({"pop_size": 10**7, "algorithms": ["nsga2"]}, "memory"),
        ({"pop_size": 200}, "nsga2 on zdt1 cannot work: its first generation"),
        ({"algorithms": ["moead"], "problems": ["tnk"]}, "moead on tnk cannot work"),
        ({"algorithms": ["gde3"], "problems": [Mixed()]}, "gde3 on Mixed cannot work"),
    ],
)
def test_a_bad_plan_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        small(**settings)


def test_a_format_1_run_file_opens_whole():
    (path,) = (FIXTURES / "study-1" / "runs").glob("mofahl_zdt1_1_*.npz")
    trace = run_files.load(path, path.stem.rpartition("_")[2])
    recorded = pd.read_csv(FIXTURES / "study-1" / "results.csv").iloc[0]
    assert trace.n_eval == list(range(10, 51, 10))
    assert IGD(reference_front(get_problem("zdt1")))(trace.fronts[-1]) == pytest.approx(
        recorded["igd"]
    )


def capped(x):
    return np.minimum(x / x.sum(axis=1, keepdims=True).clip(1e-9), 0.6)


@pytest.mark.parametrize(
    ("problem", "size"), [(Model(capped, n_obj=3), 20), ("dtlz2-5obj", 6)], ids=["ties", "few"]
)
def test_fronts_that_crash_pymoos_pruning_are_thinned(tmp_path, problem, size):
    small({"a": MOFAHL(200)}, {"p": problem}, 1, evals=1000, pop_size=size).run(tmp_path)
    assert len(pd.read_csv(tmp_path / "fronts.csv")) == size


class WithTable(Problem):
    def __init__(self):
        super().__init__(n_var=2, n_obj=2, xl=0.0, xu=1.0, exclude_from_serialization=["table"])
        self.table = np.eye(2)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = bowls(x) @ self.table


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_problem_keeps_what_it_excludes_from_serialization(tmp_path, jobs):
    outcome = small(["mofahl"], [WithTable()], runs=1).run(tmp_path, jobs=jobs)
    assert (outcome.failures, outcome.n_new) == ([], 1)


def test_each_file_imports_the_modules_that_lie_beside_it(tmp_path):
    for offset in (20, 10):  # The later one is not the last by name.
        (folder := tmp_path / f"model{offset}").mkdir()
        (folder / "helper.py").write_text(f"def lifted(x): return x[:, :2] + {offset}")
        (folder / "mine.py").write_text(
            "import helper\nfrom tests.models import Model\ndef Mine(): return Model(helper.lifted)"
        )
        assert not small(["mofahl"], [f"{folder}/mine.py:Mine"], 1).run(folder, jobs=2).failures
        assert pd.read_csv(folder / "fronts.csv")["f1"].between(offset, offset + 1).all()


def test_igd_plus_is_pymoos(tmp_path):
    row = small(["mofahl"], runs=1, igd_plus=True).run(tmp_path).results.iloc[0]
    F = solve(problem := get_problem("zdt1"), MOFAHL(10), 100).F
    assert row["igd_plus"] == pytest.approx(IGDPlus(reference_front(problem))(F))


def test_a_folder_with_rows_from_elsewhere_is_refused(tmp_path):
    rows = (FIXTURES / "study-1" / "results.csv").read_bytes()
    (tmp_path / "results.csv").write_bytes(rows)
    with pytest.raises(ValueError, match="rows that were not run there"):
        small().run(tmp_path)
    assert (tmp_path / "results.csv").read_bytes() == rows


def test_a_format_1_folder_takes_a_new_study_and_keeps_its_rows(tmp_path):
    folder = shutil.copytree(FIXTURES / "study-1", tmp_path / "old")
    small(["mofa"]).run(folder)
    kept = folder / "earlier" / "1" / "results.csv"
    assert kept.read_bytes() == (FIXTURES / "study-1" / "results.csv").read_bytes()


def test_more_seeds_set_nothing_aside(tmp_path):
    for runs in (1, 2):
        small(problems={"known": "zdt1", "unknown": Model()}, runs=runs).run(tmp_path)
    assert not (tmp_path / "earlier").exists()
