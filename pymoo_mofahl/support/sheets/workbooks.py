"""Reads a table from an Excel workbook, and adds rows to it without harming the rest."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from copy import copy
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from pymoo_mofahl.support.sheets.sheet import (
    TITLE_LINES,
    Layout,
    Sheet,
    check_size,
    n_matches,
    plain_name,
)

MOST_COLUMNS = 2000
KEPT_PARTS = re.compile(
    r"\[Content_Types\]\.xml|.*\.rels|.*/|docProps/.*|xl/(workbook|styles|sharedStrings|calcChain)\.xml"
    r"|xl/(worksheets|theme|tables|printerSettings)/[^/]*|xl/comments.*|xl/drawings/.*\.vml"
)
"""The parts of a workbook that openpyxl writes back whole."""
FORMULA_CELL = re.compile(
    r'<c r="([A-Z]+\d+)"([^>]*)>(<f[^>]*/>|<f[^>]*>[^<]*</f>)<v ?(?:/>|></v>)'
)


class Percent(float):
    """A cell that holds 0.85 and shows 85%."""


class Uncalculated(str):
    """A formula that has no saved value."""


class WouldNotSurvive(Exception):
    """The workbook holds something that a rewrite would lose."""


def is_workbook(path: Path) -> bool:
    if not path.exists() or not path.stat().st_size:
        return path.suffix.lower() == ".xlsx"
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


@contextmanager
def opened(data: bytes, **options: bool) -> Iterator[Any]:
    import openpyxl  # Only here: it takes a while to load.

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of features that it skips. `check_survives` sees to them.
        with closing(openpyxl.load_workbook(io.BytesIO(data), **options)) as book:
            yield book


def read_workbook(path: Path, names: Collection[str]) -> Sheet:
    """Read the worksheet whose header has the most of `names`."""
    check_size(path, path.stat().st_size)
    data = path.read_bytes()
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(part.file_size for part in archive.infolist())
    except zipfile.BadZipFile as error:
        raise ValueError(f"{path} is a damaged workbook ({error})") from None
    check_size(path, size)
    try:
        with opened(data, read_only=True, data_only=True) as saved:
            title, start = find_header(saved, set(map(plain_name, names)))
            with opened(data, read_only=True) as typed:
                return table_in(path, saved[title], typed[title], start)
    except Exception as error:  # zipfile, the XML parser and openpyxl each raise many kinds.
        if str(error).startswith(str(path)):
            raise
        raise ValueError(f"{path} is damaged, or is no .xlsx workbook ({error!r:.200})") from None


def find_header(book: Any, wanted: set[str]) -> tuple[str, int]:
    """Of worksheets with equally good headers, such as a summary's, the first one is taken."""
    best, most = (book.worksheets[0].title, 1), 0
    for worksheet in book.worksheets:
        worksheet.reset_dimensions()
        for number, row in enumerate(islice(worksheet.iter_rows(values_only=True), TITLE_LINES), 1):
            if (found := n_matches(row, wanted)) > most:
                best, most = (worksheet.title, number), found
    return best


def table_in(path: Path, saved: Any, typed: Any, start: int) -> Sheet:
    typed.reset_dimensions()
    pairs = zip(saved.iter_rows(min_row=start), typed.iter_rows(min_row=start), strict=True)
    titles = [value_of(*pair) for pair in zip(*next(pairs, ((), ())), strict=True)]
    header, rows, last = [str(title) for title in titles[:MOST_COLUMNS]], {}, start
    while header and not header[-1]:
        header.pop()
    for number, (values, formulas) in enumerate(pairs, start + 1):
        cells = list(zip(values[: len(header)], formulas, strict=False))
        # A row of formulas alone waits for its numbers.
        if any(cell.value is not None and cell.data_type != "f" for _, cell in cells):
            rows[f"{path}, row {number}"], last = [value_of(*pair) for pair in cells], number
            check_size(path, 0, len(rows))
    return Sheet(header, rows, Layout(worksheet=saved.title, header_row=start, last_row=last))


