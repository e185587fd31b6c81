"""Results that a run's workers did not make: those that are told, and earlier data."""

import time
from collections.abc import Sequence

from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_mofahl.campaign.history.members import population, trials_of
from pymoo_mofahl.campaign.history.trials import History, State, Trial, by_design
from pymoo_mofahl.campaign.run.replay import as_asked_today
from pymoo_mofahl.campaign.run.run import JournalNote, Run
from pymoo_mofahl.support.checks import warn
from pymoo_mofahl.support.files import number_or_nan
from pymoo_mofahl.support.text import first_few


def prefill(run: Run, pop: Population) -> None:
    """Give the members of an `ask()` what the journal already knows of them."""
    pairs = []
    for member in pop:
        trials = run.replay.unclaimed.get(design := run.key(member.X))
        if trials and run.is_final(trials[0]) and "F" not in member.evaluated:
            pairs.append((member, trials[0]))
            run.replay.claim(design)
    run.answer(pairs)


def add_told(run: Run, pop: Population) -> None:
    """Journal the results that someone else has worked out."""
    trials, batch, now = [], None, time.time()
    for member in pop:
        if member not in run.answered and not is_known(run, member):
            batch = batch or next(run.recorder.batches)
            for t in trials_of(member, run.description):
                known = t.design in run.replay.unclaimed and run.replay.claim(t.design)
                told = known or run.recorder.numbered(t._replace(batch=batch))
                told = told._replace(state=t.state, outputs=t.outputs, error=t.error)
                trials.append(told._replace(ended=now, attempts=1))
    if trials:
        run.recorder.add(trials)
        run.answered.update(pop)


def is_known(run: Run, member: Individual) -> bool:
    trial = run.replay.latest.get(run.key(member.X))
    return run.replay.reuses and trial is not None and trial.is_ok


def with_earlier_data(run: Run, start: Sequence[Individual]) -> Population:
    """Journal evaluated starting solutions as free trials. Return all the free designs.

    A design whose readings differ from those that an earlier start gave it was corrected.
    """
    description, paid = run.description, {trial.design for trial in run.paid}
    given = by_design([trial for member in start for trial in trials_of(member, description)])
    known = by_design(as_asked_today(free_trials(run), description))

    def gist(trial: Trial) -> str:
        return repr([number_or_nan(trial.outputs.get(name)) for name in description.needed])

    rows, withdrawn = [], []
    for design in (known if run.start_is_whole else {}) | given:
        old = known[design]
        for trial in given.get(design, ()):
            if twin := next((t for t in old if gist(t) == gist(trial)), None):
                old.remove(twin)
            elif design not in paid:
                rows.append(run.recorder.numbered(trial._replace(free=True)))
        withdrawn += old
    if rows or withdrawn:
        run.recorder.add([*(t._replace(state=State.PENDING) for t in withdrawn), *rows])
    if withdrawn:
        numbers = first_few((str(trial.number) for trial in withdrawn), 8)
        text = f"The start no longer has the data of trial {numbers}, so those are dropped."
        warn(text, JournalNote)
    free = free_trials(run)
    return population(History(description, free)) if free else Population()


def free_trials(run: Run) -> list[Trial]:
    return [trial for trial in run.history.trials if trial.free]
