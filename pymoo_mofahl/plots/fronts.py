"""Fronts in objective space."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from pymoo_mofahl.description.column_names import numbered
from pymoo_mofahl.description.description import Description, describe
from pymoo_mofahl.plots.style import new_axes, with_fonts
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats
from pymoo_mofahl.support.text import as_label

REFERENCE_COLOUR = "0.72"


def plot_front(
    F: ArrayLike,
    reference: ArrayLike | None = None,
    *,
    problem: Problem | None = None,
    ax: Any = None,
    **style: Any,
) -> Axes:
    """Draw a front over its reference: as points up to three objectives, else as parallel lines.

    Three objectives on flat axes are drawn as parallel lines too. `style` goes to Matplotlib.
    The axes take the names, signs and units of `problem`.
    """
    front = checks.points("F", F)
    n_obj = front.shape[1]
    names, signs = goal_axes(None if problem is None else describe(problem), n_obj)
    ax = new_axes(three_d=n_obj == 3) if ax is None else ax
    if ax.name == "3d" and n_obj != 3:
        raise ValueError(f"3-D axes need 3 objectives, got {n_obj}")
    draw = draw_points if n_obj == 2 or ax.name == "3d" else draw_parallel
    if reference is not None:
        known = checks.points("reference", reference)
        if known.shape[1] != n_obj:
            raise ValueError(
                f"reference must have {n_obj} objectives as F has, got {known.shape[1]}"
            )
        shown = known[:: 1 + len(known) // (1500 if draw is draw_points else 200)]
        draw(ax, signs * shown, color=REFERENCE_COLOUR, markersize=1.2, zorder=1)
    draw(ax, signs * front, **{"markersize": 3.5, "zorder": 2, **style})
    if draw is draw_points:
        ax.set(**{f"{axis}label": name for axis, name in zip("xyz", names, strict=False)})
    else:
        ax.set_xticks(range(1, n_obj + 1), names)
        ax.set(xlabel="objective", ylabel="value")
    return with_fonts(ax)


def goal_axes(description: Description | None, n_obj: int) -> tuple[list[str], Floats]:
    """Return a label for each column of F, and the signs that turn F into the user's values."""
    if description is not None and len(description.goals) != n_obj:
        raise ValueError(
            f"F must have the problem's {len(description.goals)} objectives, got {n_obj}"
        )
    if description is None or description.goals == numbered("f", n_obj):
        signs = (
            [1] * n_obj
            if description is None
            else [description.outputs[n].sign for n in description.goals]
        )
        return [f"$f_{{{i + 1}}}$" for i in range(n_obj)], np.array(signs, dtype=float)
    goals = {description.title(name): description.outputs[name] for name in description.goals}
    labels = (
        t if o.target is None else f"{t}: distance from {o.target:g}" for t, o in goals.items()
    )
    return list(map(as_label, labels)), np.array([o.sign for o in goals.values()], dtype=float)


def draw_points(ax: Any, F: Floats, **style: Any) -> None:
    ax.plot(*F.T, **{"linestyle": "none", "marker": "o", "markeredgewidth": 0, **style})
    if ax.name == "3d":
        ax.view_init(elev=25, azim=45)
        ax.set_box_aspect(None, zoom=0.88)
        ax.locator_params(nbins=3)


def draw_parallel(ax: Any, F: Floats, **style: Any) -> None:
    """Draw all solutions as one line with gaps, so that they share a colour and a legend entry."""
    objectives = np.arange(1, F.shape[1] + 1)
    x = np.tile(np.append(objectives, np.nan), len(F))
    y = np.column_stack([F, np.full(len(F), np.nan)]).ravel()
    ax.plot(x, y, **{"linewidth": 0.6, "marker": ".", **style})
