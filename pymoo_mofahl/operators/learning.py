"""Hierarchical learning: section 3.1 of Lv et al. (2021)."""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.operator import Operator
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_mofahl.core.arguments import Rebuildable
from pymoo_mofahl.core.neighbours import nearest_in_layer_above
from pymoo_mofahl.core.operator_calls import in_unit_cube
from pymoo_mofahl.core.parameters import Parameter
from pymoo_mofahl.core.populations import layers_of
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Indices, Positions, squared_norm


def attraction(offset: Floats, beta0: float, gamma: float) -> Floats:
    """Return a column with the attraction across each row of `offset` (equation 4)."""
    return beta0 * np.exp(-gamma * squared_norm(offset))[:, None]


class HierarchicalLearning(Operator, Rebuildable):
    """Each firefly below the first layer flies toward the nearest one in the layer above.

    `do(problem, pop)` takes an evaluated population and returns a new, unevaluated one.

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

    def fly(self, positions: Positions, rank: Indices, rng: Generator) -> Positions:
        """Return the positions after equation 8, not yet clipped."""
        learners, guides = nearest_in_layer_above(positions, rank)
        if len(learners) == 0:
            return positions
        flying = positions.take(learners, axis=0)
        offset = positions.take(guides, axis=0) - flying
        flying += attraction(offset, self.beta0, self.gamma) * offset
        flying += self.alpha * rng.standard_normal(offset.shape)
        moved = positions.copy()
        moved[learners] = flying
        return moved

    def _do(
        self, problem: Problem, pop: Population, *args: Any, random_state: Generator, **kwargs: Any
    ) -> Population:
        def fly(positions: Positions) -> Positions:
            return self.fly(positions, layers_of(pop), random_state)

        return Population.new(X=in_unit_cube(fly, problem, pop.get("X"), random_state))
