"""Controls: before stored results join a run, the model repeats some of them.

One rule says whether they agree, for journals, checkpoints and studies.
"""

import copy
import warnings
from collections.abc import Callable, Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from pymoo_mofahl.core.swarm import layers
from pymoo_mofahl.description.description import describe, numbered
from pymoo_mofahl.description.readings import VALUES
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, farthest_first, normalised
from pymoo_mofahl.support.text import as_figure, first_few

ROUNDING, SINGLE, CANCELLED = 1e-5, 3e-7, 1e-12
"""Two values agree within these shares of the output's spread, their own size, and its usual size.

The last two allow for single precision, and for an output that cancels to nearly 0.
"""
SOLVER = 1e-3
"""An output that does not repeat itself agrees within this share of its spread, in any case."""
NEAR, FAR = 3, 5.5
"""A random output is the same within so many deviations, and has changed beyond the second."""
DESIGNS, TRIES = 4, 3
"""A difference is looked into on at least so many designs, each run so many times."""
FAILURES_OF_AN_OUTAGE = 5
MOST_CONTROLS = 8


class Outage(RuntimeError):
    """A design that has worked before now fails too."""


def can_be_asked(problem: Problem) -> bool:
    """Under a `model_version` the user decides. A problem for ask and tell may have no model."""
    has_model = getattr(problem, "model", True) is not None
    is_written = type(problem)._evaluate is not Problem._evaluate
    return has_model and is_written and getattr(problem, "model_version", None) is None


def changed_model(place: object, changes: list[str], other: str) -> ValueError:
    return ValueError(
        f"{place} was written before the model changed ({first_few(changes, 5)}). "
        f"{other}, or pass resume=True to accept its results."
    )


def control_rows(x: Floats, options: Floats, F: Floats, violation: Floats, n: int) -> Indices:
    """Choose `n` designs where an edit would show. `x` has their positions in the unit cube.

    The first is from the middle of the front, with no output of 0 that would hide a changed factor.
    Then come the front's ends, one design for each option on it, and those that lie farthest apart.
    """
    rank = layers(F, violation)
    order = np.lexsort((normalised(F).max(axis=1), (F == 0).any(axis=1), rank))
    front = order[rank[order] == 0]
    rows = [order[0], *front[F[front].argmin(axis=0)]]
    for column in options.T:
        rows += [front[column[front] == code][0] for code in set(column[front]) - set(column[rows])]
    for among in (front, order):
        rows += list(among[farthest_first(x[among], n, x[rows])])
    return np.array(list(dict.fromkeys(rows))[:n])


class Verdict(NamedTuple):
    """One row for each design that was tried, and one column for each output."""

    is_off: Mask
    """Some try differs from the stored value."""
    gap: Floats
    """How far the tries lie off beyond a solver's tolerance, in their own deviations."""
    is_exact: Mask
    is_random: Mask
    """These two are for whole outputs. One that is neither varies as a solver does."""


def verdict(stored: Floats, tries: Mapping[int, list[Floats]], usual: Floats | float) -> Verdict:
    """The last output is 1 for a failure, and the others are then NaN."""
    gaps = [np.array(found) - stored[row] for row, found in tries.items()]

    def each(statistic: Callable[[Floats], Floats]) -> Floats:
        return np.array(list(map(statistic, gaps)))

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # Of columns that have no number yet.
        spread = np.subtract(*np.nanquantile(stored, [0.9, 0.1], axis=0))
        share = ROUNDING
        if len(stored) < 2 * DESIGNS:  # So few would hide a solver, and show little of the spread.
            share, spread = SOLVER, np.maximum(spread, usual)
        tolerance = share * spread + SINGLE * np.abs(stored[list(tries)]) + CANCELLED * usual
        width = each(lambda gap: np.nanmax(gap, axis=0) - np.nanmin(gap, axis=0))
        unit = np.nanmax(width, axis=0) + 1e-300
        deviation = unit * each(lambda gap: np.nanstd(gap / unit, axis=0, ddof=1))
        deviation = np.where(deviation == 0, np.nanmax(deviation, axis=0), deviation)
        beyond = np.abs(each(lambda gap: np.nanmean(gap, axis=0))) - SOLVER * spread - tolerance
        return Verdict(
            each(lambda gap: np.nanmax(np.abs(gap), axis=0)) > tolerance,
            np.where(beyond <= 0, 0, beyond / deviation),
            ~(width > tolerance / 20).any(axis=0),
            (width > SOLVER * spread + tolerance).any(axis=0),
        )


