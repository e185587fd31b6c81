"""Printing that cannot end a run."""

import logging
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any

from pymoo_mofahl.campaign.run.run import JournalNote
from pymoo_mofahl.support.checks import RunWarning


class SafeStream:
    """Escapes what the stream's encoding lacks, and falls silent if its reader has gone."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)

    def write(self, text: str) -> int:
        with self.guarded():
            try:
                self.stream.write(text)
            except UnicodeEncodeError:
                encoding = self.stream.encoding
                self.stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        return len(text)

    def flush(self) -> None:
        with self.guarded():
            self.stream.flush()

    @contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, AttributeError):
            with suppress(OSError, ValueError, AttributeError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self.stream.fileno())  # Else Python fails as it exits.


@contextmanager
def safe_printing() -> Iterator[None]:
    out: Any = SafeStream(sys.stdout)
    err: Any = SafeStream(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err), warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Any, category: type[Warning], filename: str, *rest: Any) -> None:
            if issubclass(category, JournalNote):
                print(message)
            elif issubclass(category, RunWarning) or "pymoo_mofahl" in filename:
                complain(f"warning: {message}")
            else:
                usual(message, category, filename, *rest)

        log, handler = logging.getLogger("pymoo_mofahl"), logging.StreamHandler(out)
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        warnings.showwarning = show  # type: ignore[assignment]
        warnings.simplefilter("default", RunWarning)
        warnings.simplefilter("always", JournalNote)
        try:
            yield
        finally:
            log.removeHandler(handler)
            out.flush()


def complain(text: object) -> None:
    print(f"mofahl: {text}", file=sys.stderr)


def settings_in(words: Iterable[str], what: str) -> dict[str, str]:
    """
    >>> settings_in(["oven=80", "flow rate = 1.5"], "--given")
    {'oven': '80', 'flow rate': '1.5'}
    """
    found: dict[str, str] = {}
    for word in words:
        name, sign, value = map(str.strip, word.partition("="))
        if not (name and sign and value):
            raise ValueError(f"{what} takes NAME=VALUE, got {word!r}")
        if found.setdefault(name, value) != value:
            raise ValueError(f"{what} has two values for {name}")
    return found
