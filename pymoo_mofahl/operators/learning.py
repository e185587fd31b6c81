"""Hierarchical learning: section 3.1 of Lv et al. (2021)."""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.operator import Operator
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_mofahl.core.arguments import Parameter, storable
from pymoo_mofahl.core.operator_calls import in_unit_cube
from pymoo_mofahl.core.populations import standing
from pymoo_mofahl.core.swarm import layers, nearest_in_layer_above
from pymoo_mofahl.operators.noise import NoisyOperator, is_overridden
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Indices, Positions, squared_norm
from pymoo_mofahl.support.text import one_line


def attraction(offset: Floats, beta0: float, gamma: float) -> Floats:
    """Return a column with the attraction across each row of `offset` (equation 4)."""
    return beta0 * np.exp(-gamma * squared_norm(offset))[:, None]


@storable
class HierarchicalLearning(Operator, NoisyOperator):
    """Each firefly below the first layer flies toward the nearest one in the layer above.

    `do(problem, pop)` takes an evaluated population and returns a new, unevaluated one.
    For a variant, override `guides` or `noise`.

    Args:
        alpha: Size of the random step, as a share of each variable's range; 0 to 1.
        beta0: Attraction at distance zero.
        gamma: Light absorption: how fast attraction fades with distance in the unit cube.
    """

    stored_settings = ("alpha", "beta0", "gamma")
    alpha = Parameter((0.0, 1.0), at_most=1)
    beta0 = Parameter((0.0, 2.0))
    gamma = Parameter((0.0, 10.0))

    def __init__(
        self, alpha: float = 0.2, beta0: float = 1.0, gamma: float = 1.0, **unknown: Any
    ) -> None:
        checks.keywords("HierarchicalLearning()", unknown, ("alpha", "beta0", "gamma"))
        super().__init__()
        self.alpha, self.beta0, self.gamma = alpha, beta0, gamma

    def guides(self, positions: Positions, F: Floats, rank: Indices, rng: Generator) -> Indices:
        """Return the row of each firefly's guide, or -1 for one that stays put.

        `positions` lie in the unit cube. `rank` is each firefly's layer, and 0 is the best.
        """
        guides = np.full(len(rank), -1)
        learners, nearest = nearest_in_layer_above(positions, rank)
        guides[learners] = nearest
        return guides

    def fly(self, positions: Positions, F: Floats, rank: Indices, rng: Generator) -> Positions:
        """Return the positions after equation 8, not yet clipped."""
        if is_overridden(self.guides, HierarchicalLearning.guides):
            learners, guides = self._own_guides(positions, F, rank, rng)
        else:
            learners, guides = nearest_in_layer_above(positions, rank)
        if len(learners) == 0:
            return positions
        flying = positions.take(learners, axis=0)
        offset = positions.take(guides, axis=0) - flying
        flying += attraction(offset, self.beta0, self.gamma) * offset
        flying += self.alpha * self.epsilon(offset.shape, rng)
        moved = positions.copy()
        moved[learners] = flying
        return moved

    def _own_guides(
        self, positions: Positions, F: Floats, rank: Indices, rng: Generator
    ) -> tuple[Indices, Indices]:
        """Return the fireflies that move, best layer first, and their guides."""
        n, guides = len(rank), np.asarray(self.guides(positions.copy(), F.copy(), rank.copy(), rng))
        if (
            guides.shape != (n,)
            or not np.isin(guides, np.arange(-1, n)).all()
            or guides.dtype == bool
        ):
            raise ValueError(
                f"{type(self).__name__}.guides must return {n} row numbers from -1 to {n - 1}, "
                f"got {one_line(guides)[:60]} of shape {guides.shape}"
            )
        order = rank.argsort(kind="stable")
        learners = order[guides[order] >= 0]
        return learners, guides[learners].astype(np.intp)

    def _do(
        self, problem: Problem, pop: Population, *args: Any, random_state: Generator, **kwargs: Any
    ) -> Population:
        def fly(positions: Positions) -> Positions:
            F, violation = standing(pop)
            return self.fly(positions, F, layers(F, violation), random_state)

        return Population.new(X=in_unit_cube(fly, problem, pop.get("X"), random_state))
