"""Scores against evaluations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from pymoo_mofahl.callbacks.convergence_log import ConvergenceLog
from pymoo_mofahl.indicators import NAMES
from pymoo_mofahl.plots.style import new_axes, with_fonts
from pymoo_mofahl.support.arrays import Floats
from pymoo_mofahl.support.text import as_label

AXIS_NAMES = {
    "n_eval": "evaluations",
    "n_gen": "generation",
    **NAMES,
    "front_size": "points on the front",
    "n_layers": "layers",
}


def plot_convergence(
    logs: Any, y: str = "igd", *, x: str = "n_eval", ax: Axes | None = None, **style: Any
) -> Axes:
    """Draw a column of one or more `ConvergenceLog`s; IGD and SP on a log scale.

    `logs` is one log, a list of runs, or a dictionary from labels to either. A list is drawn as
    its median, with a band between the quartiles. A log's `data`, or a DataFrame, serves as well.
    """
    ax = new_axes() if ax is None else ax
    is_labelled = isinstance(logs, Mapping) and x not in logs
    for label, runs in logs.items() if is_labelled else [(None, logs)]:
        curves = [
            columns(run, x, y) for run in (runs if isinstance(runs, list | tuple) else [runs])
        ]
        steps = max((along for along, _ in curves), key=len)
        # Before its first row a run counts at its first value, and after its last at its last.
        values = np.array(
            [v[np.maximum(at.searchsorted(steps, "right") - 1, 0)] for at, v in curves]
        )
        low, middle, high = quartiles(values)
        named = {} if label is None else {"label": as_label(label)}
        (line,) = ax.plot(steps, middle, **{**named, **style})
        if len(curves) > 1:
            ax.fill_between(steps, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.set(xlabel=AXIS_NAMES.get(x, x), ylabel=as_label(AXIS_NAMES.get(y, y)))
    if x == "n_eval":
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    if y in ("igd", "igd_plus", "sp") and any(
        np.any(np.asarray(line.get_ydata()) > 0) for line in ax.lines
    ):
        ax.set_yscale("log")
    if is_labelled:
        ax.legend()
    return with_fonts(ax)


def columns(log: Any, x: str, y: str) -> tuple[Floats, Floats]:
    data = log.data if isinstance(log, ConvergenceLog) else log
    for name in (x, y):
        if name not in data:
            raise ValueError(
                f"the log has no column {name!r}, only {', '.join(data)}; "
                "IGD needs a reference_front, and hypervolume a reference_point"
            )
    if len(data[x]) == 0:
        raise ValueError("the log is empty; pass it to minimize() as callback=")
    return np.asarray(data[x], dtype=float), np.asarray(data[y], dtype=float)


def quartiles(values: Floats) -> Floats:
    """Return the quartiles of each column's finite values."""
    known = np.isfinite(values)
    found = np.full((3, values.shape[1]), np.nan)
    filled = known.any(axis=0)
    if filled.any():
        found[:, filled] = np.nanpercentile(
            np.where(known, values, np.nan)[:, filled], [25, 50, 75], axis=0
        )
    return found
