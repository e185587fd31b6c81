"""Advice in words. Each piece is given only where the trials show it clearly."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from pymoo_mofahl.campaign.report.standing import Standing
from pymoo_mofahl.campaign.trials import State
from pymoo_mofahl.support.arrays import Floats, normalised
from pymoo_mofahl.support.text import as_figure

NO_EFFECT, WELL_FITTED = 0.01, 0.8
MOST_NAMED = 6


def advice(
    standing: Standing, importance: Mapping[str, Floats], trust: Mapping[str, float]
) -> list[str]:
    idle = without_effect(standing, importance, trust)
    found = [*at_bounds(standing, idle)]
    if idle:
        one = len(idle) == 1
        found.append(
            f"{listed(idle)} {'has' if one else 'have'} no effect to speak of on any output. "
            f"Fix {'it' if one else 'them'} at whatever is convenient."
        )
    return [
        *found,
        *where_it_fails(standing),
        *without_conflict(standing),
        *standing.remarks.values(),
    ]


def listed(words: list[str]) -> str:
    if len(words) > MOST_NAMED:
        words = [*words[: MOST_NAMED - 1], f"{len(words) - MOST_NAMED + 1} others"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def without_effect(
    standing: Standing, importance: Mapping[str, Floats], trust: Mapping[str, float]
) -> list[str]:
    """With many variables each has a small share, so the bar is lower."""
    space = standing.space
    if (
        not importance
        or min(trust.values()) < WELL_FITTED
        or len(standing.swarm) < 2 * len(space.free)
    ):
        return []
    largest, bar = np.max(list(importance.values()), axis=0), min(NO_EFFECT, 0.05 / len(space.free))
    return [standing.description.names[j] for j in space.free if largest[j] < bar]


def at_bounds(standing: Standing, idle: list[str]) -> Iterator[str]:
    space, description = standing.space, standing.description
    if len(standing.front) == 0 or standing.is_judged.sum() < 8:
        return
    X = standing.swarm.X[standing.front]
    is_idle, positions, pressed = description.idle(X), space.encode(X), []
    for column, j in enumerate(space.free):
        variable, name, is_active = space.variables[j], description.names[j], ~is_idle[:, j]
        # A share of a mixture cannot go below 0, and a variable of two values is always at an end.
        if variable.options or variable.count <= 2 or name in idle or not is_active.any():
            continue
        for side, bound, end in (("lower", variable.lower, 0), ("upper", variable.upper, 1)):
            n = np.count_nonzero(
                is_active & ((np.abs(positions[:, column] - end) < 0.02) | (X[:, j] == bound))
            )
            if n > 0.5 * is_active.sum() and n >= min(3, len(X)):
                pressed.append((n, name, side, as_figure(float(bound))))
    for n, name, side, value in pressed if len(pressed) <= 4 else ():
        yield (
            f"The front presses on the {side} bound of {name}: {n} of its {len(X)} designs lie at "
            f"{value}. If that bound is not a hard one, widen it."
        )
    if len(pressed) > 4:
        words = listed([f"{name} ({side}, {value})" for _, name, side, value in pressed])
        yield f"The front presses on a bound of {words}. Widen those that are not hard ones."


def where_it_fails(standing: Standing) -> Iterator[str]:
    """Find the one cut through a variable that best parts failures from successes."""
    failed = np.array([outcome.state is State.FAILED for outcome in standing.outcomes], dtype=bool)
    n, n_failed, best = len(failed), int(failed.sum()), (0.0, "", 0, 0)
    if n_failed < 3 or n - n_failed < 3:
        return

    def log_likelihood(k: Any, m: Any) -> Any:
        return k * np.log(np.maximum(k, 1) / m) + (m - k) * np.log(np.maximum(m - k, 1) / m)

    for name, variable, x in zip(
        standing.description.names, standing.space.variables, standing.swarm.X.T, strict=True
    ):
        values, group = np.unique(x, return_inverse=True)
        sizes, fails = np.bincount(group), np.bincount(group, failed)
        sides = {"is": (sizes, fails)}
        if variable.kind not in ("choice", "binary"):
            below = sizes.cumsum(), fails.cumsum()
            sides = {
                "is at most": below,
                "is at least": (n - below[0] + sizes, n_failed - below[1] + fails),
            }
        for words, (m, k) in sides.items():
            score = log_likelihood(k, m) + log_likelihood(n_failed - k, np.maximum(n - m, 1))
            score = np.where(
                k / m > n_failed / n, score - log_likelihood(np.array(n_failed), np.array(n)), 0
            )
            if score.max() > best[0]:
                i = score.argmax()
                best = (
                    score[i],
                    f"{name} {words} {as_figure(variable.stored(values[i]), 3)}",
                    int(k[i]),
                    int(m[i]),
                )
    score, region, k_there, n_there = best
    if score > 4.5 + np.log(len(standing.space.variables)):  # Chance seldom gives so clean a cut.
        yield (
            f"Failures gather where {region}: {k_there} of {n_there} designs failed there, and "
            f"{n_failed - k_there} of {n - n_there} elsewhere. "
            "Mend the model there, or keep the search out with a bound or a rule."
        )


def without_conflict(standing: Standing) -> Iterator[str]:
    """Two goals agree if one design is all but best in both, and they rise and fall together."""
    F, goals = standing.swarm.F[standing.is_feasible], standing.description.goals
    if len(F) < 8 or len(goals) < 2:
        return
    scaled, front = normalised(F), normalised(standing.swarm.F[standing.front])
    ranks, pairs = F.argsort(axis=0).argsort(axis=0), []
    for a, b in combinations(range(len(goals)), 2):
        if (
            np.ptp(F[:, a]) > 0
            and np.ptp(F[:, b]) > 0
            and scaled[:, [a, b]].max(axis=1).min() < 0.02
        ):
            # With more goals, two that are best together at one corner may still trade off.
            together = np.corrcoef(ranks[:, a], ranks[:, b])[0, 1]
            is_tiny = (
                np.ptp(normalised(standing.swarm.F[standing.front], by=F)[:, [a, b]], axis=0).max()
                < 0.02
            )
            agree_on_front = len(front) > 2 and np.abs(front[:, a] - front[:, b]).mean() < 0.1
            if (is_tiny and (together > 0.9 or len(front) == 1)) or (
                together > 0.9 and agree_on_front
            ):
                pairs.append((goals[a], goals[b]))
    for first, second in pairs[:3]:
        yield (
            f"{first} and {second} do not conflict in these trials: one design is about "
            "the best in both. One of the two may be enough as a goal."
        )
