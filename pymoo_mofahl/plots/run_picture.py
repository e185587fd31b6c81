"""`front.png`: the result of one run, for any number of goals."""

from itertools import combinations

import numpy as np
from matplotlib.figure import Figure
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_mofahl.description.description import describe
from pymoo_mofahl.plots.designs import plot_designs
from pymoo_mofahl.plots.fronts import REFERENCE_COLOUR, goal_axes, plot_front
from pymoo_mofahl.plots.style import with_fonts
from pymoo_mofahl.support.arrays import Floats
from pymoo_mofahl.support.text import as_label

MOST_AXES = 14


def run_picture(
    front: Population, reference: Floats | None, problem: Problem, title: str
) -> Figure:
    F, description = front.get("F"), describe(problem)
    if F.shape[1] == 3:
        return with_fonts(in_pairs(F, reference, problem, title))
    figure = Figure((6.5, 4.5), layout="constrained")
    ax = figure.add_subplot(title=as_label(title))
    # Goals in different units cannot share one axis.
    if F.shape[1] != 2 and reference is None and len(description.names) + F.shape[1] <= MOST_AXES:
        plot_designs(front, problem, ax=ax, color="C0", marker=".")
    else:
        plot_front(F, reference, problem=problem, ax=ax)
    return figure


def in_pairs(F: Floats, reference: Floats | None, problem: Problem, title: str) -> Figure:
    """Draw each pair of three goals, with the third as colour."""
    labels, signs = goal_axes(describe(problem), 3)
    figure, values = Figure((11, 4.2), layout="constrained"), F * signs
    figure.suptitle(as_label(title))
    for ax, (x, y) in zip(figure.subplots(1, 3), combinations(range(3), 2), strict=True):
        third = 3 - x - y
        if reference is not None:
            shown = (reference * signs)[:: 1 + len(reference) // 1500]
            ax.plot(*shown[:, [x, y]].T, ".", color=REFERENCE_COLOUR, markersize=1.5, zorder=1)
        order = np.argsort(-F[:, third])
        dots = ax.scatter(
            *values[order][:, [x, y]].T,
            c=values[order, third],
            s=22,
            linewidths=0.3,
            edgecolors="0.2",
            zorder=2,
        )
        ax.set(xlabel=labels[x], ylabel=labels[y])
        figure.colorbar(dots, ax=ax, label=labels[third], location="top", aspect=30)
    return figure
