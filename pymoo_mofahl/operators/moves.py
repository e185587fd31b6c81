"""The moves of `AdaptiveMOFAHL`. They are ours, not the paper's."""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.crossover import Crossover
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_mofahl.operators import reordering
from pymoo_mofahl.operators.covariance_search import CovarianceSearch
from pymoo_mofahl.operators.flock import Flock, Move, random_indices
from pymoo_mofahl.operators.newton_step import NewtonStep
from pymoo_mofahl.support.arrays import Floats, Indices, Positions

__all__ = [
    "Borrowing",
    "CovarianceSearch",
    "Crossing",
    "Flock",
    "GuidedFlight",
    "Move",
    "NewtonStep",
    "ScaledMutation",
    "usual_moves",
]

LARGEST_STEP = 0.2
LEAPS = 0.3
"""This share of mutations draws the variable anew, which finds far pieces of a broken front."""
LEAST_ROUGH, MANY = 0.3, 100
"""The share of rough crossings grows with the variables, since each needs new values."""


class GuidedFlight(Move):
    """Equation 8 with noise that fits the swarm: the difference between two neighbours.

    That difference shrinks as the swarm converges, and lies along the Pareto set. A firefly of
    the first layer, which in the paper stays put, flies toward a neighbour.
    """

    stored_settings = ()

    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        near, x = flock.neighbours_of(rows), flock.positions
        (n, k), each = near.shape, np.arange(len(rows))
        peer, first = random_indices(k, 2 * n, rng).reshape(2, n)
        second = (first + 1 + random_indices(k - 1, n, rng)) % k
        noise = x[near[each, first]] - x[near[each, second]]
        guides = np.where(flock.rank[rows] > 0, flock.guides[rows], near[each, peer])
        attraction, alpha = rng.random((n, 1)), rng.uniform(0.3, 1.0, (n, 1))
        return x[rows] + attraction * (x[guides] - x[rows]) + alpha * noise

    def reorder(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        peers = flock.neighbours[rows, random_indices(flock.neighbours.shape[1], len(rows), rng)]
        orders = reordering.linked_like(flock.of_guides(rows), flock.positions[peers], rng)
        return or_else_inverted(orders, flock.of_guides(rows), rng)


class ScaledMutation(Move):
    """Equation 9 in one variable of the guide, at any scale from a tenth of its step to a leap."""

    stored_settings = ()
    leaps = LEAPS

    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        return mutated(flock.of_guides(rows), flock.cells, self.leaps, rng)

    def reorder(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        orders = flock.of_guides(rows)
        return reordering.shifted(orders, *reordering.two_places(orders, rng))


class Borrowing(Move):
    """Give the guide a few variables of a stranger, shifted by the difference of two others.

    Half of the shifts are whole differences, which hop between evenly spaced local optima.
    """

    stored_settings = ()

    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        x = flock.of_guides(rows)
        n, d = x.shape
        donor, a, b = flock.strangers(3 * n, rng).reshape(3, n, d)
        scale = np.minimum(rng.uniform(0.3, 1.7, (n, 1)), 1.0)
        few = rng.random((n, d)) < 0.5 / d
        few[np.arange(n), random_indices(d, n, rng)] = True
        return np.where(few, donor + scale * (a - b), x)

    def reorder(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        orders = flock.of_guides(rows)
        return reordering.swapped(orders, *reordering.two_places(orders, rng))


class Crossing(Move):
    """Give a superior half of its variables from another.

    It does not start from the guide, whose copies would crowd out the swarm's variety. An exact mix
    gains most at first. A rough one takes values from near the donor's, and mutates one.
    """

    stored_settings = ()
    head_start = 100.0  # Early on it loses the least variety, which no reward can see.
    free_reward = 0.008  # With its mutation it frees a swarm that has shrunk onto a local front.
    leaps = LEAPS

    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        n, d = len(rows), flock.positions.shape[1]
        x, donor = flock.superiors(2 * n, rng, among=2 if d >= MANY else 3).reshape(2, n, d)
        is_rough = rng.random((n, 1)) < max(LEAST_ROUGH, d / MANY)
        near_donor = donor + 0.1 * is_rough * rng.standard_normal(x.shape) * (donor - x)
        crossed = np.where(rng.random(x.shape) < 0.5, near_donor, x)
        is_rough |= (crossed == x).all(axis=1, keepdims=True)
        return np.where(is_rough, mutated(crossed, flock.cells, self.leaps, rng), crossed)

    def reorder(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        orders, donors = flock.superiors(2 * len(rows), rng).reshape(2, len(rows), -1)
        return or_else_inverted(reordering.crossed_in_order(orders, donors, rng), orders, rng)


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
        if space is None or space.description.form != "vectors":
            cube = Problem(n_var=x.shape[1], xl=0.0, xu=1.0)
            made = self.operator.do(cube, Population.new(X=x), random_state=rng, **options)
            return made.get("X")[: len(rows)]
        pop = Population.new(X=space.to_native(space.decode(x)))
        made = self.operator.do(self.problem, pop, random_state=rng, **options)
        X = space.from_native(made.get("X")[: len(rows)], f"the result of {self.name}")
        return space.encode(space.snap(X))


def or_else_inverted(moved: Positions, orders: Positions, rng: Generator) -> Positions:
    """Reverse a stretch of each permutation that its move has left as it was."""
    inverted = reordering.inverted(orders, *reordering.two_places(orders, rng))
    return np.where((moved == orders).all(axis=1, keepdims=True), inverted, moved)


def plain_moves() -> list[Move]:
    """The moves that use only the order of solutions."""
    return [GuidedFlight(), ScaledMutation(), Borrowing(), Crossing()]


def usual_moves() -> list[Move]:
    return [*plain_moves(), NewtonStep(), CovarianceSearch()]


def mutated(x: Positions, cells: Floats, leaps: float, rng: Generator) -> Positions:
    """Change one variable a row; a discrete one by at least a whole value."""
    n, d = x.shape
    at, (scale, coin, anywhere) = (np.arange(n), random_indices(d, n, rng)), rng.random((3, n))
    before, cell = x[at], cells[at[1]]
    step = LARGEST_STEP * 0.1 ** (scale**2) * rng.standard_normal(n)
    after = np.where(coin < leaps, anywhere, before + step)
    if cell.any():
        nearest = np.copysign(cell, after - before)
        nearest = np.where(np.abs(before + nearest - 0.5) < 0.5, nearest, -nearest)
        is_stuck = (np.abs(after - before) < cell) | (cell > 0) & (np.abs(after - 0.5) > 0.5)
        after = np.where(is_stuck, before + nearest, after)
    moved = x.copy()
    moved[at] = after
    return moved
