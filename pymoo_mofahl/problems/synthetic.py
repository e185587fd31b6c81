"""Two-objective test problems that pymoo lacks."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from scipy.fft import dct

from pymoo_mofahl.support.arrays import Floats


def scattered(n: int, start: float = 0.0) -> Floats:
    """Return `n` values in 0.15..0.85 that favour neither the bounds nor the centre."""
    golden_ratio = (1 + np.sqrt(5)) / 2
    return 0.15 + 0.7 * ((start + golden_ratio * np.arange(1, n + 1)) % 1)


class ShiftedZDT1(Problem):
    """ZDT1 with the optimum of each distance variable moved off the bound."""

    def __init__(self, n_var: int = 30) -> None:
        super().__init__(n_var=n_var, n_obj=2, xl=0.0, xu=1.0, vtype=float)
        self.shift = scattered(n_var - 1)

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        g = 1 + 9 * np.abs(x[:, 1:] - self.shift).mean(axis=1)
        out["F"] = np.column_stack([x[:, 0], g * (1 - np.sqrt(x[:, 0] / g))])

    def _calc_pareto_front(self, n_points: int = 10_000) -> Floats:
        f1 = np.linspace(0, 1, n_points)
        return np.column_stack([f1, 1 - np.sqrt(f1)])


class RotatedEllipsoids(Problem):
    """Two rotated, ill-conditioned bowls; the Pareto set is the line between their centres."""

    def __init__(self, n_var: int = 10, condition: float = 1e3) -> None:
        super().__init__(n_var=n_var, n_obj=2, xl=0.0, xu=1.0, vtype=float)
        self.centres = np.array([scattered(n_var), scattered(n_var, start=0.3)])
        rotation = dct(np.eye(n_var), type=4, norm="ortho")
        axes = rotation * np.sqrt(condition ** np.linspace(0, 1, n_var))
        self.axes = axes / np.linalg.norm((self.centres[1] - self.centres[0]) @ axes)

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = (((x[:, None, :] - self.centres) @ self.axes) ** 2).sum(axis=2)

    def _calc_pareto_front(self, n_points: int = 10_000) -> Floats:
        t = np.linspace(0, 1, n_points)
        return np.column_stack([t**2, (1 - t) ** 2])
