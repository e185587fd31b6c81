"""Reads what an outside program has given: its `output.json`, or the lines that it printed."""

import json
import locale
import math
import os
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pymoo_mofahl.named.base import TrialFailed, Unreadable
from pymoo_mofahl.support.files import contents_of, number_or_nan
from pymoo_mofahl.support.text import without_codes

OUTPUT, STDOUT, STDERR = "output.json", "stdout.txt", "stderr.txt"
MOST_PRINTED = 200
"""So many undeclared names are kept from what a program prints."""
LONGEST_LINE = 10_000
NUMBER = re.compile(
    r"""(?ix)
      (?P<hex> [-+]? 0x [\da-f]+ (\.[\da-f]*)? p [-+]?\d+ )
    | (?P<digits> [-+]? (\d+(\.\d*)? | \.\d+) )
      ( [edq] (?P<exponent> [-+]?\d+ | \ \d\d )
      | (?<=[\d.]) (?P<bare> [-+]\d{3} ) )?  # Fortran drops the E before three digits.
    """
)
REMARK = re.compile(r"(?i)$|[;%\xb0)\[]|,?\s(?!\s*([-+*/^x\xd7,]*|[ed][-+]?)\s*\.?\d)|,$")
"""What may follow a number: a unit or words, but nothing that could be more of the value."""


def outputs_in(folder: Path, declared: Collection[str], needed: Collection[str]) -> dict[str, Any]:
    if (folder / OUTPUT).exists():
        found = from_json(folder)
    else:
        found = {}
        for name, line in last_line_of_each_name(folder, declared).items():
            if (value := number_in(line.partition("=")[2])) is not None:
                found[name] = value
            elif name in needed:
                raise Unreadable(f"the last line for {name} holds no single number: {line[:200]}")
    if missing := [name for name in needed if not math.isfinite(number_or_nan(found.get(name)))]:
        raise TrialFailed(f"no value for {', '.join(missing)}{last_lines(folder)}")
    return found


def number_in(text: str) -> float | None:
    """Return the number that `text` starts with, unless it may be a part of something longer.

    >>> [number_in(text) for text in ("2.5 mm", "1.5D-3", "0.5000+101", "1.#INF", "1 234", "***")]
    [2.5, 0.0015, 5e+100, None, None, None]
    """
    match = NUMBER.match(text := text.strip())
    if match is None or not REMARK.match(text[match.end() :][:100]):
        return None
    if match["hex"]:
        with suppress(OverflowError):
            return float.fromhex(match["hex"])
        return None
    if match["bare"] and "." not in match["digits"]:  # Such as the range 10-200.
        return None
    return float(f"{match['digits']}e{(match['exponent'] or match['bare'] or '0').strip()}")


def from_json(folder: Path) -> dict[str, Any]:
    try:
        found = json.loads(contents_of(folder / OUTPUT))
    except ValueError as error:
        raise TrialFailed(f"{OUTPUT} is not JSON ({error}){last_lines(folder)}") from None
    if not isinstance(found, dict):
        raise TrialFailed(f"{OUTPUT} must hold names and values{last_lines(folder)}")
    return found


def last_line_of_each_name(folder: Path, declared: Collection[str]) -> dict[str, str]:
    """The two streams have no common order, so standard output counts as the later one."""
    found: dict[str, str] = {}
    spelt = spellings(declared)
    for line in (line for file in (STDERR, STDOUT) for line in lines_of(folder / file)):
        if "=" in line:
            line = without_codes(line) if "\x1b" in line else line.strip()
            name = line.partition("=")[0].rstrip()
            name = name if name in declared else spelt.get(name.casefold(), name)
            # As in a banner: "Doing analysis at TEMP = 27 and TNOM = 27".
            is_prose = " " in name and line.count("=") > 1
            has_room = len(found) < MOST_PRINTED and not is_prose
            is_new = has_room and re.fullmatch(r"\w[\w ]{0,99}", name)
            if (
                name in declared
                or name in found
                or (is_new and NUMBER.match(line.partition("=")[2].lstrip()))
            ):
                found[name] = line
    return found


def spellings(names: Collection[str]) -> dict[str, str]:
    """A program may change a name's letter case, and print it in the system's code page."""
    found = {}
    for name in names:
        for encoding in (
            () if name.isascii() else (locale.getpreferredencoding(), "cp1252", "cp850")
        ):
            with suppress(UnicodeEncodeError):
                found[name.encode(encoding).decode(errors="surrogateescape").casefold()] = name
    return found | {name.casefold(): name for name in names}


def lines_of(path: Path) -> Iterator[str]:
    """Yield each line. Of a very long one, only the start is kept in memory."""
    with path.open("rb") as file:
        encoding = json.detect_encoding(file.read(4))
    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    with path.open(encoding=encoding, errors=errors) as text:
        is_start = True
        while part := text.readline(LONGEST_LINE):
            is_whole = part.endswith("\n") or len(part) < LONGEST_LINE
            if is_start:
                yield part if is_whole else f"{part}..."  # A number that is cut must not pass.
            is_start = is_whole


def last_lines(folder: Path) -> str:
    lines = []
    for name in (STDOUT, STDERR):
        with (folder / name).open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 600, 0))
            text = file.read().decode(errors="replace")
        lines += [without_codes(line) for line in text.splitlines() if line.strip()][-3:]
    return "; it last printed: " + " | ".join(lines) if lines else "; it printed nothing"
