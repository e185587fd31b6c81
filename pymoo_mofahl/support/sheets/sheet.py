"""A table as a file holds it: a header, and rows of cells."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

TITLE_LINES = 50
LARGEST_TABLE, MOST_ROWS = 100_000_000, 500_000
UNIT = re.compile(r"(.+?)\s*(?:[(\[]\s*(.*?)\s*[)\]]|(?:\s/|,)\s*(\S+)|(%))")


class Layout(NamedTuple):
    """What it takes to add rows that look like the others."""

    separator: str = ","
    encoding: str = "utf-8"
    worksheet: str = ""
    header_row: int = 1
    last_row: int = 1


class Sheet(NamedTuple):
    header: list[str]
    rows: Mapping[str, Sequence[Any]]
    """Each row's cells, under the words that an error uses for it, such as "a.csv, line 3"."""
    layout: Layout = Layout()

    def column(self, index: int) -> dict[str, Any]:
        return {place: row[index] for place, row in self.rows.items()}

    def find(self, *names: str) -> int | None:
        """Return the column with one of `names`: as written, by `plain_name`, or with a unit."""
        for spelling in (str, plain_name, without_unit):
            header = [spelling(title) for title in self.header]
            for name in names:
                wanted = name if spelling is str else plain_name(name)
                if header.count(wanted) > 1:
                    raise ValueError(f"has two columns named {name!r}")
                if wanted in header:
                    return header.index(wanted)
        return None


def plain_name(name: str) -> str:
    """Drop what people vary in a header.

    >>> plain_name(" Pop Size") == plain_name("pop_size")
    True
    """
    return re.sub(r"[\s_\-'\u200b]", "", unicodedata.normalize("NFKC", name).casefold())


def without_unit(title: str) -> str:
    """
    >>> without_unit("Time (min)"), unit_in("Time (min)")
    ('time', 'min')
    """
    match = UNIT.fullmatch(title[:200])
    return plain_name(match[1] if match else title)


def unit_in(title: str) -> str | None:
    match = UNIT.fullmatch(title[:200])
    return match[match.lastindex or 0] if match else None


def n_matches(cells: Iterable[Any], wanted: Collection[str]) -> int:
    """Count the `wanted` plain names among the cells of a row that may be the header."""
    titles = [cell for cell in cells if isinstance(cell, str)]
    return len({*map(plain_name, titles), *map(without_unit, titles)}.intersection(wanted))


def check_size(path: Path, n_bytes: int, n_rows: int = 0) -> None:
    if n_bytes > LARGEST_TABLE:
        raise ValueError(f"{path} holds {n_bytes:,} bytes; the limit is {LARGEST_TABLE:,}")
    if n_rows > MOST_ROWS:
        raise ValueError(f"{path} has more rows than the limit of {MOST_ROWS:,}")
