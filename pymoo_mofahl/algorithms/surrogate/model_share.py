"""How the budget is divided between the model's picks and plain moves: by what each has gained."""

import numpy as np
from numpy.random import Generator

from pymoo_mofahl.arrays import Floats, Mask, normalised
from pymoo_mofahl.swarm.solutions import Swarm

FIRST_RECORD = np.array([[2.0, 2.0], [0.0, 1.0]])
"""Tries, then rewards. The columns are the plain moves and the model, which starts ahead."""
MEMORY = 60
"""The evaluations over which a record fades."""
LEAST_PLAIN, LEAST_MODEL = 0.05, 0.1
FREE_REWARD = np.array([2e-3, 1e-3])
"""A small reward added to both sources. It sets their shares when neither has gained lately."""
LATEST = 10
"""The designs that tell whether the search is on a plateau."""
MIXED_UP_TO = 200
"""Beyond so many evaluations a batch is all of one kind, so that plain ones cost no fit."""


def gains(front: Swarm, offspring: Swarm) -> Floats:
    """Return the root of the margin by which each offspring lies beyond the front."""
    if front.violation[0] > 0:
        return 0.3 * (offspring.violation < front.violation[0])
    found, feasible = np.zeros(len(offspring)), offspring.violation == 0
    scaled = normalised(np.concatenate((front.F, offspring.F[feasible])))
    lead = np.zeros((feasible.sum(), len(front)))
    for objective in scaled.T:
        np.maximum(lead, objective[: len(front)] - objective[len(front) :, None], out=lead)
    found[feasible] = np.sqrt(lead.min(axis=1))
    return found


def updated(record: Floats, is_models: Mask, gain: Floats) -> Floats:
    news = [np.bincount(is_models, minlength=2), np.bincount(is_models, gain, 2)]
    return record * np.exp(-len(gain) / MEMORY) + news


def stalled(evaluated: Swarm, front: Swarm) -> float:
    """Return the share of the latest designs that only repeated another's result on the front.

    On such a plateau neither a slope nor a small move leads anywhere, but a design far off may.
    """
    X, F = evaluated.X[-LATEST:], evaluated.F[-LATEST:]
    rows, equals = (F[:, None] == front.F).all(axis=2).nonzero()
    return (X[rows] != front.X[equals]).any(axis=1).sum() / LATEST


def n_plain(record: Floats, n_known: int, n: int, rng: Generator) -> int:
    """Return how many of the next `n` designs are to come from plain moves."""
    tries, rewards = record
    plain, model = ((rewards + FREE_REWARD) / (tries + 1)) ** 2
    share = np.clip(plain / (plain + model), LEAST_PLAIN, 1 - LEAST_MODEL)
    return int(rng.binomial(n, share)) if n_known <= MIXED_UP_TO else n * (rng.random() < share)
