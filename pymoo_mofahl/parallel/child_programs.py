"""Ends the programs that a model has started, also those that have left their parent.

Run as a script, this file is the watchdog that does so once the run itself has been killed. It must
import nothing of the package, so that it starts at once.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

MARK = "PYMOO_MOFAHL_EVALUATION"
"""An environment variable that every program started by the model inherits."""
SHARED = ("resource_tracker", "forkserver")
"""Python's own helpers serve the whole process, whoever happened to start them."""


def end_programs(mark: str) -> None:
    """Kill the other processes whose mark starts with `mark`, with their descendants and groups."""
    for _ in range(3):  # One may start another in the meantime.
        doomed = []
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                if process.environ().get(MARK, "").startswith(mark) and process.pid != os.getpid():
                    is_shared = any(name in " ".join(process.cmdline()) for name in SHARED)
                    doomed += ([process] if not is_shared else []) + process.children(
                        recursive=True
                    )
        for process in doomed:
            with suppress(psutil.Error, OSError):
                if hasattr(os, "killpg") and os.getsid(process.pid) == process.pid:
                    os.killpg(process.pid, signal.SIGKILL)
                process.kill()
        if not doomed:
            return


class Marking:
    """Marks the programs that this process starts, while any thread is inside the model."""

    def __init__(self) -> None:
        self.guard, self.depth = threading.Lock(), 0
        self.outer: str | None = None

    @contextmanager
    def __call__(self, mark: str) -> Iterator[None]:
        with self.guard:
            if self.depth == 0:
                self.outer = os.environ.get(MARK)
                os.environ[MARK] = mark
            self.depth += 1
        try:
            yield
        finally:
            with self.guard:
                self.depth -= 1
                if self.depth == 0:
                    os.environ.pop(MARK, None)
                    os.environ.update({MARK: self.outer} if self.outer else {})


marked = Marking()


def new_mark() -> str:
    """A run inside another's model extends that one's mark, and so ends with it."""
    return f"{os.environ.get(MARK, '')}{os.urandom(8).hex()}."


class Watchdog:
    """A process of its own, since a worker that is stuck in native code can watch nothing."""

    def __init__(self, mark: str) -> None:
        self.mark, quiet = mark, subprocess.DEVNULL
        environment = {name: value for name, value in os.environ.items() if name != MARK}
        script = f"import runpy; runpy.run_path({__file__!r}, run_name='__main__')"
        self.process = subprocess.Popen(
            [sys.executable, "-c", script, str(os.getpid()), mark],
            env=environment | {"PYTHONPATH": os.path.dirname(os.path.dirname(psutil.__file__))},
            cwd=os.path.dirname(sys.executable),
            stdin=quiet,
            stdout=quiet,
            stderr=quiet,
            start_new_session=True,
        )

    def close(self) -> None:
        end_programs(self.mark)
        self.process.kill()
        self.process.wait()


def watch(parent: int, mark: str) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A scheduler sends it to every process.
    with suppress(psutil.Error):
        run = psutil.Process(parent)
        while run.is_running() and run.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    end_programs(mark)


if __name__ == "__main__":
    watch(int(sys.argv[1]), sys.argv[2])
