"""Notes which of the user's files a model opens, and which its outside programs may read."""

import os
import re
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
    if not WATCHERS:
        return
    found = {}
    if event == "open" and isinstance(arguments[0], str | os.PathLike):
        path = os.path.abspath(arguments[0])
        is_written = bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))
        if is_written or not path.endswith((".py", ".pyc")):  # The check of the code has those.
            found[path] = is_written
    elif event == "subprocess.Popen":
        with suppress(OSError, ValueError):
            found = dict.fromkeys(inputs_of(*arguments[1:3]), False)
    for files in list(WATCHERS.values()) if found else ():
        files |= {path: files.get(path) or is_written for path, is_written in found.items()}


def inputs_of(command: Any, folder: Any) -> set[str]:
    """Guess what a program reads: the files in its command, and those that they mention."""
    words, folder = [command] if isinstance(command, str) else list(map(str, command)), folder or ""
    named = files_in(folder, [*words, *paths_in(" ".join(words))])
    for file in list(named):
        with open(file, errors="replace") as text:
            paths = paths_in(text.read(100_000))
        named |= files_in(folder, paths) | files_in(os.path.dirname(file), paths)
    return named


def paths_in(text: str) -> list[str]:
    """Return what looks like a file's path. Its start may be a variable, so also without that.

    >>> paths_in('cat $HERE/drag.dat 0.5; open(here / "in" / "a.csv")')
    ['HERE/drag.dat', 'drag.dat', 'in/a.csv', 'a.csv']
    """
    words = re.findall(r"[\w/\\:.-]+", re.sub(r"""['"] / ['"]""", "/", text))
    paths = (word.split("/") for word in words if re.search(r"\.[a-zA-Z]\w*$", word[-20:]))
    return ["/".join(parts[start:]) for parts in paths for start in range(len(parts))]


def files_in(folder: Any, names: list[str]) -> set[str]:
    paths = (os.path.abspath(os.path.join(folder, name)) for name in set(names))
    return {path for path in paths if os.path.isfile(path) and is_data(path)}


def is_data(path: str) -> bool:
    return not (path.startswith(SYSTEM) or is_installed(path))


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
        if is_data(path):
            with suppress(OSError):  # An outside program may have written it, too.
                found[path] = is_written or os.stat(path).st_mtime_ns > began
