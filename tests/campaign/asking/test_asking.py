"""`given`, `only`, `candidates`, `predict` and `mofahl evaluate`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.variable import Choice
from scipy.spatial.distance import pdist

from benchmarks.named import asking
from pymoo_mofahl import (
    MOFAHL,
    AdaptiveMOFAHL,
    DurableEvaluator,
    NamedProblem,
    Output,
    Range,
    RunWarning,
    SurrogateMOFAHL,
    predict,
    solutions_table,
    suggest,
)
from pymoo_mofahl.cli import main
from tests.campaign.simulators import rows
from tests.models import solve

ARM = """rules = ["w + h <= 16"]
[variables]
w = { low = 1, high = 10, step = 0.5 }
h = { low = 1, high = 10 }
mesh = { levels = ["coarse", "fine"], given = "fine" }
[outputs]
mass = { goal = "min", formula = "w * h" }
sag = { goal = "min", at_most = 30 }
[model]
function = "arm_model.py:sag"
"""
MODEL = 'def sag(x): return {"sag": (900 if x["mesh"] == "fine" else 700) / x["w"] / x["h"] ** 2}'
SHELF = pd.DataFrame(np.random.default_rng(1).random((12, 2)), columns=["a", "b"])
SHELF["name"] = [f"0{row}" for row in SHELF.index]
GOAL = {"y": Output("max")}


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pymoo_mofahl.cli.run_outputs.find_spec", lambda name: None)
    Path("arm.toml").write_text(ARM)
    Path("arm_model.py").write_text(MODEL)


def mofahl(line, *words):
    return main([*line.split(), *words])


def truth(x):
    return 90 - 100 * (x["a"] - (x["h"] - 20) / 60) ** 2


def weather(seed=1, h=None, **terms):
    designs = [{"a": a, "h": 20 + 60 * u} for a, u in np.random.default_rng(seed).random((25, 2))]
    problem = NamedProblem(
        {"a": Range(0, 1), "h": h or Range(20, 80)}, {"y": Output("max", at_least=80)}, **terms
    )
    return problem, [x | {"y": truth(x)} for x in designs]


@pytest.mark.filterwarnings("ignore:.*is broken")
@pytest.mark.parametrize(
    "terms", [{"given": {"h": 70}}, {"h": Range(70, 70)}, {"rules": ["h == 70"]}]
)
def test_all_data_teach_however_a_variable_is_held(terms):
    designs = [suggest(*weather(seed, **terms), 1, seed=seed)[0] for seed in range(4)]
    assert {x["h"] for x in designs} == {70}
    assert np.mean(list(map(truth, designs))) > 89


@pytest.mark.filterwarnings("ignore:.*under the new terms")
@pytest.mark.in_full
def test_fine_trials_build_on_coarse_ones_and_alone_make_the_result():
    assert asking.meshes(True, seed=1) > 0.9


def test_a_goal_that_spans_decades_does_as_well_as_its_logarithm():
    assert asking.decades(True, seed=1) > 0.95


def test_a_batch_for_one_goal_has_no_near_copies():
    assert sum(asking.near_copies(True, seed) for seed in range(3)) == 0


@pytest.mark.parametrize("seed", range(5))
def test_a_batch_keeps_apart_where_every_firefly_ends_in_one_corner(seed):
    tried = pd.DataFrame(np.random.default_rng(seed).random((12, 3)), columns=list("abc"))
    problem = NamedProblem(dict.fromkeys("abc", Range(0, 1)), {"y": Output("max")})
    batch = pd.DataFrame(suggest(problem, tried.assign(y=tried.sum(axis=1)), 6, seed=seed))
    assert pdist(batch, "chebyshev").min() > 0.04
    assert batch.sum(axis=1).min() > tried.sum(axis=1).max()


def test_only_restricts_one_batch():
    variables = {"oven": Range(40, 120), "salt": Choice(options=["KCl", "LiCl"])}
    problem = NamedProblem(variables | {"time": Range(0, 9)}, GOAL)
    data = [
        x | {"y": x["oven"] + 50 * (x["salt"] == "LiCl")}
        for x in suggest(problem, None, 12, seed=1)
    ]
    batch = suggest(problem, data, 3, seed=1, only=["oven == 80.25", "salt != 'LiCl'"])
    assert [(x["oven"], x["salt"]) for x in batch] == [(80.25, "KCl")] * 3
    assert suggest(problem, data, 1, seed=1)[0]["salt"] == "LiCl"
    with pytest.raises(ValueError, match='meets the rule "oven > 200"'):
        suggest(problem, data, 1, only=["oven > 200"])


def on_the_shelf(**terms):
    variables = {"a": Range(0, 1), "b": Range(0, 1), **terms.pop("more", {})}
    return NamedProblem(
        variables, GOAL, lambda x: {"y": x["a"] + x["b"]}, candidates=SHELF, **terms
    )


@pytest.mark.parametrize("build", [MOFAHL, AdaptiveMOFAHL, SurrogateMOFAHL, MixedVariableGA])
def test_each_allowed_candidate_is_paid_for_once_and_has_its_name(build, journal):
    rules = [] if build is MixedVariableGA else ["a <= 0.9"]
    res = solve(on_the_shelf(rules=rules), build(4), 40, evaluator=DurableEvaluator(journal))
    allowed = SHELF.query(rules[0]) if rules else SHELF
    paid = [(row["x"]["a"], row["x"]["b"]) for row in rows(journal)]
    assert len(paid) == len(set(paid)) >= (len(allowed) if rules else 4)
    assert set(paid) <= set(zip(allowed["a"], allowed["b"], strict=True))
    best = SHELF[SHELF["a"] == res.X["a"]]
    assert solutions_table(res)["name"] == best["name"].tolist()


def test_a_variable_without_a_column_is_searched_within_the_rules():
    problem = on_the_shelf(more={"c": Range(0, 1)}, rules=["a + c <= 0.6"])
    batch = pd.DataFrame(suggest(problem, None, 20, seed=1)).merge(SHELF)
    assert (len(batch), batch["c"].nunique() > 6) == (20, True)
    assert (batch["a"] + batch["c"]).max() <= 0.6 + 1e-9


def test_a_candidate_with_fewer_digits_is_not_suggested_again():
    tried = SHELF[:10].assign(y=SHELF["a"][:5]).to_csv(index=False, float_format="%.15g")
    Path("lab.csv").write_text(tried)
    with pytest.warns(RunWarning, match="Only 2 of 5"):
        assert {x["name"] for x in suggest(on_the_shelf(), "lab.csv", 5)} == {"010", "011"}


def test_a_sheet_may_be_its_own_list(capsys):
    grid = [(a, b) for a in range(1, 7) for b in range(1, 7)]
    cells = (f"r{a}{b},{a},{b},{'PENDING' if (a + 2 * b) % 4 else a * b}\n" for a, b in grid)
    Path("s.csv").write_text(sheet := "id,a,b,y\n" + "".join(cells))
    Path("p.toml").write_text(
        'candidates = "s.csv"\n[variables]\na = {low=1, high=6}\nb = {low=1, high=6}\n'
        '[outputs]\ny = {goal="max"}'
    )
    assert mofahl("suggest p.toml s.csv -n 3") == 0
    said = capsys.readouterr().out
    assert ("r66" in said, "r11" in said, "Fill in line 37, " in said) == (True, False, True)
    assert Path("s.csv").read_text() == sheet


@pytest.mark.in_full
def test_predictions_have_honest_errors_a_chance_and_a_warning():
    problem, data = weather(given={"h": 70})
    table = pd.DataFrame(predict(problem, data, {"a": [0.8, 0.3]}))
    assert list(table) == ["a", "h", "y predicted", "y error", "chance", "far"]
    np.testing.assert_allclose(table["y predicted"], truth(table), atol=0.5)
    assert (table["chance"].round(2).tolist(), table["y error"].max() < 1) == ([1, 0], True)
    with pytest.warns(RunWarning, match="far from all the data"):
        table = predict(problem, data, {"a": [0.5, 1, 1.02], "h": [200, 60, 60]})
    assert table["far"] == [True, False, True]


@pytest.mark.filterwarnings("ignore:.*far from all the data")
@pytest.mark.in_full
def test_two_errors_cover_most_true_values():
    assert np.mean(np.concatenate([asking.misses(seed) for seed in (1, 2)]) <= 2) > 0.9


def test_evaluate_runs_exactly_the_rows_once_and_in_the_runs_budget(capsys):
    assert mofahl("run arm.toml --given mesh=coarse --evals 12") == 0
    assert mofahl("status out --given mesh=fine") == 0
    assert "Nothing was measured at mesh = fine yet" in capsys.readouterr().out
    Path("t.csv").write_text(
        "note,w,h,mesh,sag\n007,3.3,11,coarse,1\n=x,9,9,coarse,1\n,9,9,fine,\n"
    )
    assert [mofahl("evaluate arm.toml t.csv --given mesh=fine") for _ in range(2)] == [0, 0]
    said = capsys.readouterr().out
    assert all(words in said for words in ("off the steps of w", "levels of h", "w + h <= 16"))
    table = pd.read_csv("out/evaluated.csv", dtype={"note": str})
    assert (table["note"][:2].tolist(), table["trial"].tolist()) == (["007", "'=x"], [13, 14, 14])
    np.testing.assert_allclose(table["sag"], 900 / np.array([3.3 * 121, 729, 729]))
    assert mofahl("run arm.toml --evals 18") == 0
    assert len(rows(Path("out/journal.jsonl"))) - 1 == len(pd.read_csv("out/evaluations.csv")) == 18
    assert set(pd.read_csv("out/solutions.csv")["mesh"]) == {"fine"}
    Path("arm_model.py").unlink()
    assert mofahl("predict out w=3.3 --given mesh=fine h=11 --out p.csv") == 0
    assert pd.read_csv("p.csv")["sag predicted"][0] == pytest.approx(900 / 3.3 / 121)
    assert json.loads(Path("out/run.json").read_text())["spent"] == 18


@pytest.mark.parametrize(
    ("line", "top", "message"),
    [
        ("run arm.toml --given msh=fine", "", "did you mean 'mesh'"),
        ("run arm.toml --given mesh=medium", "", "must be one of coarse, fine"),
        ("run arm.toml --given h=11", "", "from 1 to 10, got '11'"),
        ("run arm.toml --given h", "", "NAME=VALUE"),
        ("run arm.toml --given h=10 --given w=10", "", "at the given values"),
        ("run zdt1 --given x1=0", "", "goes with a problem file"),
        ("suggest arm.toml s.csv --only hh<3", "", "unknown name 'hh'"),
        ("suggest arm.toml s.csv --only h>30", "", '"h>30"'),
        ("run arm.toml", 'candidates = "empty.csv"', "list of candidates is empty"),
        ("run arm.toml", 'candidates = "none.csv"', "there is no file"),
        ("run arm.toml", 'candidates = "large.csv"', "none of the 1 candidates"),
        ("evaluate arm.toml empty.csv", "", "there are no designs"),
        ("predict arm.toml empty.csv w=1 hh=2", "", "no variable 'hh'"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(line, top, message, capsys):
    Path("arm.toml").write_text(f"{top}\n{ARM}")
    Path("empty.csv").write_text("w,h,mesh,sag\n")
    Path("large.csv").write_text("w,h,mesh,sag\n9,9,fine,1\n")
    before = set(Path().iterdir())
    assert mofahl(line) == 2
    (said,) = capsys.readouterr().err.splitlines()
    assert message in said
    assert set(Path().iterdir()) == before


def test_a_batch_that_cannot_reach_the_front_takes_the_best_that_it_may():
    for seed in range(4):
        problem, data = weather(seed)
        problem = NamedProblem(problem.vars, GOAL)
        data = [x | {"y": x["y"] + x["h"]} for x in data]
        assert truth(suggest(problem, data, 1, seed=seed, only=["h == 30"])[0]) > 89.5
