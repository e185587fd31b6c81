"""A sweep in a report: a curve for one setting, and a heat map for two."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from pymoo_mofahl.study import figures, statistics
from pymoo_mofahl.study.records import Records, on_problem
from pymoo_mofahl.study.scores import score_name, sign_of
from pymoo_mofahl.study.tables import sole_best
from pymoo_mofahl.support.text import as_label, first_few


@dataclass(frozen=True)
class Grid:
    """The runs of one sweep."""

    name: str
    varied: list[str]
    runs: pd.DataFrame
    leaders: list[str]
    """The settings that share the best mean rank over the problems."""
    scores: dict[str, str]
    """The score that decides on each problem."""

    @property
    def best(self) -> str:
        return self.leaders[0]

    @property
    def members(self) -> list[str]:
        return list(self.runs["algorithm"].unique())

    def note(self) -> str:
        among = f"Of the {len(self.members)} settings of {self.name}"
        text = (
            f"{among}, {self.best} has the best mean rank, and stands for them in the comparison."
        )
        if len(self.leaders) > 1:
            text = (
                f"{among}, {len(self.leaders)} tie in mean rank: {first_few(self.leaders)}. "
                "The first of those stands for them in the comparison."
            )
        beaten = {
            name
            for problem, runs in self.runs.groupby("problem")
            if (score := self.scores.get(str(problem)))
            for name, contest in statistics.contests(runs, score, self.best, False).items()
            if contest.mark == "-"
        }
        if level := [name for name in self.members if name not in (*beaten, self.best)]:
            text += f" On no problem is it significantly better than {first_few(level)}."
        return (
            f"{text} It was picked on these same runs, so its p-values flatter it; "
            "confirm it with other seeds."
        )


def grids_in(study: Records, scores: dict[str, str]) -> Iterator[Grid]:
    for title, runs in (
        study.results.groupby("sweep", sort=False) if "sweep" in study.results else ()
    ):
        name, _, settings = str(title).rpartition(": ")
        varied = [key for key in settings.split(", ") if key in runs and runs[key].nunique() > 1]
        ranks = [
            (sign_of(score) * cells.groupby("algorithm", sort=False)[score].median()).rank()
            for problem, cells in runs.groupby("problem")
            if (score := scores.get(str(problem)))
        ]
        if varied and ranks:
            table = pd.concat(ranks, axis=1)
            mean = table.fillna(len(table)).mean(axis=1)
            yield Grid(name, varied, runs, list(mean.index[mean == mean.min()]), scores)


def grid_figure(grid: Grid, study: Records, others: figures.Styles) -> Figure:
    """Draw each problem's median score in a panel. `others` are drawn beside a curve."""
    problems = [name for name in grid.scores if name in set(grid.runs["problem"])]
    figure, panels = figures.panels_for(problems, width=3.3)
    for ax, problem in zip(panels, problems, strict=True):
        runs, score = on_problem(grid.runs, problem), grid.scores[problem]
        if len(grid.varied) > 1:
            heat_map(ax, runs, grid.varied, score)
            continue
        curve(ax, runs, grid.varied[0], score)
        rivals = on_problem(study.results, problem).groupby("algorithm")[score]
        for name, median in rivals.median().items():
            if name in others and np.isfinite(median):
                ax.axhline(median, linewidth=1.2, **others[str(name)] | {"marker": ""})
    if len(grid.varied) == 1:
        levels = {name: style | {"marker": ""} for name, style in others.items()}
        figures.add_legend(figure, {f"{grid.name}: median and quartiles": CURVE, **levels})
    if rest := grid.varied[2:]:
        figure.suptitle(as_label(f"Each cell is the best over {', '.join(rest)}"), fontsize=10)
    return figure


CURVE: dict[str, Any] = {"color": "0.35", "marker": "o", "linestyle": "-"}


def values_of(runs: pd.DataFrame, setting: str) -> pd.Series:
    """Numbers are sorted, and words keep the sweep's order."""
    numbers = pd.to_numeric(runs[setting], errors="coerce")
    if numbers.notna().all():
        return numbers
    return runs[setting].astype(pd.CategoricalDtype(runs[setting].dropna().unique()))


def tick_labels(values: Any) -> list[str]:
    return [as_label(value if isinstance(value, str) else f"{value:.4g}") for value in values]


def curve(ax: Any, runs: pd.DataFrame, setting: str, score: str) -> None:
    cells = runs[score].groupby(values_of(runs, setting), observed=True)
    low, high = (cells.quantile(share, "nearest") for share in (0.25, 0.75))
    middle, x = cells.median(), np.arange(len(low))
    if isinstance(middle.index, pd.CategoricalIndex):
        ax.set_xticks(x, tick_labels(middle.index), rotation=20, ha="right")
    else:
        x = middle.index.to_numpy()
        ax.set_xscale("log" if 0 < 30 * x[0] < x[-1] else "linear")
    ax.plot(x, middle, markersize=4, **CURVE)
    ax.fill_between(x, low, high, color=CURVE["color"], alpha=0.2, linewidth=0)
    ax.set(xlabel=as_label(setting), ylabel=as_label(score_name(runs, score)))
    if score != "hv" and (middle > 0).all():
        ax.set_yscale("log")


def heat_map(ax: Any, runs: pd.DataFrame, settings: list[str], score: str) -> None:
    """Darker is better, and the best cell is bold."""
    sign, keys = sign_of(score), [values_of(runs, setting) for setting in settings]
    medians = sign * runs[score].groupby(keys, observed=True).median()
    cells = medians.groupby(level=[0, 1], observed=True).min()
    table, best = sign * cells.unstack(0), sole_best(cells)
    values = np.ma.masked_invalid(table.to_numpy(dtype=float))
    norm = LogNorm() if score != "hv" and values.count() and values.min() > 0 else Normalize()
    colours = "Blues_r" if sign > 0 else "Blues"
    image = ax.imshow(values, cmap=colours, norm=norm, origin="lower", aspect="auto")
    for (row, column), value in (
        np.ndenumerate(table.to_numpy(dtype=float)) if max(table.shape) <= 6 else ()
    ):
        is_dark = np.isfinite(value) and image.to_rgba(value)[1] < 0.6
        weight = "bold" if (table.columns[column], table.index[row]) == best else "normal"
        look = {"ha": "center", "va": "center", "size": 8 if table.shape[1] <= 4 else 6}
        ax.text(
            column,
            row,
            f"{value:.3g}",
            color="white" if is_dark else "black",
            weight=weight,
            **look,
        )
    if max(table.shape) > 6:
        ax.figure.colorbar(image, ax=ax)
    ax.set_xticks(
        range(table.shape[1]), tick_labels(table.columns), rotation=0 if table.shape[1] <= 5 else 90
    )
    ax.set_yticks(range(len(table)), tick_labels(table.index))
    ax.set(xlabel=as_label(settings[0]), ylabel=as_label(settings[1]))
    ax.set_title(f"{ax.get_title()}: median {as_label(score_name(runs, score))}", fontsize=10)
