"""The control evaluation, and files that are not ours."""

import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from scipy.interpolate import interp1d

from pymoo_mofahl import (
    MOFAHL,
    AdaptiveMOFAHL,
    Checkpoint,
    Command,
    DurableEvaluator,
    NamedProblem,
    Output,
    Range,
    RunWarning,
    read_evaluations,
    write_report,
)
from pymoo_mofahl.cli import main
from pymoo_mofahl.core.control import changes_in
from pymoo_mofahl.study import Study
from tests.campaign.history.test_journal import durably
from tests.campaign.simulators import rows
from tests.models import Model, bowls, solve


@pytest.fixture(autouse=True)
def price(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pymoo_mofahl.study.plan.report", lambda *_, **__: None)
    (file := Path("price.txt")).write_text("1")
    return file


def priced():
    return Model(lambda x: float(Path("price.txt").read_text()) * (1 + bowls(x)))


def named(model, **settings):
    return NamedProblem({"a": Range(0, 1)}, {"y": Output("min")}, model, **settings)


WAYS = {
    "a journal": lambda problem: durably(problem, MOFAHL(5), "j.jsonl", 20),
    "NSGA2": lambda problem: durably(problem, NSGA2(5), "j.jsonl", 10),
    "a start": lambda problem: read_evaluations(["j.jsonl", "j.jsonl"], problem),
    "a checkpoint": lambda problem: Checkpoint.resume("c.npz", problem, ("n_eval", 20)),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("text", "error", "words"),
    [("1.01", ValueError, "f1 was .*, and is now"), ("none", RuntimeError, "stopped working")],
)
def test_a_changed_data_file_is_seen_and_nothing_is_touched(way, text, error, words, price):
    solve(
        priced(), MOFAHL(5), 10, evaluator=DurableEvaluator("j.jsonl"), callback=Checkpoint("c.npz")
    )
    before = [Path(name).read_bytes() for name in ("j.jsonl", "c.npz")]
    price.write_text(text)
    with pytest.raises(error, match=words):
        WAYS[way](problem := priced())
    assert len(problem.seen) <= (12 if way != "a checkpoint" else 30)
    assert [Path(name).read_bytes() for name in ("j.jsonl", "c.npz")] == before


def test_an_accepted_change_stays_visible_and_is_not_refused_again(price, capsys):
    durably(priced(), MOFAHL(5), "j.jsonl", 10)
    price.write_text("2")
    durably(priced(), MOFAHL(5), "j.jsonl", 15, resume=True)
    durably(priced(), MOFAHL(5), "j.jsonl", 20)
    main(["status", "j.jsonl"])
    assert "edited after trial 10" in capsys.readouterr().out


def test_a_version_needs_no_control():
    for n_new in (10, 0):
        (problem := priced()).model_version = 1
        durably(problem, MOFAHL(5), "j.jsonl", 10)
        assert sum(map(len, problem.batches)) == n_new


@pytest.mark.parametrize(
    "noise",
    [
        lambda rng, n: 1 + 1e-12 * rng.random(n),
        lambda rng, n: rng.binomial(30, 0.95, n) / 30,
        lambda rng, n: rng.normal(0, 1, n),
        lambda rng, n: rng.lognormal(0, 1, n),
        lambda rng, n: rng.poisson(30, n),
    ],
)
def test_a_random_model_is_hardly_ever_refused_even_at_its_luckiest_design(noise):
    rng = np.random.default_rng(1)

    def is_refused(shift):
        y = 1.0 * noise(rng, 50)
        return bool(changes_in({"y": y}, [y.argmin()], lambda _: (noise(rng, (1, 1)) + shift, "")))

    assert np.mean([is_refused(0) for _ in range(600)]) < 0.005
    assert np.mean([is_refused(1000) for _ in range(100)]) > 0.95


def test_a_study_runs_again_after_a_change_and_remembers_each_version(price):
    found = []
    for text in ("1", "1", "100", "1"):
        price.write_text(text)
        outcome = Study(["mofahl"], {"p": priced()}, 1, evals=20, pop_size=5).run("o")
        found.append((outcome.n_new, outcome.fronts["f1"].min() > 100))
    assert found == [(1, False), (0, False), (1, True), (0, False)]


@pytest.mark.parametrize("algorithm", ["mofahl", "nsga2"])
def test_a_study_checks_a_model_that_fails_nearly_everywhere(algorithm, price):
    def model(x):
        cost = float(price.read_text()) + x["a"]
        return {"cost": cost if x["a"] < 0.1 else np.nan, "rest": 2 - x["a"]}

    goals = {"cost": Output("min"), "rest": Output("min")}
    for value, n_new in ((1, 1), (1, 0), (100, 1)):
        price.write_text(str(value))
        problem = NamedProblem({"a": Range(0, 1)}, goals, model)
        outcome = Study([algorithm], {"p": problem}, 1, evals=100, pop_size=20).run("o")
        assert (outcome.n_new, int(outcome.fronts["f1"].min())) == (n_new, value)


def curve(last):
    drag = interp1d([0, 0.5, 0.9, 1], [1, 0.4, 0.2, last])
    return Model(lambda x: np.column_stack([x[:, 0], drag(x[:, 0])]), n_var=1)


def graded(grade):
    strength = {"S235": 0.8, "S355": 1.0}
    return Model(lambda x: np.column_stack([x, 1 - np.minimum(x, strength[grade])]), n_var=1)


def tabled(last):
    table = pd.DataFrame({"y": [3, 2, 1, last]})
    return Model(
        lambda x: np.column_stack([x, table["y"].to_numpy()[(3.9 * x).astype(int)]]), n_var=1
    )


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("build", "old", "new"), [(curve, 0.1, -1), (graded, "S355", "S235"), (tabled, 0, 0.5)]
)
def test_an_edit_at_an_end_of_the_front_is_seen(way, build, old, new):
    durably(build(old), MOFAHL(5), "j.jsonl", 60)
    solve(build(old), MOFAHL(5), 60, callback=Checkpoint("c.npz"))
    with pytest.raises(ValueError, match="f2 was"):
        WAYS[way](build(new))


