"""The paper's tables, in Markdown and LaTeX."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pymoo_mofahl.study import statistics
from pymoo_mofahl.study.scores import POP_SIZES, is_known, sign_of
from pymoo_mofahl.support.text import as_html, as_latex, as_markdown, html_table


class Best(str):
    """The text of a cell that is set in bold."""


@dataclass(frozen=True)
class Table:
    rows: list[list[str]]
    """The header first."""
    label: str = ""
    caption: str = ""

    def markdown(self) -> str:
        header, *body = (f"| {' | '.join(row)} |" for row in self.cells(as_markdown, "**%s**"))
        return "\n".join([header, "|---" * len(self.rows[0]) + "|", *body])

    def html(self) -> str:
        return html_table(self.cells(as_html, "<b>%s</b>"))

    def latex(self) -> str:
        """Return a floating table, which shrinks to the line's width if `graphicx` is loaded."""
        header, *body = (" & ".join(row) + r" \\" for row in self.cells(as_latex, r"\textbf{%s}"))
        lines = [
            r"\begin{table*}",
            r"\centering",
            rf"\caption{{{as_latex(self.caption)}}}",
            rf"\label{{tab:{self.label.replace('_', '-')}}}",
            r"\smallskip",
            r"\providecommand{\resizebox}[3]{#3}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            r"\begin{tabular}{l" + "r" * (len(self.rows[0]) - 1) + "}",
            *(r"\hline", header, r"\hline", *body, r"\hline"),
            r"\end{tabular}}",
            r"\end{table*}",
        ]
        return "\n".join(lines)

    def cells(self, escape: Callable[[str], str], bold: str) -> list[list[str]]:
        return [
            [bold % escape(cell) if isinstance(cell, Best) else escape(cell) for cell in row]
            for row in self.rows
        ]


def scientific(value: float, decimals: int) -> str:
    """
    >>> scientific(0.0044408, 2)
    '4.44e-3'
    """
    if not np.isfinite(value):
        return "n/a" if np.isnan(value) else "inf"
    return np.format_float_scientific(value, decimals, unique=False, exp_digits=1)


def tally(marks: pd.Series) -> str:
    return "/".join(str((marks == mark).sum()) for mark in "+-=")


def sole_best(signed: pd.Series) -> Any:
    """Return the label of the lowest value, unless that is 0, has no rival or ties as printed."""
    lowest = signed.dropna().sort_values()[:2]
    is_clear = len({scientific(value, 3) for value in lowest}) == 2
    return lowest.index[0] if is_clear and lowest.iloc[0] != 0 else None


def means_table(results: pd.DataFrame, indicator: str, against: str, holm: bool = False) -> Table:
    """Tables 3 and 5: mean (std) and mark of each cell, and a tally of the marks."""
    mean, std, count = (statistics.summary(results, indicator, s) for s in ("mean", "std", "count"))
    marks = statistics.marks(results, indicator, against, holm)
    signed, most_runs = sign_of(indicator) * mean, count.max(axis=None)
    n_infinite = statistics.summary(results, indicator, lambda cell: np.isinf(cell).sum())
    rows = [["problem", *mean.columns]]
    for problem in mean.index:
        rows.append(row := [problem])
        best = sole_best(signed.loc[problem]) if is_known(indicator, results) else None
        for name in mean.columns:
            at = problem, name
            if np.isnan(mean.loc[at]):
                row.append("n/a")
                continue
            text = f"{scientific(mean.loc[at], 3)} ({scientific(std.loc[at], 1)})"
            if np.isinf(mean.loc[at]):
                text = f"inf in {n_infinite.loc[at]:.0f} of {count.loc[at]:.0f}"
            text += f" {marks.loc[at]}"
            text += f" n={count.loc[at]:.0f}" if count.loc[at] < most_runs else ""
            # A mean and a rank test can disagree, as when one run is far off.
            is_beaten = "+" in set(marks.loc[problem]) if name == against else marks.loc[at] == "-"
            row.append(Best(text) if name == best and not is_beaten else text)
    rows.append(
        ["+/-/=", *("" if name == against else tally(marks[name]) for name in mean.columns)]
    )
    return Table(rows)


def sizes_table(results: pd.DataFrame) -> Table:
    least, most = map(statistics.summary, [results] * 2, POP_SIZES, ("min", "max"))
    rows = [["problem", *least.columns]]
    for problem in least.index:
        ends = zip(least.loc[problem], most.loc[problem], strict=True)
        texts = (" to ".join(dict.fromkeys(f"{n:.0f}" for n in pair)) for pair in ends)
        rows.append([problem, *(text.replace("nan", "n/a") for text in texts)])
    return Table(rows)


def ranks_table(test: statistics.Friedman) -> Table:
    """Tables 4 and 6: mean ranks, best first."""
    ranks, places = test.mean_ranks, test.mean_ranks.rank(method="min")
    body = [[f"{places[name]:.0f}", str(name), f"{rank:.2f}"] for name, rank in ranks.items()]
    return Table([["place", "algorithm", "mean rank"], *body])


def failures_table(failures: pd.DataFrame) -> Table:
    cells = failures.groupby(["algorithm", "problem"], sort=False)["error"]
    body = [[*map(str, cell), str(len(errors)), errors.iloc[0]] for cell, errors in cells]
    header = ["algorithm", "problem", "failed runs", "first error"]
    return Table([header, *body], "failures", "Runs that failed, and are in no other table.")
