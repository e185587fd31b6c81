"""Finds the cells that a workbook's formula reads."""

import re
from collections.abc import Iterator
from typing import NamedTuple

LAST_ROW = 1_048_576
REFERENCE = re.compile(
    r"""(?<![\w.$\]])(?:(?P<sheet>'(?:[^']|'')+'|[\w.]+)!)?
    (?:\$?(?P<left>[A-Z]{1,3})\$?(?P<top>\d+)(?::\$?(?P<right>[A-Z]{1,3})\$?(?P<bottom>\d+))?
    |\$?(?P<first>[A-Z]{1,3}):\$?(?P<last>[A-Z]{1,3}))(?![\w(\[])""",
    re.VERBOSE,
)
THIS_ROW = re.compile(r"\[#This Row\],\s*\[([^\]]*)\](?::\[([^\]]*)\])?")
"""How a formula in an Excel table names the cells of its own row."""


class Area(NamedTuple):
    """Rows count from 1, as in a spreadsheet, and columns from 0."""

    sheet: str
    rows: range
    columns: range

    @property
    def is_cell(self) -> bool:
        return len(self.rows) == len(self.columns) == 1


def column_number(letters: str) -> int:
    """
    >>> column_number("A"), column_number("AB"), column_letters(27)
    (0, 27, 'AB')
    """
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1


def column_letters(number: int) -> str:
    return (column_letters(number // 26 - 1) if number >= 26 else "") + chr(65 + number % 26)


def areas_in(formula: str, sheet: str) -> Iterator[Area]:
    """Yield the areas that a formula on `sheet` names by their addresses."""
    for found in REFERENCE.finditer(re.sub(r'"[^"]*"|\[[^\[\]]*\]', "", formula)):
        left = found["left"] or found["first"]
        right = found["right"] or found["last"] or left
        top, bottom = found["top"] or 1, found["bottom"] or found["top"] or LAST_ROW
        yield Area(
            (found["sheet"] or "").strip("'").replace("''", "'") or sheet,
            range(int(top), int(bottom) + 1),
            range(column_number(left), column_number(right) + 1),
        )


def areas_by_title(formula: str, sheet: str, row: int, header: list[str]) -> Iterator[Area]:
    for first, last in THIS_ROW.findall(formula):
        if first in header and (last or first) in header:
            columns = range(header.index(first), header.index(last or first) + 1)
            yield Area(sheet, range(row, row + 1), columns)
