"""Where a run stands, what matters in it, and the advice that follows."""

import re

import numpy as np
import pandas as pd
import pytest

from pymoo_mofahl import AdaptiveMOFAHL, DurableEvaluator, NamedProblem, Output, Range
from pymoo_mofahl.campaign.report.advice import advice
from pymoo_mofahl.campaign.report.page_data import insight
from pymoo_mofahl.campaign.report.progress import progress_of
from pymoo_mofahl.campaign.report.sources import open_source
from pymoo_mofahl.campaign.report.standing import Standing
from pymoo_mofahl.campaign.report.status import status
from pymoo_mofahl.cli import main
from tests.models import solve
from tests.named import coil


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
    assert (
        status(source_of(table.sort_values("b"), **goals))
        .splitlines()[-1]
        .startswith("Levelled off")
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
    standing = Standing(source.history)
    fit = insight(standing, 0)
    return fit, " ".join(advice(standing, fit.importance, fit.trust))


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
    assert "d has no effect" in words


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
