"""`Run`: the one owner of a costly run, from opening the journal to ending the workers."""

import math
import threading
import time
import weakref
from collections.abc import Hashable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, FIRST_EXCEPTION, Executor, Future, wait
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_mofahl.campaign.history.members import fill
from pymoo_mofahl.campaign.history.trials import DesignTrials, History, State, Trial
from pymoo_mofahl.campaign.run import control
from pymoo_mofahl.campaign.run.control import LOG, Stored
from pymoo_mofahl.campaign.run.dispatcher import Dispatcher, Job
from pymoo_mofahl.campaign.run.recorder import Recorder
from pymoo_mofahl.campaign.run.replay import Replay, as_asked_today
from pymoo_mofahl.core.control import Outage, can_be_asked, changed_model
from pymoo_mofahl.description.readings import VALUES
from pymoo_mofahl.named.base import NamedBase, UnsafeToGoOn, is_exact
from pymoo_mofahl.named.changes import Kind
from pymoo_mofahl.named.designs import design_key, stored
from pymoo_mofahl.parallel.model_calls import Call, call_in_worker, call_model, call_on_cluster
from pymoo_mofahl.parallel.pools import (
    client_of,
    shares_memory,
    size_of,
    workers_for,
)
from pymoo_mofahl.support.arrays import as_objects, grouped
from pymoo_mofahl.support.checks import warn

PATIENCE = 0.5
"""Seconds that one wait lasts, since on Windows Ctrl-C cannot end it."""

OPEN_RUNS: "weakref.WeakValueDictionary[Path, Run]" = weakref.WeakValueDictionary()


class Settings:
    """What a run reads of its `DurableEvaluator`."""

    journal: Path | None
    jobs: int
    executor: Executor | None
    timeout: float | None
    retries: int
    resume: bool
    start: Stored | None = None
    """A journal that the run starts from."""


