"""A noisy output is judged by its fit, and an exact one is believed."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.claims.error_bars import NoisyCase
from pymoo_mofahl import (
    NamedProblem,
    Output,
    Range,
    RunWarning,
    SurrogateMOFAHL,
    read_evaluations,
    solutions_table,
)
from tests.models import solve

pytestmark = pytest.mark.in_full

VARIABLES = dict.fromkeys("abc", Range(0, 1))


def truth(x):
    return 90 - 60 * ((x["a"] - 0.8) ** 2 + (x["b"] - 0.4) ** 2 + (x["c"] - 0.5) ** 2)


def bench(rng, noisy=True, **limit):
    outputs = {"yield": Output("max", noisy=noisy, **limit), "cost": Output("min")}
    return NamedProblem(
        VARIABLES, outputs, lambda x: {"yield": truth(x) + 3 * rng.normal(), "cost": x["a"]}
    )


def test_recommended_designs_are_truly_within_a_limit_and_tables_show_the_fit():
    tables = [
        solve(bench(np.random.default_rng(s), at_least=75), SurrogateMOFAHL(), 40, s)
        for s in range(4)
    ]
    table = pd.concat(map(pd.DataFrame, map(solutions_table, tables)))
    assert len(table) >= 16
    assert (truth(table) < 75).mean() <= 0.1
    assert (table["yield fitted"] - truth(table)).std() < 0.6 * (
        table["yield"] - truth(table)
    ).std()
    assert (np.abs(table["yield fitted"] - truth(table)) < 3 * table["yield error"]).mean() > 0.9


@pytest.mark.parametrize("noisy", [True, False])
def test_a_wild_reading_is_named_if_the_output_is_noisy_and_believed_if_not(noisy):
    problem = bench(rng := np.random.default_rng(1), noisy)
    table = pd.DataFrame(rng.random((40, 3)), columns=[*"abc"])
    table = pd.concat([table, table[:3], table[:3]], ignore_index=True)
    table = table.assign(**pd.DataFrame(map(problem.model, table.to_dict("records"))))
    table.loc[7, "yield"] *= 10
    algorithm = SurrogateMOFAHL(sampling=read_evaluations(table, problem))
    if not noisy:
        assert -solve(problem, algorithm, 2).F.min() == table["yield"].max()
        return
    with pytest.warns(RunWarning, match=r"contradict yield = [\d.]+ at trial 8 [^;]* expected\."):
        res = solve(problem, algorithm, 2)
    assert -res.F.min() < 93
    repeated = pd.DataFrame(solutions_table(algorithm.sampling, problem)).iloc[0]
    assert (repeated["yield n"], repeated["yield"]) == (
        3,
        pytest.approx(table["yield"][[0, 40, 43]].mean()),
    )


def test_no_algorithm_reports_its_luckiest_reading(kind):
    rng = np.random.default_rng(0)
    outputs = {"y": Output("max", noisy=True)}
    problem = NamedProblem({"a": Range(0, 1)}, outputs, lambda x: {"y": x["a"] + rng.normal()})
    assert 0.4 < -solve(problem, kind(20), 120).F.min() < 1.6


def test_error_bars_hold_after_fifteen_trials():
    cases = [NoisyCase(seed) for seed in range(16, 330, 45)]
    misses = np.abs(np.vstack([case.misses(case.run(), ["result"])["result"] for case in cases]))
    assert {case.n_trials for case in cases} == {15}
    assert np.mean(misses < 2) > 0.88 > 0.6 > np.mean(misses < 0.5)
