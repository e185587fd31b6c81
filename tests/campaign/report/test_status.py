"""Where a run stands, what matters in it, and the advice that follows."""

import re

import numpy as np
import pandas as pd
import pytest
from pymoo.problems.multi import ZDT1

from pymoo_mofahl import (
    MOFAHL,
    AdaptiveMOFAHL,
    DurableEvaluator,
    NamedProblem,
    Output,
    Range,
    SurrogateMOFAHL,
)
from pymoo_mofahl.campaign.report.advice import advice, in_sentences
from pymoo_mofahl.campaign.report.effects import importances
from pymoo_mofahl.campaign.report.evidence import Evidence
from pymoo_mofahl.campaign.report.progress import progress_of
from pymoo_mofahl.campaign.report.sources import open_source
from pymoo_mofahl.campaign.report.standing import Standing, error_in_words
from pymoo_mofahl.campaign.report.status import status
from pymoo_mofahl.cli import main
from tests.models import solve
from tests.named_models import coil

pytestmark = pytest.mark.in_full


def source_of(table, bounds=(0, 1), **outputs):
    variables = {name: Range(*bounds) for name in table if name not in outputs}
    return open_source(table, NamedProblem(variables, outputs))


def random_table(n, names, seed=1):
    return pd.DataFrame(np.random.default_rng(seed).random((n, len(names))), columns=list(names))


def test_status_during_a_run_counts_the_running_trial_and_disturbs_nothing(journal, capsys):
    problem, model = coil(), coil().model

    def looking(x):
        if len(model.seen) == 25:
            main(["status", str(journal)])
        return model(x) if len(model.seen) % 9 != 4 else model(x)["no mesh"]

    problem.model, problem.model_version = looking, 1
    with pytest.warns(RuntimeWarning, match="3 of 30"):
        solve(problem, AdaptiveMOFAHL(10), 30, evaluator=DurableEvaluator(journal))
    printed = capsys.readouterr().out
    assert "22 done, 1 running, 3 failed" in printed
    assert "3 x KeyError: 'no mesh'" in printed
    assert re.search(r"best gain +[\d.]+ dB \(trial \d+\)", printed)
    assert "27 done, 0 running" in status(open_source(journal))
    assert len(model.seen) == 30


def test_the_verdict_follows_the_last_quarter_on_a_scale_that_does_not_move():
    table = random_table(80, "ab").eval("y = a + b\nz = 1 - a + b")
    goals = {"y": Output("min"), "z": Output("min", at_most=3)}
    improving = table.sort_values("b", ascending=False)
    assert status(source_of(improving, **goals)).splitlines()[-1].startswith("Still improving")
    # Here the last quarter adds nothing, but only because it lies far from the front.
    assert (
        status(source_of(table.sort_values("b"), **goals)).splitlines()[-1].startswith("Too early")
    )
    early, late = (
        progress_of(Standing(source_of(improving[:n], **goals).history)) for n in (20, 80)
    )
    assert early.scale == late.scale
    assert "z = 3" in late.scale
    assert early.volumes[-1] == late.volumes[late.n_trials.index(20)] < late.volumes[-1]


def test_with_nothing_feasible_it_names_the_limit_and_the_nearest_designs():
    table = random_table(20, "ab").eval("y = a\nheat = 80 + 10 * b\nnoise = b")
    text = status(
        source_of(table, y=Output("min"), heat=Output(at_most=70), noise=Output(at_most=0.9))
    )
    assert "heat <= 70, by 20 of 20" in text
    assert f"nearest      trial {table['b'].argmin() + 1} " in text


def found_in(source):
    fit = Evidence(Standing(source.history), source.is_whole)
    fit.importance = importances(fit)
    return fit, " ".join(in_sentences(advice(fit, fit.importance)))


@pytest.mark.parametrize(
    ("formula", "bounds", "expected"),
    [
        (
            "sin(a) + 7 * sin(b) ** 2 + 0.1 * c ** 4 * sin(a)",
            (-np.pi, np.pi),
            [0.558, 0.442, 0.244, 0],
        ),
        ("3 * a + 2 * b + c", (0, 1), [9 / 14, 4 / 14, 1 / 14, 0]),
    ],
    ids=["Ishigami", "linear"],
)
def test_importances_are_sobols_total_indices(formula, bounds, expected):
    table = bounds[0] + (bounds[1] - bounds[0]) * random_table(200, "abcd")
    fit, words = found_in(source_of(table.eval(f"y = {formula}"), bounds, y=Output("min")))
    np.testing.assert_allclose(fit.importance["y"], expected, atol=0.05)
    assert (fit.importance["y"][3] < 0.005, fit.trust["y"] > 0.9) == (True, True)
    assert not re.search("[abc] has no effect", words)