class Run:
    """Answers designs from the journal where it can, and has the others evaluated.

    It knows no algorithm. Whatever stops its work, Ctrl-C too, also closes it.
    """

    def __init__(
        self, problem: Problem, settings: Settings, reuses: bool, algorithm: Any = None
    ) -> None:
        self.problem, self.settings = problem, settings
        self.thread, self.is_busy, self.is_closed = threading.current_thread(), False, False
        self.start_is_whole = False
        """True if the start comes from the same files as before, so what it lacks was taken out."""
        self.may_be_over = True
        """False while one of our algorithms drives it. Those say when they have ended."""
        if (
            settings.journal
            and (holder := OPEN_RUNS.get(settings.journal))
            and holder.is_abandoned()
        ):
            holder.close()
        with ExitStack() as stack:
            self.recorder = recorder = Recorder(settings.journal, problem)
            stack.callback(recorder.close)
            self.description = recorder.description
            self.is_here = settings.jobs == 1 and not settings.executor and not settings.timeout
            self.is_here |= shares_memory(settings.executor)
            work = call_model if self.is_here else call_in_worker
            work = call_on_cluster if client_of(settings.executor) else work
            if isinstance(problem, NamedBase):
                problem.begin_run()
            workers = workers_for(work, problem, settings.jobs, settings.executor, settings.timeout)
            self.dispatcher = Dispatcher(workers, recorder, settings.retries)
            stack.callback(self.dispatcher.close)
            self.signals = self.dispatcher.signals
            self.is_watchful = can_be_asked(problem) and workers.n_at_once > 1
            with self.signals.watched():
                keywords = {"algorithm": algorithm} if self.is_here and algorithm else {}
                self.check_stored(Call(keywords=keywords))
            self.paid = as_asked_today(
                [t for t in sorted(recorder.earlier) if not t.free], self.description
            )
            self.replay = Replay(self.paid, reuses)
            self.out: list[tuple[Individual, Future[Trial]]] = []
            self.answered: weakref.WeakSet[Individual] = weakref.WeakSet()
            self.last_call = Call()
            self.report()
            # It also runs if the run is dropped, or Python ends.
            self.release = weakref.finalize(self, stack.pop_all().close)
        if settings.journal:
            OPEN_RUNS[settings.journal] = self

    def check_stored(self, call: Call) -> None:
        """Refuse results that the model would no longer give. Else open the journal for writing."""
        journal, stored, changes = self.recorder.journal, self.settings.start, []
        if journal is not None:
            changes = journal.changes.of(Kind.MODEL, Kind.NAMES)
            if (own := control.by_the_model(journal.contents.since_the_last_edit)) or changes:
                stored = Stored(journal.path, History(self.description, own), journal.doubts)
        self.has_checked = stored is not None or self.settings.resume
        if stored is not None and not changes and can_be_asked(self.problem):
            with suppress(Outage) if self.settings.resume else nullcontext():
                changes = control.changes_since(stored, partial(self.dispatcher.repeat, call))
        if stored and changes and not self.settings.resume:
            raise changed_model(stored.path, changes, "Choose another journal")
        if journal is not None:
            journal.go_on(is_edited=bool(changes and stored and stored.path == journal.path))

    def check_for_disturbance(self, together: list[Trial]) -> None:
        """Call this while nothing runs."""
        self.is_watchful, changes = False, []
        LOG.info("One design runs again alone, to check that trials do not disturb each other.")
        history = History(self.description, control.by_the_model(together))
        with suppress(Outage):  # The dispatcher looks into those.
            changes = control.disturbance(history, partial(self.dispatcher.repeat, self.last_call))
        if changes:
            self.dispatcher.requeue(together)
            raise UnsafeToGoOn(
                "Trials that run side by side disturb each other, as through a shared file: alone, "
                f"{changes[0]}. Those {len(together)} trials are pending again. Let each trial "
                "write only in its own folder, or run one at a time."
            )

    def report(self) -> None:
        while (journal := self.recorder.journal) is not None and journal.notes:
            warn(f"{journal.path.name}: {journal.notes.pop(0)}.", JournalNote)

    def is_abandoned(self) -> bool:
        """pymoo's algorithms never say that a run is over, so the same thread may take over."""
        is_elsewhere = self.thread is not threading.current_thread() and self.thread.is_alive()
        return self.may_be_over and not (self.is_busy or is_elsewhere)

    def close(self) -> None:
        self.is_closed, self.out = True, []
        self.release()
        self.report()

    def finish(self) -> None:
        """Close a run that has reached its end. Its last failures may be an outage's."""
        if not self.is_closed:
            with self.working():
                self.dispatcher.rule_out_an_outage(self.last_call, is_last=True)
            self.close()

    @contextmanager
    def working(self) -> Iterator[None]:
        was_busy, self.is_busy = self.is_busy, True
        try:
            with self.signals.watched():
                yield
                if (request := self.signals.request) is not None:
                    raise request
        except BaseException:
            self.close()
            raise
        finally:
            self.is_busy = was_busy

    @property
    def history(self) -> History:
        with self.recorder.guard:
            trials = sorted(self.recorder.trials.values())
        return History(self.description, [trial for trial in trials if not trial.is_withdrawn])

    def key(self, design: Any) -> Hashable:
        return design_key(stored(self.description, design))

    def is_final(self, trial: Trial) -> bool:
        if trial.has_failed:
            return trial.attempts > self.settings.retries or trial.attempts == 0
        return trial.is_ok

    # Evaluating.

    def submit(
        self,
        members: Sequence[Individual],
        outputs: list[str],
        keywords: dict[str, Any],
        as_given: bool = False,
    ) -> None:
        """Start what the journal cannot answer, each design once."""
        problem, jobs, batch = self.problem, [], None
        if isinstance(problem, NamedBase) and len(members) and not (as_given or is_exact(keywords)):
            designs = problem.space.to_native(problem.on_steps([member.X for member in members]))
            for member, design in zip(members, designs, strict=True):
                member.X = design
        started: dict[Hashable, Future[Trial]] = {}
        call = Call(None, outputs, keywords if self.is_here else {})
        self.last_call = call._replace(keywords={})  # Keywords would keep an algorithm alive.
        for member in members:
            x = stored(self.description, member.X)
            trial, ended = self.replay.claim(design := design_key(x)), Future[Trial]()
            if trial is not None and self.is_final(trial) and self.has(trial, outputs):
                ended.set_result(trial)
            elif self.replay.reuses and design in started:
                ended = started[design]
            else:
                batch = batch or next(self.recorder.batches)
                if trial is None or trial.is_ok:
                    trial = self.recorder.numbered(Trial(0, State.PENDING, x, batch=batch))
                jobs.append(Job(trial, member.X, call, ended))
                started[design] = ended
            self.out.append((member, ended))
        with self.working():
            if jobs and isinstance(problem, NamedBase):
                problem.check_model()
            is_vectorised = not problem.elementwise and not isinstance(problem, NamedBase)
            self.dispatcher.start(jobs, together=is_vectorised)

    def has(self, trial: Trial, outputs: list[str]) -> bool:
        """A trial cannot answer a request for gradients that it did not keep."""
        return trial.has_failed or all(key in trial.outputs for key in outputs if key not in VALUES)

    def cancel_queued(self) -> None:
        self.out = [(member, ended) for member, ended in self.out if not ended.cancel()]

    def collect(self, everything: bool, patience: float = math.inf) -> Population:
        """Wait for one design or for all, and return those that have ended."""
        with self.working():
            self.wait(everything, patience)
            if self.is_watchful and control.by_the_model(self.overlapping()):
                self.wait(everything=True)
                self.check_for_disturbance(self.overlapping())
            by_end = grouped((ended.done() for _, ended in self.out), self.out)
            self.out = by_end[False]
            return self.answer([(member, ended.result()) for member, ended in by_end[True]])

    def wait(self, everything: bool, patience: float = math.inf) -> None:
        running, deadline = {ended for _, ended in self.out}, time.monotonic() + patience
        while running and not self.dispatcher.fault and time.monotonic() < deadline:
            done, running = wait(
                running, PATIENCE, FIRST_EXCEPTION if everything else FIRST_COMPLETED
            )
            if done and not everything:
                break
        if self.dispatcher.fault:
            raise self.dispatcher.fault

    def overlapping(self) -> list[Trial]:
        """Of a trial with several attempts, the last counts."""
        return control.overlapping(
            list({t.number: t for t in self.dispatcher.unchecked.copy()}.values())
        )

    def answer(self, pairs: list[tuple[Individual, Trial]]) -> Population:
        members, trials = [member for member, _ in pairs], [trial for _, trial in pairs]
        outcomes = [DesignTrials([trial], row) for row, trial in enumerate(trials)]
        fill(members, outcomes, History(self.description, trials), self.description.form == "named")
        self.answered.update(members)
        for trial in trials:
            self.replay.add(trial)
        return as_objects(members).view(Population)

    def n_workers(self) -> int:
        """A cluster's size is asked each time, since it may grow."""
        jobs, executor = self.settings.jobs, self.settings.executor
        return jobs if executor is None or jobs > 1 else size_of(executor) or 1


class JournalNote(UserWarning):
    """Something about a journal that changes nothing in the run."""
