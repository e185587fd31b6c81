"""One local worker process. Killing it disturbs no other task."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import cloudpickle
import psutil
from loky.backend import get_context

from pymoo_mofahl.parallel.child_programs import MARK, end_programs
from pymoo_mofahl.parallel.problem_copies import unpacked

TICK = 0.1
"""Seconds between two looks at a busy worker."""

Work = Callable[[Any, Any], Any]
"""Takes what all tasks share, and one task."""


class WorkerLost(Exception):
    """A task has no answer, since its worker died or ran out of time."""

    def __init__(self, reason: str, seconds: float, status: int | None = None) -> None:
        super().__init__(reason)
        self.seconds, self.status = seconds, status


def serve(pipe: Any) -> None:
    if hasattr(os, "setsid"):  # Leave the terminal, so that Ctrl-C reaches only the run.
        os.setsid()
        os.set_inheritable(pipe.fileno(), False)
    else:
        signal.signal(signal.SIGINT, lambda *_: None)
    try:
        work, shared = unpacked(pipe.recv_bytes(), by_name=True, is_own_process=True)
    except BaseException as error:
        return pipe.send_bytes(cloudpickle.dumps(repr(error)))
    pipe.send_bytes(cloudpickle.dumps(None))
    with suppress(EOFError, ConnectionError):
        while task := pipe.recv_bytes():
            answer = work(shared, cloudpickle.loads(task))
            for stream in filter(None, (sys.stdout, sys.stderr)):
                with suppress(OSError, ValueError):
                    stream.flush()
            pipe.send_bytes(cloudpickle.dumps(answer))


class WorkerProcess:
    """It starts when first needed, and again after a loss. Any thread may call `close`."""

    def __init__(self, parcel: bytes, mark: str) -> None:
        self.parcel, self.mark = parcel, f"{mark}{id(self)}."
        self.process: Any = None
        self.is_busy = self.is_closed = False
        self.guard = threading.Lock()

    def call(self, task: Any, timeout: float | None = None) -> Any:
        """Starting is not on the task's clock, and a death while idle is not its fault."""
        self.is_busy = True
        try:
            if self.process is None or not self.process.is_alive():
                self.start()
            return self.exchange(cloudpickle.dumps(task), timeout)
        finally:
            self.is_busy = False

    def start(self) -> None:
        self.kill()
        with self.guard:
            if self.is_closed:
                raise CancelledError
            # Python allows a worker of a pool no child, lest it be left behind. We end ours.
            multiprocessing.current_process().daemon = False
            # Unlike "spawn", this does not run the user's script again.
            context = get_context("loky")
            self.pipe, theirs = context.Pipe()
            process = context.Process(target=serve, args=(theirs,), env={MARK: self.mark})
            process.start()
            theirs.close()
            self.process = process
        try:
            error = self.exchange(self.parcel, None)
        except WorkerLost as lost:
            error = lost
        if error is not None:
            raise RuntimeError(f"a worker process could not load the problem: {error}")

    def exchange(self, message: bytes, timeout: float | None) -> Any:
        process, waited, last = self.process, 0.0, time.monotonic()
        with suppress(EOFError, OSError):
            self.pipe.send_bytes(message)
            while not self.pipe.poll(min(TICK, timeout or TICK)):
                # A long gap means that the run was suspended. That is not the model's time.
                waited, last = waited + min(time.monotonic() - last, 5 * TICK), time.monotonic()
                if self.is_closed or process is None:
                    raise CancelledError
                if timeout is not None and waited >= timeout:
                    self.kill()
                    raise WorkerLost(f"timeout after {timeout:g} seconds", waited)
                if not process.is_alive() and not self.pipe.poll():
                    raise EOFError
            return cloudpickle.loads(self.pipe.recv_bytes())
        if self.is_closed:
            raise CancelledError
        process.join(1)
        status = process.exitcode
        self.kill()
        raise WorkerLost(f"the worker process died with exit status {status}", waited, status)

    def kill(self) -> None:
        with self.guard:
            if self.process is not None:
                end_programs(self.mark)
                with suppress(OSError, AttributeError):  # Those that have dropped the mark.
                    os.killpg(self.process.pid, 9)
                with suppress(psutil.Error):
                    if self.process.is_alive():
                        psutil.Process(self.process.pid).kill()
                self.process.join(5)
                self.process = None

    def dismiss(self) -> None:
        """Ask an idle worker to end by itself, so that the model can close its files."""
        self.is_closed = True
        if self.process is not None and not self.is_busy:
            with suppress(OSError):
                self.pipe.send_bytes(b"")

    def close(self, deadline: float) -> None:
        while (process := self.process) and not self.is_busy and time.monotonic() < deadline:
            if not process.is_alive():
                break
            time.sleep(0.01)
        self.kill()
