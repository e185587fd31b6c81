"""Tells a broken model, and an outage, from designs that fail by their own fault."""

import math
from collections.abc import Iterable

from pymoo_mofahl.history.trials import State, Trial

FAILURES_OF_A_BUG = 10
UNLIKELY = 1e-3
"""A row of failures is looked into once the failure rate so far makes it this unlikely."""
SHORTEST_ROW, LONGEST_ROW = 3, 20


class BrokenModel(RuntimeError):
    """The first designs all failed."""


class Outage(RuntimeError):
    """A design that has worked before now fails too."""


class FailureWatch:
    def __init__(self, earlier: Iterable[Trial]) -> None:
        self.suspects: list[Trial] = []
        """The failures since the model was last seen to work."""
        self.good: list[Trial] = []
        self.n_ended = self.n_failed = self.n_false_alarms = 0
        for trial in sorted(earlier, key=lambda trial: trial.ended or 0):
            if not trial.free and trial.state is not State.PENDING:
                self.note(trial)

    def note(self, trial: Trial) -> None:
        if trial.state is State.OK:
            self.good = [*self.good[-19:], trial]
            self.n_ended += 1
            self.clear(trial.started or math.inf)
        else:
            self.suspects = [*(t for t in self.suspects if t.number != trial.number), trial]

    def clear(self, moment: float) -> None:
        """The model worked at `moment`, so what had failed by then did so by its own fault."""
        left = [trial for trial in self.suspects if (trial.ended or 0) > moment]
        self.n_failed += len(self.suspects) - len(left)
        self.n_ended += len(self.suspects) - len(left)
        self.suspects = left

    def is_alarming(self, is_last: bool = False) -> bool:
        """At the end of a run no more evidence will come, so a shorter row is enough."""
        rate = (self.n_failed + 1) / (self.n_ended + 2)
        row = math.log(UNLIKELY * (30 if is_last else 1)) / math.log(rate)
        row = min(max(row, SHORTEST_ROW - is_last), LONGEST_ROW) * 2**self.n_false_alarms
        return bool(self.good) and len(self.suspects) >= row

    def control(self) -> Trial:
        """Return a design that is known to work: of the latest, the quickest."""
        return min(self.good, key=lambda trial: trial.seconds or 0)
