"""`front.png`: the result of one run, for any number of goals."""

from matplotlib.figure import Figure
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_mofahl.description.description import describe
from pymoo_mofahl.plots.designs import plot_designs
from pymoo_mofahl.plots.fronts import draw_front, goal_axes, plot_front
from pymoo_mofahl.plots.style import with_fonts
from pymoo_mofahl.support.arrays import Floats
from pymoo_mofahl.support.text import as_label

MOST_AXES = 14


def run_picture(
    front: Population, reference: Floats | None, problem: Problem, title: str
) -> Figure:
    F, description = front.get("F"), describe(problem)
    if F.shape[1] == 3:  # Each pair of goals, with the third as colour.
        figure, (labels, signs) = Figure((13, 3.8), layout="constrained"), goal_axes(description, 3)
        figure.suptitle(as_label(title))
        for ax, order in zip(figure.subplots(1, 3), ([0, 1, 2], [0, 2, 1], [1, 2, 0]), strict=True):
            known = None if reference is None else reference[:, order]
            draw_front(ax, F[:, order], known, ([labels[j] for j in order], signs[order]))
        return with_fonts(figure)
    figure = Figure((6.5, 4.5), layout="constrained")
    ax = figure.add_subplot(title=as_label(title))
    # Goals in different units cannot share one axis.
    if F.shape[1] != 2 and reference is None and len(description.names) + F.shape[1] <= MOST_AXES:
        plot_designs(front, problem, ax=ax, color="C0", marker=".")
    else:
        plot_front(F, reference, problem=problem, ax=ax)
    return figure
