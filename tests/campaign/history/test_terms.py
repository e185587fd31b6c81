"""What a trial means: under rules, as a start, after an edit, and beside its repeats."""

import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.variable import Choice
from pymoo.optimize import minimize

from pymoo_mofahl import (
    MOFAHL,
    DurableEvaluator,
    NamedProblem,
    Output,
    Range,
    RunWarning,
    SurrogateMOFAHL,
    read_evaluations,
    suggest,
)
from pymoo_mofahl.campaign.report.standing import Standing
from pymoo_mofahl.campaign.run.earlier_data import read_history
from pymoo_mofahl.cli import main
from pymoo_mofahl.support.fingerprint import edits, fingerprint
from tests.models import Model, solve


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(a="low = 1, high = 50, step = 1", y="", factor=1, flags=""):
    Path("m.py").write_text(f"def f(x): return {{'y': {factor} * x['a']}}\n")
    terms = f'[variables]\na = {{ {a} }}\n[outputs]\ny = {{ goal = "max"{y} }}\n'
    Path("p.toml").write_text(terms + '[model]\nfunction = "m.py:f"\n')
    return main(["run", "p.toml", "--evals", "3", *flags.split()])


def blend(model=None):
    variables = dict.fromkeys("abc", Range(0, 100))
    return NamedProblem(variables, {"y": Output("max")}, model, rules=["a + b + c == 100"])


def test_a_rule_holds_to_the_digits_that_were_typed_and_a_broken_one_is_named():
    rows = [
        (33.33, 33.33, 33.33),
        (33.4, 33.4, 33.4),
        (12.5, 87.5, 0),
        (32.71, 33.33, 33.33),
        (50, 50.7, 0),
    ]
    table = pd.DataFrame(rows, columns=[*"abc"]).assign(y=1)
    with pytest.warns(RunWarning, match=r"row 3, row 4: the rule a \+ b \+ c == 100 is broken"):
        assert read_evaluations(table, blend()).get("feas").tolist() == [1, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("rule", "count"),
    [
        ("a + b - 0.3 <= 0", 10),
        ("2 * (a + b - 0.3) > 0", 6),
        ("a % 0.1 <= 0", 16),
        ("a + 1000 - 1000 <= 0.1", 8),
    ],
)
def test_rules_on_steps_are_exact(rule, count):
    problem = NamedProblem(
        dict.fromkeys("ab", Range(0, 0.3, step=0.1)), {"y": Output("min")}, rules=[rule]
    )
    assert problem.region.allows(problem.space.everything()).sum() == count


@pytest.mark.parametrize("journal", [None, "run.jsonl"])
def test_a_start_is_run_as_given_or_is_named(journal):
    seen, third = [], dict.fromkeys("abc", 33.33)
    problem = blend(lambda x: seen.append(x) or {"y": 100 * (x == third)})
    options = {"evaluator": DurableEvaluator(journal)} if journal else {}
    with pytest.warns(RunWarning, match="is not run: .'a': 70.0"):
        res = solve(problem, MOFAHL(4, sampling=[dict.fromkeys("abc", 70), third]), 4, **options)
    assert (seen[0], res.X, len(seen)) == (third, third, 4)


def test_a_start_off_its_steps_is_not_moved():
    Path("s.csv").write_text("a,y\n2.8,\n")
    run(flags="--start s.csv")
    assert pd.read_csv("out/evaluations.csv").loc[0, ["a", "y"]].tolist() == [2.8, 2.8]


@pytest.mark.parametrize("wrong", ["5,500", "50.5,5", "6,500"])
def test_a_corrected_start_replaces_the_wrong_row(wrong):
    for evals, row in enumerate([wrong, "5,5", "5,5"], 3):
        Path("s.csv").write_text(f"a,y\n{row}\n9,9\n")
        run(flags=f"--start s.csv --evals {evals}")
    trials = read_history("out", NamedProblem.from_toml("p.toml")).trials
    assert sorted((t.x["a"], t.outputs["y"]) for t in trials if t.free) == [(5, 5), (9, 9)]


