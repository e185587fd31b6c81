"""Adds rows to a workbook by changing its XML in place, so that all else stays byte for byte."""

import copy
import io
import re
import zipfile
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from html import escape
from typing import Any

import openpyxl
from openpyxl.formula.translate import Translator
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import to_excel

from pymoo_mofahl.campaign.sheets.formulas import Area, area_of
from pymoo_mofahl.campaign.sheets.workbooks import Workbook

ROW = re.compile(r"<(?:\w+:)?row\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?row>)", re.DOTALL)
CELL = re.compile(r"<(?:\w+:)?c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>)", re.DOTALL)
FORMULA = re.compile(r"<((?:\w+:)?f)\b([^>]*?)(?:/>|>([^<]*)</\1>)")
STYLE = re.compile(r"<((?:\w+:)?xf)\b(?:[^>]*/>|.*?</\1>)", re.DOTALL)
GROWING = re.compile(
    r"<(?:\w+:)?(?:table|autoFilter|sortState|conditionalFormatting|dataValidation)\b[^>]*"
    r"|<\w+:sqref>[^<]*"
)
"""The elements whose range grows with the table."""
CONTROL_CODES = re.compile(r"[\0-\x08\x0b-\x1f]")
GENERAL, DATE = 0, 14
"""Number formats that every workbook has."""


class CannotExtend(Exception):
    """Its text says why, and follows the file's name."""


def new_workbook(header: Sequence[str], rows: Sequence[Sequence[Any]] = ()) -> bytes:
    worksheet = (book := openpyxl.Workbook()).active
    for number, row in enumerate([header, *rows], 1):
        for column, value in enumerate(row, 1):
            if not isinstance(value, str):
                worksheet.cell(number, column, value)
            elif value:  # Text that starts with = is no formula.
                worksheet.cell(number, column, CONTROL_CODES.sub(" ", value)).data_type = "s"
    for cell in worksheet[1]:
        cell.font = Font(bold=True)
        worksheet.column_dimensions[cell.column_letter].width = max(len(cell.value or "") + 3, 12)
    worksheet.freeze_panes = "A2"
    book.save(file := io.BytesIO())
    return file.getvalue()


def attribute(attributes: str, name: str) -> str:
    found = re.search(rf"""\s{name}\s*=\s*(["'])(.*?)\1""", attributes)
    return found[2] if found else ""


def without(attributes: str, names: str) -> str:
    return re.sub(rf"""\s(?:{names})\s*=\s*(["']).*?\1""", "", attributes)


def shows(number_format: str, value: Any) -> bool:
    """Say whether a cell of that format shows all of `value`.

    >>> shows("0.000", 0.002), shows("0.000", 0.00249), shows("0.0%", 0.125)
    (True, False, True)
    """
    code = re.sub(r'".*?"|\\.|\[.*?]', "", number_format).partition(";")[0]
    if isinstance(value, datetime) or not (
        digits := re.search(r"[0#](?:\.([0#?]+))?(?![0#,.])", code)
    ):
        return ("y" in code.lower()) == isinstance(value, datetime)
    places = len(digits[1] or "") + (2 if "%" in code else 0)
    return (
        isinstance(value, str) or float(f"{value:.{places}{'e' if 'E' in code else 'f'}}") == value
    )


