"""Tells what each start of a program makes anew, such as a scratch folder, from a setting."""

import datetime
import linecache
import os
import re
import tempfile
import time
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

UNIQUE = re.compile(
    r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{12}4[0-9a-f]{3}[89ab][0-9a-f]{15}"
    r"|(?P<day>\d{4}-?\d\d-?\d\d)[-_T ]\d[\d:._-]+"
)
"""A UUID, or a date and time."""
DAY = 86_400


@cache
def process_start(pid: int) -> float:
    return float(psutil.Process(pid).create_time()) - 2


def is_since_start(moment: float) -> bool:
    return process_start(os.getpid()) <= moment <= time.time() + 1


def spellings(text: str, home: Path | None, sources: Collection[str]) -> list[str]:
    """Return a text, then what is left of it in another place and on another start.

    A path also counts relative to the project, whose code lies in `home`.
    """
    forms = [text]
    if len(text) < 1000 and "\0" not in text and "\n" not in text:
        with suppress(OSError, ValueError):
            if os.sep in text or (text and Path(text).is_dir()):
                forms.append(without_scratch(Path(text)))
            if Path(text).is_absolute():
                for base in (Path.cwd(), home or Path.cwd()):
                    forms.append(without_scratch(Path(os.path.relpath(text, base)), base))
        forms.append(UNIQUE.sub(lambda m: "*" if is_made_up(m, sources) else m[0], forms[-1]))
    return forms


def is_made_up(found: re.Match[str], sources: Collection[str]) -> bool:
    """An id or a time is a setting if the code spells it out, or if it is of another day."""
    if any(found[0] in line for file in sources for line in linecache.getlines(file)):
        return False
    if found["day"] is None:
        return True
    moments = (process_start(os.getpid()) - DAY, time.time() + DAY)  # In any time zone.
    first, last = (f"{datetime.date.fromtimestamp(moment):%Y%m%d}" for moment in moments)
    return first <= found["day"].replace("-", "") <= last


def without_scratch(path: Path, base: Path = Path()) -> str:
    """Write * for each folder or file in `path` that this process has made as scratch space."""
    names, place = [], base
    for name in path.parts:
        place = place / name
        with suppress(OSError):
            status = place.stat()
            if name != ".." and is_since_start(status.st_ctime):
                is_private = not status.st_mode & 0o077
                if os.name == "nt":  # It has no such modes.
                    is_private = name.startswith("tmp") or place.parent == Path(
                        tempfile.gettempdir()
                    )
                is_scratch = is_private and re.search("[a-z0-9_]{8}", name)
                is_numbered = (
                    re.search(r"\d", name) and not any(place.iterdir()) if place.is_dir() else False
                )
                name = "*" if is_scratch or is_numbered else name
        names.append(re.sub(rf"(?<!\d){os.getpid()}(?!\d)", "*", name))
    return "/".join(names)
