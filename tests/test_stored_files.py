"""What 0.3.0 and later releases stored opens, whole. Older files are tested by their readers."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from pymoo.problems import get_problem

from pymoo_mofahl import MOFAHL, Checkpoint, ConvergenceLog
from pymoo_mofahl.cli import main
from pymoo_mofahl.study import report, run_files
from tests.models import FIXTURES, Mixed, solve, ties_as_stored

pytestmark = pytest.mark.in_full

CHECKPOINTS = json.loads((FIXTURES / "release-0.3.0/checkpoints/expected.json").read_text())


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(FIXTURES / "release-0.3.0", tmp_path / "stored")


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_a_checkpoint_goes_on_as_it_would_have(name, stored):
    path, expected = stored / "checkpoints" / f"{name}.npz", CHECKPOINTS[name]
    np.testing.assert_array_equal(Checkpoint.load(path, Mixed()).pop.get("F"), expected["saved"])
    F = Checkpoint.resume(path, Mixed()).F
    if not ties_as_stored():
        pytest.skip("it opens and goes on, but NumPy orders equal values otherwise here")
    np.testing.assert_allclose(F, expected["result"], rtol=1e-9)


def test_a_log_keeps_its_rows_and_takes_more(stored):
    path = stored / "log.csv"
    before, log = pd.read_csv(path), ConvergenceLog([[0, 1], [1, 0]], [1.1, 11], path=path)
    solve(get_problem("zdt1", n_var=3), MOFAHL(8), 16, callback=log)
    after = pd.read_csv(path)
    pd.testing.assert_frame_equal(after[:4][before.columns], before)
    assert after["n_eval"][4:].tolist() == [8, 16]


def test_a_journalled_run_goes_on_and_pays_for_nothing_twice(stored):
    folder = stored / "journalled-run"
    rows = (folder / "journal.jsonl").read_text().splitlines()
    words = ["run", "tnk", "--pop-size", "6", "--evals", "24", "--jobs", "1", "--out", str(folder)]
    main(words)
    after = (folder / "journal.jsonl").read_text().splitlines()
    assert after[: len(rows)] == rows
    assert sum('"trial"' in row for row in after) == 24


def test_a_run_without_a_journal_has_a_status(stored, capsys):
    assert main(["status", str(stored / "plain-run")]) == 0
    least = pd.read_csv(stored / "plain-run" / "solutions.csv")["f2"].min()
    assert f"{least:.4g}" in capsys.readouterr().out


def test_a_study_is_reported(stored):
    mean = pd.read_csv(stored / "study" / "results.csv").query("algorithm == 'mofahl'")["hv"].mean()
    assert np.format_float_scientific(mean, 3, False, exp_digits=1) in (
        report(stored / "study").read_text()
    )


def test_a_journal_keeps_its_given_value_and_its_candidates(capsys):
    assert main(["status", str(FIXTURES / "release-0.4.0" / "listed.jsonl")]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "4 done" in said
    assert "given mesh = fine" in said
    assert re.search(r"best y 4 \(trial \d, tin\)", said)


def test_a_checkpoint_keeps_the_budget_that_its_swarm_grows_over(tmp_path):
    res = Checkpoint.resume(
        shutil.copy(FIXTURES / "release-0.4.0" / "growing.npz", tmp_path),
        get_problem("zdt1", n_var=3),
        callback=(log := ConvergenceLog()),
    )
    assert (res.algorithm.search.budget, log.data["n_eval"][:2]) == (200, [32, 40])


def test_a_journal_keeps_the_place_where_its_model_was_edited(capsys):
    assert main(["status", str(FIXTURES / "release-0.5.0" / "edited.jsonl")]) == 0
    said = capsys.readouterr().out
    assert "6 done" in said
    assert "the model was edited after trial 4" in said


def test_a_checkpoint_keeps_what_the_moves_have_learnt(tmp_path):
    path = shutil.copy(FIXTURES / "release-0.5.0" / "learning.npz", tmp_path)
    problem = get_problem("dtlz2", n_var=4, n_obj=2)
    algorithm = Checkpoint.load(path, problem)
    assert algorithm.shares["NewtonStep"] == pytest.approx(0.20079487627927112)
    assert algorithm.search.states[-1].strategy.sigma == 0.070018378930264
    assert Checkpoint.resume(path, problem).algorithm.evaluator.n_eval == 480


FORMAT_3 = json.loads((FIXTURES / "release-0.6.0/checkpoints/expected.json").read_text())


@pytest.mark.parametrize("name", FORMAT_3)
def test_a_checkpoint_of_format_3_opens_whole_and_spends_the_rest(name, tmp_path):
    """Our own two algorithms may improve, so only the others have a stored result."""
    path = shutil.copy(FIXTURES / f"release-0.6.0/checkpoints/{name}.npz", tmp_path)
    problem, expected = get_problem("osy") if "osy" in name else Mixed(), FORMAT_3[name]
    algorithm = Checkpoint.load(path, problem)
    np.testing.assert_array_equal(algorithm.pop.get("F"), expected["saved"])
    assert algorithm.evaluator.n_eval == algorithm.ledger.n_told == expected["spent"]
    res = Checkpoint.resume(path, problem)
    assert res.algorithm.evaluator.n_eval == expected["budget"]
    if "result" in expected and ties_as_stored():
        np.testing.assert_allclose(res.F, expected["result"], rtol=1e-9)


def test_a_studys_run_keeps_its_designs_and_its_sizes():
    (path,) = (FIXTURES / "release-0.6.0/study/runs").iterdir()
    trace = run_files.load(path, path.stem.rpartition("_")[2])
    np.testing.assert_allclose(get_problem("tnk").evaluate(trace.designs)[0], trace.fronts[-1])
    assert (len(trace.designs) > 0, list(trace.sizes)) == (True, [10, 10])
