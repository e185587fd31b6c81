"""pymoo's operators as moves."""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.crossover import Crossover
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_mofahl.operators.moves.flock import Flock, Move
from pymoo_mofahl.support.arrays import Indices, Positions


class PymooMove(Move):
    """Applies one of pymoo's mutations to the guides, or one of its crossovers to superiors."""

    def __init__(self, operator: Any, problem: Problem) -> None:
        super().__init__()
        self.operator, self.problem, self.name = operator, problem, type(operator).__name__

    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        x, space, options = flock.of_guides(rows), flock.space, {}
        if isinstance(self.operator, Crossover):
            x = flock.superiors(len(rows) * self.operator.n_parents, rng)
            options = {"parents": np.arange(len(x)).reshape(len(rows), -1)}
        # These operators cannot read a dictionary, so there they act on the unit cube.
        if space is None or space.is_keyed:
            cube = Problem(n_var=x.shape[1], xl=0.0, xu=1.0)
            made = self.operator.do(cube, Population.new(X=x), random_state=rng, **options)
            return made.get("X")[: len(rows)]
        pop = Population.new(X=space.to_native(space.decode(x)))
        made = self.operator.do(self.problem, pop, random_state=rng, **options)
        X = space.from_native(made.get("X")[: len(rows)], f"the result of {self.name}")
        return space.encode(space.snap(X))
