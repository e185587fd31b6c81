import re
import sys
import threading
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from pymoo.operators.mutation.pm import PM
from pymoo.problems import get_problem

from pymoo_mofahl import MOFAHL, LocalMutation, NamedProblem, Output, Range
from pymoo_mofahl.plots import plot_attainment
from pymoo_mofahl.study import Study, grids, report, reporting, sweep
from pymoo_mofahl.study.figures import front_grids
from pymoo_mofahl.study.records import Records
from tests.models import Model, bowls, solve

STUCK = MOFAHL(10, alpha=0, beta0=0, mutation=LocalMutation(prob=0))


def small(algorithms=("mofahl",), problems=("zdt1",), runs=2, evals=200):
    return Study(algorithms, problems, runs, evals=evals, pop_size=10)


def test_the_verdict_says_who_is_better_and_when_it_cannot_tell(tmp_path):
    field = {"<b>$a$": STUCK, "mofahl": "mofahl", "twin": "mofahl"}
    outcome = small(field, runs=5, evals=600).run(tmp_path)
    pattern = r"On zdt1, mofahl .* better than <b>\$a\$ .*p = 0.0079.* cannot be told from twin"
    assert re.match(pattern, repr(outcome))
    page = outcome._repr_html_()
    assert "&lt;b&gt;<span>$</span>a" in page
    assert (page.count("<img"), page.count("<table"), page.count("<script")) == (2, 1, 0)
    assert "too few seeds" in repr(small(field, runs=3, evals=600).run(tmp_path))
    assert "too few seeds" in repr(small(field, runs=4, evals=600).run(tmp_path, holm=True))


def test_every_runs_front_is_in_the_outcome(tmp_path):
    problems = {"zdt1": "zdt1", "never": Model(G=lambda x: 1 + x[:, 0])}
    fronts = small(problems=problems, runs=3).run(tmp_path).fronts
    found = fronts.query("problem == 'zdt1' and seed == 3")[["f1", "f2"]]
    np.testing.assert_array_equal(found, solve(get_problem("zdt1"), MOFAHL(10), seed=3).F)
    assert fronts.query("problem == 'never'")["f1"].isna().tolist() == [True] * 3


def test_a_sweep_gets_columns_and_a_heat_map_in_place_of_a_column_each(tmp_path, capsys):
    field = sweep("mofahl", sigma=[0.4, 0.01], mu=np.array([0.1, 0.5, 1])) | {"nsga2": "nsga2"}
    outcome = small(field).run(tmp_path)
    swept = outcome.results.dropna(subset="sigma")
    assert all(f"sigma={r.sigma:g} mu={r.mu:g}" in r.parameters for r in swept.itertuples())
    medians = swept.groupby(["mu", "sigma"])["igd"].median().unstack()
    (grid,) = grids.grids_in(records := Records.read(tmp_path), {"zdt1": "igd"})
    picture = grids.grid_figure(grid, records, {}).axes[0].images[0]
    np.testing.assert_allclose(picture.get_array(), medians)
    assert grid.best == swept.groupby("algorithm")["igd"].median().idxmin()
    assert f"| problem | {grid.best} | nsga2 |" in outcome.report.read_text()
    assert small(field, runs=3).run(tmp_path).n_new == 7
    assert not (tmp_path / "earlier").exists()


@pytest.mark.parametrize(
    "settings",
    [
        {"alpha": [0.1, 0.3]},
        {"mutation": {"pymoo's": PM(), "ours": LocalMutation()}},
        {"pop_size": [5, 10], "eliminate_duplicates": [True, False], "mu": [0.1, 1]},
    ],
)
def test_any_setting_can_be_swept_and_drawn(settings, tmp_path):
    outcome = small(sweep(MOFAHL, **settings) | {"mofa": "mofa"}, runs=1).run(tmp_path)
    assert outcome.results[list(settings)].dropna().nunique().min() == 2
    assert 'alt="The sweep"' in outcome._repr_html_()


@pytest.mark.parametrize(
    ("algorithm", "settings", "message"),
    [
        ("mofahl", {}, "at least 1 setting"),
        ("mofahl", {"alpha": 0.1}, "must be a list"),
        ("mofahl", {"alpha": []}, "at least 1 value"),
        ("mofahl", {"mutation": [PM(), PM(eta=5)]}, "a dictionary sets the labels"),
        ("mofahl", {"seed": [1, 2]}, "cannot be swept"),
        ("mofahl", {"alpah": [0.1]}, "did you mean 'alpha'"),
        ("mofahl", {"alpha": [0.1, 7]}, "alpha must be"),
        ("mofahl(mu=1)", {"mu": [0.1]}, "both fixed"),
        (MOFAHL(), {"mu": [0.1]}, "name or class"),
    ],
)
def test_a_bad_sweep_is_refused(algorithm, settings, message):
    with pytest.raises(ValueError, match=message):
        small(sweep(algorithm, **settings))


