"""Reads a table from an Excel workbook, and makes a new workbook."""

import io
import posixpath
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice, product
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from pymoo_mofahl.campaign.sheets.formulas import Area, areas_by_title, areas_in
from pymoo_mofahl.campaign.sheets.sheet import (
    MOST_ROWS,
    TITLE_LINES,
    Formula,
    Layout,
    Sheet,
    check_size,
    n_matches,
    plain_name,
)

MOST_COLUMNS = 2000
LARGEST_AREA = 1000
"""A formula that reads more cells than this is a lookup, and is taken at its word."""
FILLED_ROW = re.compile(rb"<(?:\w+:)?(?:v|is|f)[ >].*?</(?:\w+:)?row>", re.DOTALL)
CONTROL_CODES = re.compile(r"[\0-\x08\x0b-\x1f]")


class Percent(float):
    """A cell that holds 0.85 and shows 85%."""


class Uncalculated(str):
    """A formula that has no saved value."""


def is_workbook(path: Path) -> bool:
    if not path.exists() or not path.stat().st_size:
        return path.suffix.lower() == ".xlsx"
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


@contextmanager
def opened(data: bytes, **options: bool) -> Iterator[Any]:
    import openpyxl  # Only here: it takes a while to load.

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of features that it skips, and that we leave alone.
        with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, **options)) as book:
            yield book


