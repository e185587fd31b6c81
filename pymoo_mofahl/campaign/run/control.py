"""Which trials the control evaluation repeats, and what follows from it."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from pymoo_mofahl.campaign.history.trials import History, State, Trial
from pymoo_mofahl.core.control import changes_in, control_row
from pymoo_mofahl.named.designs import native
from pymoo_mofahl.parallel.model_calls import Attempt, answer

Repeat = Callable[[Any], Attempt]
"""Runs one design, given as the problem takes it."""


def by_the_model(trials: Sequence[Trial]) -> list[Trial]:
    """Results that someone has told or brought are data, and are not checked."""
    return [t for t in trials if t.state is State.OK and not t.free and t.seconds is not None]


def changes_since(history: History, repeat: Repeat) -> list[str]:
    """Repeat one of the best trials that lie within today's bounds."""
    description, rows = history.description, np.flatnonzero(~history.is_outside)
    if len(rows) == 0:
        return []
    F, G, _ = description.values(history.usable_X, history.columns)
    row = rows[control_row(np.nan_to_num(F[rows]), np.asarray((G[rows] <= 0).all(axis=1)))]
    return changes_at(history, int(row), repeat)


def changes_at(history: History, row: int, repeat: Repeat) -> list[str]:
    description = history.description
    names = [name for name in description.needed if np.isfinite(history.columns[name][row])]
    x = native(description, history.trials[row].x)
    columns = {name: history.columns[name] for name in names}
    noisy = [name for name in names if description.outputs[name].noisy]
    return changes_in(columns, row, lambda: answer(description, repeat(x)), noisy) if names else []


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
    rows = [
        [history.columns[n][row] for n in history.description.needed]
        for row in range(len(history.trials))
    ]
    twins = (i for i, (a, b) in enumerate(pairwise(rows)) if a == b)
    suspects = next(((i, i + 1) for i in twins), (0,))
    return next(filter(None, (changes_at(history, row, repeat) for row in suspects)), [])
