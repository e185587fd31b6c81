"""Notes which of the user's files a model opens. Those of its outside programs are not seen."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from pymoo_mofahl.support.source_code import is_installed

SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/", sys.base_prefix + os.sep)
WATCHERS: dict[int, dict[str, bool]] = {}


def note(event: str, arguments: Any) -> None:
    if event == "open" and WATCHERS and isinstance(arguments[0], str | os.PathLike):
        path, is_written = (
            os.path.abspath(arguments[0]),
            bool(arguments[2] & (os.O_WRONLY | os.O_RDWR)),
        )
        for files in list(WATCHERS.values()):
            files[path] = files.get(path, False) or is_written


@cache
def listen() -> None:
    sys.addaudithook(note)  # Python cannot remove one, so it is added once.


@contextmanager
def opened_files() -> Iterator[dict[str, bool]]:
    """Give a dictionary that, at the end, says of each file whether it was written."""
    listen()
    found: dict[str, bool] = {}
    began, seen = time.time_ns(), WATCHERS.setdefault(id(found), {})
    try:
        yield found
    finally:
        del WATCHERS[id(found)]
    for path, is_written in list(seen.items()):
        if not (path.startswith(SYSTEM) or path.endswith((".py", ".pyc")) or is_installed(path)):
            with suppress(OSError):  # An outside program may have written it, too.
                found[path] = is_written or os.stat(path).st_mtime_ns > began
