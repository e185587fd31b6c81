"""The tables and the picture of docs/results/surrogate.md."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.recorded import listing, measured, results
from pymoo_mofahl.plots.style import series_style
from pymoo_mofahl.study import figures
from pymoo_mofahl.study.tables import Best, Table

OURS = "SurrogateMOFAHL"
RIVALS = [OURS, "GPSampler", "TPESampler", "AdaptiveMOFAHL", "NSGA2"]
BUDGETS = ["50", "100", "200", "500", "1000", "2000"]
HALVES = ["tuning", "held out"]


def shares(algorithm: str, study: str = "small-budgets") -> pd.DataFrame:
    """One row a problem, under its half, and one column a budget."""
    runs = results(study).query("algorithm == @algorithm")
    means = runs.groupby(["half", "problem"]).mean(numeric_only=True)
    return means.reindex(columns=BUDGETS).loc[HALVES]


def number(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.3f}"


def by_budget() -> Table:
    rows = [["half", "evaluations", *BUDGETS]]
    for half in HALVES:
        rows += [[half, n, *map(number, shares(n).loc[half].mean())] for n in RIVALS]
    return Table(rows)


def by_problem() -> Table:
    names = [OURS, "GPSampler", "qLogNEHVI", "TPESampler"]
    table = pd.DataFrame({name: shares(name)["100"] for name in names}).loc[shares(OURS).index]
    more = {
        "TPESampler at 200": shares("TPESampler")["200"],
        "NSGA2 at 1000": shares("NSGA2")["1000"],
    }
    rows = [["half", "at 100 evaluations", *names, *more]]
    for labels, row in table.iterrows():
        cells = [(Best if value == row.max() else str)(number(value)) for value in row]
        rows.append([*labels, *cells, *(number(column[labels]) for column in more.values())])
    return Table(rows)


def ablation() -> Table:
    rows = [["at 100 evaluations", *HALVES]]
    for name in sorted(
        set(results("surrogate-ablation")["algorithm"]), key=lambda n: (n != "whole", n)
    ):
        means = shares(name, "surrogate-ablation")["100"]
        rows.append([name, *(number(means[half].mean()) for half in HALVES)])
    return Table(rows)


def curves() -> Figure:
    figure, budgets = Figure((8, 3.6), layout="constrained"), [*map(int, BUDGETS)]
    style_of = {name: series_style(place) for place, name in enumerate(RIVALS)}
    for ax, half in zip(figure.subplots(1, 2, sharey=True), HALVES, strict=True):
        for name, style in style_of.items():
            ax.plot(budgets, shares(name).loc[half].mean(), markersize=4.5, **style)
        ax.set(title=f"{half} problems", xscale="log", xlabel="evaluations")
        ax.set_xticks(budgets, BUDGETS)
        ax.minorticks_off()
    figure.axes[0].set_ylabel("share of a long run's hypervolume")
    figures.add_legend(figure, style_of)
    return figure


TABLES = {
    "costly-budgets": by_budget,
    "surrogate-failures": lambda: listing(measured("surrogate-failures")),
    "costly-problems": by_problem,
    "surrogate-ablation": ablation,
    "surrogate-speed": lambda: listing(measured("surrogate-speed")),
}
