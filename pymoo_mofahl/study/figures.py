"""The report's pictures, drawn without pyplot so that no window or backend is involved."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from pymoo.problems.multi import ZDT2

from pymoo_mofahl.plots import plot_front
from pymoo_mofahl.plots.convergence import Curve, draw_median, with_axes_for
from pymoo_mofahl.plots.fronts import REFERENCE_COLOUR, axes_of, draw_front
from pymoo_mofahl.plots.style import series_style
from pymoo_mofahl.study.records import CELL, Records, as_points, median_seed, on_problem
from pymoo_mofahl.study.scores import score_name
from pymoo_mofahl.study.statistics import LEVEL, Friedman
from pymoo_mofahl.support.arrays import blocks
from pymoo_mofahl.support.text import as_label

Styles = dict[str, dict[str, Any]]

PROBLEMS_A_PAGE = 8
RIVALS_A_PAGE = 4


def styles(records: Records, against: str) -> Styles:
    """Give each algorithm the colour, marker and dash that it has in every figure."""
    names = dict.fromkeys([against, *records.results["algorithm"]])
    return {name: series_style(place) for place, name in enumerate(names)}


def add_legend(figure: Figure, entries: Styles) -> None:
    handles = [Line2D([], [], markersize=4.5, **style) for style in entries.values()]
    labels = [as_label(name) for name in entries]
    room = int(figure.get_figwidth() / (0.8 + 0.08 * max(map(len, labels))))
    n_columns = -(-len(labels) // -(-len(labels) // max(room, 1)))
    figure.legend(
        handles, labels, loc="outside lower center", ncols=n_columns, frameon=False, handlelength=3
    )


def panels_for(problems: Sequence[str], width: float = 3.0) -> tuple[Figure, list[Any]]:
    n_columns = min(len(problems), 4)
    n_rows = -(-len(problems) // n_columns)
    figure = Figure((1.2 + width * n_columns, 0.7 + 2.7 * n_rows), layout="constrained")
    panels = [figure.add_subplot(n_rows, n_columns, k + 1) for k in range(len(problems))]
    for ax, problem in zip(panels, problems, strict=True):
        ax.set_title(as_label(problem), y=1)  # Finding its height would measure every tick.
    return figure, panels


def convergence(records: Records, indicator: str, against: str) -> Figure | None:
    """Figures 4 and 5: the median run, with a band between the quartiles."""
    curves = records.curves.merge(records.results[CELL].drop_duplicates())
    curves = curves.dropna(subset=indicator) if indicator in curves else curves[:0]
    problems, style_of = curves["problem"].unique(), styles(records, against)
    curves = curves.sort_values("n_eval", kind="stable")
    if len(problems) == 0:
        return None
    figure, panels = panels_for(list(problems))
    for ax, problem in zip(panels, problems, strict=True):
        for name, cell in on_problem(curves, problem).groupby("algorithm", sort=False):
            seed, n, y = cell[["seed", "n_eval", indicator]].to_numpy(dtype=float).T
            runs = [Curve(n[own], y[own], n[own], "") for own in seed == np.unique(seed)[:, None]]
            line = {**style_of[name], "linewidth": 1.2, "zorder": 2 + (name == against)}
            line |= {"markersize": 4, "markevery": (len(ax.lines) % 4, 4)}
            # A run that used up a small space ended early, and is scored as it ended.
            draw_median(ax, runs, **line)
        with_axes_for(ax, "n_eval", indicator)
        if ax.get_yscale() == "log" and np.divide(*ax.get_ylim()) < 0.01:
            ax.minorticks_off()  # Two powers of ten give the scale, and ticks are slow to draw.
        scored = on_problem(records.results, problem)
        ax.set_ylabel(as_label(score_name(scored, indicator)))
    drawn = set(curves["algorithm"])
    add_legend(figure, {name: style for name, style in style_of.items() if name in drawn})
    return figure


def front_grids(records: Records, against: str) -> Iterator[Figure]:
    """Tables 7 and 8: each cell's median run over the reference front."""
    style_of = styles(records, against)
    drawn = records.fronts[CELL].drop_duplicates().merge(records.results[CELL].drop_duplicates())
    rivals = [name for name in style_of if name != against and name in set(drawn["algorithm"])]
    for problems in blocks(list(drawn["problem"].unique()), PROBLEMS_A_PAGE):
        for names in blocks(rivals or [against], RIVALS_A_PAGE):
            yield front_grid(records, problems, {n: style_of[n] for n in [*names, against]})


