"""What a move of `AdaptiveMOFAHL` may know about the swarm."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from pymoo_mofahl.core.neighbours import nearest_in_layer_above
from pymoo_mofahl.description.search_space import SearchSpace
from pymoo_mofahl.support.arrays import Floats, Indices, Positions, normalised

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
    space: SearchSpace | None = None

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
        return cls(positions, rank, scaled, guides_of(positions, F, rank, rng), space)

    def neighbours_of(self, rows: Indices) -> Indices:
        """Return for each of `rows` the other fireflies that are nearest in objective space."""
        squared = cdist(self.F[rows], self.F, "sqeuclidean")
        squared[np.arange(len(rows)), rows] = np.inf  # It is its own neighbour only if alone.
        k = max(min(NEIGHBOURS, len(self.F) - 1), 1)
        return np.sort(squared.argpartition(k - 1, axis=1)[:, :k], axis=1)

    @cached_property
    def neighbours(self) -> Indices:
        return self.neighbours_of(np.arange(len(self.F)))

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

    def of_guides(self, rows: Indices) -> Positions:
        return self.positions.take(self.guides[rows], axis=0)

    def strangers(self, n: int, rng: Generator) -> Positions:
        return self.positions.take(random_indices(len(self.rank), n, rng), axis=0)

    def superiors(self, n: int, rng: Generator, among: int = 2) -> Positions:
        """Draw `n` fireflies, each the highest-layered of a few strangers."""
        drawn = random_indices(len(self.rank), among * n, rng).reshape(among, n)
        return self.positions.take(drawn[self.rank[drawn].argmin(axis=0), np.arange(n)], axis=0)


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
