"""Tells a request to stop from a design's failure."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


def is_a_stop(status: Any) -> bool:
    """Say whether an exit status is that of a process which was asked to stop."""
    return isinstance(status, int) and (-status in SIGNALS or status - 128 in SIGNALS)


class StopSignals:
    """Notes each signal, and then does what the process would have done."""

    def __init__(self) -> None:
        self.last = 0.0
        """When the last one came."""
        self.request: BaseException | None = None
        """What its handler raised. The model may have swallowed that."""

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
        try:
            yield
        finally:
            for number, old in before.items():
                if signal.getsignal(number) is handle:
                    signal.signal(number, old)