def front_grid(records: Records, problems: Sequence[str], style_of: Styles) -> Figure:
    figure = Figure((0.6 + 2.5 * len(style_of), 0.6 + 2.3 * len(problems)), layout="constrained")
    grid = figure.add_gridspec(len(problems), len(style_of))
    fronts = dict(list(records.fronts.groupby(["problem", "algorithm"])))
    cells = dict(list(records.results.groupby(["problem", "algorithm"])))
    entries: Styles = {}
    for row, problem in enumerate(problems):
        known, panels = records.reference(problem), []
        for column, name in enumerate(style_of):
            if (problem, name) not in fronts.keys() & cells.keys():
                continue
            runs = fronts[problem, name]
            seed = median_seed(cells[problem, name], among=runs["seed"].unique())
            F = as_points(runs[runs["seed"] == seed])
            ax: Any = figure.add_subplot(
                grid[row, column], projection="3d" if F.shape[1] == 3 else None
            )
            look = {key: style_of[name][key] for key in ("color", "marker")}
            goals = axes_of(records.goals.get(problem), F.shape[1])
            draw_front(ax, F, known, goals, markersize=2.8, **look)
            panels.append(ax)
            entries[name] = {**look, "linestyle": "none"}
            ax.set_title(as_label(f"{name}, {problem}"), fontsize=10, y=1)
            ax.locator_params(nbins=4 - (ax.name == "3d"))
            ax.tick_params(labelsize=7, pad=-2 if ax.name == "3d" else 3)
            if ax.name == "3d":
                for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
                    axis.labelpad = -6
        share_scales(panels)
    if records.references["problem"].isin(problems).any():
        entries["reference front"] = {"color": REFERENCE_COLOUR}
    add_legend(figure, entries)
    return figure


def share_scales(panels: list[Any]) -> None:
    """With a scale of its own, the worst front would look as good as the best."""
    for axis in "xyz"[: 2 + (panels[0].name == "3d")] if panels else "":
        ends = [end for ax in panels for end in getattr(ax, f"get_{axis}lim")()]
        for ax in panels:
            ax.set(**{f"{axis}lim": (min(ends), max(ends))})


def critical_difference(test: Friedman, score: str, style_of: Styles) -> Figure:
    """Mean ranks; a bar joins the algorithms that the Nemenyi test cannot tell apart."""
    ranks, gap = test.mean_ranks, test.critical_difference
    k, values = len(ranks), ranks.to_numpy()
    reach = np.searchsorted(values, values + gap, "right") - 1
    groups = [(i, j) for i, j in enumerate(reach) if j > i and (i == 0 or j > reach[i - 1])]
    figure = Figure((7, 1.5 + 0.22 * k + 0.1 * len(groups)), layout="constrained")
    ax = figure.subplots()
    for row, name in enumerate(ranks.index):
        look = {key: style_of[name][key] for key in ("color", "marker")}
        ax.plot([values[row]] * 2, [row, k + len(groups) / 2], markevery=[0], linewidth=0.6, **look)
    for row, (first, last) in enumerate(groups):
        ax.plot(values[[first, last]], [k + row / 2] * 2, color="0.45", linewidth=4)
    ax.plot([1, 1 + gap], [-1, -1], "k|-")
    ax.text(1, -1.4, f"critical difference {gap:.2f} (Nemenyi, {LEVEL})")
    ax.set_yticks(range(k), [f"{as_label(name)} ({rank:.2f})" for name, rank in ranks.items()])
    ax.set(
        xticks=range(1, k + 1), xlim=(0.7, max(k, 1 + gap) + 0.3), ylim=(k + len(groups) / 2, -2.5)
    )
    ax.set_xlabel(f"mean rank in {as_label(score)}\nA grey bar joins those that do not differ.")
    ax.grid(axis="y", linestyle=":")
    return figure


def two_populations(records: Records) -> Figure:
    """Figure 1: MOFA's evolving and elite populations on ZDT2."""
    stages = records.populations.groupby("generation")
    known = ZDT2().pareto_front()
    figure = Figure((3.6 * len(stages), 3.2), layout="constrained")
    for place, (generation, stage) in enumerate(stages, start=1):
        ax = figure.add_subplot(1, len(stages), place, title=f"generation {generation}")
        evolving, elite = (
            as_points(stage[stage["kind"] == kind]) for kind in ("evolving", "elite")
        )
        plot_front(evolving, known, ax=ax, color="C0", label="evolving")
        plot_front(elite, ax=ax, color="C3", marker="^", markersize=4.5, label="elite")
    figure.axes[0].legend()
    return figure
