"""A table as a file holds it: a header, and rows of cells."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

TITLE_LINES = 50
LARGEST_TABLE, MOST_ROWS = 100_000_000, 500_000
UNIT = re.compile(r"(.+?)\s*(?:[(\[]\s*((?:[^()\[\]]|\([^()]*\))*?)\s*[)\]]|(?:\s/|,)\s*(\S+)|(%))")


class Layout(NamedTuple):
    """What it takes to add rows that look like the others."""

    separator: str = ","
    encoding: str = "utf-8"
    worksheet: str = ""
    header_row: int = 1


class Formula(NamedTuple):
    """What is known of a workbook's formula, beside the value that it last gave."""

    text: str
    own_row: frozenset[int]
    """The columns of its own row that it reads."""
    is_total: bool
    """True if it reads a run of cells from its own column."""
    lacks_input: bool
    """True if it took an empty cell for 0. Its cell then reads as empty."""


class Sheet(NamedTuple):
    header: list[str]
    rows: Mapping[str, Sequence[Any]]
    """Each row's cells, under the words that an error uses for it, such as "a.csv, line 3"."""
    layout: Layout = Layout()
    formulas: Mapping[str, Mapping[int, Formula]] = {}
    """By row and column."""
    notes: Sequence[str] = ()
    """The choices that were made in reading it."""

    def column(self, index: int) -> dict[str, Any]:
        return {place: row[index] for place, row in self.rows.items()}

    def find(self, units: Mapping[str, str | None], taken: Collection[int] = ()) -> dict[str, int]:
        """Return the column of each name that has one. Closer matches are served first.

        Among equally close columns, the one with the name's unit wins.
        """
        found: dict[str, int] = {}
        spellings: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
            (str, str),
            (str, without_unit),
            (plain_name, plain_name),
            (plain_name, lambda title: plain_name(without_unit(title))),
        ]
        for of_name, of_title in spellings:
            used, columns = {*taken, *found.values()}, dict[str, list[int]]()
            for j, title in enumerate(self.header):
                if j not in used:
                    columns.setdefault(of_title(title), []).append(j)
            owners: dict[int, str] = {}
            for name, unit in units.items():
                matches = [] if name in found else columns.get(of_name(name), [])
                matches = [
                    j for j in matches if unit and unit_in(self.header[j]) == unit
                ] or matches
                if len(matches) > 1:
                    titles = " and ".join(repr(self.header[j]) for j in matches[:2])
                    raise ValueError(f"has two columns named {name!r}: {titles}; rename one")
                if matches and owners.setdefault(matches[0], name) != name:
                    raise ValueError(
                        f"has a column {self.header[matches[0]]!r}, which could be {name!r} or "
                        f"{owners[matches[0]]!r}; write it as the problem does"
                    )
            found |= {name: j for j, name in owners.items()}
        return found


def plain_name(name: str) -> str:
    """Drop what people vary in a header.

    >>> plain_name(" Pop Size") == plain_name("pop_size")
    True
    """
    return re.sub(r"[\s_\-'\u200b]", "", unicodedata.normalize("NFKC", name).casefold())


def without_unit(title: str) -> str:
    """
    >>> without_unit("Gain (measured) (dB)"), unit_in("Gain (measured) (dB)")
    ('Gain (measured)', 'dB')
    """
    match = UNIT.fullmatch(title[:200])
    return match[1] if match else title


def unit_in(title: str) -> str | None:
    match = UNIT.fullmatch(title[:200])
    return match[match.lastindex or 0] if match else None


def same_unit(first: str, second: str) -> bool:
    """
    >>> same_unit("\xb0C", "degC"), same_unit("min", "Minutes"), same_unit("mW", "MW")
    (True, True, False)
    """
    a, b = (plain_name(text).strip("\xb0").removeprefix("deg") for text in (first, second))
    if a == b:
        return len(a) > 2 or {first[:1], second[:1]} != {"m", "M"}
    return min(len(a), len(b)) > 2 and (a.startswith(b) or b.startswith(a)) and "/" not in a + b


def n_matches(cells: Iterable[Any], wanted: Collection[str]) -> int:
    """Count the `wanted` plain names among the cells of a row that may be the header."""
    titles = [cell for cell in cells if isinstance(cell, str)]
    return len({*map(plain_name, [*titles, *map(without_unit, titles)])}.intersection(wanted))


def check_size(path: Path, n_bytes: int, n_rows: int = 0) -> None:
    if n_bytes > LARGEST_TABLE:
        raise ValueError(f"{path} holds {n_bytes:,} bytes; the limit is {LARGEST_TABLE:,}")
    if n_rows > MOST_ROWS:
        raise ValueError(f"{path} has more rows than the limit of {MOST_ROWS:,}")


def contents_of(path: Path) -> bytes:
    check_size(path, path.stat().st_size)
    return path.read_bytes()
