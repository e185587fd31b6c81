"""NMPSO (Lin et al., 2018), with the settings that PlatEMO gives it."""

import moocore
import numpy as np
from numpy.random import Generator
from pymoo.operators.crossover.sbx import cross_sbx
from pymoo.operators.mutation.pm import mut_pm

from pymoo_mofahl.algorithms.baselines.archives import ParticleSwarm, dominates
from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, Positions, normalised, squared_norm

DISTRIBUTION_INDEX = 20.0


@storable
class NMPSO(ParticleSwarm):
    """A particle swarm whose archive is kept by a balanceable fitness, and breeds as well.

    A generation is one batch, so flying and breeding take turns.

    Args:
        pop_size: Number of particles, and the most that the archive holds.
        **kwargs: `sampling`, `repair`, `eliminate_duplicates` and pymoo's, as in `MOFAHL`.
    """

    @property
    def is_breeding(self) -> bool:
        return self.generation % 2 == 0

    def move(self) -> Positions:
        return self.breed() if self.is_breeding else super().move()

    def select(self, offspring: Swarm, origin: Indices) -> None:
        if self.is_breeding:
            self.elite = self.archived(offspring)
        else:
            super().select(offspring, origin)

    def ranked_elite(self) -> Positions:
        return self.space.encode(self.elite.X)[fittest_first(self.elite.F, self.random_state)]

    def accelerate(self, x: Positions, pbest: Positions) -> Floats:
        rng, n, elite = self.random_state, len(x), self.ranked_elite()
        gbest = elite[rng.integers(-(-len(elite) // 10), size=n)]
        w = rng.uniform(0.1, 0.5, (n, 1))
        k1, k2, k3 = rng.uniform(1.5, 2.5, (3, n, 1)) * rng.random((3, n, 1))
        return w * self.velocity + k1 * (pbest - x) + k2 * (gbest - x) + k3 * (gbest - pbest)

    def breed(self) -> Positions:
        """Cross each member with one of the better half (SBX), and mutate polynomially."""
        rng, elite = self.random_state, self.ranked_elite()
        n, d = elite.shape
        parents = np.array([elite, elite[rng.integers(-(-n // 2), size=n)]])
        low, high, index = np.zeros(d), np.ones(d), np.full(n, DISTRIBUTION_INDEX)
        half = np.full((n, 1), 0.5)
        children = cross_sbx(parents, low, high, index[:, None], half, half, random_state=rng)[0]
        return mut_pm(children, low, high, index, np.full(n, 1 / d), False, random_state=rng)

    def improves(self, new: Swarm, pbest: Swarm) -> Mask:
        both_feasible = (new.violation == 0) & (pbest.violation == 0)
        return np.where(
            both_feasible, (new.F < pbest.F).any(axis=1), new.violation < pbest.violation
        )

    def archived(self, offered: Swarm) -> Swarm:
        return admit(self.elite, offered, self.pop_size, self.random_state)


U = np.nan
"""Stands for a weight drawn from U(0.8, 1.1)."""

# The weights (a, b), indexed by whether Cv, d1, d2 and Cd are high.
WEIGHTS = np.empty((2, 2, 2, 2, 2))
WEIGHTS[1, 0, :] = (U, 1.0), (1.0, 1.0)
WEIGHTS[1, 1, :] = (0.6, 1.0), (0.9, 1.0)
WEIGHTS[0, :, :] = (0.2, 0.2), (1.0, 0.2)
WEIGHTS[0, 0, 1] = (U, U), (1.0, 1.0)
PLACE_VALUES = np.array([8, 4, 2, 1])


def geometry(F: Floats) -> tuple[Floats, Floats]:
    """Return the rows Cv, d1 and d2, and the matrix of shift-based distances."""
    f = normalised(F)
    length = np.sqrt(squared_norm(f))
    along = f.sum(axis=1) / np.sqrt(f.shape[1])
    across = np.sqrt(np.maximum(length**2 - along**2, 0.0))
    shifted = np.zeros((len(f), len(f)))
    for column in f.T:
        shifted += np.maximum(column - column[:, None], 0.0) ** 2
    np.fill_diagonal(shifted, np.inf)
    return np.array([1 - length, along, across]), np.sqrt(shifted)


def fitness(shape: Floats, nearest: Floats, rng: Generator) -> Floats:
    """Return `a*Cd + b*Cv`, from the rows of `geometry` and each member's least distance."""
    low = nearest[nearest.argmin()]
    cd = (nearest - low) / ((nearest[nearest.argmax()] - low) or 1.0)
    measures = np.concatenate((shape, cd[None]))
    high = measures > np.add.reduce(measures, axis=1, keepdims=True) / len(cd)
    weights = WEIGHTS.reshape(16, 2).take(PLACE_VALUES.dot(high), axis=0)
    drawn = np.isnan(weights)
    weights[drawn] = 0.8 + 0.3 * rng.random(np.count_nonzero(drawn))
    return weights[:, 0] * cd + weights[:, 1] * shape[0]


def fittest_first(F: Floats, rng: Generator) -> Indices:
    if len(F) == 1:
        return np.zeros(1, dtype=np.intp)
    shape, distance = geometry(F)
    return np.argsort(-fitness(shape, distance.min(axis=1), rng), kind="stable")


def dominating(F: Floats, others: Floats) -> Mask:
    """Return `M`, where `M[i, j]` says that `F[i]` dominates `others[j]`."""
    return dominates(F[:, None], np.zeros((len(F), 1)), others, np.zeros(len(others)))


def admit(elite: Swarm, candidates: Swarm, size: int, rng: Generator) -> Swarm:
    """Offer `candidates` one at a time; on overflow the member of lowest fitness leaves.

    Members with equal objectives all stay, as in PlatEMO. Without them the archive can shrink to
    one point, and the swarm then collapses on ZDT2.
    """
    merged = elite + candidates
    feasible = np.flatnonzero(merged.violation == 0)
    if len(feasible) == 0:
        return merged.best()
    if len(feasible) <= size:
        return merged[feasible[moocore.is_nondominated(merged.F[feasible], keep_weakly=True)]]
    members, offered = feasible[feasible < len(elite)], feasible[feasible >= len(elite)]
    # What the archive already dominates would only stretch the normalisation.
    offered = offered[~dominating(merged.F[members], merged.F[offered]).any(axis=0)]
    pool, n_members = merged[np.concatenate((members, offered))], len(members)
    beats = dominating(pool.F, pool.F)
    shape, distance = geometry(pool.F)
    alive = np.arange(len(pool)) < n_members
    to = np.ascontiguousarray(distance.T)  # to[j, i] is the distance from i to j
    nearest = to[alive].min(axis=0, initial=np.inf)

    def remove(row: int) -> None:
        alive[row] = False
        stale = (nearest == to[row]).nonzero()[0]
        if len(stale):
            nearest[stale] = np.where(alive, distance.take(stale, axis=0), np.inf).min(axis=1)

    for new in range(n_members, len(pool)):
        if np.count_nonzero(beats[:, new] & alive):
            continue
        beaten = (beats[new] & alive).nonzero()[0]
        alive[new] = True
        np.minimum(nearest, to[new], out=nearest)
        for row in beaten:
            remove(row)
        if len(rows := alive.nonzero()[0]) > size:
            remove(rows[fitness(shape.take(rows, axis=1), nearest[rows], rng).argmin()])
    return pool.where(alive)