def test_a_design_is_the_same_however_it_is_declared():
    for a in "low = 1, high = 3, step = 0.5", "options = [1, 2.0, 3]", "levels = [1, 2.5]":
        run(a, flags="--evals 9")
    assert len(pd.read_csv("out/evaluations.csv")) == 5


def test_a_changed_unit_of_an_output_stops_the_run(capsys):
    assert [run(y=f', unit = "{unit}"') for unit in ("kg", "g")] == [0, 2]
    assert "'y' was in kg, and is now in g" in capsys.readouterr().err


def test_status_says_that_two_models_are_mixed(capsys):
    for factor, flags, is_mixed in (
        (1, "", False),
        (1, "--evals 4", False),
        (2, "--evals 6 --resume", True),
    ):
        run(factor=factor, flags=flags)
        capsys.readouterr()
        main(["status", "out"])
        assert ("edited after trial 4" in capsys.readouterr().out) == is_mixed


def test_an_edit_is_seen_though_the_first_run_was_left_open():
    def solved():
        return minimize(problem, NSGA2(4), ("time", 1e-9), evaluator=DurableEvaluator("j.jsonl"))

    problem = Model()
    problem.load, first = 1.0, None
    first = solved()
    problem.load = 2.0
    with pytest.raises(ValueError, match=r"load was 1\.0, got 2\.0"):
        solved()
    assert first.F is not None


def test_a_setting_called_conversion_is_no_version():
    before, after = (fingerprint(types.SimpleNamespace(conversion=c)) for c in (1.5, 2.5))
    assert edits(before, after)


@pytest.mark.parametrize("n", [30, 250], ids=["single readings", "averaged readings"])
def test_repeats_that_agree_are_kept_and_a_lone_reading_is_named(n):
    rng, problem = (
        np.random.default_rng(1),
        NamedProblem({"a": Range(0, 1)}, {"y": Output("max", noisy=True)}),
    )
    rows = [{"a": a, "y": a + rng.normal(0, 0.05)} for a in np.linspace(0, 1, n) for _ in range(2)]

    def is_set_aside(*readings):
        more = [{"a": 0.301, "y": y} for y in readings]
        return "a = 0.301" in Standing(read_history(rows + more, problem)).remarks.get(
            "outliers", ""
        )

    assert [is_set_aside(1.0), is_set_aside(1.0, 1.05), is_set_aside(0.3, 2.0)] == [
        True,
        False,
        True,
    ]


def test_sizes_past_their_limits_are_refused():
    variables, outputs, chain = {"a": Range(0, 1)}, {"y": Output("min")}, "a"
    for _ in range(25):
        chain = f"(0 <= {chain} <= 1)"
    with pytest.raises(ValueError, match="limit of 4,000 parts"):
        NamedProblem(variables, outputs, rules=[chain])
    with pytest.raises(ValueError, match="the limit is 2,000"):
        NamedProblem(variables, outputs, rules=[f"a <= {i}" for i in range(2001)])


def test_many_rules_and_many_options_still_get_allowed_designs():
    rules = [f"{np.cos(t):.4f} * a + {np.sin(t):.4f} * b <= 0.5" for t in np.linspace(0, 6.2, 60)]
    variables = {
        "a": Range(-1, 1),
        "b": Range(-1, 1),
        "c": Choice(options=list(map(str, range(300)))),
    }
    problem = NamedProblem(variables, {"y": Output("max")}, lambda x: {"y": x["a"]}, rules=rules)
    rows = [x | problem.model(x) for x in suggest(problem, None, 12, seed=1)]
    assert all(
        0.45 < x["a"] <= np.hypot(x["a"], x["b"]) < 0.51 for x in suggest(problem, rows, 2, seed=1)
    )
    assert all(x["a"] > 0.45 for x in solve(problem, SurrogateMOFAHL(), 16).opt.get("X"))