def related(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """Return the kind and the name of each part that `part` links to, by the link's id."""
    folder, name = posixpath.split(part)
    if (links := posixpath.join(folder, "_rels", f"{name}.rels")) not in archive.namelist():
        return {}
    return {
        link.attrib["Id"]: (
            link.attrib["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in ElementTree.fromstring(archive.read(links))
    }


def main_part(archive: zipfile.ZipFile) -> str:
    return next(part for kind, part in related(archive, "").values() if kind == "officeDocument")


def worksheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return the part of the zip file that holds each worksheet."""
    links, found = related(archive, main := main_part(archive)), {}
    for sheet in ElementTree.fromstring(archive.read(main)).iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
        if links.get(link, ("",))[0] == "worksheet":
            found[sheet.attrib["name"]] = links[link][1]
    return found


def read_workbook(path: Path, names: Collection[str], data: bytes) -> Sheet:
    """Read the worksheet whose header has the most of `names`."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(path, sum(part.file_size for part in archive.infolist()))
            settings = archive.read(main_part(archive))
            if b"purl.oclc.org/ooxml" in settings:
                raise ValueError(f"{path} is Strict Open XML; save it as an Excel Workbook (.xlsx)")
            with opened(data, data_only=True) as saved, opened(data) as typed:
                title, start, notes = find_header(path, saved, set(map(plain_name, names)))
                xml = archive.read(worksheet_parts(archive)[title])
                reader = Reader(path, saved, typed, title, last_filled_row(path, xml, start))
                is_unopened = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
                return reader.table(start, is_unopened)._replace(notes=notes)
    except Exception as error:  # zipfile, the XML parser and openpyxl each raise many kinds.
        if str(error).startswith(str(path)):
            raise
        raise ValueError(f"{path} is damaged, or is no .xlsx workbook ({error!r:.200})") from None


def last_filled_row(path: Path, xml: bytes, start: int) -> int | None:
    """Count the rows before any is parsed, which takes far longer."""
    n_rows, end = 0, 0
    for row in islice(FILLED_ROW.finditer(xml), MOST_ROWS + start + 1):
        n_rows, end = n_rows + 1, row.start()
    check_size(path, 0, n_rows - start)
    opening = max(xml.rfind(b"<row ", 0, end), xml.rfind(b":row ", 0, end), 0)
    number = re.compile(rb'.row [^>]*?\br="(\d+)"').match(xml, opening)
    return int(number[1]) if number else None


def find_header(path: Path, book: Any, wanted: set[str]) -> tuple[str, int, list[str]]:
    """Return the worksheet, the header's row, and a note if another worksheet would do as well."""
    found = []
    for worksheet in book.worksheets:
        worksheet.reset_dimensions()
        rows = islice(worksheet.iter_rows(values_only=True, max_row=TITLE_LINES), TITLE_LINES)
        counts = [n_matches(row, wanted) for row in rows] or [0]
        is_shown = worksheet.sheet_state == "visible"
        found.append((max(counts), is_shown, worksheet.title, 1 + counts.index(max(counts))))
    most, is_shown, title, start = max(found, key=lambda entry: entry[:2])
    others = [
        repr(other) if shown else f"the hidden {other!r}"
        for count, shown, other, _ in found
        if count == most > 0 and other != title
    ]
    note = f"{path}: the {'' if is_shown else 'hidden '}worksheet {title!r} is read"
    if others:
        return title, start, [f"{note}, and not {' or '.join(others)} with the same columns."]
    return title, start, [] if is_shown else [f"{note}."]


class Reader:
    """Reads one worksheet's values, and looks into what its formulas had to work on."""

    def __init__(self, path: Path, saved: Any, typed: Any, title: str, last: int | None) -> None:
        self.path, self.saved, self.typed, self.title, self.last = path, saved, typed, title, last
        self.grids: dict[str, dict[tuple[int, int], tuple[Any, str | None]]] = {}
        self.header: list[str] = []
        self.lacking: dict[tuple[str, int, int], bool] = {}

    def grid(self, title: str) -> dict[tuple[int, int], tuple[Any, str | None]]:
        """Return the value and the formula of each cell that holds something."""
        if title not in self.grids:
            self.grids[title] = grid = {}
            books, last = (self.saved, self.typed), self.last if title == self.title else None
            for book in books:
                book[title].reset_dimensions()
            pairs = zip(*(book[title].iter_rows(max_row=last) for book in books), strict=True)
            for row, (values, formulas) in enumerate(pairs, 1):
                for column, (value, typed) in enumerate(zip(values, formulas, strict=True)):
                    if typed.value is not None:
                        text = getattr(typed.value, "text", typed.value)
                        formula = str(text) if typed.data_type == "f" else None
                        grid[row, column] = value_of(value, formula), formula
        return self.grids[title]

    def table(self, start: int, is_unopened: bool) -> Sheet:
        grid = self.grid(self.title)
        results = [value for value, formula in grid.values() if formula]
        if is_unopened and all(value == 0 or isinstance(value, str) for value in results):
            # XlsxWriter stores 0 for every formula, and asks the first reader to work them out.
            grid |= {
                at: (Uncalculated(f), f) for at, (value, f) in grid.items() if f and value == 0
            }
        titles = {column: str(value) for (row, column), (value, _) in grid.items() if row == start}
        width = 1 + max(
            (j for j, title in titles.items() if title and j < MOST_COLUMNS), default=-1
        )
        self.header = [titles.get(column, "") for column in range(width)]
        rows, formulas = dict[str, list[Any]](), dict[str, dict[int, Formula]]()
        for (row, column), (value, text) in grid.items():
            if row > start and column < width:
                if (place := f"{self.path}, row {row}") not in rows:
                    rows[place] = [""] * width
                if text:
                    formulas.setdefault(place, {})[column] = formula = self.formula(
                        text, row, column
                    )
                    value = "" if formula.lacks_input else value
                rows[place][column] = value
        return Sheet(self.header, rows, Layout(worksheet=self.title, header_row=start), formulas)

    def areas(self, text: str, title: str, row: int) -> list[Area]:
        header = self.header if title == self.title else []
        return [*areas_in(text, title), *areas_by_title(text, title, row, header)]

    def formula(self, text: str, row: int, column: int) -> Formula:
        areas = self.areas(text, self.title, row)
        here = [area for area in areas if area.sheet == self.title]
        beside = [area for area in here if area.rows == range(row, row + 1)]
        is_total = "SUBTOTAL(" in text.upper() or any(
            column in area.columns and len(area.rows) > 1 for area in here
        )
        own_row = frozenset(j for area in beside for j in area.columns)
        lacks_input = self.lacks_input(self.title, row, column)
        return Formula(text, own_row, is_total, lacks_input)

    def lacks_input(self, title: str, row: int, column: int, depth: int = 0) -> bool:
        """Say whether a cell is empty, or is a formula that took an empty cell for 0."""
        value, text = self.grid(title).get((row, column), ("", None))
        if text is None or value == "" or depth > 20:
            return bool(value == "")
        if (title, row, column) not in self.lacking:
            self.lacking[title, row, column] = False  # For formulas that go in a circle.
            empty = [
                all(self.lacks_input(a.sheet, *at, depth + 1) for at in product(a.rows, a.columns))
                for a in self.areas(text, title, row)
                if a.sheet in self.saved.sheetnames and len(a.rows) * len(a.columns) <= LARGEST_AREA
            ]
            # A formula that tests its cells, or adds up several, may mean to do without one.
            copes = re.search(r"\b(IF\w*|SUM|AVERAGE|MEDIAN|MIN|MAX)\(", text, re.IGNORECASE)
            is_void = value == 0 or str(value).startswith(("#", "="))
            self.lacking[title, row, column] = any(empty) and (all(empty) or is_void or not copes)
        return self.lacking[title, row, column]


def value_of(cell: Any, formula: str | None) -> Any:
    value = cell.value
    if value is None:
        return Uncalculated(formula) if formula and cell.data_type == "n" else ""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    if type(value) in (int, float) and "%" in re.sub(r'".*?"|\\.', "", cell.number_format):
        return Percent(value)
    return value


def new_workbook(header: Sequence[str], rows: Sequence[Sequence[Any]] = ()) -> bytes:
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
            cell = worksheet.cell(number, column, CONTROL_CODES.sub(" ", value))
            cell.data_type = "s"  # Text that starts with = is no formula.
        elif not isinstance(value, str):
            worksheet.cell(number, column, value)