def changes_in(
    columns: Mapping[str, Floats],
    rows: Any,
    evaluate: Callable[[Indices], tuple[Floats, str]],
    usual: Floats | float = 0.0,
) -> list[str]:
    """Word each output that the model no longer gives at the stored `rows`.

    `evaluate` runs designs again. It returns their outputs, with NaN for a failure, and an error.
    A difference leads to more tries, until it is plain whether the model is steady or random.
    """
    stored = np.column_stack([*columns.values()]) / 4  # Then no difference overflows.
    usual = np.append(usual + np.zeros(len(columns)), 0)
    stored = np.column_stack([stored, np.zeros(len(stored))])
    tries: dict[int, list[Floats]] = {}
    errors: list[str] = []

    def after(*batches: Any) -> Verdict:
        for batch in batches:
            values, error = evaluate(np.array(batch))
            for row, new in zip(batch, values / 4, strict=True):
                has_failed = not np.isfinite(new[np.isfinite(stored[row, :-1])]).all()
                tries.setdefault(row, []).append(
                    np.append(new + np.nan if has_failed else new, has_failed)
                )
                errors.extend([error] * has_failed)
            if FAILURES_OF_AN_OUTAGE <= len(errors) == sum(map(len, tries.values())):
                raise Outage(
                    "The model has stopped working: it fails on designs that worked before, so "
                    f"its stored results cannot be checked. Nothing was changed. The error: {error}"
                )
        return verdict(stored, tries, usual)

    if not (found := after(rows)).is_off.any():
        return []
    # The others take no notice of the front, whose readings were the luckiest.
    others = np.linspace(0, len(stored) - 1, DESIGNS + 1).astype(int)
    order = list(dict.fromkeys([rows[found.is_off.any(axis=1).argmax()], *rows, *others]))
    order = order[: max(len(rows), DESIGNS)]
    # Designs take turns, so that a solver which starts from its last answer shows that it varies.
    found = after(order[-1:], order[:1], order[-1:])
    is_noise = ~found.is_exact & (found.gap < NEAR).any(axis=0)
    is_noise &= found.is_random | ~(found.gap > 0).any(axis=0)
    if (is_noise | ~found.is_off.any(axis=0)).all():
        return []
    # Outputs with few values, such as counts, can repeat by chance.
    is_fine = [len(np.unique(y)) == len(y) >= 2 * DESIGNS for y in stored.T]
    if not (found.is_exact.all() and ((found.gap > 0) & is_fine).any()):
        for turn in range(max(TRIES, TRIES * DESIGNS // len(order))):
            found = after(
                *([row] for row in order[:: (-1) ** turn] if len(tries.get(row, ())) <= turn)
            )
    n_far, n_judged = (found.gap > FAR).sum(axis=0), (found.gap >= 0).sum(axis=0)
    has_changed = found.is_exact | (n_far >= np.maximum(0.75 * n_judged * found.is_random, 1))
    changes = []
    for j in np.flatnonzero(has_changed & found.is_off.any(axis=0)):
        row = list(tries)[found.is_off[:, j].argmax()]
        was, now = (as_figure(4 * y[j], 7) for y in (stored[row], tries[row][-1]))
        is_output = j < len(columns)
        text = (
            f"{list(columns)[j]} was {was}, and is now {now}"
            if is_output
            else f"a design that worked now fails: {errors[-1]}"
        )
        changes.append(text)
    return changes


def changed_values(
    problem: Problem, designs: Any, values: Floats, usual: Floats | float = 0.0, **keywords: Any
) -> list[str]:
    """Check all `designs`, whose `values` are the first columns of F, G and H."""

    def evaluate(rows: Indices) -> tuple[Floats, str]:
        try:
            found = problem.evaluate(
                copy.deepcopy(designs[rows]), return_values_of=VALUES, **keywords
            )
            return np.hstack(found)[:, : values.shape[1]].astype(float), "it gave no numbers"
        except Exception as error:
            return np.nan * values[rows], f"{type(error).__name__}: {error}"

    names = chain(*map(numbered, "fgh", describe(problem).sizes))
    columns = dict(zip(names, values.T, strict=False))
    return changes_in(columns, np.arange(len(values)), evaluate, usual)