@pytest.mark.parametrize("is_a_command", [True, False])
def test_a_table_that_only_a_program_reads_is_in_doubt_after_an_edit(is_a_command):
    Path("data").mkdir()
    (table := Path("data/cap.txt")).write_text("2")
    Path("sim.py").write_text(
        "import pathlib, sys; a = float(sys.argv[1])\n"
        "cap = float((pathlib.Path(__file__).parent / 'data' / 'cap.txt').read_text())\n"
        "print('y =', min(a, cap))"
    )

    def function(x):
        return {"y": float(subprocess.check_output([*words, str(x["a"])]).split()[-1])}

    words = [sys.executable, "-S", "sim.py"]
    problem = named(Command([*words, "${a}"]) if is_a_command else function)
    durably(problem, MOFAHL(8), "j.jsonl", 8)
    table.write_text("0.6")  # The best design stays as it was.
    with pytest.raises(ValueError, match="y was"):
        durably(problem, MOFAHL(8), "j.jsonl", 8)


def test_a_doubt_costs_eight_controls_once_and_logs_and_folders_are_none(price):
    def going_on():
        place, log = tempfile.mkdtemp(dir="."), f"{uuid.uuid4()}.log"

        def F(x):
            Path(log).write_text(place)
            return float(Path(log).read_text()[:0] + price.read_text()) * bowls(x)

        durably(problem := Model(F), MOFAHL(5), "j.jsonl", 20)
        return len(problem.seen)

    costs = [going_on(), going_on()]
    price.write_text("1.0")
    assert [*costs, going_on(), going_on()] == [20, 1, 8, 1]


def test_a_study_sees_a_setting_that_a_variant_writes_to():
    class Cooling(MOFAHL):
        def move(self):
            self.sigma *= 0.98
            return super().move()

    studies = (Study([Cooling(5, sigma=sigma)], ["zdt1"], 2, evals=20) for sigma in (0.1, 0.8, 0.8))
    outcomes = [study.run("o") for study in studies]
    assert [outcome.n_new for outcome in outcomes] == [2, 2, 0]
    assert "2 of the 2 runs were reused" in repr(outcomes[-1])


