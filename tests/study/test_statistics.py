from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pymoo_mofahl.study import statistics, tables

PUBLISHED = Path(__file__).parents[2] / "benchmarks" / "published.csv"


def results(**samples):
    rows = [(name, "p", value) for name, values in samples.items() for value in values]
    table = pd.DataFrame(rows, columns=["algorithm", "problem", "igd"])
    return table.assign(hv=table["igd"])


def test_ranking_table_5_gives_table_6():
    published = pd.read_csv(PUBLISHED).query("indicator == 'igd'")
    test = statistics.friedman(
        published.pivot(index="problem", columns="algorithm", values="mean"), "igd"
    )
    # The paper prints 2.13 for MOFA-HL and 4.00 for NSGA-II, which its own table does not give.
    assert test.mean_ranks.to_dict() == {
        **{"mofahl": 2.0, "spea2": 2.625, "cmopso": 3.5, "nsga2": 4.125, "moead": 4.5},
        **{"nmpso": 5.625, "cfmofa": 6.75, "mofa": 7.5, "mopso": 8.375},
    }
    assert test.p_value < 1e-5


def test_marks_follow_each_indicators_direction():
    base = np.arange(10.0)
    table = results(base=base, low=base - 20, high=base + 20, same=base, lost=base + np.inf)
    assert statistics.marks(table, "igd", "base").loc["p"].tolist() == ["", "+", "-", "=", "-"]
    assert statistics.marks(table, "hv", "base").loc["p"].tolist()[1:3] == ["-", "+"]


def test_holm_withdraws_a_marginal_mark():
    base = np.arange(4.0)  # Four against four, fully apart: p = 2/70.
    table = results(base=base, low=base - 20, same=base)
    assert statistics.marks(table, "igd", "base").loc["p", "low"] == "+"
    assert statistics.marks(table, "igd", "base", holm=True).loc["p", "low"] == "="


@pytest.mark.parametrize("means", [[[1, 2]] * 5, [[1, 2, 3]], [[1, 1, 1]] * 5])
def test_too_little_to_test_has_ranks_but_no_p_value(means):
    test = statistics.friedman(pd.DataFrame(means), "igd")
    assert np.isnan(test.p_value)
    assert len(test.ranks) == len(means)


def test_the_table_marks_the_best_counts_short_cells_and_escapes_names():
    table = tables.means_table(
        results(**{"a_b|c": [5, 6, 7, 8, 9], "50%&": [1, 2, 3, 4]}), "igd", "a_b|c"
    )
    assert table.markdown().splitlines() == [
        r"| problem | a\_b\|c | 50%&amp; |",
        "|---|---|---|",
        "| p | 7.000e+0 (1.6e+0) | **2.500e+0 (1.3e+0) + n=4** |",
        "| +/-/= |  | 1/0/0 |",
    ]
    assert r"problem & a\_b\textbar{}c & 50\%\& \\" in table.latex()
    assert r"\textbf{2.500e+0 (1.3e+0) + n=4}" in table.latex()


def test_ties_among_few_seeds_get_the_exact_p():
    def p(sample, base):
        return statistics.rank_sum_test(np.array(sample, float), np.array(base, float))[1]

    assert p([1] * 3, [2] * 3) == pytest.approx(2 / 20)
    assert p([1], [2] * 9) == pytest.approx(2 / 10)
    assert p([0] * 4, [0] * 4) == 1
    # All four fall in one given half with chance 30*29*28*27 / (60*59*58*57). A normal gives 0.04.
    assert p([0] * 26 + [1, 2, 3, 4], [0] * 30) == pytest.approx(0.112, abs=0.01)


def test_friedmans_p_on_few_problems_is_exact():
    # Two problems agree on the order of four algorithms once in 24 times.
    assert statistics.friedman(pd.DataFrame([[1, 2, 3, 4]] * 2), "igd").p_value == 1 / 24


@pytest.mark.parametrize("samples", [{"a": [0, 0], "b": [0, 0]}, {"a": [1, 3], "b": [2, 2]}])
@pytest.mark.parametrize("score", ["igd", "hv"])
def test_a_tie_is_not_bold(samples, score):
    assert "**" not in tables.means_table(results(**samples), score, "a").markdown()
