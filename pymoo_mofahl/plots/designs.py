"""Variables and objectives together, in parallel coordinates."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from pymoo.core.problem import Problem

from pymoo_mofahl.core.populations import standing
from pymoo_mofahl.description.description import describe
from pymoo_mofahl.description.variables import Variable, label
from pymoo_mofahl.plots.fronts import SLANTED
from pymoo_mofahl.plots.style import new_axes, with_fonts
from pymoo_mofahl.support.arrays import Floats, normalised
from pymoo_mofahl.support.checks import is_number
from pymoo_mofahl.support.text import as_figure, as_label
from pymoo_mofahl.tables import members_of, solutions_table

MARKERS = "osD^v"


def plot_designs(
    result_or_population: Any,
    problem: Problem | None = None,
    *,
    highlight: Any = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw each design as a line across its variables and objectives. Failed ones are left out.

    `highlight` picks out rows of `solutions_table`: a number, a list of them, or a mask.
    """
    pop, problem = members_of(result_or_population, problem)
    table, description = solutions_table(pop, problem), describe(problem)
    usable = np.isfinite(np.array([table[name] for name in description.goals], dtype=float)).all(
        axis=0
    )
    if not usable.any():
        raise ValueError("there must be at least 1 evaluated design to draw, got none")
    try:
        chosen = [] if highlight is None else np.arange(len(pop))[np.atleast_1d(highlight).tolist()]
    except IndexError:
        raise ValueError(
            f"highlight must name rows from 0 to {len(pop) - 1}, got {highlight!r}"
        ) from None
    shown, heights = [*description.names, *description.goals], []
    ax = new_axes(width=min(max(0.3 * len(shown), 6.4), 24)) if ax is None else ax
    room = ax.bbox.width / ax.figure.dpi / len(shown)  # Inches between two axes.
    is_crowded, every = room < 0.5, math.ceil(0.13 / room)
    # Where they are too close for that, only some variables get a name and a scale.
    named = [p for p, name in enumerate(shown) if p % every == 0 or name in description.goals]
    for place, name in enumerate(shown):
        variable = description.by_name.get(name)
        height, ticks = scale(table[name], usable, variable)
        heights.append(height)
        ax.vlines(place, 0, 1, color="black", linewidth=0.6 if variable else 1.4, zorder=1.5)
        for text, at in ticks.items() if place in named else ():
            box = {"color": "white", "alpha": 0.8, "pad": 0.5}
            shift, side = {1: (0.02, "bottom"), 0: (-0.02, "top")}.get(at, (0.0, "center"))  # type: ignore[call-overload]
            look = {"ha": "center", "va": side, "rotation": 90 if is_crowded else 0, "bbox": box}
            ax.text(place, at + shift, as_label(text), size=7 if is_crowded else 8, **look)
    lines = np.array(heights)
    look = {"color": "0.7", "linewidth": 0.7, "zorder": 1, **style}
    is_feasible = standing(pop)[1] == 0
    ax.plot(lines[:, usable & is_feasible], **look)
    infeasible = ax.plot(lines[:, usable & ~is_feasible], **look)
    for place, line in enumerate(infeasible):
        line.set(linestyle=":", color="#CC3311", label="_" if place else "infeasible")
    for i, row in enumerate(chosen):
        marker = MARKERS[i % len(MARKERS)]
        ax.plot(lines[:, row], color=f"C{i}", linewidth=2, marker=marker, label=f"row {row}")
    titles = [as_label(description.title(shown[place])) for place in named]
    ax.set_xticks(named, titles, **({"rotation": 90, "size": 8} if is_crowded else SLANTED))
    margin = 0.25 if is_crowded else 0.09
    ax.set(yticks=[], ylim=(-margin, 1 + margin), frame_on=False)
    if len(chosen) or infeasible:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False)
    return with_fonts(ax)


def scale(
    cells: list[Any], usable: Any, variable: Variable | None
) -> tuple[Floats, dict[str, float]]:
    """Return each cell's height from 0 to 1, and the heights of the axis's labels."""
    if variable is not None and variable.when:
        usable = usable & [cell is not None for cell in cells]
    shown = [cell for cell, is_shown in zip(cells, usable, strict=True) if is_shown]
    if not shown:
        return np.full(len(cells), np.nan), {}
    if all(map(is_number, shown)):
        plain = np.where(usable, np.array(cells, dtype=object), shown[0]).astype(float)
        values = variable.to_scale(plain) if variable and not variable.options else plain
        levels = {as_figure(plain[row]): values[row] for row in (values.argmin(), values.argmax())}
    else:
        words = set(map(label, shown))
        order = (
            [label(o) for o in variable.options]
            if variable and variable.kind == "levels"
            else sorted(words)
        )
        levels = {text: i for i, text in enumerate(word for word in order if word in words)}
        values = np.array([levels.get(label(cell), np.nan) for cell in cells], dtype=float)
    span = np.array([*levels.values()], dtype=float)[:, None]
    if len(levels) == 1:
        return np.where(usable, 0.5, np.nan), dict.fromkeys(levels, 0.5)
    heights = normalised(np.where(usable, values, np.nan)[:, None], by=span).ravel()
    return heights, dict(zip(levels, normalised(span).ravel(), strict=True))
