"""How `AdaptiveMOFAHL` divides its fireflies among its moves."""

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from pymoo_mofahl.core.arrays import Floats, Indices, normalised
from pymoo_mofahl.core.swarm import Swarm

EVEN_SHARE = 0.2
"""This much is divided evenly, so that a move can come back into favour."""
LEARNING_RATE = 0.1


def draw_moves(merit: Floats, n: int, rng: Generator) -> Indices:
    share = EVEN_SHARE / len(merit) + (1 - EVEN_SHARE) * merit / merit.sum()
    return share[:-1].cumsum().searchsorted(rng.random(n))


def progress(parents: Swarm, survivors: Swarm) -> Floats:
    """Reward each surviving offspring for how far it is ahead of the nearest parent.

    Filling a gap in the front earns little, or moves that only shuffle along it would take over.
    """
    known, feasible = parents.F[parents.violation == 0], survivors.violation == 0
    if len(known) == 0:
        return 1.0 * (survivors.violation < np.sort(parents.violation)[len(parents) // 2])
    scaled = normalised(np.concatenate((known, survivors.F[feasible])))
    old, new = scaled[: len(known)], scaled[len(known) :]
    reward = np.zeros(len(survivors))
    reward[feasible] = np.sqrt((old[KDTree(old).query(new)[1]] - new).sum(axis=1).clip(0.0, 1.0))
    return reward


def updated(merit: Floats, moves: Indices, reward: Floats) -> Floats:
    """Blend in each move's mean reward, relative to all moves'. An untried move keeps its merit."""
    tries = np.bincount(moves, minlength=len(merit))
    mean = np.bincount(moves, reward, len(merit)) / np.maximum(tries, 1)
    if not mean.any():
        return merit
    return np.where(tries > 0, merit + LEARNING_RATE * (mean / mean.mean() - merit), merit)
