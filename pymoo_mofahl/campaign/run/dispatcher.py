"""Takes each trial to its last attempt, and records every attempt as soon as it ends."""

import math
import os
import shutil
import threading
import time
from collections import deque
from collections.abc import Iterable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from typing import Any, NamedTuple

from pymoo_mofahl.campaign.history.trials import State, Trial
from pymoo_mofahl.campaign.run.recorder import Recorder
from pymoo_mofahl.core.control import TRIES, Outage
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.named.base import BrokenModel, UnsafeToGoOn
from pymoo_mofahl.named.designs import native
from pymoo_mofahl.parallel.child_programs import end_programs
from pymoo_mofahl.parallel.model_calls import Attempt, Call, batch_of, outputs_of
from pymoo_mofahl.parallel.pools import LocalProcesses, ThisProcess, Workers
from pymoo_mofahl.parallel.stop_signals import (
    SIGNAL_DELAY,
    InterruptWitness,
    StopSignals,
    is_a_stop,
)
from pymoo_mofahl.parallel.worker_process import WorkerLost


class Job(NamedTuple):
    trial: Trial
    x: Any
    call: Call
    ended: Future[Trial]


class Dispatcher:
    """Threads wait for the workers, so rows reach the disk while the algorithm is busy too."""

    def __init__(self, workers: Workers, recorder: Recorder, retries: int) -> None:
        self.workers, self.recorder, self.retries = workers, recorder, retries
        self.description: Description = recorder.description
        self.is_here = isinstance(workers, ThisProcess)
        self.threads = ThreadPoolExecutor(workers.n_at_once)
        self.watch, self.signals = FailureWatch(recorder.earlier), StopSignals()
        self.witness = None
        if os.name == "posix" and not isinstance(workers, LocalProcesses) and workers.is_here:
            self.witness = InterruptWitness(self.signals, partial(end_programs, workers.mark))
        self.judging = threading.RLock()
        self.first_failures: dict[int, Attempt] = {}
        self.first_numbers: list[int] = []
        self.n_first = 0
        """The size of the first batch. If none of its answers can be read, that is a bug too."""
        self.unchecked: deque[Trial] = deque(maxlen=1000)
        """The latest trials, until it is known that they do not disturb each other."""
        self.is_closed = False
        self.fault: BaseException | None = None

    def start(self, jobs: list[Job], together: bool) -> None:
        """Evaluate the jobs; in this process with one call, if `together`."""
        self.n_first = self.n_first or len(jobs)
        self.first_numbers += [
            job.trial.number for job in jobs[: FAILURES_OF_A_BUG - len(self.first_numbers)]
        ]
        if self.is_here:
            for group in [jobs] if together and jobs else [[job] for job in jobs]:
                self.finish(group)
        else:
            for job in jobs:
                self.threads.submit(self.in_thread, job)

    def in_thread(self, job: Job) -> None:
        if job.ended.set_running_or_notify_cancel():
            try:
                self.finish([job])
            except BaseException as error:
                self.fault = self.fault or error
                job.ended.set_exception(self.fault)

    def finish(self, jobs: list[Job]) -> None:
        while jobs:
            folder = self.recorder.folder_for(jobs[0].trial)
            with self.recorder.running(len(jobs)):
                attempts = self.attempt(
                    [job.x for job in jobs], jobs[0].call._replace(folder=folder)
                )
            if len(attempts) < len(jobs):  # One design made the whole batch raise. Find it.
                for job in jobs:
                    self.finish([job])
                return
            jobs = self.record(jobs, attempts)

    def attempt(self, designs: list[Any], call: Call) -> list[Attempt]:
        """Call the model. What a stop signal has cut short does not count, and runs again."""
        X = batch_of(self.description, designs)
        for is_second in (False, True):
            with self.judging:  # Wait while a control design runs.
                self.check()
            started = time.time()
            try:
                with self.witness.calling() if self.witness else nullcontext():
                    attempts: list[Attempt] = self.workers.call(call._replace(X=X))
            except WorkerLost as lost:
                attempts = [Attempt({}, str(lost), started, lost.seconds, is_a_stop(lost.status))]
            if attempts[0].ends_run:
                raise UnsafeToGoOn(attempts[0].error)
            if not any(attempt.error for attempt in attempts):
                break
            if attempts[0].was_stopped and isinstance(attempts[0].exception, SystemExit):
                raise attempts[0].exception
            if is_second or not (attempts[0].was_stopped or self.signals.last > started):
                self.check()
                break
            time.sleep(0 if self.signals.request else SIGNAL_DELAY)
        return attempts

    def check(self) -> None:
        if self.signals.request is not None:
            raise self.signals.request if self.is_here else CancelledError
        if self.is_closed or self.fault:
            raise CancelledError

    def record(self, jobs: list[Job], attempts: list[Attempt]) -> list[Job]:
        """Return the jobs that get another try."""
        folders = self.recorder.folders
        self.recorder.note_files(attempts[0].files)
        trials = [
            job.trial._replace(
                state=State.OK if attempt.error is None else State.FAILED,
                outputs=outputs_of(self.description, attempt),
                error=attempt.error,
                started=attempt.started,
                ended=attempt.started + attempt.seconds * len(jobs),
                seconds=round(attempt.seconds, 6),
                attempts=job.trial.attempts + 1,
                folder=f"{folders.name}/{attempt.folder}"
                if folders and attempt.folder
                else job.trial.folder,
            )
            for job, attempt in zip(jobs, attempts, strict=True)
        ]
        again = []
        self.unchecked += trials
        if all(trial.is_ok for trial in trials):
            self.recorder.add(trials)  # A result must not wait for a control design.
        with self.judging:
            if any(trial.has_failed for trial in trials):
                self.check()
                self.recorder.add(trials)
            for job, attempt, trial in zip(jobs, attempts, trials, strict=True):
                self.watch.note(trial)
                if trial.has_failed and trial.attempts <= self.retries:
                    again.append(job._replace(trial=trial))
                elif trial.has_failed:
                    self.watch_for_a_bug(trial, attempt)
            self.rule_out_an_outage(jobs[0].call)
        retried = {job.trial.number for job in again}
        for job, trial in zip(jobs, trials, strict=True):
            if trial.number not in retried:
                job.ended.set_result(trial)
        return again

    def watch_for_a_bug(self, trial: Trial, attempt: Attempt) -> None:
        if self.watch.good or trial.number not in self.first_numbers:
            return
        self.first_failures[trial.number] = attempt
        n, first = len(self.first_failures), self.first_failures[min(self.first_failures)]
        n_unreadable = sum(failure.is_unreadable for failure in self.first_failures.values())
        if n == FAILURES_OF_A_BUG or n_unreadable == self.n_first:
            self.fault = BrokenModel(
                f"The first {n} designs all failed, so the model has a bug. "
                f"The first error: {first.error}"
                + ("" if first.exception else f"\n{first.details}".rstrip())
            )
            raise self.fault from first.exception

    def rule_out_an_outage(self, call: Call, is_last: bool = False) -> None:
        """After a surprising row of failures, run a design again that is known to work."""
        watch = self.watch
        if not watch.is_alarming(is_last):
            return
        control = watch.control()
        for _ in range(TRIES):  # A model that fails now and then is no outage.
            attempt = self.repeat(call, native(self.description, control.x))
            if attempt.error is None:
                watch.n_false_alarms += 1
                return watch.clear(time.time())
        self.requeue(watch.suspects)
        self.fault = Outage(
            f"The model has stopped working: {len(watch.suspects)} designs failed in a row, and so "
            f"does trial {control.number}, which worked before. None of them is charged, and the "
            f"next run tries them again. The error: {attempt.error}"
        )
        raise self.fault from attempt.exception

    def repeat(self, call: Call, x: Any) -> Attempt:
        """Run a control design where trials run, and leave no trace of it."""
        folders = self.recorder.folders
        (attempt,) = self.attempt([x], call._replace(folder=folders and folders / "control"))
        if folders and attempt.folder:
            shutil.rmtree(folders / attempt.folder, ignore_errors=True)
        self.recorder.note_files(attempt.files)
        return attempt

    def requeue(self, trials: Sequence[Trial]) -> None:
        if trials:
            self.recorder.add([t._replace(state=State.PENDING, attempts=0) for t in trials])

    def close(self) -> None:
        self.is_closed = True
        try:
            self.workers.close()
        finally:
            self.threads.shutdown(cancel_futures=True)
            if self.witness is not None:
                self.witness.close()
        if self.signals.request is not None:
            since = self.signals.last - SIGNAL_DELAY
            self.requeue([t for t in self.watch.suspects if (t.ended or 0) > since])


FAILURES_OF_A_BUG = 10
UNLIKELY = 1e-3
"""A row of failures is looked into once the failure rate so far makes it this unlikely."""
SHORTEST_ROW, LONGEST_ROW = 3, 20


class FailureWatch:
    def __init__(self, earlier: Iterable[Trial]) -> None:
        self.suspects: list[Trial] = []
        """The failures since the model was last seen to work."""
        self.good: list[Trial] = []
        self.n_ended = self.n_failed = self.n_false_alarms = 0
        for trial in sorted(earlier, key=lambda trial: trial.ended or 0):
            if not trial.free and not trial.is_pending:
                self.note(trial)

    def note(self, trial: Trial) -> None:
        if trial.is_ok:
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
