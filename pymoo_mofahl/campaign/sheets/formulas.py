"""Finds the cells that a workbook's formula reads."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from openpyxl.formula import Tokenizer
from openpyxl.utils import range_boundaries

LAST_ROW, LAST_COLUMN = 1_048_576, 16_384
AVERAGE = re.compile(r"(?i)(AVERAGEA?|MEDIAN|GEOMEAN|HARMEAN|TRIMMEAN)\(")


class Area(NamedTuple):
    """Rows count from 1, as in a spreadsheet, and columns from 0."""

    sheet: str
    rows: range
    columns: range
    is_anchored: bool = False
    """True if the formula would read the same cells from any other row."""
    average: int | None = None
    """If it is an argument of an average, a number that only that one's arguments share."""


def area_of(address: str, sheet: str = "") -> Area:
    left, top, right, bottom = range_boundaries(address)
    rows, columns = (
        range(top or 1, 1 + (bottom or LAST_ROW)),
        range((left or 1) - 1, right or LAST_COLUMN),
    )
    return Area(sheet, rows, columns, bool(re.search(r"\$\d+$", address)))


class References(NamedTuple):
    """What a workbook's formulas may refer to by name. The keys are in lower case."""

    names: Mapping[str, str]
    tables: Mapping[str, tuple[str, Any]]
    """Each table's worksheet, and openpyxl's `Table`."""

    def areas_in(self, formula: str, sheet: str, row: int) -> Iterator[Area]:
        calls: list[int | None] = [None]
        for i, token in enumerate(Tokenizer(formula).items):
            if token.subtype == "OPEN":
                calls.append(i if AVERAGE.match(token.value) else None)
            elif token.subtype == "CLOSE":
                calls.pop()
            for area in self.resolved(token.value, sheet, row) if token.subtype == "RANGE" else ():
                yield area._replace(average=calls[-1])

    def resolved(self, text: str, sheet: str, row: int) -> Iterator[Area]:
        name, _, inside = text.lower().partition("[")
        if inside and name in self.tables:
            sheet, table = self.tables[name]
            whole, titles = (
                area_of(table.ref),
                [column.name.lower() for column in table.tableColumns],
            )
            named = (
                re.sub("'(.)", r"\1", t) for t in re.findall(r"\[((?:'.|[^][])*)\]", f"[{inside}")
            )
            ends = [whole.columns[titles.index(title)] for title in named if title in titles]
            rows = range(row, row + 1) if "#this row" in inside else whole.rows
            yield Area(sheet, rows, range(ends[0], ends[-1] + 1) if ends else whole.columns)
        elif name in self.names:
            others = self._replace(names={k: v for k, v in self.names.items() if k != name})
            for area in others.areas_in(f"={self.names[name]}", sheet, row):
                # A name for a column stands for its cell in the formula's own row.
                is_column = area.sheet == sheet and row in area.rows and len(area.columns) == 1
                yield Area(sheet, range(row, row + 1), area.columns) if is_column else area
        else:
            title, _, address = text.rpartition("!")
            with suppress(ValueError):
                yield area_of(address, title.strip("'").replace("''", "'") or sheet)
