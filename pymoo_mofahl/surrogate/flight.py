"""Fireflies that fly on the model, each toward a target of its own, and the pick among them."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist
from scipy.special import expit, logsumexp

from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.operators.moves import Move
from pymoo_mofahl.operators.moves.flock import Flock
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, Positions, normalised
from pymoo_mofahl.surrogate.problem_model import Forecast, ProblemModel
from pymoo_mofahl.surrogate.targets import STEEPNESS, Targets, chances, log_chances

N_FIREFLIES, N_BLENDS = 48, 64
FAILURE_DISCOUNT = 0.9
"""The share of its weight that a target loses when a design for it fails."""
BERTH, WIDEST_BERTH = 0.35, 0.05
"""Designs of one batch keep apart by this share of their distance from the data, or of a range."""
NEAR_COPY, N_AROUND = 1e3, 300
WARINESS = 2.0
N_STEPS = 10
SLOPE_EVERY = 2
"""In these steps the fireflies follow the model's slope, and in the others make plain moves."""


def after_failures(model: ProblemModel, targets: Targets) -> Targets:
    """Discount a target for each design that should have reached it, and failed."""
    if len(model.failures) == 0:
        return targets
    missed = chances(model.forecast(model.failures), model.warped(targets.F))
    return targets._replace(volume=targets.volume * (1 - FAILURE_DISCOUNT * missed).prod(axis=0))


def between_neighbours(front: Swarm, space: SearchSpace, rng: Generator) -> Floats:
    """Return designs between neighbours on the front. If it is smooth, they lie on it too."""
    if len(front) < 2 or space.is_permutation:
        return space.nothing
    F, rows = normalised(front.F), rng.integers(len(front), size=N_BLENDS)
    near = cdist(F[rows], F).argsort(axis=1, kind="stable")[:, 1 : 2 * F.shape[1] + 1]
    peers = near[np.arange(N_BLENDS), rng.integers(near.shape[1], size=N_BLENDS)]
    x, share = space.encode(front.X), rng.uniform(0.3, 0.7, (N_BLENDS, 1))
    return space.decode(x[rows] + share * (x[peers] - x[rows]))


def fly(
    model: ProblemModel,
    targets: Targets,
    start: Floats,
    moves: Sequence[Move],
    within_rules: Callable[[Floats], Floats],
    rng: Generator,
) -> tuple[Floats, Floats]:
    """Return where the fireflies end, and the other designs that were ever best for a target."""
    space, warped, forecast = model.space, model.warped(targets.F), model.forecast(start)
    feasible = np.exp(forecast.log_feasible - forecast.log_feasible.max())
    promise = np.sqrt(targets.volume * (feasible[:, None] * chances(forecast, warped)).max(axis=0))
    odds = promise + 0.1 * promise.mean() + 1e-100
    chosen = rng.choice(len(odds), N_FIREFLIES, replace=False, p=odds / odds.sum())
    warped, own = warped[chosen], np.arange(N_FIREFLIES)
    light = log_chances(forecast, warped)
    best = light.argmax(axis=0)
    X, brightness = start[best], light[best, own]
    mean, deviation = forecast.mean[best], forecast.deviation[best]
    flock = Flock.of(space.encode(X), targets.F[chosen], 0 * own, rng, space)
    passed = []
    for step in range(N_STEPS):
        flock.positions = positions = space.encode(X)
        if step % SLOPE_EVERY == 1 and not space.is_permutation:
            urgency = STEEPNESS * expit(STEEPNESS * (mean - warped) / deviation) / deviation
            moved = along(positions, model.downhill(X, urgency), rng)
        else:
            moved = flock.after(moves, own, rng.integers(len(moves), size=len(own)), rng)
        tried = within_rules(space.decode(moved))
        forecast = model.forecast(tried)
        light = log_chances(forecast, warped)
        best = light.argmax(axis=0)
        rows = np.flatnonzero(light[best, own] > brightness)
        winners = best[rows]
        X[rows], brightness[rows] = tried[winners], light[winners, rows]
        mean[rows], deviation[rows] = forecast.mean[winners], forecast.deviation[winners]
        passed.append(tried[np.unique(winners)])
    return X, np.concatenate(passed)