def test_a_study_of_a_noisy_model_goes_by_its_stored_designs(price):
    def F(x):
        return float(price.read_text()) * (1 + bowls(x)) * np.random.default_rng().normal(1, 0.001)

    for text, n_new in [("1", 2), ("1", 0), ("2", 2)]:
        price.write_text(text)
        assert Study(["mofahl"], {"p": Model(F)}, 2, evals=60, pop_size=10).run("o").n_new == n_new


def test_trials_that_share_a_file_become_pending():
    script = "import time; open('../../s', 'w').write('${a}')\n"
    # Only the first trials wait, until two of them have written.
    script += "import os; open('../../n', 'a').write('.'); until = time.time() + 20\n"
    script += "while os.path.getsize('../../n') < 2 and time.time() < until: time.sleep(0.01)\n"
    problem = named(
        Command([sys.executable, "-c", script + "print('y =', open('../../s').read())"])
    )
    with pytest.raises(ValueError, match="disturb each other"):
        durably(problem, AdaptiveMOFAHL(4), "j.jsonl", 8, jobs=2)
    last = {row["trial"]: row for row in rows(Path("j.jsonl"))}.values()
    assert all(row["outputs"]["y"] == row["x"]["a"] for row in last if row["status"] == "ok")


@pytest.mark.parametrize("answer", [(1.0, 0.1), "high"])
@pytest.mark.parametrize("options", [dict, lambda: {"evaluator": DurableEvaluator("j.jsonl")}])
def test_answers_that_cannot_be_read_stop_the_run_after_one_batch(answer, options):
    calls = []
    with pytest.raises(RuntimeError, match="must be a finite number"):
        solve(named(lambda x: calls.append(x) or {"y": answer}), MOFAHL(6), 60, **options())
    assert len(calls) == 6


def test_the_page_holds_only_the_kind_of_an_error(capsys):
    def model(x):
        if x["a"] > 0.5:
            raise subprocess.CalledProcessError(3, "solver --licence SECRET")
        return {"y": x["a"]}

    with pytest.warns(RunWarning):
        page = write_report("r.html", durably(named(model), AdaptiveMOFAHL(6), "j.jsonl", 6))
    main(["status", "j.jsonl"])
    assert "SECRET" in capsys.readouterr().out
    assert "SECRET" not in page.read_text(encoding="utf-8")
    assert ">CalledProcessError<" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "file"),
    [
        *(
            (f"predict p.toml s.csv a=2 --out {f}", f)
            for f in ("s.csv", "p.toml", "g.xlsx", "list.csv")
        ),
        ("evaluate p.toml s.csv --out .", "evaluations.csv"),
        ("run zdt1 --evals 100 --out .", "front.png"),
        ("report p.toml --data s.csv", "report.html"),
        ("study --algorithms mofahl --problems zdt1 --runs 1 --evals 100 --out .", "fronts-1.png"),
    ],
)
def test_a_file_of_the_users_is_left_alone(command, file):
    Path(file).write_text("precious")
    Path("m.py").write_text("def f(x): return {'y': 1}")
    Path("s.csv").write_text("a,y\n1,3\n2,5\n3,6\n4,4\n")
    Path("list.csv").write_text("a\n1\n2\n3\n4\n5\n")
    Path("p.toml").write_text(
        'candidates = "list.csv"\nvariables.a = {low=1, high=9}\n'
        'outputs.y.goal = "max"\nmodel.function = "m.py:f"'
    )
    before = Path(file).read_bytes()
    assert (main(command.split()), Path(file).read_bytes()) == (2, before)
    assert main(["predict", "p.toml", "s.csv", "a=2", "--out", "new.csv"]) == 0


def test_no_earlier_checkpoint_or_failure_is_lost():
    for evals in (50, 10, 10):
        solve(Model(), MOFAHL(5), evals, callback=Checkpoint("c.npz"))
        with pytest.raises(RuntimeError):
            durably(named(lambda x: 1 / 0), MOFAHL(10), "j.jsonl")
    assert Checkpoint.load("c.previous.npz", Model()).evaluator.n_eval == 50
    assert len(list(Path().glob("j.failed*.jsonl"))) == 2
