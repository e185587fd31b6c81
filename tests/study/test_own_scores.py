"""A study's designs, the user's indicators, and tables from other tools."""

import numpy as np
import pytest
from pymoo.core.variable import Choice
from pymoo.indicators.igd import IGD
from pymoo.problems import get_problem
from scipy import stats

from pymoo_mofahl import NamedProblem, Output, Range
from pymoo_mofahl.study import Study, report
from pymoo_mofahl.study.statistics import holm_adjusted, rank_sum_test


def test_fronts_have_their_designs_also_when_read_back(tmp_path):
    variables = {"seed": Range(1, 2), "metal": Choice(options=["tin", "steel"])}
    goals = {"a": Output("min"), "b": Output("min")}
    named = NamedProblem(
        variables, goals, lambda x: {"a": x["seed"], "b": len(x["metal"]) / x["seed"]}
    )
    problems = {"beam": get_problem("welded_beam"), "named": named}
    for _ in range(2):
        fronts = (
            Study(["nsga2", "adaptive"], problems, 1, evals=60, pop_size=10).run(tmp_path).fronts
        )
        beam, own = (rows for _, rows in fronts.groupby("problem"))
        X = beam[["x1", "x2", "x3", "x4"]].to_numpy()
        np.testing.assert_allclose(problems["beam"].evaluate(X)[0], beam[["f1", "f2"]])
        np.testing.assert_allclose(own["metal"].str.len() / own["x seed"], own["f2"])


def test_an_indicator_joins_a_finished_study(tmp_path):
    def study(**indicators):
        return Study(["mofahl", "nsga2"], ["tnk"], 4, evals=200, pop_size=20, indicators=indicators)

    with pytest.raises(ValueError, match=r"indicator 'odd' failed.*ZeroDivisionError.*kept"):
        study(odd=lambda F, reference: 1 / 0).run(tmp_path)
    outcome = study(mine=lambda F, reference: IGD(reference)(F)).run(tmp_path)
    assert (outcome.n_new, "By mine, mofahl" in repr(outcome)) == (0, True)
    np.testing.assert_array_equal(outcome.results["mine"], outcome.results["igd"])
    text = outcome.report.read_text(encoding="utf-8")
    assert ("## Mine (lower is better)" in text, "Friedman" in text) == (True, False)
    with pytest.raises(ValueError, match="cannot be called 'hv'"):
        study(hv=len)


def test_the_report_has_each_algorithms_real_size(tmp_path):
    outcome = Study(["adaptive", "mofahl(pop_size=30)"], ["zdt1"], 1, evals=1000).run(tmp_path)
    assert "| zdt1 | 8 to " in (text := outcome.report.read_text(encoding="utf-8"))
    assert " | 30 |\n" in text


def reported(folder, header, names=("IGD", "HV")):
    rows = [
        f"{algorithm},bridge,{name},{seed},{k + seed / 100}"
        for k, algorithm in enumerate(["one", "two"], start=1)
        for name in names
        for seed in range(5)
    ]
    (folder / "results.csv").write_text("\n".join(["Results of May", header, *rows]))
    return report(folder).read_text(encoding="utf-8")


def test_other_tools_headers_give_our_report(tmp_path):
    ours = reported(tmp_path, "algorithm,problem,indicator,seed,value")
    assert "one (median IGD over 5 seeds: 1.02) is better than two" in ours
    assert reported(tmp_path, "Method,Instance,MetricName,ExecutionId,MetricValue") == ours
    with pytest.raises(ValueError, match="'Instance' and 'Function'"):
        reported(tmp_path, "Algorithm,Instance,Function,Run,IGD", ["f"])
    with pytest.raises(ValueError, match=r"'Metric'.*which column is the value"):
        reported(tmp_path, "Algorithm,Instance,Metric,Run,Number")


@pytest.mark.parametrize("name", ["NHV", "Coverage", "mine"])
def test_a_score_of_unknown_direction_is_only_lower_or_higher(name, tmp_path):
    text = reported(tmp_path, "algorithm,problem,indicator,seed,value", [name])
    assert ("is lower than two" in text, "is better than" in text, "**1." in text) == (
        True,
        False,
        False,
    )


def test_p_is_exact_with_ties():
    rng = np.random.default_rng(1)
    for sizes in rng.integers(2, 7, (20, 2)):
        a, b = (rng.integers(0, 5, size) * 1.0 for size in sizes)
        ranks = np.split(stats.rankdata([*a, *b]), [len(a)])
        expected = stats.permutation_test(ranks, lambda a, b, axis: a.sum(axis)).pvalue
        assert rank_sum_test(a, b)[1] == pytest.approx(expected)
    assert rank_sum_test(np.r_[0.0, 0:29], np.arange(100.0, 130))[1] == pytest.approx(
        1.69e-17, rel=0.01, abs=0
    )


def test_an_interrupt_in_the_figures_leaves_the_tables_and_no_draft(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("pymoo_mofahl.study.reporting.save_figure", interrupt)
    with pytest.raises(KeyboardInterrupt):
        Study(["mofahl"], ["zdt1"], 1, evals=100).run(tmp_path)
    assert "tabular" in (tmp_path / "tables.tex").read_text(encoding="utf-8")
    assert [path.name for path in tmp_path.glob(".*") if path.suffix != ".lock"] == []


def test_holms_correction():
    adjusted = holm_adjusted(np.array([0.04, 0.01, 0.6, 0.011]))
    np.testing.assert_allclose(adjusted, [0.08, 0.04, 0.6, 0.04])
