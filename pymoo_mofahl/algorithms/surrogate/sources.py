"""The three sources of designs, and the share of the budget that each gets."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pymoo_mofahl.algorithms.adaptive.archives import unbeaten
from pymoo_mofahl.algorithms.adaptive.operator_selection import leads
from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.support.arrays import Floats, Indices, Positions, log_uniform, normalised

SWARM, MODEL, BLENDS = range(3)
MEMORY = 60
"""The evaluations over which a record fades: at least so many, and else a fifth of all."""
FREE_REWARD = np.array([2e-3, 1e-3])
"""A small reward added to both sources. It sets their shares when neither has gained lately."""
CALM = 5e-4
"""A swarm has settled once its designs gain less than this share of the front's extent."""
PAIRS, REACH = 4, 0.1
"""A blend is the mean of so many lines, whose ends lie up to this share of the front away."""


@storable
class Record(NamedTuple):
    """What the swarm and the model have lately gained. The model starts ahead."""

    tries: Floats = np.array([2.0, 2.0])
    rewards: Floats = np.array([0.0, 1.0])
    """The sum of the roots of the margins, which favours gaining often."""
    margins: Floats = np.zeros(2)

    def credited(self, sources: Indices, margins: Floats, n_told: int) -> "Record":
        fading = np.exp(-len(sources) / max(MEMORY, (n_told - 200) / 5))
        news = (np.bincount(sources, weights, 2) for weights in (None, np.sqrt(margins), margins))
        return Record(*(fading * old + new for old, new in zip(self, news, strict=True)))

    @property
    def of_model(self) -> float:
        """The share of the designs that the model has earned beside the swarm."""
        quality = ((self.rewards + FREE_REWARD) / (self.tries + 1)) ** 2
        return quality[MODEL] / quality.sum()

    @property
    def calm(self) -> float:
        """From 0 to 1. While the swarm still gains much, filling in its front would be wasted."""
        return 1 / (1 + (self.margins[SWARM] / (self.tries[SWARM] + 1) / CALM) ** 2)


def margins(front: Swarm, offspring: Swarm) -> Floats:
    """Return the margin by which each offspring lies beyond the front."""
    if front.violation[0] > 0:
        return 0.09 * (offspring.violation < front.violation[0])
    found, rows = np.zeros(len(offspring)), unbeaten(offspring, front)
    found[rows] = reduce(np.maximum, leads(offspring.F[rows], front.F)).min(axis=1).clip(0)
    return found


def blends(front: Swarm, space: SearchSpace, n: int, rng: Generator) -> Positions:
    """Return `n` positions in the widest gaps of a front of two objectives.

    Each is interpolated between designs on both sides, which also averages their errors out.
    """
    order = front.F[:, 0].argsort()
    F, last = normalised(front.F)[order], len(order) - 1
    place, area = F[:, 0] - F[:, 1], np.abs(np.diff(F, axis=0)).prod(axis=1) + 1e-300
    area = np.minimum(area, 20 * np.median(area))  # A real break in the front never closes.
    gap = rng.choice(last, n, p=area / area.sum())
    aim = place[gap] + rng.uniform(0.3, 0.7, n) * (place[gap + 1] - place[gap])
    away = (log_uniform(1, 20 + REACH * last, rng, n) * rng.random((2, PAIRS, n))).astype(int)
    left, right = np.maximum(gap - away[0], 0), np.minimum(gap + 1 + away[1], last)
    x, y = (space.encode(front.X[order[ends.ravel()]]) for ends in (left, right))
    along = ((aim - place[left]) / (place[right] - place[left] + 1e-300)).reshape(-1, 1)
    return (x + along * (y - x)).reshape(PAIRS, n, -1).mean(axis=0)
