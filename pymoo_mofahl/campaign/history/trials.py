"""The one history of trials. A journal, a table and a finished run all become one."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.description.readings import Outputs, averaged, output_columns
from pymoo_mofahl.named.designs import as_matrix, design_key, filled_in
from pymoo_mofahl.support.arrays import Floats, Mask, grouped

NO_OUTPUTS: Outputs = {}


class State(Enum):
    PENDING = "pending"
    """It has no outcome yet: it is under way, or was cut short through no fault of its own."""
    OK = "ok"
    FAILED = "failed"


class Trial(NamedTuple):
    number: int
    state: State
    x: Any
    """The design: a list, or a dictionary without idle variables and with options as labels."""
    outputs: Outputs = NO_OUTPUTS
    error: str | None = None
    started: float | None = None
    ended: float | None = None
    seconds: float | None = None
    batch: int | None = None
    run: int = 1
    """Which start of the program made it."""
    attempts: int = 0
    free: bool = False
    """True for earlier data, which cost this run nothing."""
    folder: str | None = None

    @property
    def is_ok(self) -> bool:
        return self.state is State.OK

    @property
    def is_pending(self) -> bool:
        return self.state is State.PENDING

    @property
    def has_failed(self) -> bool:
        return self.state is State.FAILED

    @property
    def design(self) -> Hashable:
        """What the trials of one design have in common."""
        return design_key(self.x)

    @property
    def is_withdrawn(self) -> bool:
        """True for earlier data that a corrected start no longer has."""
        return self.free and self.is_pending


class DesignTrials(NamedTuple):
    """All the trials of one design."""

    trials: list[Trial]
    row: int
    """The row of its first trial in the history."""

    @property
    def successes(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.is_ok]

    @property
    def state(self) -> State:
        states = {trial.state for trial in self.trials}
        return next(state for state in (State.OK, State.FAILED, State.PENDING) if state in states)

    @property
    def outputs(self) -> Outputs:
        return averaged([trial.outputs for trial in self.successes] or [{}])


@dataclass(frozen=True)
class History:
    """Trials, as today's `description` reads them."""

    description: Description
    trials: Sequence[Trial]

    @cached_property
    def space(self) -> SearchSpace:
        return SearchSpace(self.description)

    @cached_property
    def X(self) -> Floats:
        return as_matrix(self.description, [trial.x for trial in self.trials])

    @cached_property
    def is_coded(self) -> Mask:
        """False where a trial has an option that is gone, or lacks a variable that now applies."""
        return np.asarray(~np.isnan(self.X).any(axis=1))

    @cached_property
    def usable_X(self) -> Floats:
        return self.X if self.is_coded.all() else filled_in(self.description, self.X)

    @cached_property
    def is_outside(self) -> Mask:
        return ~self.is_coded | self.space.excludes(self.usable_X)

    def in_state(self, state: State) -> Mask:
        return np.array([trial.state is state for trial in self.trials], dtype=bool)

    @cached_property
    def columns(self) -> dict[str, Floats]:
        """Every declared output of every trial."""
        return output_columns(self.description, self.usable_X, [t.outputs for t in self.trials])

    @cached_property
    def is_partial(self) -> Mask:
        """True for a success that lacks an output which is needed today."""
        lacks = [~np.isfinite(self.columns[name]) for name in self.description.judged]
        return self.in_state(State.OK) & np.any(lacks, axis=0)

    @cached_property
    def outcomes(self) -> list[DesignTrials]:
        """One for each design, in the order of their first trials."""
        designs = zip(self.X + 0.0, self.trials, self.is_coded, strict=True)
        rows = grouped((x.tobytes() if is_coded else t.design for x, t, is_coded in designs))
        return [DesignTrials([self.trials[i] for i in group], group[0]) for group in rows.values()]

    def counts(self) -> dict[str, int]:
        is_ok, is_partial = self.in_state(State.OK), self.is_partial
        return {
            "done": int((is_ok & ~is_partial).sum()),
            "pending": int(self.in_state(State.PENDING).sum()),
            "failed": int(self.in_state(State.FAILED).sum()),
            "partial": int(is_partial.sum()),
            "repeated": sum(max(len(outcome.successes) - 1, 0) for outcome in self.outcomes),
            "outside": int(self.is_outside.sum()),
        }

    def summary(self) -> str:
        return ", ".join(f"{n} {what}" for what, n in self.counts().items())


def renumbered(trials: Iterable[Trial], first: int = 1) -> list[Trial]:
    return [trial._replace(number=number) for number, trial in enumerate(trials, first)]


def by_design(trials: Sequence[Trial]) -> dict[Hashable, list[Trial]]:
    return grouped((trial.design for trial in trials), trials)
