"""Reads a CSV file as people save it, and adds rows to it in its own style."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from pymoo_mofahl.support.csv_writer import csv_line, from_cell
from pymoo_mofahl.support.files import LARGEST_FILE, contents_of
from pymoo_mofahl.tabular.decoding import encoding_of, text_of
from pymoo_mofahl.tabular.sheet import MOST_ROWS, TITLE_LINES, Sheet, check_rows, n_matches

SEPARATORS = ",;\t|"
FILLED_LINE = re.compile(r"[^\s,;|\"][^\r\n]*")
REMARKS = ("#", "```")


def read_sheet(
    path: Path, names: Collection[str], words: Collection[str] = (), data: bytes | None = None
) -> Sheet:
    """Read the table whose header has the most of `names`. `words` may be among its cells.

    `data` stand in for the file's contents.
    """
    data = contents_of(path) if data is None else data
    text = text_of(path, data, encoding := encoding_of(data))
    check_rows(path, sum(1 for _ in islice(FILLED_LINE.finditer(text), MOST_ROWS + 2)) - 1)
    # Empty rows may follow down to a spreadsheet's last.
    end = re.compile(r"[\r\n]|\Z").search(text, len(text.rstrip(f"{SEPARATORS} \r\n")))
    text = unicodedata.normalize("NFC", text[: end.start() if end else None])
    lines, words = io.StringIO(text, newline=""), set(words)
    # Titles and `sep=` lines may stand above the header.
    head = [line[:100_000] for line in islice(lines, TITLE_LINES)]
    found = {
        (start, sign): n_matches(first_row(head[start:], sign), names)
        for start in range(len(head))
        for sign in SEPARATORS
    }
    start, separator = max(found, key=found.__getitem__, default=(0, ","))
    lines.seek(0)
    reader = csv.reader(
        islice(lines, start, None), delimiter=separator, skipinitialspace=True, strict=True
    )
    rows: dict[int, list[str]] = {}
    longest_cell = csv.field_size_limit(LARGEST_FILE)
    try:
        header = [cell.strip() for cell in next(reader, [])]
        while header and not header[-1]:
            header.pop()
        for row in filter(any, reader):
            cells = [cell.strip() for cell in row]
            is_remark = (
                not any(cells[1:])
                and len(header) > 1
                and cells[0].startswith(REMARKS)
                and cells[0] not in words
            )
            if not any(cells) or is_remark or cells[: len(header)] == header:
                continue
            if any(cells[len(header) :]):
                raise csv.Error(f"expected {len(header)} cells, got {len(cells)}")
            rows[start + reader.line_num] = cells[: len(header)]
    except csv.Error as error:
        raise ValueError(f"{path}, line {start + reader.line_num}: {error}") from None
    finally:
        csv.field_size_limit(longest_cell)
    return Sheet(str(path), list(map(from_cell, header)), rows, separator, encoding, data=data)


def first_row(lines: list[str], separator: str) -> list[str]:
    """A cell in quotes may go on over several lines."""
    with suppress(csv.Error):
        return next(csv.reader(lines, delimiter=separator, skipinitialspace=True), [])
    return []


def csv_with_rows(sheet: Sheet, rows: Iterable[Iterable[Any]]) -> bytes:
    """Return the sheet's file, and then `rows` in its encoding and line ends."""
    text = sheet.data.decode(sheet.encoding).removesuffix("\x1a")
    end = next((end for end in ("\r\n", "\n", "\r") if end in text), "\n")
    text += "" if text.endswith(end[-1]) else end
    return (text + "".join(csv_line(row, sheet.separator) + end for row in rows)).encode(
        sheet.encoding
    )