MODULE = """
import numpy as np
from pymoo.core.problem import Problem
SHIFT, calls = {shift}, []
class Mine(Problem):
    def __init__(self):
        super().__init__(n_var=2, n_obj=2, xl=0, xu=1)
    def _evaluate(self, x, out, *args, **kwargs):
        calls.append(1)
        out["F"] = np.column_stack([x[:, 0] + SHIFT, 1 - x[:, 0] + x[:, 1]])
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    (tmp_path / "edited_model.py").write_text(MODULE.format(shift=0))
    monkeypatch.syspath_prepend(tmp_path)
    yield import_module("edited_model")
    sys.modules.pop("edited_model")


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_study_runs_the_code_that_is_loaded_when_it_runs(module, jobs, tmp_path):
    def run():
        outcome = study.run(tmp_path / "out", jobs=jobs)
        return outcome.n_new, int(outcome.fronts["f1"].min())

    study = small(problems=[module.Mine()], runs=1)
    assert [run(), run()] == [(1, 0), (0, 0)]
    (tmp_path / "edited_model.py").write_text(MODULE.format(shift=777))
    module.SHIFT = 500
    assert run() == (1, 500)


def test_a_named_file_is_read_again_after_an_edit(tmp_path):
    (path := tmp_path / "again.py").write_text(MODULE.format(shift=0))
    study = small(problems=[f"{path}:Mine"], runs=1)
    path.write_text(MODULE.format(shift=30))
    assert study.run(tmp_path / "out").fronts["f1"].min() >= 30


def test_a_second_study_in_a_folder_that_is_in_use_is_refused(tmp_path):
    def intruding(x):
        with pytest.raises(BlockingIOError, match="another study"):
            small().run(tmp_path)
        tried.set()
        return bowls(x)

    tried = threading.Event()
    assert not small(problems=[Model(intruding)], runs=1, evals=10).run(tmp_path).failures
    assert tried.is_set()


def singular(x):
    return np.linalg.inv(np.zeros((2, 2)))


def test_a_failed_study_or_report_marks_the_old_report_and_keeps_it(tmp_path, monkeypatch):
    page = small().run(tmp_path).report
    before, pictures = page.read_text(), sorted(tmp_path.glob("*.png"))
    outcome = small(problems=[Model(singular)]).run(tmp_path)
    assert "in singular, test_outcome.py" in repr(outcome)
    assert page.read_text().startswith("# Study report\n\n**Out of date")
    assert page.read_text().endswith(before.partition("\n")[2])
    (tmp_path / "fronts-9.png").touch()
    assert report(tmp_path).read_text() == before
    pd.read_csv(tmp_path / "results.csv")[:1].to_csv(tmp_path / "results.csv", index=False)
    monkeypatch.setattr(reporting, "save_figure", lambda figure, path: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        report(tmp_path)
    assert "Out of date" in page.read_text()
    assert sorted(tmp_path.glob("*.png")) == pictures


@pytest.mark.parametrize(("offset", "is_beaten"), [(0.0, False), (0.1, True)])
def test_a_reference_front_that_the_runs_beat_is_pointed_out(offset, is_beaten, tmp_path):
    class Known(Model):
        def _calc_pareto_front(self):
            return offset + bowls(np.linspace([0.3] * 3, [0.8] * 3, 50))

    text = small(["mofahl", "nsga2"], [Known()]).run(tmp_path).report.read_text()
    assert ("IGD misleads" in text) == ("median hypervolume" in text) == is_beaten


def test_figures_have_a_named_problems_labels_and_signs(tmp_path):
    goals = {"yield": Output("max", unit="%"), "cost": Output("min")}
    problem = NamedProblem(
        {"t": Range(0, 9)}, goals, lambda x: {"yield": 40 + x["t"], "cost": x["t"]}
    )
    fronts = small(problems=[problem], evals=20).run(tmp_path).fronts
    (page,) = front_grids(Records.read(tmp_path), "mofahl")
    for ax in page.axes[0], plot_attainment(fronts.query("seed == 1")):
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("yield (%)", "cost")
        assert min(ax.lines[0].get_xdata()) > 39
