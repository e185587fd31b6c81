"""Which trials the control evaluation repeats, and what follows from it."""

import logging
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pymoo_mofahl.campaign.history.trials import History, Trial
from pymoo_mofahl.core.control import MOST_CONTROLS, changes_in, control_rows
from pymoo_mofahl.named.designs import native
from pymoo_mofahl.parallel.model_calls import Attempt, outputs_of
from pymoo_mofahl.support.arrays import Floats, Indices, normalised
from pymoo_mofahl.support.files import number_or_nan
from pymoo_mofahl.support.text import first_few

LOG = logging.getLogger("pymoo_mofahl")
Repeat = Callable[[Any], Attempt]
"""Runs one design, given as the problem takes it."""


def by_the_model(trials: Sequence[Trial]) -> list[Trial]:
    """Results that someone has told or brought are data, and are not checked."""
    return [t for t in trials if t.is_ok and not t.free and t.seconds is not None]


class Stored(NamedTuple):
    """A journal's trials that the model has made."""

    path: Path
    history: History
    doubts: list[str]
    """The parts of the model that may have changed."""


def changes_since(stored: Stored, repeat: Repeat) -> list[str]:
    """Repeat one of the best trials within today's bounds, or several if a part is in doubt."""
    history, rows = stored.history, np.flatnonzero(~stored.history.is_outside)
    if len(rows) == 0:
        return []
    space, X = history.space, history.usable_X[rows]
    F, G, _ = (
        np.nan_to_num(v[rows]) for v in space.description.values(history.usable_X, history.columns)
    )
    options = X[:, [bool(v.options) or v.kind == "binary" for v in space.variables]]
    n = MOST_CONTROLS if stored.doubts else 1
    chosen = control_rows(normalised(X), options, F, (G > 0).sum(axis=1).astype(float), n)
    why = f", since {first_few(stored.doubts, 3)} may have changed" if stored.doubts else ""
    LOG.info(f"To check that the model is the same, {len(chosen)} of its designs run again{why}.")
    return changes_at(
        History(history.description, [history.trials[row] for row in rows.tolist()]), chosen, repeat
    )


def changes_at(history: History, rows: Sequence[int] | Indices, repeat: Repeat) -> list[str]:
    description = history.description
    columns = {name: history.columns[name] for name in description.needed}

    def evaluate(rows: Indices) -> tuple[Floats, str]:
        attempts = [repeat(native(description, history.trials[row].x)) for row in rows]
        outputs = [{} if a.error else outputs_of(description, a) for a in attempts]
        values = [[number_or_nan(found.get(name)) for name in columns] for found in outputs]
        return np.array(values), max(attempt.error or "" for attempt in attempts)

    return changes_in(columns, rows, evaluate) if columns else []


def overlapping(trials: Sequence[Trial]) -> list[Trial]:
    """Return the trials that ran at the same time as another, in the order of their start."""
    found, last = dict[int, Trial](), None
    for trial in sorted(trials, key=lambda trial: trial.started or 0):
        if last is not None and (trial.started or 0) < (last.ended or 0):
            found |= {last.number: last, trial.number: trial}
        last = max(last or trial, trial, key=lambda trial: trial.ended or 0)
    return list(found.values())


def disturbance(history: History, repeat: Repeat) -> list[str]:
    """Repeat the first of overlapping trials; or two with equal outputs, since one is right."""
    rows = zip(*(history.columns[name] for name in history.description.needed), strict=True)
    twins = (i for i, (a, b) in enumerate(pairwise(rows)) if a == b)
    return changes_at(history, next(([i, i + 1] for i in twins), [0]), repeat)
