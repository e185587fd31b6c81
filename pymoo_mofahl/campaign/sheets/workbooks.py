"""Reads a table from an Excel workbook, and tells which of its formulas have a reading."""

import io
import math
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Collection
from contextlib import suppress
from itertools import islice, product
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl.packaging.relationship import get_dependents, get_rels_path
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import get_column_letter
from openpyxl.utils.escape import unescape
from openpyxl.worksheet.table import Table
from openpyxl.xml.functions import fromstring

from pymoo_mofahl.campaign.sheets.formulas import Area, References
from pymoo_mofahl.support.files import check_size
from pymoo_mofahl.tabular.sheet import MOST_ROWS, TITLE_LINES, Sheet, check_rows, n_matches

MOST_COLUMNS = 2000
LARGEST_AREA = 1000
"""A formula that reads more cells than this is a lookup, and is taken at its word."""
FILLED_ROW = re.compile(rb"<(?:\w+:)?(?:v|is|f)[ >].*?</(?:\w+:)?row>", re.DOTALL)
LOOKUP = re.compile(r"(?i)LOOKUP\(|MATCH\(|(SUM|AVERAGE|MAX|MIN)IFS?\(")
READING = "reading"
IN_A_FORMAT = re.compile(r'[_*].|"(.*?)"|\\(.)|\[\$([^]-]*).*?]|\[.*?]|([$\u20ac\xa3\xb0]\w*)')


class Missing(str):
    """The address of a cell that a formula waits for."""


class Percent(float):
    """A cell that holds 0.85 and shows 85%."""


class Uncalculated(str):
    """A formula that has no saved value."""


class Cell(NamedTuple):
    value: Any = ""
    formula: str = ""
    format: str = "General"

    @property
    def unit(self) -> str:
        """
        >>> [Cell(2, "", code).unit for code in ('0.0 "h"', r"0\\ \\k\\g;-0", "#,##0_)")]
        ['h', 'kg', '']
        """
        parts = IN_A_FORMAT.findall(self.format.partition(";")[0])
        return "".join(map("".join, parts)).strip(" ()+-\xa0") if self.value != "" else ""