def value_of(saved: Any, typed: Any) -> Any:
    value = saved.value
    if value is None:
        is_unknown = typed.data_type == "f" and saved.data_type == "n"
        return Uncalculated(typed.value) if is_unknown else ""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    is_percent = type(value) in (int, float) and "%" in re.sub(
        r'".*?"|\\.', "", saved.number_format
    )
    return Percent(value) if is_percent else value


def new_workbook(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    worksheet = (book := Workbook()).active
    for number, row in enumerate([header, *rows], 1):
        put(worksheet, number, row)
    for cell in worksheet[1]:
        cell.font = Font(bold=True)
        worksheet.column_dimensions[cell.column_letter].width = max(len(cell.value or "") + 3, 12)
    worksheet.freeze_panes = "A2"
    book.save(file := io.BytesIO())
    return file.getvalue()


def put(worksheet: Any, number: int, row: Sequence[Any]) -> None:
    for column, value in enumerate(row, 1):
        if isinstance(value, str) and value:
            cell = worksheet.cell(number, column, re.sub(r"[\0-\x08\x0b-\x1f]", " ", value))
            cell.data_type = "s"  # Text that starts with = is no formula.
        elif not isinstance(value, str):
            worksheet.cell(number, column, value)


def check_survives(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if not KEPT_PARTS.fullmatch(name):
                raise WouldNotSurvive(f"a chart, a picture, a macro or the like ({name})")
            is_worksheet = name.startswith("xl/worksheets/") and name.endswith(".xml")
            if is_worksheet and re.search(rb"<(\w+:)?(extLst|controls)\b", archive.read(name)):
                raise WouldNotSurvive("sparklines, controls or a newer kind of formatting")


def workbook_with_rows(data: bytes, layout: Layout, rows: Sequence[Sequence[Any]]) -> bytes:
    """Return the workbook with `rows` below its table, formatted like the row above them."""
    check_survives(data)
    with opened(data, rich_text=True) as book, opened(data, data_only=True) as saved:
        worksheet, last = book[layout.worksheet], layout.last_row
        for number, row in enumerate(rows, last + 1):
            for column, value in enumerate(row, 1):
                cell = worksheet.cell(number, column)
                if value != "" and (cell.value is not None or type(cell).__name__ == "MergedCell"):
                    raise WouldNotSurvive(f"something in cell {cell.coordinate}, below the table")
                if last > layout.header_row and not cell.has_style:
                    above = worksheet.cell(last, column)
                    for style in ("number_format", "font", "border", "alignment", "protection"):
                        setattr(cell, style, copy(getattr(above, style)))
            put(worksheet, number, row)
        for area in [*worksheet.tables.values(), worksheet.auto_filter]:
            for part in filter(None, (area, getattr(area, "autoFilter", None))):
                part.ref = part.ref and re.sub(rf"(?<=\D){last}$", str(last + len(rows)), part.ref)
        book.calculation.fullCalcOnLoad = True
        book.save(file := io.BytesIO())
        changed = (layout.worksheet, last)
        return with_saved_values(file.getvalue(), book, saved, changed)


def with_saved_values(data: bytes, book: Any, saved: Any, changed: tuple[str, int]) -> bytes:
    """openpyxl drops what formulas last gave. Without it, measured rows would read as empty."""
    titles = {worksheet.path.lstrip("/"): worksheet.title for worksheet in book.worksheets}

    def restored(title: str, match: re.Match[str]) -> str:
        cell = saved[title][match[1]]
        value, kind = cell.value, {"s": "str"}.get(cell.data_type, cell.data_type)
        if title == changed[0] and cell.row > changed[1]:  # It was worked out from an empty row.
            value, kind = None, "str"
        if kind == "d":
            from openpyxl.utils.datetime import to_excel

            value, kind = to_excel(value, saved.epoch), "n"
        text = "" if value is None else escape(str(int(value) if kind == "b" else value))
        attributes = re.sub(r' t="\w+"', "", match[2])
        return f'<c r="{match[1]}"{attributes} t="{kind}">{match[3]}<v>{text}</v>'

    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            part = old.read(name)
            if name in titles:
                part = FORMULA_CELL.sub(partial(restored, titles[name]), part.decode()).encode()
            new.writestr(name, part)
    return file.getvalue()