def test_pure_noise_is_not_trusted_and_gets_no_advice():
    table = random_table(60, "abyz")
    table["y"] = table["y"].where(table.index % 6 > 0, "failed")
    fit, words = found_in(source_of(table, y=Output("min"), z=Output("max")))
    assert (max(fit.trust.values()) < 0.5, words) == (True, "")


def test_advice_names_a_bound_a_failing_region_and_goals_that_agree():
    table = random_table(80, "abc")
    table.loc[:14, "b"] = 1.0
    table = table.eval("y = a - 9 * b\nw = 2 * y + 1\nz = 1 - a - 9 * b")
    table["z"] = table["z"].where(table["c"] < 0.75, "failed")
    words = found_in(source_of(table, **dict.fromkeys("ywz", Output("min"))))[1]
    assert "upper bound of b" in words
    assert "Failures gather where c is at least 0.7" in words
    assert re.findall(r"\w and \w do not conflict", words) == ["y and w do not conflict"]


def bowl(n=60, **more):
    variables = {"a": Range(0, 1), "b": Range(0, 1), "idle": Range(0, 1)}
    model = lambda x: {"y": (x["a"] - 0.02) ** 2 + (x["b"] - 1.3) ** 2}  # noqa: E731
    return solve(NamedProblem(variables, {"y": Output("min")}, model), SurrogateMOFAHL(), n)


def test_a_converged_run_names_the_idle_variable_and_only_the_bound_that_binds():
    source = open_source(bowl())
    fit = Evidence(Standing(source.history))
    assert [claim[:2] for claim in advice(fit, importances(fit))] == [
        ("bound", ("b", "upper")),
        ("no effect", ("idle",)),
    ]
    assert status(source).splitlines()[-1].startswith("Levelled off")


def test_a_share_of_a_mixture_has_no_bound_to_widen():
    table = pd.DataFrame(np.random.default_rng(1).dirichlet([1, 1, 1], 60), columns=list("abc"))
    problem = NamedProblem(
        dict.fromkeys("abc", Range(0, 1)), {"y": Output("min")}, rules=["a + b + c == 1"]
    )
    fit, words = found_in(open_source(table.eval("y = 5 * a + (b - 0.5) ** 2"), problem))
    assert (fit.trust["y"] > 0.99, words) == (True, "")


def test_a_variable_that_never_varied_has_no_known_effect():
    fit, words = found_in(
        source_of(
            random_table(60, "ab").eval("c = 0.5\ny = (a - 0.5) ** 2 + (b - 0.5) ** 2"),
            y=Output("min"),
        )
    )
    assert (np.isnan(fit.importance["y"]).tolist(), words) == ([False, False, True], "")


@pytest.mark.parametrize("tail", ["failed", "repeated", "partial"])
def test_rows_that_could_not_improve_the_front_leave_the_verdict_alone(tail):
    table = random_table(16, "ab").eval("y = a + b\nz = a").sort_values("y", ascending=False)
    more = {
        "failed": random_table(6, "ab", 2).assign(y="failed"),
        "repeated": table[:6],
        "partial": random_table(6, "ab", 2).assign(y=5),
    }[tail]
    text = status(source_of(pd.concat([table, more]), y=Output("min"), z=Output(at_most=2)))
    assert text.splitlines()[-1].startswith("Still improving")
    counts = re.search(r"trials +([^;\n]*)", text)[1]
    assert sum(map(int, re.findall(r"\d+", counts))) == 22


def test_a_last_population_is_called_that_and_supports_no_advice():
    class Patchy(ZDT1):
        def _evaluate(self, x, out):
            super()._evaluate(x, out)
            out["F"][x[:, 1] > 0.9] = np.nan

    with pytest.warns(RuntimeWarning):
        res = solve(Patchy(), MOFAHL(20), 2000)
    n_failed = re.search(r"(\d+) of", res.message)[1]
    text = " ".join(status(source := open_source(res)).split())
    assert f"2,000 evaluations, of which {n_failed} failed; only the last population" in text
    assert (found_in(source)[0].importance, found_in(source)[1]) == ({}, "")


