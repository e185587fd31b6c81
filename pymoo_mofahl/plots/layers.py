"""A population's layers, and who learns from whom."""

import numpy as np
from matplotlib.axes import Axes
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from pymoo_mofahl.core.populations import standing
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import layers, nearest_in_layer_above
from pymoo_mofahl.plots.fronts import INFEASIBLE, goal_axes
from pymoo_mofahl.plots.style import new_axes, with_fonts
from pymoo_mofahl.support import checks


def plot_layers(
    problem: Problem | Result, pop: Population | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw an evaluated population's layers, with an arrow from each learner to its guide.

    This is the paper's Figure 2, in the first two objectives. Guides are nearest in decision
    space, so an arrow need not point at the nearest dot. A result may stand for both arguments.
    """
    if isinstance(problem, Result):
        problem, pop = problem.problem, problem.pop if pop is None else pop
    checks.operator("problem", problem, Problem)
    pop = checks.operator("pop", pop, Population)
    if problem.n_obj < 2:
        raise ValueError(f"plot_layers needs at least 2 objectives, got {problem.n_obj}")
    space = SearchSpace(problem)
    F, violation = standing(pop)
    (first, second, *_), signs = goal_axes(space.description, problem.n_obj)
    usable = violation < np.inf
    if not usable.any():
        raise ValueError("pop must hold at least 1 solution with finite values, got none")
    rank, F = layers(F, violation)[usable], (signs * F)[usable, :2]
    positions = space.encode(space.from_native(pop.get("X"), "pop"))[usable]
    ax = new_axes() if ax is None else ax
    is_feasible = violation[usable] == 0
    for layer in np.unique(rank[is_feasible]):
        members = F[rank == layer]
        label = f"$F_{{{layer + 1}}}$" if layer < 10 else None
        ax.plot(
            *members[members[:, 0].argsort()].T,
            "o:" if problem.n_obj == 2 else "o",
            linewidth=1,
            label=label,
        )
    if not is_feasible.all():
        ax.plot(*F[~is_feasible].T, linestyle="none", **INFEASIBLE)
    arrow = {"arrowstyle": "-|>", "color": "0.35", "linewidth": 0.8, "shrinkA": 4, "shrinkB": 4}
    for learner, guide in zip(*nearest_in_layer_above(positions, rank), strict=True):
        ax.annotate("", xy=tuple(F[guide]), xytext=tuple(F[learner]), arrowprops=arrow)
    ax.set(xlabel=first, ylabel=second)
    ax.legend(title="layer")
    return with_fonts(ax)
