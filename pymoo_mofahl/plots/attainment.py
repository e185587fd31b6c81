"""Attainment surfaces: the parts of objective space that the best, median and worst run reach."""

import math
from typing import Any

import moocore
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D

from pymoo_mofahl.plots.fronts import axes_of
from pymoo_mofahl.plots.style import new_axes, series_style, with_fonts
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, finite_rows
from pymoo_mofahl.support.text import as_label

DASHES: dict[str, Any] = {"best": ":", "median": "-", "worst": "--"}
SHARES = {"best": "one run reached it", "median": "half of the runs", "worst": "all runs"}


def plot_attainment(fronts: Any, problem: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw each algorithm's best, median and worst attainment surfaces, for two objectives.

    At least one run reached what lies behind the best surface, half of them the median, and all of
    them the worst. Several problems get a panel each, and the first is returned.

    Args:
        fronts: A study's `outcome.fronts`: a table of algorithm, problem, seed, f1 and f2.
        problem: Draw this one alone.
    """
    fronts = getattr(fronts, "fronts", fronts)
    columns = ("algorithm", "problem", "seed", "f1", "f2")
    if not hasattr(fronts, "keys") or any(name not in fronts for name in columns):
        raise ValueError(
            f"fronts must have the columns {', '.join(columns)}, as outcome.fronts has"
        )
    algorithm, of_problem, seed = (np.asarray(fronts[name]) for name in columns[:3])
    F = np.column_stack([np.asarray(fronts[name], dtype=float) for name in columns[3:]])
    problems = list(dict.fromkeys(of_problem.tolist()))
    if problem is not None and problem not in problems:
        raise ValueError(f"there is no problem {problem!r}; {checks.suggestion(problem, problems)}")
    problems = problems if problem is None else [problem]
    has_third = ~np.isnan(np.asarray(fronts["f3"], dtype=float)) if "f3" in fronts else False
    if wide := [name for name in problems if (has_third & (of_problem == name)).any()]:
        raise ValueError(f"attainment needs 2 objectives, and {wide[0]} has more; set problem=")
    if not problems or (ax is not None and len(problems) > 1):
        raise ValueError(f"one plot needs 1 problem, got {len(problems)}; set problem=")
    panels = [ax] if ax is not None else new_panels(len(problems))
    names = list(dict.fromkeys(algorithm))
    # Each median is thinner than the one beneath it, so those that coincide can all be seen.
    widths = np.linspace(3.6, 1.2, len(names)) if len(names) > 1 else [1.6]
    colours = [to_rgba(series_style(i)["color"], 0.5 if w > 2 else 1) for i, w in enumerate(widths)]
    for panel, title in zip(panels, problems, strict=True):
        is_here = of_problem == title
        labels, signs = axes_of(getattr(fronts, "attrs", {}).get("goals", {}).get(title), 2)
        high, low = np.fmax.reduce(F[is_here]), np.fmin.reduce(F[is_here])
        far = high + 0.03 * (high - low)
        for name, colour, width in zip(names, colours, widths, strict=True):
            rows = is_here & (algorithm == name)
            for level, points in surfaces(F[rows], seed[rows]).items():
                corners = signs * np.vstack(
                    [[points[0, 0], far[1]], points, [far[0], points[-1, 1]]]
                )
                look = {"color": colour, "linestyle": DASHES[level], "drawstyle": "steps-post"}
                look |= (
                    {"linewidth": width} if level == "median" else {"linewidth": 0.8, "zorder": 1}
                )
                panel.plot(*corners.T, label=as_label(f"{name}, {level}"), **look)
        panel.set(xlabel=labels[0], ylabel=labels[1], title=as_label(title))
    keys = [
        Line2D([], [], color=colour, linewidth=width, label=as_label(name))
        for name, colour, width in zip(names, colours, widths, strict=True)
    ]
    keys += [
        Line2D([], [], color="0.5", linestyle=s, label=f"{level}: {SHARES[level]}")
        for level, s in DASHES.items()
    ]
    panels[0].legend(handles=keys, fontsize="small")
    with_fonts(panels[0].figure)
    return panels[0]


def new_panels(n: int) -> list[Axes]:
    first = new_axes()
    if n == 1:
        return [first]
    figure, shape = first.figure, (math.ceil(n / 3), min(n, 3))
    figure.clear()
    figure.set_size_inches(4.2 * shape[1], 3.6 * shape[0])  # type: ignore[union-attr]
    return [figure.add_subplot(*shape, place) for place in range(1, n + 1)]


def surfaces(F: Floats, seed: Any) -> dict[str, Floats]:
    """Return the corners of each surface. A run with nothing feasible has a row of NaN."""
    n_runs, rows = len(set(seed)), np.flatnonzero(finite_rows(F))
    if len(rows) == 0:
        return {}
    rows = rows[seed[rows].argsort(kind="stable")]
    corners = moocore.eaf(F[rows], np.unique(seed[rows], return_inverse=True)[1] + 1)
    levels = np.unique(corners[:, 2])
    needed = {"best": 1, "median": math.ceil(n_runs / 2), "worst": n_runs}
    found = {
        name: corners[corners[:, 2] == levels[k - 1], :2]
        for name, k in needed.items()
        if k <= len(levels)
    }
    return {name: points[points[:, 0].argsort()] for name, points in found.items()}
