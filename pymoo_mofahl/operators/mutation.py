"""Local mutation: section 3.2 of Lv et al. (2021)."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem

from pymoo_mofahl.core.arguments import Parameter, storable
from pymoo_mofahl.core.operator_calls import in_unit_cube
from pymoo_mofahl.operators.noise import NoisyOperator
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Indices, Positions


@storable
class LocalMutation(Mutation, NoisyOperator):
    """A normal step in `max(1, round(mu * d))` of each solution's `d` free variables.

    For a variant, override `noise`.

    Args:
        sigma: Size of the step, as a share of the variable's range; above 0 and at most 1.
        mu: Share of the variables that change; above 0 and at most 1.
        prob: Chance that a solution is mutated at all. The paper mutates every one.
    """

    stored_settings = ("sigma", "mu", "prob")
    sigma = Parameter((0.01, 1.0), at_most=1, positive=True)
    mu = Parameter((0.01, 1.0), at_most=1, positive=True)

    def __init__(
        self, sigma: float = 0.2, mu: float = 0.1, *, prob: float = 1.0, **unknown: Any
    ) -> None:
        self.prob_var = unknown.pop("prob_var", None)
        checks.keywords("LocalMutation()", unknown, ("sigma", "mu", "prob"))
        super().__init__(prob=checks.number("prob", prob, at_most=1))
        self.sigma, self.mu = sigma, mu

    @property
    def prob_var(self) -> None:
        return None

    @prob_var.setter
    def prob_var(self, value: Any) -> None:
        if value is not None:
            raise TypeError("LocalMutation has no prob_var; set mu, the share that changes")

    def mutate(self, positions: Positions, rng: Generator) -> Positions:
        """Return every position after equation 9, not yet clipped. The caller applies `prob`."""
        n, d = positions.shape
        cells = distinct_cells(n, d, max(1, round(self.mu * d)), rng)
        moved = positions.copy()
        moved.ravel()[cells] += self.sigma * self.epsilon(cells.shape, rng)
        return moved

    def _do(
        self, problem: Problem, X: Any, *args: Any, random_state: Generator, **kwargs: Any
    ) -> NDArray[Any]:
        return in_unit_cube(lambda at: self.mutate(at, random_state), problem, X, random_state)


def distinct_cells(n: int, d: int, count: int, rng: Generator) -> Indices:
    """Pick `count` distinct cells in each row of an n x d matrix: flat indices, n for each draw.

    This is Floyd's sampling, run on all rows at once, so it draws only `count` numbers a row.
    """
    row_start, widths, lasts = floyd_layout(n, d, count)
    cells = row_start + (rng.random(count * n) * widths).astype(np.intp)
    taken, picks = np.zeros(n * d, dtype=bool), cells[:n]
    for draw, last in enumerate(lasts, start=1):
        taken[picks] = True
        picks = cells[draw * n : (draw + 1) * n]
        np.putmask(picks, taken[picks], last)
    return cells


@lru_cache(maxsize=4)
def floyd_layout(n: int, d: int, count: int) -> tuple[Indices, Floats, list[Indices]]:
    """Return each pick's first cell and span, and the last cells of each draw after the first."""
    row_start, widths = np.arange(0, n * d, d), range(d - count + 1, d + 1)
    lasts = [row_start + width - 1 for width in widths[1:]]
    return np.tile(row_start, count), np.repeat(widths, n).astype(float), lasts
