"""UF1 to UF10, the unconstrained problems of the CEC 2009 report (Zhang et al.).

The first variables place a design along the front. Each other one adds a penalty to one objective.
"""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_mofahl.indicators import das_dennis
from pymoo_mofahl.support.arrays import Floats, Indices


class UF1(Problem):
    """A convex front whose Pareto set is a sine curve."""

    goals, reach = 2, (-1.0, 1.0)

    def __init__(self, n_var: int = 30) -> None:
        xl, xu = np.tile(self.reach, (n_var, 1)).T
        xl[: self.goals - 1], xu[: self.goals - 1] = 0.0, 1.0
        super().__init__(n_var=n_var, n_obj=self.goals, xl=xl, xu=xu, vtype=float)

    def optimum(self, x: Floats, j: Indices) -> Floats:
        """Return the variables `j` of the Pareto set, counted from 1, for the first ones `x`."""
        return np.sin(6 * np.pi * x + j * np.pi / self.n_var)

    def penalty(self, y: Floats, j: Indices) -> Floats:
        return (y**2).mean(axis=1)

    def shape(self, x: Floats) -> Floats:
        return np.hstack([x, 1 - np.sqrt(x)])

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        m = self.n_obj
        first, j = x[:, : m - 1], np.arange(m, self.n_var + 1)
        y, groups = x[:, m - 1 :] - self.optimum(first, j), np.arange(1, m + 1) % m
        penalties = [self.penalty(y[:, start::m], j[start::m]) for start in groups]
        out["F"] = self.shape(first) + 2 * np.column_stack(penalties)

    def _calc_pareto_front(self, n_points: int = 10_000) -> Floats:
        return self.shape(np.linspace(0, 1, n_points)[:, None])


class UF2(UF1):
    """A convex front whose Pareto set is a spiral of changing radius."""

    def optimum(self, x: Floats, j: Indices) -> Floats:
        phase = 6 * np.pi * x + j * np.pi / self.n_var
        radius = 0.3 * x**2 * np.cos(4 * phase) + 0.6 * x
        return radius * np.where(j % 2 == 1, np.cos(phase), np.sin(phase))


def griewank(y: Floats, j: Indices) -> Floats:
    return (
        4 * (y**2).sum(axis=1) - 2 * np.cos(20 * np.pi * y / np.sqrt(j)).prod(axis=1) + 2
    ) / len(j)


class UF3(UF1):
    """A convex front behind many local ones."""

    reach, penalty = (0.0, 1.0), staticmethod(griewank)

    def optimum(self, x: Floats, j: Indices) -> Floats:
        return x ** (0.5 + 1.5 * (j - 2) / (self.n_var - 2))


class UF4(UF1):
    """A concave front, with a penalty that fades far from the Pareto set."""

    reach = (-2.0, 2.0)

    def penalty(self, y: Floats, j: Indices) -> Floats:
        return (np.abs(y) / (1 + np.exp(2 * np.abs(y)))).mean(axis=1)

    def shape(self, x: Floats) -> Floats:
        return np.hstack([x, 1 - x**2])


class UF5(UF1):
    """A front of 21 points."""

    def penalty(self, y: Floats, j: Indices) -> Floats:
        return (2 * y**2 - np.cos(4 * np.pi * y) + 1).mean(axis=1)

    def shape(self, x: Floats) -> Floats:
        return np.hstack([x, 1 - x]) + 0.15 * np.abs(np.sin(20 * np.pi * x))

    def _calc_pareto_front(self, n_points: int = 21) -> Floats:
        return das_dennis(2, 21)


class UF6(UF1):
    """A front of one point and two lines."""

    penalty = staticmethod(griewank)

    def shape(self, x: Floats) -> Floats:
        return np.hstack([x, 1 - x]) + np.maximum(0, 0.7 * np.sin(4 * np.pi * x))

    def _calc_pareto_front(self, n_points: int = 10_000) -> Floats:
        F = das_dennis(2, n_points)
        return F[np.sin(4 * np.pi * F[:, 0]) < 1e-12]


class UF7(UF1):
    """A straight front, most of which comes from small values of the first variable."""

    def shape(self, x: Floats) -> Floats:
        return np.hstack([x**0.2, 1 - x**0.2])

    def _calc_pareto_front(self, n_points: int = 10_000) -> Floats:
        return das_dennis(2, n_points)


class UF8(UF1):
    """An eighth of a sphere."""

    goals, reach = 3, (-2.0, 2.0)

    def optimum(self, x: Floats, j: Indices) -> Floats:
        return 2 * x[:, 1:] * np.sin(2 * np.pi * x[:, :1] + j * np.pi / self.n_var)

    def shape(self, x: Floats) -> Floats:
        a, b = np.pi / 2 * x.T
        return np.column_stack([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])

    def _calc_pareto_front(self, n_points: int = 10_000) -> Floats:
        F = das_dennis(3, n_points)
        return F / np.linalg.norm(F, axis=1, keepdims=True)


class UF9(UF8):
    """Two pieces of a plane."""

    def shape(self, x: Floats) -> Floats:
        a, b = x.T
        bump = np.maximum(0, 0.55 * (1 - 4 * (2 * a - 1) ** 2))
        return np.column_stack([(bump + a) * b, (bump + 1 - a) * b, 1 - b])

    def _calc_pareto_front(self, n_points: int = 10_000) -> Floats:
        F = das_dennis(3, n_points)
        return F[F[:, :2].min(axis=1) <= (1 - F[:, 2]) / 4 + 1e-12]


class UF10(UF8):
    """UF8 behind many local fronts."""

    def penalty(self, y: Floats, j: Indices) -> Floats:
        return (4 * y**2 - np.cos(8 * np.pi * y) + 1).mean(axis=1)
