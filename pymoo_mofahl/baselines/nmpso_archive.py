"""NMPSO's balanceable fitness, and the archive that is kept by it."""

import moocore
import numpy as np
from numpy.random import Generator

from pymoo_mofahl.arrays import Floats, Indices, Mask, normalised, squared_norm
from pymoo_mofahl.baselines.archive_algorithm import dominates
from pymoo_mofahl.swarm.solutions import Swarm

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
    return pool[np.flatnonzero(alive)]
