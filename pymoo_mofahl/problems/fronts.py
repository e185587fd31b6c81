"""Dense reference fronts, built from formulas. pymoo's own are coarse, or are downloads."""

from collections.abc import Callable

import moocore
import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems import many, multi

from pymoo_mofahl.core.messages import downloads_front
from pymoo_mofahl.indicators import das_dennis
from pymoo_mofahl.support.arrays import Floats

POINTS = 10_000


def own(problem: Problem) -> Floats:
    """The front of a problem that can list any number of points itself."""
    return problem.pareto_front(POINTS, use_cache=False, set_cache=False)


def plane(problem: Problem) -> Floats:
    return 0.5 * das_dennis(problem.n_obj, POINTS)


def sphere(problem: Problem) -> Floats:
    directions = das_dennis(problem.n_obj, POINTS)
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def wfg_sphere(problem: Problem) -> Floats:
    return sphere(problem) * wfg_scale(problem)


def wfg_scale(problem: Problem) -> Floats:
    return 2.0 * np.arange(1, problem.n_obj + 1)


def grid(n_dim: int, n_points: int) -> Floats:
    axis = np.linspace(0, 1, round(n_points ** (1 / n_dim)))
    return np.stack(np.meshgrid(*[axis] * n_dim), axis=-1).reshape(-1, n_dim)


def evenly(F: Floats) -> Floats:
    """Keep the non-dominated points, and of those one in each cell of a fine grid."""
    F = moocore.filter_dominated(F)
    cells = (F - F.min(axis=0)) / np.ptp(F, axis=0) * {2: 5000, 3: 90}[F.shape[1]]
    return F[np.unique(cells.astype(int), axis=0, return_index=True)[1]]


def dtlz_curve(problem: Problem) -> Floats | None:
    if problem.n_obj != 3:
        return None
    angle = np.linspace(0, np.pi / 2, POINTS)
    return np.column_stack([np.cos(angle) / np.sqrt(2), np.cos(angle) / np.sqrt(2), np.sin(angle)])


def dtlz7(problem: Problem) -> Floats:
    f = grid(problem.n_obj - 1, 4 * POINTS)
    last = 2 * problem.n_obj - (f * (1 + np.sin(3 * np.pi * f))).sum(axis=1)
    return moocore.filter_dominated(np.column_stack([f, last]))


def wfg_convex(problem: Problem, disconnected: bool = False) -> Floats | None:
    """WFG1's front, or with `disconnected` WFG2's."""
    if problem.n_obj > 3:
        return None
    x = grid(problem.n_obj - 1, 25 * POINTS)
    t, bent = x[:, 0], 1 - np.cos(x * np.pi / 2)
    if disconnected:
        last = 1 - t * np.cos(5 * np.pi * t) ** 2
    else:
        last = 1 - t - np.cos(10 * np.pi * t + np.pi / 2) / (10 * np.pi)
    middle = [bent[:, 0] * (1 - np.sin(x[:, 1] * np.pi / 2))] if problem.n_obj == 3 else []
    return evenly(np.column_stack([bent.prod(axis=1), *middle, last]) * wfg_scale(problem))


def wfg2(problem: Problem) -> Floats | None:
    return wfg_convex(problem, disconnected=True)


def wfg3(problem: Problem) -> Floats | None:
    """A line. Beyond two objectives the true front also has a part with no simple formula."""
    return das_dennis(2, POINTS) * wfg_scale(problem) if problem.n_obj == 2 else None


def tnk(problem: Problem) -> Floats:
    angle = np.linspace(0, np.pi / 2, 10 * POINTS)
    F = np.sqrt(1 + 0.1 * np.cos(16 * angle))[:, None] * np.column_stack(
        [np.sin(angle), np.cos(angle)]
    )
    return evenly(F[((F - 0.5) ** 2).sum(axis=1) <= 0.5])


def osy(problem: Problem) -> Floats:
    """Evaluate the five segments that make up OSY's Pareto set."""
    corners = np.array(
        [
            [(5, 1, 1, 0, 5, 0), (5, 1, 5, 0, 5, 0)],
            [(5, 1, 1, 0, 1, 0), (5, 1, 5, 0, 1, 0)],
            [(4.056, 2.056 / 3, 1, 0, 1, 0), (5, 1, 1, 0, 1, 0)],
            [(0, 2, 1, 0, 1, 0), (0, 2, 3.732, 0, 1, 0)],
            [(0, 2, 1, 0, 1, 0), (1, 1, 1, 0, 1, 0)],
        ]
    )
    X = np.linspace(corners[:, 0], corners[:, 1], 2 * POINTS).reshape(-1, 6)
    return evenly(problem.evaluate(X, return_values_of=["F"]))


def mw3(problem: Problem) -> Floats:
    """For each f1, the lowest f2 on or above the line f1 + f2 = 1 that the constraint allows."""
    f1 = np.linspace(0, 1, POINTS // 2)[:, None]
    f2 = 1 - f1 + np.linspace(0, 0.2, 1001)
    allowed = 0.85 - f1 - f2 + 0.3 * np.sin(0.75 * np.pi * np.sqrt(2) * (f2 - f1)) ** 2 <= 0
    return evenly(np.column_stack([f1, np.where(allowed, f2, np.inf).min(axis=1)]))


def mw7(problem: Problem) -> Floats:
    angle = np.linspace(0, np.pi / 2, 10 * POINTS)
    radius = np.maximum(1, 1.15 - 0.2 * np.sin(4 * angle) ** 8)
    return evenly(radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]))


FORMULAS: dict[type, Callable[[Problem], Floats | None]] = {
    **dict.fromkeys([multi.ZDT1, multi.ZDT2, multi.ZDT3, multi.ZDT4, multi.ZDT6], own),
    **dict.fromkeys([many.DTLZ2, many.DTLZ3, many.DTLZ4], sphere),
    **dict.fromkeys([many.DTLZ5, many.DTLZ6], dtlz_curve),
    **{getattr(many, f"WFG{i}"): wfg_sphere for i in range(4, 10)},
    many.DTLZ1: plane,
    many.DTLZ7: dtlz7,
    many.WFG1: wfg_convex,
    many.WFG2: wfg2,
    many.WFG3: wfg3,
    multi.TNK: tnk,
    multi.OSY: osy,
    multi.MW3: mw3,
    multi.MW7: mw7,
}


def reference_front(problem: Problem) -> Floats | None:
    """Return a dense Pareto front for `problem`, or None if it is unknown. Never downloads.

    >>> reference_front(many.DTLZ2()).shape
    (9870, 3)
    """
    if type(problem) in FORMULAS and problem.n_obj > 1:
        return FORMULAS[type(problem)](problem)
    if downloads_front(problem):
        return None
    try:
        return problem.pareto_front(use_cache=False, set_cache=False)
    except Exception:  # Many of pymoo's problems raise, the bare class too, to say "unknown".
        return None
