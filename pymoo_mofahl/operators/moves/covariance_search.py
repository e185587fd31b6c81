"""The move that leaves a collapsed swarm: runs of CMA-ES beside it.

The swarm is never set aside, since one that stands on a local front may only be slow.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm, nearest
from pymoo_mofahl.operators.moves.evolution_strategy import Strategy
from pymoo_mofahl.operators.moves.flock import Flock, Move, real_variables
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, Positions, log_uniform

LOCAL, TO_AN_END = 0.5, 0.5
"""The shares of the runs that start on the front, and that seek a single objective's best."""
LOCAL_SIGMAS, FAR_SIGMAS = (0.03, 0.15), (0.08, 0.25)
FOLD = 0.05
TOLERANCE = 2e-3
"""A run ends when it gains less than this share of the front's extent."""


@storable
class CmaRun(NamedTuple):
    strategy: Strategy
    design: Floats
    """It gives the variables that are not real their values."""
    weights: Floats
    size: int
    """The samples in a generation of the strategy."""
    samples: Floats
    """This generation's so far: the violation, the weighted sum, and then the real variables."""
    medians: Floats
    """The median violation and weighted sum of the latest generations."""
    drawn: Floats
    """The latest samples, as they were before they were folded into the cube."""


@storable
class CovarianceSearch(Move):
    """One run after another, each on a new weighted sum of the objectives."""

    free_reward = 0.02  # A run earns nothing until it has caught up with the swarm.
    learns = True

    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        run = flock.states.get(self) or new_run(flock, rng)
        drawn = run.strategy.sample(len(rows), rng)
        flock.states[self] = run._replace(drawn=np.vstack((run.drawn[-2 * run.size :], drawn)))
        x = np.tile(run.design, (len(rows), 1))
        x = x if flock.space is None else flock.space.encode(x)
        x[:, flock.is_real] = folded(drawn)
        return x

    def learnt(
        self, run: CmaRun | None, told: Swarm, is_own: Mask, space: SearchSpace
    ) -> CmaRun | None:
        if not run or not is_own.any():
            return run
        with np.errstate(over="ignore", invalid="ignore"):
            score = np.nan_to_num(told.F[is_own] @ run.weights, nan=np.inf)
        x = space.encode(told.X[is_own])[:, real_variables(space)]
        if len(run.drawn):  # Folded samples would never let the mean come to rest on a bound.
            images = folded(run.drawn)
            x = x + (run.drawn - images)[nearest(x, images)]
        new = np.column_stack([told.violation[is_own], score, x]).clip(-1e300, 1e300)
        samples = np.concatenate((run.samples, new))
        if len(samples) < run.size:
            return run._replace(samples=samples)
        samples = samples[np.lexsort((samples[:, 1], samples[:, 0]))]
        best, middle = samples[[0, len(samples) // 2], :2]
        patience = 10 + 30 * x.shape[1] // len(samples)
        medians = np.vstack([run.medians, middle])[-patience:]
        if (np.abs(middle - best) < TOLERANCE).all():
            return None
        if len(medians) == patience:
            early, late = np.median([medians[:5], medians[-5:]], axis=1)
            if late[0] >= 0.99 * early[0] and late[1] > early[1] - TOLERANCE:
                return None
        strategy = run.strategy.updated(samples[:, 2:])
        return run._replace(strategy=strategy, samples=samples[:0], medians=medians)


def folded(x: Floats) -> Positions:
    """Mirror points into the unit cube, with a rounded fold at each face, as the package cma does.

    An optimum on a bound is then smooth, and the strategy converges on it as on any other.
    """
    width = 1 + 2 * FOLD
    x = width * (1 - np.abs(1 - np.abs((x + FOLD) / width) % 2)) - FOLD
    return x + (np.maximum(FOLD - x, 0) ** 2 - np.maximum(x - 1 + FOLD, 0) ** 2) / (4 * FOLD)


def new_run(flock: Flock, rng: Generator) -> CmaRun:
    """Draw a weighted sum, and a place to start from."""
    n_obj, is_real, leaders = flock.F.shape[1], flock.is_real, np.flatnonzero(flock.rank == 0)
    weights = rng.dirichlet(np.full(n_obj, 2.0))
    if rng.random() < TO_AN_END:
        weights = np.where(weights == weights.max(), 1, 0.02)
    if rng.random() < LOCAL:
        x = flock.positions[leaders[(flock.F[leaders] @ weights).argmin()]]
        sigma = log_uniform(*LOCAL_SIGMAS, rng)
    else:
        x, sigma = rng.uniform(0.1, 0.9, len(is_real)), log_uniform(*FAR_SIGMAS, rng)
    half_span = np.ptp(flock.objectives[leaders if len(leaders) > n_obj else ...] / 2, axis=0)
    return CmaRun(
        strategy=Strategy.at(x[is_real], sigma),
        design=x if flock.space is None else flock.space.decode(x[None])[0],
        weights=weights / np.where(half_span > 1e-150, half_span, 1) / 2,
        size=int((4 + 3 * np.log(is_real.sum())) * log_uniform(1, 3, rng)),
        samples=np.empty((0, 2 + is_real.sum())),
        medians=np.empty((0, 2)),
        drawn=np.empty((0, is_real.sum())),
    )