def read_workbook(path: Path, names: Collection[str], data: bytes) -> Sheet:
    """Read the worksheet whose header has the most of `names`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of features that openpyxl skips, and we leave alone.
            return Workbook(path, data, names).table(path, data)
    except Exception as error:  # zipfile, the XML parser and openpyxl each raise many kinds.
        if str(error).startswith(str(path)):
            raise
        raise ValueError(f"{path} is damaged, or is no .xlsx workbook ({error!r:.200})") from None


class Workbook:
    """The table stands in the worksheet `title`, and its header in the row `start`."""

    def __init__(self, path: Path, data: bytes, names: Collection[str]) -> None:
        self.archive = archive = zipfile.ZipFile(io.BytesIO(data))
        check_size(path, sum(part.file_size for part in archive.infolist()))
        if b"purl.oclc.org/ooxml" in archive.read("_rels/.rels"):
            raise ValueError(f"{path} is Strict Open XML; save it as an Excel Workbook (.xlsx)")
        readers = [
            ExcelReader(io.BytesIO(data), read_only=True, data_only=v) for v in (True, False)
        ]
        for reader in readers:
            reader.read()
            for worksheet in reader.wb.worksheets:
                worksheet.reset_dimensions()
        self.books, parser = [reader.wb for reader in readers], readers[0].parser
        self.main = parser.workbook_part_name
        self.parts = {sheet.name: link.target for sheet, link in parser.find_sheets()}
        tables = {}
        self.table_parts: dict[str, Any] = {}
        for title, part in self.parts.items():
            with suppress(KeyError):  # It links to nothing.
                for link in get_dependents(archive, get_rels_path(part)).find(Table._rel_type):
                    table = Table.from_tree(fromstring(archive.read(link.target)))
                    tables[table.displayName.lower()] = self.table_parts[link.target] = title, table
        self.choose_worksheet(names)
        defined = {**self.books[1].defined_names, **self.books[1][self.title].defined_names}
        self.references = References({k.lower(): v.value for k, v in defined.items()}, tables)
        self.grids: dict[str, dict[tuple[int, int], Cell]] = {}
        self.states: dict[tuple[Any, ...], str | None] = {}

    def choose_worksheet(self, names: Collection[str]) -> None:
        found = {}
        for worksheet in self.books[0].worksheets:
            rows = islice(worksheet.iter_rows(values_only=True, max_row=TITLE_LINES), TITLE_LINES)
            counts = [n_matches(row, names) for row in rows] or [0]
            is_shown = worksheet.sheet_state == "visible"
            found[worksheet.title] = max(counts), is_shown, 1 + counts.index(max(counts))
        self.title = max(found, key=lambda title: found[title][:2])
        most, is_shown, self.start = found.pop(self.title)
        others = [f"{'' if v[1] else 'the hidden '}{k!r}" for k, v in found.items() if v[0] == most]
        self.note = f"the {'' if is_shown else 'hidden '}worksheet {self.title!r} is read"
        self.note += f", and not {' or '.join(others)} with the same columns" if others else ""
        self.note = self.note if others or not is_shown else ""

    def grid(self, title: str, last: int | None = None) -> dict[tuple[int, int], Cell]:
        """Return each cell that holds something."""
        if title not in self.grids:
            self.grids[title] = grid = {}
            pairs = zip(*(book[title].iter_rows(max_row=last) for book in self.books), strict=True)
            for saved, typed in (cells for rows in pairs for cells in zip(*rows, strict=True)):
                if typed.value is not None:
                    text = (
                        getattr(typed.value, "text", typed.value) if typed.data_type == "f" else ""
                    )
                    cell = Cell(value_of(saved, text), str(text), saved.number_format)
                    grid[typed.row, typed.column - 1] = cell
        return self.grids[title]

    def cell(self, row: int, column: int) -> Cell:
        return self.grid(self.title).get((row, column), Cell())

    def table(self, path: Path, data: bytes) -> Sheet:
        # Count the rows before any is parsed, which takes far longer.
        xml = self.archive.read(self.parts[self.title])
        starts = [
            row.start() for row in islice(FILLED_ROW.finditer(xml), MOST_ROWS + TITLE_LINES + 1)
        ]
        check_rows(path, len(starts) - self.start)
        numbers = re.findall(rb'row [^>]*?\br="(\d+)"', xml[: max(starts, default=0)])
        grid = self.grid(self.title, int(numbers[-1]) if numbers else None)
        results = {at: cell for at, cell in grid.items() if cell.formula}
        is_unopened = re.search(rb'fullCalcOnLoad="(1|true)"', self.archive.read(self.main))
        if is_unopened and all(c.value == 0 or isinstance(c.value, str) for c in results.values()):
            # XlsxWriter stores 0 for every formula, and asks the first reader to work them out.
            grid |= {
                at: c._replace(value=Uncalculated(c.formula))
                for at, c in results.items()
                if c.value == 0
            }
        filled = (j for (row, j), cell in grid.items() if row == self.start and cell.value != "")
        columns = range(min(1 + max(filled, default=-1), MOST_COLUMNS))
        rows = dict.fromkeys(row for row, j in grid if row > self.start and j in columns)
        header = [str(self.cell(self.start, j).value) for j in columns]
        cells = {row: [self.cell(row, j).value for j in columns] for row in rows}
        return Sheet(str(path), header, cells, book=self, data=data)

    def sums_its_column(self, row: int, column: int) -> bool:
        areas = self.references.areas_in(self.cell(row, column).formula, self.title, row)
        return sum(len(a.rows) for a in areas if a.sheet == self.title and column in a.columns) > 1

    def state(self, title: str, row: int, column: int, design: frozenset[int]) -> str | None:
        """Return READING, the cell that is `Missing`, or None for what follows from the design."""
        value, formula, _ = self.grid(title).get((row, column), Cell())
        if title == self.title and column in design and row > self.start:
            return None
        address = Missing(
            f"{title}!" * (title != self.title) + f"{get_column_letter(column + 1)}{row}"
        )
        if not formula:
            return address if value == "" else READING
        if (key := (title, row, column, design)) not in self.states:
            self.states[key] = None  # For formulas that go in a circle.
            found = self.state_of_formula(title, row, Cell(value, formula), design)
            has_no_value = found == "" or (value == "" and not isinstance(found, Missing))
            self.states[key] = address if has_no_value else found
        return self.states[key]

    def state_of_formula(
        self, title: str, row: int, cell: Cell, design: frozenset[int]
    ) -> str | None:
        """Return "" for a lookup that has found nothing."""
        tables, keys, readings, averages, missing = [], [], [], set(), []
        for area in self.references.areas_in(cell.formula, title, row):
            if area.sheet not in self.parts:
                continue
            is_large = len(area.rows) * len(area.columns) > LARGEST_AREA
            if is_large or (len(area.rows) > 1 and LOOKUP.search(cell.formula)):
                tables.append(area)
                continue
            is_constant = area.is_anchored or (
                area.sheet == self.title and area.rows[-1] < self.start
            )
            states = {
                at: self.state(area.sheet, *at, design) for at in product(area.rows, area.columns)
            }
            has_any = READING in states.values()
            for at, found in states.items():
                keys.append(value := self.grid(area.sheet).get(at, Cell()).value)
                if found == READING and not is_constant:
                    readings.append(value)
                    averages.add(area.average)
                # A list of constants, or of another sheet's readings, may have room to spare.
                is_spare = len(states) > 1 and (is_constant or has_any)
                if isinstance(found, Missing) and (
                    (area.sheet, at[0]) == (title, row) or not is_spare
                ):
                    missing.append((found, area.average))
        # An average does without some of its readings. It may also be written out.
        is_mean = False
        with suppress(TypeError, ZeroDivisionError):
            is_mean = math.isclose(cell.value, sum(readings) / len(readings))
        is_mean &= bool(re.search(r"\+\w+\)/[2-9]\b|/COUNT\(", cell.formula))
        is_error = str(cell.value).startswith(("#", "="))
        for found, average in missing:
            if is_error or not (is_mean or average in averages - {None}):
                return found
        if tables and cell.value == 0 and 0 not in readings:
            return READING if self.lists_a_zero(tables, keys) else ""
        return READING if readings else None

    def lists_a_zero(self, tables: list[Area], keys: list[Any]) -> bool:
        """Say whether a row of the tables holds one of the keys, and a 0 beside it."""
        rows: dict[tuple[str, int], list[Any]] = {}
        for area in tables:
            for (row, column), cell in self.grid(area.sheet).items():
                if row in area.rows and column in area.columns:
                    rows.setdefault((area.sheet, row), []).append(cell.value)
        return any(
            key in row and row.count(0) > (key == 0) for row in rows.values() for key in keys
        )


def value_of(cell: Any, formula: str) -> Any:
    if (value := cell.value) is None:
        return Uncalculated(formula) if formula and cell.data_type == "n" else ""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", unescape(value)).strip()
    if type(value) in (int, float) and "%" in re.sub(r'".*?"|\\.', "", cell.number_format):
        return Percent(value)
    return value
