"""Fronts in objective space."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from pymoo_mofahl.callbacks.convergence_log import ConvergenceLog
from pymoo_mofahl.core.populations import standing
from pymoo_mofahl.description.description import Description, describe, numbered
from pymoo_mofahl.plots.style import new_axes, with_fonts
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Mask
from pymoo_mofahl.support.files import as_path
from pymoo_mofahl.support.text import as_label

REFERENCE_COLOUR = "0.72"
INFEASIBLE: dict[str, Any] = {
    **{"color": "0.45", "marker": "x", "markersize": 4, "markeredgewidth": 0.8},
    **{"label": "infeasible", "zorder": 1.5},
}
SLANTED: dict[str, Any] = {"rotation": 30, "ha": "right"}


def plot_front(
    F: Any,
    reference: ArrayLike | None = None,
    *,
    problem: Problem | None = None,
    ax: Any = None,
    **style: Any,
) -> Axes:
    """Draw a front over its reference: as points up to three objectives, else as parallel lines.

    `F` is an array, a result, a population, or a log, which holds the front of its last row. On
    flat axes a third objective is shown as colour. The axes take the names, signs and units of
    `problem`, or of the result's. Infeasible designs are grey crosses. `style` goes to Matplotlib.
    """
    problem = F.problem if isinstance(F, Result) and problem is None else problem
    points, is_feasible = points_of(F)
    n_obj = points.shape[1]
    goals = goal_axes(None if problem is None else describe(problem), n_obj)
    ax = new_axes(three_d=n_obj == 3) if ax is None else ax
    draw_front(ax, points[is_feasible], reference, goals, **style)
    if not is_feasible.all():
        draw = draw_points if n_obj in (2, 3) else draw_parallel
        draw(ax, goals[1] * points[~is_feasible], **INFEASIBLE)
        ax.legend()
    return with_fonts(ax)


def draw_front(
    ax: Any, front: Floats, reference: Any, goals: tuple[list[str], Floats], **style: Any
) -> None:
    (names, signs), n_obj = goals, front.shape[1]
    if ax.name == "3d" and n_obj != 3:
        raise ValueError(f"3-D axes need 3 objectives, got {n_obj}")
    draw = draw_points if n_obj in (2, 3) else draw_parallel
    if reference is not None:
        known = checks.points("reference", reference)
        if known.shape[1] != n_obj:
            raise ValueError(
                f"reference must have {n_obj} objectives as F has, got {known.shape[1]}"
            )
        shown = known[:: 1 + len(known) // (1500 if draw is draw_points else 200)]
        draw(ax, signs * shown, color=REFERENCE_COLOUR, markersize=1.2, zorder=1)
    if n_obj == 3 and ax.name != "3d" and len(front):
        draw_coloured(ax, signs * front, names[2], **style)
    else:
        draw(ax, signs * front, **{"markersize": 3.5, "zorder": 2, **style})
    if draw is draw_points:
        labelled = "xyz" if ax.name == "3d" else "xy"
        ax.set(**{f"{axis}label": name for axis, name in zip(labelled, names, strict=False)})
    else:
        is_long = sum(len(name) for name in names if not name.startswith("$")) > 50
        ax.set_xticks(range(1, n_obj + 1), names, **(SLANTED if is_long else {}))
        ax.set(xlabel="objective", ylabel="value")


def points_of(source: Any) -> tuple[Floats, Mask]:
    """Return the objectives to draw, and which rows are feasible."""
    if as_path(source):
        raise ValueError("a log's file holds scores, and no front; give the result or the log")
    if isinstance(source, Result | ConvergenceLog):
        if (F := source.F if isinstance(source, Result) else source.front) is None:
            raise ValueError(f"this {type(source).__name__} holds no feasible solution to draw")
        source = F if getattr(source, "opt", None) is None else source.opt
    if isinstance(source, Population):
        F, violation = standing(source)
        return F[violation < np.inf], violation[violation < np.inf] == 0
    F = checks.points("F", source)
    return F, np.ones(len(F), dtype=bool)


def named_goals(description: Description) -> dict[str, int] | None:
    """Return each goal's label, and the sign that turns F into the user's values."""
    goals = {description.title(name): description.outputs[name] for name in description.goals}
    found = {
        title if goal.target is None else f"{title}: distance from {goal.target:g}": goal.sign
        for title, goal in goals.items()
    }
    return None if found == dict.fromkeys(numbered("f", len(found)), 1) else found


def axes_of(goals: Mapping[str, int] | None, n_obj: int) -> tuple[list[str], Floats]:
    if goals is None:
        return [f"$f_{{{i + 1}}}$" for i in range(n_obj)], np.ones(n_obj)
    if len(goals) != n_obj:
        raise ValueError(f"F must have the problem's {len(goals)} objectives, got {n_obj}")
    return list(map(as_label, goals)), np.array(list(goals.values()), dtype=float)


def goal_axes(description: Description | None, n_obj: int) -> tuple[list[str], Floats]:
    """Return a label and a sign for each column of F."""
    return axes_of(None if description is None else named_goals(description), n_obj)


def draw_points(ax: Any, F: Floats, **style: Any) -> None:
    columns = F.T if ax.name == "3d" else F.T[:2]
    ax.plot(*columns, **{"linestyle": "none", "marker": "o", "markeredgewidth": 0, **style})
    if ax.name == "3d":
        ax.view_init(elev=25, azim=45)
        ax.set_box_aspect(None, zoom=0.88)
        ax.locator_params(nbins=3)
        for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
            axis.set_rotate_label(False)


def draw_coloured(ax: Any, F: Floats, name: str, **style: Any) -> None:
    """Fill each point by its third objective. Fronts on the same axes share one colour scale."""
    rims = {"linestyle": "none", "marker": "o", "markersize": 5.5, "markeredgewidth": 0.4}
    rims |= {"color": "0.2", "zorder": 3} | normalize_kwargs(style, Line2D)
    (line,) = ax.plot(*F.T[:2], **rims | {"fillstyle": "none"})
    earlier = next((dots for dots in ax.collections if dots.colorbar is not None), None)
    look = {"s": line.get_markersize() ** 2, "marker": line.get_marker(), "linewidths": 0}
    dots = ax.scatter(*F.T[:2], c=F[:, 2], norm=earlier and earlier.norm, zorder=2, **look)
    if earlier is None:
        ax.figure.colorbar(dots, ax=ax, label=name)
    else:
        dots.set_clim(min(dots.norm.vmin, F[:, 2].min()), max(dots.norm.vmax, F[:, 2].max()))


def draw_parallel(ax: Any, F: Floats, **style: Any) -> None:
    """Draw all solutions as one line with gaps, so that they share a colour and a legend entry."""
    objectives = np.arange(1, F.shape[1] + 1)
    x = np.tile(np.append(objectives, np.nan), len(F))
    y = np.column_stack([F, np.full(len(F), np.nan)]).ravel()
    ax.plot(x, y, **{"linewidth": 0.6, "marker": ".", **style})
