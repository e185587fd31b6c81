"""Reads a CSV file as people save it, and adds rows to it in its own style."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable
from itertools import islice
from pathlib import Path
from typing import Any

from pymoo_mofahl.campaign.sheets.decoding import decoded
from pymoo_mofahl.campaign.sheets.sheet import (
    LARGEST_TABLE,
    MOST_ROWS,
    TITLE_LINES,
    Layout,
    Sheet,
    check_size,
    contents_of,
    n_matches,
    plain_name,
)
from pymoo_mofahl.support.csv_writer import (
    csv_line,
)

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
    text, encoding = decoded(path, data, [*names, *words], "CSV UTF-8")
    check_size(path, 0, sum(1 for _ in islice(FILLED_LINE.finditer(text), MOST_ROWS + 2)) - 1)
    # Empty rows may follow down to a spreadsheet's last.
    end = re.compile(r"[\r\n]|\Z").search(text, len(text.rstrip(f"{SEPARATORS} \r\n")))
    text = unicodedata.normalize("NFC", text[: end.start() if end else None])
    lines, words = io.StringIO(text, newline=""), set(words)
    start, separator = find_header(list(islice(lines, TITLE_LINES)), names)
    lines.seek(0)
    reader = csv.reader(
        islice(lines, start, None), delimiter=separator, skipinitialspace=True, strict=True
    )
    rows: dict[str, list[str]] = {}
    longest_cell = csv.field_size_limit(LARGEST_TABLE)
    try:
        header = [cell.strip() for cell in next(reader, [])]
        while header and not header[-1]:
            header.pop()
        for row in filter(any, reader):
            place, cells = f"{path}, line {start + reader.line_num}", [c.strip() for c in row]
            is_remark = (
                not any(cells[1:])
                and len(header) > 1
                and cells[0].startswith(REMARKS)
                and cells[0] not in words
            )
            if not any(cells) or is_remark or cells[: len(header)] == header:
                continue
            if any(cells[len(header) :]):
                raise ValueError(f"{place}: expected {len(header)} cells, got {len(cells)}")
            rows[place] = cells[: len(header)]
    except csv.Error as error:
        raise ValueError(f"{path}, line {start + reader.line_num}: {error}") from None
    finally:
        csv.field_size_limit(longest_cell)
    return Sheet(header, rows, Layout(separator, encoding))


def find_header(lines: list[str], names: Collection[str]) -> tuple[int, str]:
    """Return the header's line and separator. Titles and `sep=` lines above it are skipped."""
    wanted, best, most = set(map(plain_name, names)), (0, ","), 0
    for start, line in enumerate(lines):
        for separator in SEPARATORS:
            cells = next(
                csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), []
            )
            found = n_matches(cells, wanted)
            if found > most:
                best, most = (start, separator), found
    return best


def csv_with_rows(data: bytes, layout: Layout, rows: Iterable[Iterable[Any]]) -> bytes:
    """Return the file `data`, byte for byte, and then `rows` in its encoding and line ends."""
    encoding = layout.encoding.removesuffix("-sig")
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if data.startswith(b"\xff\xfe") else "-be"
    data = data.removesuffix("\x1a".encode(encoding))
    text = data.decode(encoding, "replace")
    end = next((end for end in ("\r\n", "\n", "\r") if end in text), "\n")
    added = "".join(csv_line(row, layout.separator) + end for row in rows)
    return data + (end * (text[-1:] not in "\r\n") + added).encode(encoding)
