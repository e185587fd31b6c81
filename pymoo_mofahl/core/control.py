"""The control evaluation: before stored results join a run, the model repeats one of them."""

from collections.abc import Callable, Mapping

import numpy as np
from pymoo.core.problem import Problem

from pymoo_mofahl.support.arrays import Floats, Mask, normalised
from pymoo_mofahl.support.text import as_figure, first_few

TRIES = 3
ROUNDING = 1e-6
"""Outputs agree within this share of their size, since solvers differ in their last digits."""
FAR, FAR_BEYOND_ALL = 60, 15
"""Three values say little about a spread, and a stored one was chosen for its luck. So a random
output has changed only if it lies so many deviations off, or fewer beyond all the stored values."""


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


def control_row(F: Floats, is_feasible: Mask) -> int:
    """Choose a design from the middle of the front. An output of 0 would hide a changed factor."""
    return int(np.lexsort((normalised(F).max(axis=1), (F == 0).any(axis=1), ~is_feasible))[0])


@np.errstate(over="ignore", invalid="ignore")
def changes_in(
    columns: Mapping[str, Floats],
    row: int,
    evaluate: Callable[[], Mapping[str, float] | str],
    noisy: list[str],
) -> list[str]:
    """Word each output of the stored `row` that the model no longer gives.

    `evaluate` runs that design again, and returns its outputs or else its error.
    """
    known = np.column_stack(list(columns.values()))
    old, found, error = known[row], [], ""
    tolerance = ROUNDING * np.maximum(np.abs(old), np.nanmedian(np.abs(known), axis=0))
    for _ in range(TRIES):
        if isinstance(answer := evaluate(), str):
            error = answer
            continue
        found.append([answer[name] for name in columns])
        if (np.abs(found[-1] - old) <= tolerance).all():
            return []
    if len(found) < (1 if noisy else 2):
        raise Outage(
            "The model has stopped working: it fails on a design that worked before, so its "
            f"stored results cannot be checked. Nothing was changed. The error: {error}"
        )
    new = np.array(found)
    gap, spread = np.abs(new - old).min(axis=0), new.std(axis=0) * 1.5**0.5
    is_steady = (np.ptp(new, axis=0) <= tolerance) & ~np.isin(list(columns), noisy)
    is_steady &= is_steady.all() | (old % 1 != 0)  # A random count can repeat by chance.
    width = np.nanmax(known, axis=0) - np.nanmin(known, axis=0)
    is_far = (gap > np.minimum(FAR * spread, FAR_BEYOND_ALL * spread + width)) & (spread > 0)
    has_changed = (gap > tolerance) & (is_steady | is_far & (len(new) == TRIES))
    return [
        f"{name} was {as_figure(was, 7)}, and is now {as_figure(now, 7)}"
        for name, was, now, is_other in zip(columns, old, new[0], has_changed, strict=True)
        if is_other
    ]