class Editor:
    """Rows count from 1, and columns from 0. `kept` are the table's rows of experiments."""

    def __init__(self, book: Workbook, kept: Collection[int]) -> None:
        self.book, self.kept, self.last = book, kept, max(kept, default=book.start)
        self.changed: dict[str, str | None] = {}
        self.own = book.parts[book.title]

    def text(self, part: str) -> str:
        try:
            return self.changed.get(part) or self.book.archive.read(part).decode()
        except UnicodeDecodeError:
            raise CannotExtend("is not stored as UTF-8") from None

    def named(self, pattern: str) -> list[str]:
        return [part for part in self.book.archive.namelist() if re.search(pattern, part)]

    def taken(self) -> list[Area]:
        """Return the merged cells and the array formulas, into which nothing may be written."""
        tags = re.findall(r'<(?:\w+:)?(?:mergeCell\b|f\b[^>]*?t="array")[^>]*', self.text(self.own))
        return [area_of(address) for tag in tags if ":" in (address := attribute(tag, "ref"))]

    def has_fixed_ranges(self) -> bool:
        parts = [self.book.main, *self.named(r"charts/chart[^/]*xml$")]
        texts = (re.sub(r"_FilterDatabase[^<]*", "", self.text(part)) for part in parts)
        return any(re.search(rf":\$[A-Z]+\${self.last}\b", text) for text in texts)

    def with_rows(
        self,
        rows: Mapping[int, Mapping[int, Any]],
        models: Mapping[int, int],
        formulas: dict[int, str],
    ) -> bytes:
        """`models` has the row whose format a column takes, and `formulas` are the last row's."""
        if self.named("^_xmlsignatures"):
            raise CannotExtend("is signed, and new rows would break the signature")
        end = self.last  # Ranges grow over the rows that follow without a gap.
        while end + 1 in rows:
            end += 1
        room = 0
        for part, (title, table) in self.book.table_parts.items():
            area = area_of(table.ref)
            if (title, area.rows[0]) == (self.book.title, self.book.start) and any(
                j in area.columns for row in rows.values() for j in row
            ):
                room = area.rows[-1] - 1 if table.totalsRowCount else max(end, area.rows[-1])
                for j, column in zip(area.columns, table.tableColumns, strict=False):
                    if "[" in (text := getattr(column.calculatedColumnFormula, "attr_text", "")):
                        formulas.setdefault(j, f"={text}")
                if not table.totalsRowCount:
                    self.changed[part] = grown(self.text(part), range(self.last, end), end)
        if max(rows) > room and "#This Row" in "".join(formulas.values()):
            raise CannotExtend("has formulas that work only inside its table, which cannot grow")
        xml = self.text(self.own)
        opening, old = (
            re.search(r"<(\w+:|)sheetData\b", xml),
            ROW.finditer(xml, 0, xml.rfind("sheetData")),
        )
        self.rows = {int(attribute(row[1], "r") or 0): row for row in old}
        if opening is None or 0 in self.rows or re.search(r"<(\w+:)?c\b(?![^>]*\sr=)", xml):
            raise CannotExtend("does not number its cells; save it once in a spreadsheet program")
        for number in sorted(rows, reverse=True):
            above = self.rows[max(n for n in self.rows if n <= number)]
            new = self.new_row(number, rows[number], models, formulas, opening[1])
            xml = (
                xml[: above.start() if number in self.rows else above.end()]
                + new
                + xml[above.end() :]
            )
        self.changed[self.own] = grown(xml, range(self.last, self.last + bool(self.kept)), end)
        for part in self.book.parts.values():
            self.changed[part] = without_saved_values(
                self.text(part), self.kept if part == self.own else ()
            )
        with zipfile.ZipFile(file := io.BytesIO(), "w") as new_file:
            for info in self.book.archive.infolist():
                if (
                    data := self.changed.get(info.filename, self.book.archive.read(info))
                ) is not None:
                    new_file.writestr(copy.copy(info), data)
        return file.getvalue()

    def cells_in(self, number: int) -> dict[int, re.Match[str]]:
        cells = CELL.finditer((self.rows[number][2] or "") if number in self.rows else "")
        return {area_of(attribute(cell[1], "r")).columns[0]: cell for cell in cells}

    def new_row(
        self,
        number: int,
        values: Mapping[int, Any],
        models: Mapping[int, int],
        formulas: Mapping[int, str],
        ns: str,
    ) -> str:
        """Return a row with the new values, and with what it had. `ns` is the XML's prefix."""
        own, above, cells = self.cells_in(number), self.cells_in(self.last if self.kept else 0), []
        for j in sorted({*own, *above, *values, *formulas}):
            letters, cell, model = get_column_letter(j + 1), own.get(j), models.get(j)
            if j not in values and cell and cell[2]:
                cells.append(cell[0])
                continue
            if formula := FORMULA.search(cell[0] if cell else ""):
                if ":" in attribute(formula[2], "ref"):
                    raise CannotExtend(f"has a formula in {letters}{number} that other cells share")
                self.drop_the_list_of_formulas()
            like = self.cells_in(model)[j] if model and j in values else cell or above.get(j)
            style, kind, content = attribute(like[1] if like else "", "s") or "0", "", ""
            if j in values:
                kind, content = self.as_content(value := values[j], ns)
                if not shows(self.book.cell(model or 0, j).format, value) or (
                    style != "0" and not model
                ):
                    style = self.restyled(
                        int(style), DATE if isinstance(value, datetime) else GENERAL
                    )
            elif j in formulas:
                text = Translator(formulas[j], f"{letters}{self.last}").translate_formula(
                    f"{letters}{number}"
                )
                array = (
                    f' t="array" ref="{letters}{number}"'
                    if j in above and 't="array"' in above[j][0]
                    else ""
                )
                content = f"<{ns}f{array}>{escape(text[1:], quote=False)}</{ns}f>"
            cells.append(f'<{ns}c r="{letters}{number}" s="{style}"{kind}>{content}</{ns}c>')
        like = self.rows.get(number) or self.rows.get(self.last if self.kept else 0)
        kept = without(like[1], "r|spans|hidden") if like else ""
        return f'<{ns}row r="{number}"{kept}>{"".join(cells)}</{ns}row>'

    def as_content(self, value: Any, ns: str) -> tuple[str, str]:
        """Return a cell's type, and what it holds. Text that starts with = is no formula."""
        if isinstance(value, str):
            text = escape(CONTROL_CODES.sub(" ", value), quote=False)
            return ' t="inlineStr"', f'<{ns}is><{ns}t xml:space="preserve">{text}</{ns}t></{ns}is>'
        number = (
            to_excel(value, self.book.books[0].epoch) if isinstance(value, datetime) else 0 + value
        )
        return ' t="b"' if isinstance(value, bool) else "", f"<{ns}v>{number!r}</{ns}v>"

    def restyled(self, style: int, number_format: int) -> str:
        """Return a style that looks the same, but has another number format."""
        for part in self.named(r"/styles\.xml$"):
            head, tag, body, tail = re.split(
                r"(?s)(cellXfs\b[^>]*>)(.*?)(?=</(?:\w+:)?cellXfs)", self.text(part), maxsplit=1
            )
            styles = [found[0] for found in STYLE.finditer(body)]
            new = re.sub(
                "xf",
                f'xf numFmtId="{number_format}" applyNumberFormat="1"',
                without(styles[style], "numFmtId|applyNumberFormat"),
                count=1,
            )
            styles += [] if new in styles else [new]
            self.changed[part] = head + without(tag, "count") + "".join(styles) + tail
            style = styles.index(new)
        return str(style)

    def drop_the_list_of_formulas(self) -> None:
        """Excel builds calcChain.xml again, and asks to repair a file if that lists too much."""
        for part in self.named(r"calcChain\.xml$"):
            self.changed[part] = None
            for links in self.named(r"Content_Types|workbook\.xml\.rels"):
                self.changed[links] = re.sub(r"<[^<]*calcChain\.xml[^>]*/>", "", self.text(links))


def grown(xml: str, ends: range, end: int) -> str:
    """Let the ranges that stop in one of the rows `ends` stop at `end`."""

    def moved(found: re.Match[str]) -> str:
        return f"{found[1]}{end}" if int(found[2]) in ends else found[0]

    xml = re.sub(r"<(\w+:)?dimension\b[^>]*/>", "", xml)  # A reader works it out.
    return GROWING.sub(lambda tag: re.sub(r"(:\$?[A-Z]+\$?)(\d+)", moved, tag[0]), xml)


def without_saved_values(xml: str, kept: Collection[int]) -> str:
    """Have every formula worked out again, but for those of the rows `kept`, which we read."""

    def fresh(cell: re.Match[str]) -> str:
        formula = FORMULA.search(cell[0])
        if (
            not formula
            or "dataTable" in formula[2]
            or area_of(attribute(cell[1], "r") or "A1").rows[0] in kept
        ):
            return cell[0]
        tag, ns = formula[1], formula[1].removesuffix("f")
        again = f'<{tag}{without(formula[2], "ca")} ca="1">{formula[3] or ""}</{tag}>'
        return f"<{ns}c{without(cell[1], 't')}>{again}</{ns}c>"

    return CELL.sub(fresh, xml)
