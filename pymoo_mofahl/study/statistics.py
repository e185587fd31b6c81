"""The paper's statistics: Wilcoxon rank-sum marks and Friedman ranks."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.multitest import multipletests

LEVEL = 0.05
SIGN = {"igd": 1, "igd_plus": 1, "sp": 1, "hv": -1, "seconds": 1}
"""Multiplied by this, lower is better."""


def summary(results: pd.DataFrame, indicator: str, statistic: Any) -> pd.DataFrame:
    """Return one statistic of each cell: a row a problem, in the order of first appearance."""
    with np.errstate(invalid="ignore"):  # The spread of infinite values.
        table = results.groupby(["problem", "algorithm"])[indicator].agg(statistic).unstack()
    scored = results["problem"][results[indicator].notna()].unique()
    return table.reindex(index=scored, columns=results["algorithm"].unique())


def marks(results: pd.DataFrame, indicator: str, against: str, holm: bool = False) -> pd.DataFrame:
    """Mark each cell better (+), worse (-) or no different (=) than `against` on that problem.

    Holm's correction treats the comparisons on one problem as a family.
    """
    means = summary(results, indicator, "mean")
    found = pd.DataFrame("", index=means.index, columns=means.columns)
    for problem, runs in results.groupby("problem"):
        for name, contest in contests(runs, indicator, against, holm).items():
            found.loc[problem, name] = contest.mark
    return found


class Contest(NamedTuple):
    """One algorithm's rank-sum test against another."""

    mark: str
    p_value: float
    can_tell: bool
    """False if there are so few runs that no outcome of them would be significant."""


def contests(runs: pd.DataFrame, indicator: str, against: str, holm: bool) -> dict[str, Contest]:
    """Test every other algorithm of one problem's `runs`."""
    cells = runs.dropna(subset=indicator).groupby("algorithm", sort=False)
    samples = {str(name): SIGN[indicator] * cell[indicator] for name, cell in cells}
    base = samples.pop(against, None)
    if base is None or not samples:
        return {}
    tests = [stats.mannwhitneyu(sample, base) for sample in samples.values()]
    p_values = np.nan_to_num([test.pvalue for test in tests], nan=1.0)
    if holm:
        p_values = multipletests(p_values, method="holm")[1]
    found = {}
    for (name, sample), test, p in zip(samples.items(), tests, p_values, strict=True):
        is_lower = test.statistic < len(sample) * len(base) / 2
        least_p = 2 * (len(samples) if holm else 1) / math.comb(len(sample) + len(base), len(base))
        mark = "=" if p >= LEVEL else "+" if is_lower else "-"
        found[name] = Contest(mark, float(p), min(least_p, p) < LEVEL)
    return found


@dataclass(frozen=True)
class Friedman:
    ranks: pd.DataFrame
    """Each algorithm's rank, on the problems where all of them have a score."""
    p_value: float
    """NaN with under three algorithms or two problems, or if everything ties."""

    @property
    def mean_ranks(self) -> pd.Series:
        return self.ranks.mean().sort_values(kind="stable")

    @property
    def critical_difference(self) -> float:
        """The least gap between two mean ranks that Nemenyi's test finds significant."""
        n, k = self.ranks.shape
        return stats.studentized_range.ppf(1 - LEVEL, k, np.inf) * np.sqrt(k * (k + 1) / (12 * n))


def friedman(means: pd.DataFrame, indicator: str) -> Friedman:
    """Rank the algorithms by their mean on each problem, as the paper's Tables 4 and 6 do."""
    ranks = (SIGN[indicator] * means.dropna(axis=1, how="all").dropna()).rank(axis=1)
    is_testable = len(ranks) >= 2 and ranks.shape[1] >= 3 and (ranks.nunique(axis=1) > 1).any()
    p_value = stats.friedmanchisquare(*ranks.to_numpy().T).pvalue if is_testable else np.nan
    return Friedman(ranks, float(p_value))
