"""Scores against evaluations."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter
from pymoo.core.callback import Callback
from pymoo.core.result import Result

from pymoo_mofahl.callbacks.convergence_log import ConvergenceLog, Log, read_log, run_numbers
from pymoo_mofahl.indicators import NAMES
from pymoo_mofahl.plots.style import new_axes, with_fonts
from pymoo_mofahl.problems import reference_front
from pymoo_mofahl.support.arrays import Floats
from pymoo_mofahl.support.files import as_path
from pymoo_mofahl.support.text import as_label

AXIS_NAMES = {
    "n_eval": "evaluations",
    "n_gen": "generation",
    **NAMES,
    "front_size": "points on the front",
    "n_layers": "layers",
}


class Curve(NamedTuple):
    """One run's rows."""

    along: Floats
    values: Floats
    spent: Floats
    name: str


def plot_convergence(
    logs: Any, y: str = "igd", *, x: str = "n_eval", ax: Axes | None = None, **style: Any
) -> Axes:
    """Draw a column of one or more `ConvergenceLog`s; IGD and SP on a log scale.

    `logs` is a log, its file, or the result of a run that had a log or `save_history=True`. A log's
    `data`, or a DataFrame, serves as well. Each run in it gets a line. A list of those is drawn as
    its median, with a band between the quartiles. A dictionary from labels to any of them compares
    several medians. Runs that ended sooner than the longest get a dotted line of their own.
    """
    if isinstance(logs, Mapping) and x not in logs:
        groups = {as_label(label): runs_in(runs, x, y) for label, runs in logs.items()}
    elif len(runs := runs_in(logs, x, y)) == 1 or isinstance(logs, list | tuple):
        groups = {"": runs}
    else:
        name = style.pop("label", None)
        groups = {f"{name}, {run.name}" if name else run.name: [run] for run in runs}
    ax, style = new_axes() if ax is None else ax, normalize_kwargs(style, Line2D)
    for label, curves in groups.items():
        full, *shorter = by_length(curves)
        line = draw_median(ax, full, **({"label": label} if label else {}) | style)
        dotted = style | {"color": line.get_color(), "linestyle": ":", "label": "_"}
        for place, runs in enumerate(shorter):
            named = {} if place else {"label": f"{label}, ended early".removeprefix(", ")}
            draw_median(ax, runs, **dotted | named)
    if ax.get_legend_handles_labels()[1] and (any(groups) or shorter):
        ax.legend(ncols=1 + len(groups) // 10)
    return with_fonts(with_axes_for(ax, x, y))


def by_length(runs: list[Curve]) -> list[list[Curve]]:
    """Group the runs that ended within one row of each other, the longest first."""
    groups: list[list[Curve]] = []
    for run in sorted(runs, key=lambda run: -run.spent[-1]):
        row = np.diff(run.spent).max() if len(run.spent) > 1 else run.spent[0]
        if groups and run.spent[-1] + row > groups[-1][0].spent[-1]:
            groups[-1].append(run)
        else:
            groups.append([run])
    return groups


def draw_median(ax: Axes, runs: list[Curve], **style: Any) -> Line2D:
    steps = max((run.along for run in runs), key=len)
    # Before its first row a run counts at its first value, and after its last at its last.
    values = [run.values[np.maximum(run.along.searchsorted(steps, "right") - 1, 0)] for run in runs]
    low, middle, high = quartiles(np.array(values))
    is_a_point = np.isfinite(middle).sum() == 1
    if is_a_point:
        style = {"marker": "o"} | style | {"markevery": None}
    (line,) = ax.plot(steps, middle, **style)
    if len(runs) > 1:
        ax.fill_between(steps, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    return line


def with_axes_for(ax: Axes, x: str, y: str) -> Axes:
    ax.set(xlabel=AXIS_NAMES.get(x, x), ylabel=as_label(AXIS_NAMES.get(y, y)))
    if x == "n_eval":
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    if y in ("igd", "igd_plus", "igd+", "sp") and any(
        np.any(np.asarray(line.get_ydata()) > 0) for line in ax.lines
    ):
        ax.set_yscale("log")
    return ax


def runs_in(source: Any, x: str, y: str) -> list[Curve]:
    if isinstance(source, list | tuple) and source:
        return [run for item in source for run in runs_in(item, x, y)]
    data = data_of(source)
    for name in (x, y):
        if name not in data:
            raise ValueError(
                f"the log has no column {name!r}, only {', '.join(map(str, data))}; "
                "IGD needs a reference_front, and hypervolume a reference_point"
            )
    if len(data[x]) == 0:
        raise ValueError("the log is empty; pass it to minimize() as callback=")
    along, values = np.asarray(data[x], dtype=float), np.asarray(data[y], dtype=float)
    has_counts = any(name in data for name in ("run", "n_eval", "n_gen"))
    run = np.asarray(run_numbers(data) if has_counts else np.ones(len(along)))
    spent = np.asarray(data["n_eval" if "n_eval" in data else x], dtype=float)
    rows = {f"run {n:g}": run == n for n in np.unique(run)}
    return [Curve(along[own], values[own], spent[own], name) for name, own in rows.items()]


def data_of(source: Any) -> Any:
    if isinstance(source, Result):
        return log_of(source)
    if path := as_path(source):
        return read_log(path)
    data = source.data if isinstance(source, Callback) else source
    if not hasattr(data, "keys"):
        raise ValueError(f"logs must be a ConvergenceLog, its file or a result, got {source!r:.80}")
    return data


def log_of(res: Result) -> Log:
    """Return this run's rows from its callback, or else work them out from its history."""
    callbacks = [getattr(res.algorithm, "callback", None)]
    for log in callbacks:
        if isinstance(log, ConvergenceLog) and res.start_time in log.runs:
            rows = np.equal(log.data["run"], log.runs[res.start_time][0])
            return {name: np.array(column)[rows].tolist() for name, column in log.data.items()}
        callbacks += filter(None, [*getattr(log, "callbacks", ()), getattr(log, "callback", None)])
    if not res.history:
        raise ValueError(
            "this result does not hold its convergence; "
            "run it with callback=ConvergenceLog(front), or with save_history=True"
        )
    log = ConvergenceLog(reference_front(res.problem))
    for past in res.history:
        log.record(past)
    del log.data["seconds"]  # A history does not say when each generation ended.
    return log.data


def quartiles(values: Floats) -> Floats:
    """Return the quartiles of each column's finite values."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A column may have none.
        return np.nanpercentile(np.where(np.isinf(values), np.nan, values), [25, 50, 75], axis=0)