def test_a_run_that_broke_down_says_that_first(journal):
    problem, model = coil(), coil().model

    def breaking(x):
        if len(model.seen) >= 15:
            raise OSError("\x1b[31mNo space left\x1b[0m")
        return model(x)

    problem.model, problem.model_version = breaking, 1
    with pytest.raises(Exception, match="No space left"):
        solve(problem, AdaptiveMOFAHL(10), 80, evaluator=DurableEvaluator(journal))
    assert re.match(
        "The run broke down: .*OSError: No space left",
        status(open_source(journal)).splitlines()[-1],
    )


def test_a_fitted_value_stands_beside_its_readings_and_its_row(tmp_path):
    table = pd.DataFrame({"a": [*np.linspace(0, 1, 20), 1, 1, 1]})
    table["y"] = (50 * table["a"] + np.random.default_rng(1).normal(0, 0.5, 23)).round(1)
    table.loc[19:, "y"] = [50.2, 49.6, 5.0, np.nan]
    table.assign(z=1).to_csv(tmp_path / "lab.csv", index=False)
    outputs = {"y": Output("max", noisy=True), "z": Output(at_most=2)}
    text = status(open_source(tmp_path / "lab.csv", NamedProblem({"a": Range(0, 1)}, outputs)))
    expected = r"fitted (49|50)\S* \+/- \S+; measured mean 49.9 of 2 readings, "
    expected += r"without 1 set aside \(trial 20, \w+ 21\)"
    assert re.search(expected, " ".join(text.split()))


def test_error_bars_cover_the_truth_with_few_readings():
    covered = []
    for seed in range(20):
        table = random_table(14, "ab", seed).eval("y = 45 + 8 * a - 3 * (b - 0.5) ** 2")
        noisy = table.assign(y=table["y"] + np.random.default_rng(100 + seed).normal(0, 1.5, 14))
        value, error, _ = Standing(source_of(noisy, y=Output("max", noisy=True)).history).fits["y"]
        covered += list(abs(value - table["y"]) <= 2 * error)
    assert 0.87 < np.mean(covered) < 0.995


def test_bounds_share_a_sentence_and_outlast_a_goal_that_cannot_be_fitted():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.random((80, 3)), columns=[*"abc"])
    table.loc[:39, ["a", "b"]] = 0.0
    table = table.eval("y = 5 * a + 5 * b + c").assign(z=np.r_[rng.random(40), 1 + rng.random(40)])
    words = found_in(source_of(table, y=Output("min"), z=Output("min")))[1]
    assert "lower bound of a and b, at 0: the fit of y improves" in words


def said_of(table, **outputs):
    evidence = Evidence(Standing(source_of(table, **outputs).history))
    return " ".join(in_sentences(advice(evidence, {})))


@pytest.mark.parametrize(("edge", "words"), [(2, "widen it"), (0.8, "Mend"), (0.93, "Mend")])
def test_a_bound_behind_failures_is_not_to_be_widened(edge, words):
    table = random_table(60, "ab")
    table["y"] = ((table["a"] - 1.4) ** 2 + (table["b"] - 0.6) ** 2).where(
        table["a"] < edge, "failed"
    )
    table["y"] = table["y"].where(table.index > 3, "failed")  # These fail by chance.
    said = said_of(table, y=Output("min"))
    assert (words in said, "widen" in said) == (True, edge > 1)


def test_a_bound_that_keeps_every_design_infeasible_is_named():
    table = random_table(60, "ab").eval("y = a + b").eval("load = 3 * a - (b - 0.5) ** 2")
    said = said_of(table, y=Output("min"), load=Output(at_least=4))
    assert said.startswith("The optimum presses on the upper bound of a, at 1: no design meets")


def test_a_run_that_is_killed_before_anything_is_feasible_is_stopped():
    source = source_of(random_table(5, "ay"), y=Output("min", at_most=-1))
    assert "stopped after 5 trials. Run the same" in status(source._replace(is_cut_short=True))


@pytest.mark.parametrize("error", ["AssertionError: ", "ODE45Error: /home/key"])
def test_any_class_of_error_is_named(error):
    assert error_in_words(error, in_full=False) == error.partition(":")[0]
