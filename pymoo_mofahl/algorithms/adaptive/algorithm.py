"""AdaptiveMOFAHL: our extension of MOFA-HL. It is not the paper's algorithm."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.survival import Survival

from pymoo_mofahl.algorithms.adaptive.search import Search, expected, fitted_size, usable_moves
from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.ledger import Labelled
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.operators.moves import Move, usual_moves
from pymoo_mofahl.operators.moves.energy_survival import EnergySurvival
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Indices, Positions, latin_hypercube

FULL_SIZE = 100
MANY_BITS = 10


@storable
class AdaptiveMOFAHL(SwarmAlgorithm):
    """Hierarchical learning among moves whose shares adapt, with nothing to tune.

    During a run `opt` is the swarm's first layer. The result is at most `pop_size` points, picked
    evenly from the non-dominated solutions in its archive.

    Args:
        pop_size: Number of fireflies. Default: 100, but if evaluations or time are the sole
            limits and allow fewer than 30,000 evaluations, the swarm starts smaller and grows.
        n_offsprings: Designs in each batch after the first. Default: one for each firefly.
        moves: `Move` objects, or pymoo's mutations and crossovers, instead of `usual_moves()`.
        survival: A pymoo survival to use instead of `EnergySurvival`.
        **kwargs: `sampling`, `repair`, `eliminate_duplicates` and pymoo's, as in `MOFAHL`.
            The default start is a Latin hypercube.
    """

    stored_settings = ("n_offsprings", "moves", "survival")
    bytes_a_pair = 8
    overlaps = True
    memory = ("swarm", "search", "fits_budget")
    search: Search

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        n_offsprings: int | None = None,
        moves: Sequence[Move | Mutation | Crossover] | None = None,
        survival: Survival | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(
            FULL_SIZE if pop_size is None else pop_size, n_offsprings=n_offsprings, **kwargs
        )
        self.fits_budget = pop_size is None
        self.moves: list[Any] = usual_moves()
        if moves is not None:
            if not isinstance(moves, Sequence) or not moves:
                raise ValueError(f"moves must be a list of at least 1 Move, got {moves!r}")
            self.moves = [
                move
                if isinstance(move, Mutation | Crossover)
                else checks.operator("each move", move, Move)
                for move in moves
            ]
        self.survival = checks.operator("survival", survival or EnergySurvival(), Survival)

    @property
    def shares(self) -> dict[str, float]:
        """The share of the designs that each move makes at present, by its class's name."""
        shares = {type(move).__name__: 0.0 for move in self.moves}
        moves = usable_moves(self)
        found = self.search.selection.shares(moves, len(self.space.free))
        for move, share in zip(moves, found, strict=True):
            shares[move.name] += float(share)
        return shares

    swarm_size = fitted_size

    def start_size(self) -> int:
        return self.swarm_size(expected(self), 0.0)

    def scatter(self, n: int) -> Positions:
        """Return a Latin hypercube. Many bits get all densities, as good designs may be sparse."""
        x = latin_hypercube(n, len(self.space.free), self.random_state)
        if (bits := (self.space.cell == 0.5) & self.space.is_ordered).sum() >= MANY_BITS:
            x[:, bits] = 0.25 + 0.5 * (x[:, bits] < (np.arange(n)[:, None] + 0.5) / n)
        return x

    def begin(self, swarm: Swarm) -> None:
        self.swarm = self.survivors(self.survival, swarm)
        self.search = Search.at_start(self, swarm)

    def edited(self) -> None:
        self.search = self.search.restarted(self)

    def move(self) -> Labelled:
        self.search, moved = self.search.moved(self, self.n_wanted or len(self.swarm))
        return moved

    def select(self, offspring: Swarm, origin: Indices) -> None:
        self.search, self.swarm = self.search.selected(self, offspring, origin)

    def final(self) -> Swarm:
        if type(self.survival) is not EnergySurvival:  # The user's survival has its own aims.
            return self.best()
        return self.search.archives.result(self.best(), self.pop_size)
