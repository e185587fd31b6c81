"""What `AdaptiveMOFAHL` and `SurrogateMOFAHL` share: moves whose shares adapt."""

from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from pymoo.core.survival import Survival

from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.ledger import NO_ORIGIN, Labelled
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.operators.energy_survival import EnergySurvival
from pymoo_mofahl.operators.flock import Flock
from pymoo_mofahl.operators.moves import Move, usual_moves
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Indices, Positions, latin_hypercube, normalised
from pymoo_mofahl.surrogate import equalities
from pymoo_mofahl.surrogate.gaussian_process import fitting
from pymoo_mofahl.surrogate.predictions import by_fitted_values


class SharedMoves(SwarmAlgorithm):
    overlaps = True
    memory: ClassVar[tuple[str, ...]] = ("swarm", "merit", "tally", "probes", "probe_thetas")
    merit: Floats
    tally: Floats
    """Each move's tries and rewards since `merit` last changed."""
    probes: Swarm
    """The evaluations from which equality constraints are modelled."""
    probe_thetas: Floats

    def __init__(self, pop_size: int, *, n_offsprings: int | None, **kwargs: Any) -> None:
        super().__init__(pop_size, **kwargs)
        if n_offsprings is not None:
            self.n_offsprings = checks.count("n_offsprings", n_offsprings)
        self.moves: list[Move] = usual_moves()
        self.survival: Survival = EnergySurvival()
        self.findings: dict[str, str] = {}

    def scatter(self, n: int) -> Positions:
        return latin_hypercube(n, len(self.space.free), self.random_state)

    def begin(self, swarm: Swarm) -> None:
        self.swarm = self.survivors(self.survival, swarm)
        head_starts = np.array([move.head_start for move in self.moves])
        self.merit, self.tally = head_starts / head_starts.mean(), np.zeros((2, len(self.moves)))
        self.probes, self.probe_thetas = swarm[np.arange(0)], np.empty((0, 0))
        self.note_probes(swarm)

    @property
    def pace(self) -> float:
        return pace_for(len(self.space.free))

    def flock(self, swarm: Swarm) -> Flock:
        positions = self.space.encode(swarm.X)
        return Flock.of(positions, swarm.F, swarm.rank, self.random_state, self.space)

    def plain_moves(self, swarm: Swarm, n: int) -> Labelled:
        """Move `n` members of `swarm`, each by a move that is drawn for it."""
        rng, size = self.random_state, len(swarm)
        movers = np.arange(n) if n == size else np.resize(rng.permutation(size), n)
        drawn = draw_moves(self.merit, n, rng, self.pace)
        return Labelled(
            self.projected(self.flock(swarm).after(self.moves, movers, drawn, rng)), drawn
        )

    def note_failed_fit(self, text: str) -> None:
        self.warn_once("fit", text)

    def without_noise(self, pool: Swarm) -> Swarm:
        pool, self.findings = by_fitted_values(pool, self.space)
        return pool

    def remarks(self) -> dict[str, str]:
        return self.findings

    def note_probes(self, told: Swarm) -> None:
        if told.H.shape[1]:
            self.probes = equalities.probes_among(self.probes + told, self.space)

    def projected(self, positions: Positions) -> Positions:
        """Return `positions` on the modelled equality constraints. It costs no evaluation."""
        if len(self.probes):
            refit = self.generation.bit_count() == 1 or len(self.probe_thetas) == 0
            with fitting("the equality constraints", self.note_failed_fit):
                positions, self.probe_thetas = equalities.projected(
                    positions, self.space, self.probes, self.probe_thetas, refit
                )
        return positions

    def rewarded_survivors(
        self, parents: Swarm, offspring: Swarm, origin: Indices, size: int
    ) -> Swarm:
        """Return the `size` survivors, and reward the moves that made the new ones."""
        self.note_probes(offspring)
        rows, survivors = self.call.survive(self.survival, parents + offspring, size)
        entered, reward = rows[rows >= len(parents)] - len(parents), np.zeros(len(offspring))
        reward[entered] = progress(parents, offspring[entered])
        ours = origin != NO_ORIGIN
        self.tally = self.tally + tallied(origin[ours], reward[ours], len(self.moves))
        if self.tally[0].sum() >= len(parents) / 2:  # Small batches are judged together.
            free = np.array([move.free_reward for move in self.moves])
            self.merit = updated(self.merit, self.tally, free, self.pace)
            self.tally = 0 * self.tally
        return survivors

    def bytes_needed(self, n_var: int, n_obj: int) -> float:
        together = self.pop_size + (self.n_offsprings or self.pop_size)
        return super().bytes_needed(n_var, n_obj) + 8 * together**2


EVEN_SHARE = 0.15
"""This much is always divided evenly, so that a move can come back into favour."""
LEARNING_RATE = 0.05
FEW_VARIABLES = 30


def pace_for(n_var: int) -> float:
    """Rewards favour moves that spend the swarm's variety, and many variables need it longer."""
    return min(1.0, FEW_VARIABLES / max(n_var, 1)) ** 1.5


def draw_moves(merit: Floats, n: int, rng: Generator, pace: float = 1.0) -> Indices:
    even = pace * EVEN_SHARE
    share = even / len(merit) + (1 - even) * merit / merit.sum()
    return share[:-1].cumsum().searchsorted(rng.random(n))


def progress(parents: Swarm, survivors: Swarm) -> Floats:
    """Reward a surviving offspring with the root of the margin by which it dominates a parent.

    Filling a gap in the front earns nothing, or moves that only shuffle along it would take over.
    """
    known, feasible = parents.F[parents.violation == 0], survivors.violation == 0
    if len(known) == 0:
        return 1.0 * (survivors.violation < np.sort(parents.violation)[len(parents) // 2])
    scaled = normalised(np.concatenate((known, survivors.F[feasible])))
    margin = np.full((len(scaled) - len(known), len(known)), np.inf, dtype=np.float32)
    for objective in np.ascontiguousarray(scaled.T, dtype=np.float32):
        np.minimum(margin, objective[: len(known)] - objective[len(known) :, None], out=margin)
    reward = np.zeros(len(survivors))
    reward[feasible] = np.sqrt(margin.max(axis=1, initial=0.0))
    return reward


def tallied(moves: Indices, reward: Floats, n_moves: int) -> Floats:
    """Return two rows: each move's tries, and its rewards."""
    return np.array([np.bincount(moves, minlength=n_moves), np.bincount(moves, reward, n_moves)])


def updated(merit: Floats, tally: Floats, free_reward: Floats, pace: float = 1.0) -> Floats:
    """Blend in each move's mean reward, relative to all moves'. An untried move keeps its merit."""
    tries, rewards = tally
    mean = free_reward + rewards / np.maximum(tries, 1)
    return np.where(tries > 0, merit + pace * LEARNING_RATE * (mean / mean.mean() - merit), merit)
