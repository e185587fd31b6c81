"""The moves of `AdaptiveMOFAHL`. They are ours, not the paper's."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.operator import Operator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from scipy.spatial import KDTree

from pymoo_mofahl.core.arrays import Floats, Indices, Mask, Positions, normalised
from pymoo_mofahl.core.neighbours import nearest_in_layer_above
from pymoo_mofahl.core.populations import standing
from pymoo_mofahl.core.swarm import layers
from pymoo_mofahl.operators.native import in_unit_cube

NEIGHBOURS = 10
LARGEST_STEP = 0.2
SNAP = 0.05
LO = 1.0


@dataclass
class Flock:
    """What a move may know: where the fireflies are, who is near whom, and who guides whom."""

    positions: Positions
    neighbours: Indices
    """For each firefly, the others that are nearest to it in objective space."""
    guides: Indices
    """The nearest in the layer above, as in the paper; in the first layer, a neighbour."""

    @classmethod
    def of(cls, positions: Positions, F: Floats, rank: Indices, rng: Generator) -> "Flock":
        n = len(positions)
        F = np.where(np.isfinite(F), F, np.finfo(float).max)
        leading = rank == 0
        scaled = normalised(
            F, by=F[leading] if leading.sum() > F.shape[1] else F[rank <= np.median(rank)]
        )
        # The nearest is the firefly itself, which counts only if it is alone.
        places = list(range(2, min(NEIGHBOURS + 1, n) + 1)) or [1]
        neighbours = KDTree(scaled).query(scaled, k=places)[1]
        guides = neighbours[np.arange(n), below(len(places), n, rng)]
        learners, above = nearest_in_layer_above(positions, rank)
        guides[learners] = above
        return cls(positions, neighbours, guides)

    def strangers(self, n: int, rng: Generator) -> Positions:
        return self.positions.take(below(len(self.positions), n, rng), axis=0)


class Move(Operator):
    """A way to make offspring. `do(problem, pop)` applies it to a whole evaluated population."""

    def __init__(self) -> None:
        super().__init__()

    @abstractmethod
    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        """Return where the fireflies `rows` go, bounds ignored."""

    def _do(
        self, problem: Problem, pop: Population, *args: Any, random_state: Generator, **kwargs: Any
    ) -> Population:
        def move(positions: Positions) -> Positions:
            F, violation = standing(pop)
            flock = Flock.of(positions, F, layers(F, violation), random_state)
            moved = self.step(flock, np.arange(len(pop)), random_state)
            return land(positions, moved, random_state)

        return Population.new(X=in_unit_cube(move, problem, pop.get("X"), random_state))


class GuidedFlight(Move):
    """Equation 8 with noise that fits the swarm: the difference between two neighbours.

    That difference shrinks as the swarm converges, and lies along the Pareto set.
    """

    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        n, k, x = len(rows), flock.neighbours.shape[1], flock.positions
        first = below(k, n, rng)
        second = (first + 1 + below(k - 1, n, rng)) % k
        noise = x[flock.neighbours[rows, first]] - x[flock.neighbours[rows, second]]
        attraction, alpha = rng.random((n, 1)), rng.uniform(0.3, 1.0, (n, 1))
        return x[rows] + attraction * (x[flock.guides[rows]] - x[rows]) + alpha * noise


class ScaledMutation(Move):
    """Equation 9 in a few variables, with a step from the paper's size down to a tenth of it."""

    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        return mutated(flock.positions[rows], rng)


class Borrowing(Move):
    """Take a few variables from a stranger, shifted by the difference between two others.

    Half of the shifts are whole differences, which hop between evenly spaced local optima.
    """

    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        n, x = len(rows), flock.positions[rows]
        donor, a, b = flock.strangers(3 * n, rng).reshape(3, *x.shape)
        scale = np.minimum(rng.uniform(0.3, 1.7, (n, 1)), 1.0)
        return np.where(few_variables(x, rng), donor + scale * (a - b), x)


class Crossing(Move):
    """Take half of the variables from near a stranger, and then mutate half of the time."""

    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        x, donor = flock.positions[rows], flock.strangers(len(rows), rng)
        near_donor = donor + 0.1 * rng.standard_normal(x.shape) * (donor - x)
        crossed = np.where(rng.random(x.shape) < 0.5, near_donor, x)
        return np.where(rng.random((len(x), 1)) < 0.5, mutated(crossed, rng), crossed)


def below(limit: int, n: int, rng: Generator) -> Indices:
    """Draw `n` integers under `limit`; for small `n`, far faster than `rng.integers`."""
    return (limit * rng.random(n)).astype(np.intp)


def few_variables(x: Positions, rng: Generator) -> Mask:
    """Pick one variable a row, and on average half of another."""
    n, d = x.shape
    picked = rng.random((n, d)) < 0.5 / d
    picked[np.arange(n), below(d, n, rng)] = True
    return picked


def mutated(x: Positions, rng: Generator) -> Positions:
    rows, columns = few_variables(x, rng).nonzero()
    sigma = LARGEST_STEP * 10 ** (-LO * rng.random(len(rows)) ** 2)
    moved = x.copy()
    moved[rows, columns] += sigma * rng.standard_normal(len(rows))
    return moved


def land(start: Positions, moved: Positions, rng: Generator) -> Positions:
    """Bring what left the cube back to between its start and the bound, or onto a near bound.

    So a bound can be reached, but no long jump piles fireflies up on a deceptive one.
    """
    landed = moved.clip(0.0, 1.0)
    far = (landed != moved) & (np.abs(landed - start) > SNAP)
    landed[far] += rng.random(np.count_nonzero(far)) * (start[far] - landed[far])
    return landed
