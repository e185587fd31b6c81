"""Tells a request to stop from a design's failure."""

import _thread
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]

SIGNAL_DELAY = 1.0
"""A stop signal may end a program so many seconds before it reaches the run."""
CONTROL_C_EXIT = 0xC000013A
"""The exit status of a program that Ctrl-C has ended on Windows."""


def is_a_stop(status: Any) -> bool:
    """Say whether an exit status is that of a process which was asked to stop."""
    return isinstance(status, int) and (
        -status in SIGNALS or status - 128 in SIGNALS or status == CONTROL_C_EXIT
    )


class StopSignals:
    """Notes each signal, and then does what the process would have done."""

    def __init__(self) -> None:
        self.last = 0.0
        """When the last one came."""
        self.request: BaseException | None = None
        """What its handler raised. The model may have swallowed that."""
        self.is_watching = False

    @contextmanager
    def watched(self) -> Iterator[None]:
        is_main = threading.current_thread() is threading.main_thread()
        before = {number: signal.getsignal(number) for number in SIGNALS if is_main}
        before = {
            number: old for number, old in before.items() if old not in (None, signal.SIG_IGN)
        }
        owner = os.getpid()

        def handle(number: int, frame: Any) -> None:
            if os.getpid() != owner:  # A forked pool of the model's is being ended.
                signal.signal(number, before[number])
                return signal.raise_signal(number)
            self.last = time.time()
            try:
                if not callable(handler := before[number]):
                    raise SystemExit(128 + number)
                handler(number, frame)
            except BaseException as error:
                self.request = error
                raise

        for number in before:
            signal.signal(number, handle)
        was_watching, self.is_watching = self.is_watching, signal.SIGINT in before
        try:
            yield
        finally:
            self.is_watching = was_watching
            for number, old in before.items():
                if signal.getsignal(number) is handle:
                    signal.signal(number, old)


class InterruptWitness:
    """Passes on a Ctrl-C that this process has ignored, as it does while inside `os.system`.

    A terminal sends Ctrl-C to the whole group of processes. So an idle `cat` in the group dies.
    """

    def __init__(self, signals: StopSignals, end_programs: Callable[[], None]) -> None:
        self.signals, self.end_programs, self.guard = signals, end_programs, threading.Lock()
        self.cat: Any = None
        self.n_calls, self.since = 0, 0.0

    @contextmanager
    def calling(self) -> Iterator[None]:
        with self.guard:
            if self.cat is None or self.cat.poll() is not None:
                with suppress(OSError):  # Without it, Ctrl-C works as it does in Python.
                    pipe, self.since = subprocess.PIPE, time.time()
                    self.cat = subprocess.Popen(["cat"], stdin=pipe, stdout=pipe, bufsize=0)
                    threading.Thread(target=self.await_death, args=[self.cat], daemon=True).start()
            self.n_calls, cat = self.n_calls + 1, self.cat
        try:
            yield
            # A result must not count before it is certain that no Ctrl-C has cut the model short.
            if cat is not None and not self.answers(cat):
                self.await_death(cat)
                if self.signals.request is not None:
                    raise self.signals.request
        finally:
            with self.guard:
                self.n_calls -= 1

    def answers(self, cat: Any) -> bool:
        with self.guard, suppress(OSError, ValueError):
            return bool(cat.stdin.write(b".") and cat.stdout.read(1))
        return False

    def await_death(self, cat: Any) -> None:
        if cat.wait() != -signal.SIGINT:
            return
        time.sleep(0.05)  # If this process got the signal too, its handler runs meanwhile.
        with self.guard:
            if self.n_calls and self.signals.is_watching and self.signals.last < self.since:
                self.since = 0.0
                _thread.interrupt_main()
                self.end_programs()

    def close(self) -> None:
        if self.cat is not None:
            with self.cat:
                self.cat.kill()
