"""The paper's statistics: Wilcoxon rank-sum marks and Friedman ranks."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from pymoo_mofahl.study.scores import sign_of
from pymoo_mofahl.support.arrays import Floats

LEVEL = 0.05
PERMUTATIONS = 20_000
"""A test with no more arrangements than this is exact. Others draw so many, always the same."""
FEW_PAIRS, FEW_WITH_TIES, FEW_PROBLEMS = 25 * 25, 60 * 120, 7
"""Beyond these sizes, the usual approximations are close."""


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
    samples = {str(name): sign_of(indicator) * cell[indicator] for name, cell in cells}
    base = samples.pop(against, None)
    if base is None or not samples:
        return {}
    tests = [rank_sum_test(sample.to_numpy(), base.to_numpy()) for sample in samples.values()]
    p_values = [p for _, p in tests]
    if holm:
        p_values = list(holm_adjusted(np.array(p_values)))
    found = {}
    for (name, sample), (is_lower, _), p in zip(samples.items(), tests, p_values, strict=True):
        least_p = 2 * (len(samples) if holm else 1) / math.comb(len(sample) + len(base), len(base))
        mark = "=" if p >= LEVEL else "+" if is_lower else "-"
        found[name] = Contest(mark, float(p), min(least_p, p) < LEVEL)
    return found


def holm_adjusted(p: Floats) -> Floats:
    order = p.argsort()
    rising = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(rising, 1)[order.argsort()]


def rank_sum_test(sample: Floats, base: Floats) -> tuple[bool, float]:
    """Return whether `sample` ranks lower, and the two-sided p.

    SciPy's own choice is a normal approximation as soon as values tie, however few they are.
    """
    ranks = stats.rankdata(np.concatenate((sample, base)))
    ours, theirs = ranks[: len(sample)], ranks[len(sample) :]
    fewer, has_ties = min(ours, theirs, key=len), len(np.unique(ranks)) < len(ranks)
    if len(fewer) * len(ranks) <= FEW_WITH_TIES and (
        has_ties or len(ours) * len(theirs) <= FEW_PAIRS
    ):
        p = exact_p(ranks, fewer)
    else:
        p = stats.mannwhitneyu(ours, theirs, method="asymptotic").pvalue
    return bool(ours.mean() < theirs.mean()), float(np.nan_to_num(p, nan=1.0))


def exact_p(ranks: Floats, drawn: Floats) -> float:
    """Count the ways to draw so many of the ranks, by their sum. Doubled ranks are whole."""
    doubled, k, total = (2 * ranks).astype(int), len(drawn), int(2 * drawn.sum())
    ways = np.zeros((k + 1, np.sort(doubled)[-k:].sum() + 1))
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    return min(1, 2 * min(ways[k, : total + 1].sum(), ways[k, total:].sum()) / ways[k].sum())


@dataclass(frozen=True)
class Friedman:
    ranks: pd.DataFrame
    """Each algorithm's rank, on the problems where all of them have a score."""
    p_value: float
    """NaN with under three algorithms or two problems, or if everything ties."""

    @property
    def mean_ranks(self) -> pd.Series:
        return self.ranks.mean().sort_values(kind="stable")

    @cached_property
    def critical_difference(self) -> float:
        """The least gap between two mean ranks that Nemenyi's test finds significant."""
        n, k = self.ranks.shape
        return stats.studentized_range.ppf(1 - LEVEL, k, np.inf) * np.sqrt(k * (k + 1) / (12 * n))


def friedman(means: pd.DataFrame, indicator: str) -> Friedman:
    """Rank the algorithms by their mean on each problem, as the paper's Tables 4 and 6 do."""
    ranks = (sign_of(indicator) * means.dropna(axis=1, how="all").dropna()).rank(axis=1)
    is_testable = len(ranks) >= 2 and ranks.shape[1] >= 3 and (ranks.nunique(axis=1) > 1).any()
    if not is_testable:
        return Friedman(ranks, np.nan)
    columns = ranks.to_numpy().T
    if len(ranks) > FEW_PROBLEMS:
        return Friedman(ranks, float(stats.friedmanchisquare(*columns).pvalue))

    def spread(*algorithms: Floats, axis: int) -> Floats:
        return np.square([each.sum(axis) for each in algorithms]).sum(axis=0)

    options = {"vectorized": True, "n_resamples": PERMUTATIONS, "random_state": 0}
    test = stats.permutation_test(
        columns, spread, permutation_type="samples", alternative="greater", **options
    )
    return Friedman(ranks, float(test.pvalue))
