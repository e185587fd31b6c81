"""Writes CSV files in which text stays text."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pymoo_mofahl.support.files import write_bytes

LONGEST_CELL = 32_000
"""Excel takes 32,767 characters, and Python's `csv` 131,072."""
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


class Figure(str):
    """A number that is already written out, such as -1,5."""


def as_cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + value if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value


def from_cell(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text


def csv_line(cells: Iterable[Any], separator: str = ",") -> str:
    """Return one row, without its line's end. Text that no reader would take is cut or replaced."""

    def readable(cell: Any) -> Any:
        is_text = isinstance(cell, str) and not isinstance(cell, Figure)
        return as_cell(cell[:LONGEST_CELL].replace("\0", "\ufffd")) if is_text else cell

    text = io.StringIO()
    # With this line end, every version of `csv` quotes a bare carriage return.
    csv.writer(text, delimiter=separator, lineterminator="\r\n").writerow(map(readable, cells))
    return text.getvalue()[:-2]


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    write_bytes(path, csv_file(header, rows))


def csv_file(header: Sequence[str], rows: Iterable[Iterable[Any]], separator: str = ",") -> bytes:
    """Excel needs a byte-order mark to see UTF-8. Programs trip over it, so ASCII gets none."""
    text = "".join(csv_line(row, separator) + "\n" for row in (header, *rows))
    return (text if text.isascii() else "\ufeff" + text).encode(errors="backslashreplace")
