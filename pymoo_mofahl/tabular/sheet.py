"""A table as a file holds it: a header, and rows of cells."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pymoo_mofahl.support.arrays import grouped
from pymoo_mofahl.tabular.units import same_unit, without_unit

TITLE_LINES = 50
MOST_ROWS = 500_000


class Sheet(NamedTuple):
    source: str
    header: list[str]
    rows: Mapping[Any, Sequence[Any]]
    """Each row's cells, under its number in the file, or its label."""
    separator: str = ""
    """Only a CSV file has one."""
    encoding: str = ""
    book: Any = None
    """The `Workbook` that it stands in, if any."""
    data: bytes = b""

    def place(self, row: Any) -> str:
        return f"{'line' if self.separator else 'row'} {row}"

    def find(self, units: Mapping[str, str | None], taken: Collection[int] = ()) -> dict[str, int]:
        """Return the column of each name that has one. Closer matches are served first.

        Among equally close columns, the one with the name's unit wins.
        """
        found: dict[str, int] = {}
        spellings: tuple[Callable[[str], str], ...] = (str, plain_name)
        bare, shown = zip(*map(without_unit, [*self.header, ""]), strict=True)
        for spell, titles in ((s, t) for s in spellings for t in (self.header, bare)):
            left = set(range(len(self.header))) - {*taken, *found.values()}
            columns, owners = grouped((spell(titles[j]) for j in left), left), dict[int, str]()
            for name, unit in units.items():
                matches = [] if name in found else columns[spell(name)]
                matches = [
                    j for j in matches if unit and same_unit(shown[j] or "", unit)
                ] or matches
                if len(matches) > 1:
                    both = " and ".join(repr(self.header[j]) for j in matches[:2])
                    raise ValueError(
                        f"{self.source} has two columns named {name!r}: {both}; rename one"
                    )
                if matches and owners.setdefault(matches[0], name) != name:
                    raise ValueError(
                        f"{self.source} has a column {self.header[matches[0]]!r}, which could be "
                        f"{name!r} or {owners[matches[0]]!r}; write it as the problem does"
                    )
            found |= {name: j for j, name in owners.items()}
        return found


def plain_name(name: str) -> str:
    """Drop what people vary in a header.

    >>> plain_name(" Pop Size") == plain_name("pop_size")
    True
    """
    return re.sub(r"[\s_\-'\u200b]", "", unicodedata.normalize("NFKC", name).casefold())


def n_matches(cells: Iterable[Any], names: Collection[str]) -> int:
    """Count the `names` among the cells of a row that may be the header."""
    titles = (t for cell in cells if isinstance(cell, str) for t in (cell, without_unit(cell)[0]))
    return len(set(map(plain_name, titles)) & set(map(plain_name, names)))


def check_rows(path: Path, n_rows: int) -> None:
    if n_rows > MOST_ROWS:
        raise ValueError(f"{path} has more rows than the limit of {MOST_ROWS:,}")
