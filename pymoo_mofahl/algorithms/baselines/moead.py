"""pymoo's MOEA/D with the paper's settings, minus the cost of a `Population` per offspring."""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.decomposition.pbi import PBI
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.rnd import FloatRandomSampling

from pymoo_mofahl.support.arrays import Floats

DISTRIBUTION_INDEX = 20.0


def platemo_variation() -> dict[str, Any]:
    return {
        "crossover": SBX(prob=1.0, eta=DISTRIBUTION_INDEX),
        "mutation": PM(prob=1.0, eta=DISTRIBUTION_INDEX),
    }


def platemo_settings(weights: Floats) -> dict[str, Any]:
    return {
        "n_neighbors": max(2, -(-len(weights) // 10)),
        "decomposition": PBI(theta=5),
        "prob_neighbor_mating": 1.0,
        **platemo_variation(),
    }


class QuickMOEAD(MOEAD):
    """Gives what `MOEAD(weights, **platemo_settings(weights))` gives, bit for bit, but sooner.

    It draws the same random numbers, but works out only the one child that MOEA/D keeps.
    """

    pop: Population
    ideal: Floats

    def __init__(self, weights: Floats) -> None:
        super().__init__(weights, **platemo_settings(weights))

    @property
    def is_quick(self) -> bool:
        """An evaluator of the user's, and operators for other variables, get pymoo's own steps."""
        is_real = type(self.initialization.sampling) is FloatRandomSampling
        return is_real and type(self.evaluator) is Evaluator

    def _infill(self) -> Any:
        """Each offspring depends on the one before, so `_advance` evaluates them itself."""
        return None if self.is_quick else super()._infill()

    def _advance(self, infills: Any = None, **kwargs: Any) -> Any:
        return self.sweep() if self.is_quick else super()._advance(infills, **kwargs)

    def sweep(self) -> None:
        rng, problem = self.random_state, self.problem
        X, F = (values.astype(float) for values in self.pop.get("X", "F"))
        for k in rng.permutation(len(X)):
            near = self.neighbors[k]
            rng.random()  # Here and below: pymoo tosses its coins also at probability 1.
            first, second = X[rng.choice(near, 2, replace=False)]
            rng.random(2)
            child = crossed(first, second, problem.xl, problem.xu, rng)
            mutate(child, problem.xl, problem.xu, rng)
            rng.random(2)
            f = problem.evaluate(child[None], return_values_of=["F"], algorithm=self)
            self.ideal = np.minimum(self.ideal, f[0])
            rivals = np.concatenate([F[near], f.repeat(len(near), axis=0)])
            weights = self.ref_dirs[np.concatenate([near, near])]
            old, new = self.decomposition.do(rivals, weights, ideal_point=self.ideal).reshape(2, -1)
            X[near[new < old]], F[near[new < old]] = child, f[0]
        self.evaluator.n_eval += len(X)
        self.pop = Population.new(X=X, F=F)
        self.pop.apply(lambda member: member.evaluated.update("FGH"))


def crossed(first: Floats, second: Floats, low: Floats, high: Floats, rng: Generator) -> Floats:
    """Return the first child of simulated binary crossover (Deb and Agrawal, 1995)."""
    at = ((rng.random(len(first)) < 0.5) & (np.abs(first - second) > 1e-14)).nonzero()[0]
    (u, coin), power = rng.random((2, len(at))), DISTRIBUTION_INDEX + 1
    a, b = first[at], second[at]
    gap, downward = np.abs(a - b), coin >= 0.5
    room = np.where(downward, np.minimum(a, b) - low[at], high[at] - np.maximum(a, b))
    reach = 2.0 - np.power(1.0 + 2.0 * room / gap, -power)
    mass = u * reach
    spread = np.power(np.where(u <= 1.0 / reach, mass, 1.0 / (2.0 - mass)), 1.0 / power) * gap
    child = first.copy()
    child[at] = 0.5 * (a + b + np.where(downward, -spread, spread))
    return np.minimum(np.maximum(child, low), high)


def mutate(x: Floats, low: Floats, high: Floats, rng: Generator) -> None:
    """Apply polynomial mutation in place. The dice for the second child are drawn and dropped."""
    rows, columns = ((rng.random((2, len(x))) < min(0.5, 1 / len(x))) & (low < high)).nonzero()
    power = DISTRIBUTION_INDEX + 1
    for j, u in zip(columns[rows == 0], rng.random(len(rows)), strict=False):
        width, downward = high[j] - low[j], u <= 0.5
        room, tail = (x[j] - low[j], u) if downward else (high[j] - x[j], 1.0 - u)
        mass = 2.0 * tail + (1.0 - 2.0 * tail) * np.power(1.0 - room / width, power)
        step = (1.0 - np.power(mass, 1.0 / power)) * width
        x[j] = min(max(x[j] - step if downward else x[j] + step, low[j]), high[j])
