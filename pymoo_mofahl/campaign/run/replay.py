"""Which trial of the journal answers a design."""

from collections.abc import Hashable, Iterable, Sequence

from pymoo_mofahl.campaign.history.trials import History, Trial, by_design
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.named.designs import stored


def as_asked_today(trials: list[Trial], description: Description) -> list[Trial]:
    """Under new terms a design may have idle variables, or numbers that are now options."""
    if description.form != "named":
        return trials
    history = History(description, trials)
    designs = zip(trials, history.space.to_native(history.usable_X), history.is_coded, strict=True)
    return [t._replace(x=stored(description, x)) if is_coded else t for t, x, is_coded in designs]


class Replay:
    """Each trial answers once. If the algorithm avoids repeats, it answers later requests too."""

    def __init__(self, earlier: Iterable[Trial], reuses: bool) -> None:
        self.reuses = reuses
        self.unclaimed = dict(by_design(sorted(earlier)))
        self.latest = {design: trials[-1] for design, trials in self.unclaimed.items()}
        self.offered: set[int] = set()

    def claim(self, design: Hashable) -> Trial | None:
        if design not in self.unclaimed:
            return self.latest.get(design) if self.reuses else None
        trial = self.unclaimed[design].pop(0)
        if not self.unclaimed[design]:
            del self.unclaimed[design]
        return trial

    def add(self, trial: Trial) -> None:
        if self.reuses:
            self.latest[trial.design] = trial

    def passed_over(self, proposed: Sequence[Hashable]) -> list[Trial]:
        """Return the oldest run's unclaimed trials, if `proposed` shows that this is no replay.

        A replay needs a new evaluation only in the batch where the journal ends.
        """
        if not self.unclaimed or (proposed and all(design in self.latest for design in proposed)):
            return []
        left = [
            t for trials in self.unclaimed.values() for t in trials if t.number not in self.offered
        ]
        if {trial.design for trial in left} <= set(proposed):
            return []
        oldest = min(trial.run for trial in left)
        found = sorted(trial for trial in left if trial.run == oldest)
        self.offered.update(trial.number for trial in found)
        return found