def along(positions: Positions, way: Floats, rng: Generator) -> Positions:
    """Step along `way`, by any length; some steps move all the variables about equally far."""
    way = np.where((positions <= 0) & (way < 0) | (positions >= 1) & (way > 0), 0.0, way)
    way /= np.abs(way).max(axis=1, keepdims=True) + 1e-300
    length, evenness = rng.random((2, len(way), 1))
    return positions + 0.6 * 0.005**length * np.sign(way) * np.abs(way) ** np.minimum(
        2 * evenness, 1
    )


def is_near_copy(x: Floats, chosen: Floats, room: float) -> Mask:
    """Mark the points that could tell little more than `chosen` will.

    `room` is its squared distance from the data. The sparser those are, the wider the berth.
    """
    return np.asarray(np.abs(x - chosen).max(axis=1) < min(BERTH * np.sqrt(room), WIDEST_BERTH))


def with_surroundings(X: Floats, space: SearchSpace, rng: Generator) -> Floats:
    """With one goal all fireflies end at one spot. Add designs around it, near and far."""
    at = space.encode(X[rng.integers(len(X), size=N_AROUND)])
    steps = rng.standard_normal(at.shape) * 0.3 * 0.01 ** rng.random((len(at), 1))
    return np.concatenate((X, space.decode(at + steps * (rng.random(at.shape) < 0.6))))


def pick(model: ProblemModel, targets: Targets, X: Floats, out: Floats, n: int) -> Indices:
    """Choose up to `n` rows of `X`, each for the most gain beside those before and those `out`."""
    X = np.concatenate((out, X))
    forecast, x = model.forecast(X), model.features(X)
    chance, volume = chances(forecast, model.warped(targets.F)), targets.volume
    room = cdist(x, model.x, "sqeuclidean").min(axis=1)
    log_appeal = np.where(room > 1e-14, forecast.log_feasible, -np.inf)
    if model.is_bad.any():  # Prefer designs that are much nearer to a success than to a failure.
        log_appeal -= WARINESS * np.log1p(model.nearness_to_failure(x))
    # Chances this small are all rounded alike, yet some designs are more hopeless than others.
    rows = np.flatnonzero((chance @ volume < 1e-20 * volume.sum()) | (forecast.mean.shape[1] == 1))
    part, exact = Forecast(forecast.mean[rows], forecast.deviation[rows], np.zeros(len(rows))), None
    chosen: list[int] = []
    for turn in range(len(out) + n):
        row = turn
        if turn >= len(out):
            log_gain = np.log(chance @ volume + 1e-300)
            if (log_gain + log_appeal).argmax() in rows:  # Only then is it worth the time.
                exact = log_chances(part, model.warped(targets.F)) if exact is None else exact
                log_gain[rows] = logsumexp(exact + np.log(volume + 1e-300), axis=1)
            row = int((log_gain + log_appeal).argmax())
            if log_appeal[row] == -np.inf:
                break
            chosen.append(row - len(out))
        volume = volume * (1 - np.exp(forecast.log_feasible[row]) * chance[row])
        # Neighbours share their luck, so one that is nearer than any known design adds little.
        apart = cdist(x[[row]], x, "sqeuclidean")[0] / (room + 1e-300)
        with np.errstate(divide="ignore"):
            log_appeal += np.log(np.minimum(apart, 1.0))
        if forecast.mean.shape[1] == 1:  # No front pulls the designs apart.
            log_appeal -= NEAR_COPY * is_near_copy(x, x[row], room[row])
    return np.array(chosen, dtype=np.intp)
