"""What a move of `AdaptiveMOFAHL` is, and what it may know about the swarm."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.operator import Operator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from scipy.spatial.distance import cdist

from pymoo_mofahl.core.arguments import Rebuildable
from pymoo_mofahl.core.operator_calls import in_unit_cube
from pymoo_mofahl.core.populations import standing
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm, layers, nearest_in_layer_above
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, Positions, normalised

NEIGHBOURS = 10
FOLLOWERS = 0.15
"""This share of the first layer follows a champion, so that the front keeps growing at its ends."""
NEAR_BOUND = 0.05


@dataclass
class Flock:
    """Where the fireflies are, who is near whom, and who learns from whom."""

    positions: Positions
    rank: Indices
    F: Floats
    """The objectives, scaled so that the first layer spans 0..1."""
    guides: Indices
    """Whom each firefly learns from; see `guides_of`."""
    objectives: Floats
    """`F` before it was scaled."""
    space: SearchSpace | None = None
    states: dict[Any, Any] = field(default_factory=dict)
    """Each move's state. A move may replace its own."""

    @classmethod
    def of(
        cls,
        positions: Positions,
        F: Floats,
        rank: Indices,
        rng: Generator,
        space: SearchSpace | None = None,
    ) -> "Flock":
        n_obj = F.shape[1]
        if not (finite := np.isfinite(F)).all():
            F = np.where(finite, F, F.max(axis=0, where=finite, initial=0.0))
        leading = F[rank == 0]
        scaled = normalised(F, by=leading if len(leading) > n_obj else F)
        return cls(positions, rank, scaled, guides_of(positions, F, rank, rng), F, space)

    def neighbours_of(self, rows: Indices) -> Indices:
        """Return for each of `rows` the other fireflies that are nearest in objective space."""
        squared = cdist(self.F[rows], self.F, "sqeuclidean")
        squared[np.arange(len(rows)), rows] = np.inf  # It is its own neighbour only if alone.
        k = max(min(NEIGHBOURS, len(self.F) - 1), 1)
        return np.sort(squared.argpartition(k - 1, axis=1)[:, :k], axis=1)

    def after(
        self, moves: Sequence[Any], rows: Indices, drawn: Indices, rng: Generator
    ) -> Positions:
        """Return where the fireflies `rows` land, each after the move that was `drawn` for it."""
        moved = np.empty((len(rows), self.positions.shape[1]))
        is_permutation = self.space is not None and self.space.is_permutation
        for index, move in enumerate(moves):
            if len(places := (drawn == index).nonzero()[0]):
                step = move.reorder if is_permutation else move.step
                moved[places] = step(self, rows[places], rng)
        return land(self.positions.take(rows, axis=0), moved, rng)

    @property
    def cells(self) -> Floats:
        """For each variable, the width of one discrete value; 0 for a real one."""
        return np.zeros(self.positions.shape[1]) if self.space is None else self.space.cell

    @property
    def is_real(self) -> Mask:
        return self.cells == 0 if self.space is None else real_variables(self.space)

    def of_guides(self, rows: Indices) -> Positions:
        return self.positions.take(self.guides[rows], axis=0)

    def strangers(self, n: int, rng: Generator) -> Positions:
        return self.positions.take(random_indices(len(self.rank), n, rng), axis=0)

    def superiors(self, n: int, rng: Generator, among: int = 2) -> Positions:
        """Draw `n` fireflies, each the highest-layered of a few strangers."""
        drawn = random_indices(len(self.rank), among * n, rng).reshape(among, n)
        return self.positions.take(drawn[self.rank[drawn].argmin(axis=0), np.arange(n)], axis=0)


class Move(Operator, Rebuildable):
    """A way to make offspring. `do(problem, pop)` applies it to a whole evaluated population."""

    head_start = 1.0
    """The move's quality at the start, relative to the other moves'."""
    free_reward = 0.002
    """What the move earns for nothing. It decides the shares once the swarm has stalled."""
    front_reward = 0.0
    """What it earns for a design that no firefly dominates."""
    learns = False
    """Such a move learns from the values of evaluations, and changes only the real variables."""

    def __init__(self) -> None:
        super().__init__(name=type(self).__name__)

    @abstractmethod
    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        """Return where the fireflies `rows` go, bounds ignored."""

    def reorder(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        """The same for permutations. What is not one is made one, by ranking its values."""
        return self.step(flock, rows, rng)

    def learnt(self, state: Any, told: Swarm, is_own: Mask, space: SearchSpace) -> Any:
        """Return the move's next state, after a batch has been evaluated. The first is None."""
        return state

    def _do(
        self, problem: Problem, pop: Population, *args: Any, random_state: Generator, **kwargs: Any
    ) -> Population:
        def move(positions: Positions) -> Positions:
            F, violation = standing(pop)
            flock = Flock.of(positions, F, layers(F, violation), random_state)
            rows = np.arange(len(pop))
            return flock.after([self], rows, 0 * rows, random_state)

        return Population.new(X=in_unit_cube(move, problem, pop.get("X"), random_state))


def real_variables(space: SearchSpace) -> Mask:
    """A discrete variable with more than 20 values counts too, unless they have no order."""
    return (space.cell < 0.05) & space.is_ordered & (not space.is_permutation)


def guides_of(positions: Positions, F: Floats, rank: Indices, rng: Generator) -> Indices:
    """Return the nearest firefly in the layer above each, as in the paper.

    One of the first layer guides itself, or now and then follows a champion: the best of that
    layer in one objective.
    """
    guides = np.arange(len(rank))
    learners, above = nearest_in_layer_above(positions, rank)
    guides[learners] = above
    first = np.flatnonzero(rank == 0)
    champions, followers = first[F[first].argmin(axis=0)], first[rng.random(len(first)) < FOLLOWERS]
    guides[followers] = champions[random_indices(len(champions), len(followers), rng)]
    return guides


def random_indices(limit: int, n: int, rng: Generator) -> Indices:
    """Draw `n` integers under `limit`; for small `n`, far faster than `rng.integers`."""
    return (limit * rng.random(n)).astype(np.intp)


def land(start: Positions, moved: Positions, rng: Generator) -> Positions:
    """Bring what left the cube back to between its start and the bound, or onto a near bound.

    So a bound can be reached, but no long jump piles fireflies up on a deceptive one.
    """
    landed = moved.clip(0.0, 1.0)
    far = (landed != moved) & (np.abs(landed - start) > NEAR_BOUND)
    landed[far] += rng.random(np.count_nonzero(far)) * (start[far] - landed[far])
    return landed
