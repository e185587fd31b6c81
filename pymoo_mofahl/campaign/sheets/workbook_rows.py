"""Adds rows to a workbook by changing its XML in place, so that all else stays byte for byte."""

import io
import re
import zipfile
from collections.abc import Collection, Mapping
from html import escape, unescape
from typing import Any, NamedTuple

from pymoo_mofahl.campaign.sheets.formulas import Area, areas_in, column_letters, column_number
from pymoo_mofahl.campaign.sheets.workbooks import CONTROL_CODES, related, worksheet_parts

ROW = re.compile(r"<(?:\w+:)?row\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?row>)", re.DOTALL)
CELL = re.compile(r"<(?:\w+:)?c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>)", re.DOTALL)
FORMULA = re.compile(r"<((?:\w+:)?f)\b([^>]*?)(?:/>|>([^<]*)</\1>)")
GROWING = re.compile(
    r"<(?:\w+:)?(?:table|autoFilter|sortState|conditionalFormatting|dataValidation)\b[^>]*"
)
"""The elements whose range grows with the table."""


class CannotExtend(Exception):
    """Its text says why, and follows the file's name."""


class Addition(NamedTuple):
    """The rows to add to one worksheet. Rows count from 1, and columns from 0."""

    worksheet: str
    rows: Mapping[int, Mapping[int, Any]]
    """The new values, by row and column."""
    old: range
    """The table's rows so far."""
    models: Mapping[int, int]
    """For a column of values, the row whose format it takes. Other columns take the last row's."""
    calculated: Mapping[int, str]
    """The formula of each calculated column, as the last row has it."""
    is_plain: bool = False
    """If true, the new values get no format at all."""


def attribute(attributes: str, name: str) -> str | None:
    found = re.search(rf"""\s{name}\s*=\s*(["'])(.*?)\1""", attributes)
    return found[2] if found else None


def without(attributes: str, *names: str) -> str:
    return re.sub(rf"""\s(?:{"|".join(names)})\s*=\s*(["']).*?\1""", "", attributes)


def area_of(address: str) -> Area:
    return next(areas_in(address, ""))


def taken_rows(data: bytes, worksheet: str) -> list[Area]:
    """Return the merged cells and the array formulas, into which nothing may be written."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        xml = archive.read(worksheet_parts(archive)[worksheet]).decode(errors="replace")
    tags = re.findall(r'<(?:\w+:)?(?:mergeCell\b|f\b[^>]*?t="array")[^>]*', xml)
    return [area_of(address) for tag in tags if (address := attribute(tag, "ref"))]


def workbook_with_rows(data: bytes, addition: Addition) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as old:
        if any(name.startswith("_xmlsignatures") for name in old.namelist()):
            raise CannotExtend("is signed, and new rows would break the signature")
        try:
            changed = changed_parts(old, addition)
        except UnicodeDecodeError:
            raise CannotExtend("is not stored as UTF-8") from None
        with zipfile.ZipFile(file := io.BytesIO(), "w") as new:
            new.comment = old.comment
            for info in old.infolist():
                text = changed.get(info.filename)
                new.writestr(info, old.read(info) if text is None else text.encode())
    return file.getvalue()


def changed_parts(archive: zipfile.ZipFile, addition: Addition) -> dict[str, str]:
    parts, calculated, changed = worksheet_parts(archive), dict(addition.calculated), {}
    own, last = parts[addition.worksheet], addition.old.stop - 1
    end = last  # Ranges grow over the rows that follow without a gap.
    while end + 1 in addition.rows:
        end += 1
    tables = []
    for kind, part in related(archive, own).values():
        if kind == "table":
            xml = archive.read(part).decode()
            opening = next(GROWING.finditer(xml))[0]
            area = area_of(attribute(opening, "ref") or "A1")
            if area.rows.start == addition.old.start - 1 and not {
                column for row in addition.rows.values() for column in row
            }.isdisjoint(area.columns):
                tables.append(attribute(opening, "displayName") or "")
                calculated = calculated_columns(xml, area) | calculated
                if attribute(opening, "totalsRowCount") in (None, "0"):
                    changed[part] = grown(xml, range(last, end), end)
    xml = with_rows(archive.read(own).decode(), addition._replace(calculated=calculated))
    changed[own] = grown(xml, range(last, last + 1) if addition.old else range(0), end)
    for title, part in parts.items():
        xml = changed.get(part) or archive.read(part).decode()
        if (fresh := without_stale_values(xml, title, addition, tables)) != xml:
            changed[part] = fresh
    return changed


def calculated_columns(table: str, area: Area) -> dict[int, str]:
    """Return the formulas that an Excel table gives its new rows, if they name no address."""
    columns = re.split(r"<(?:\w+:)?tableColumn\b", table)[1:]
    found = (re.search(r"calculatedColumnFormula[^>]*>([^<]+)<", column) for column in columns)
    texts = {j: unescape(match[1]) for j, match in zip(area.columns, found, strict=False) if match}
    return {j: f"={text}" for j, text in texts.items() if not any(areas_in(text, ""))}


def grown(xml: str, ends: range, end: int) -> str:
    """Let the ranges that stop in one of the rows `ends` stop at `end`."""

    def moved(found: re.Match[str]) -> str:
        return f"{found[1]}{end}" if int(found[2]) in ends else found[0]

    def ranges(found: re.Match[str]) -> str:
        return re.sub(r"(:\$?[A-Z]+\$?)(\d+)", moved, found[0])

    return GROWING.sub(lambda tag: re.sub(r'\s(?:sq)?ref="[^"]*"', ranges, tag[0]), xml)


def with_rows(xml: str, addition: Addition) -> str:
    opening = re.search(r"<(\w+:|)sheetData\b[^>]*>", xml)
    rows = {int(attribute(row[1], "r") or 0): row for row in ROW.finditer(xml)}
    if opening is None or 0 in rows or not rows:
        raise CannotExtend("does not number its rows; save it once in a spreadsheet program")
    pieces, done = [], 0
    for number in sorted(addition.rows):
        if number in rows:
            start, end = rows[number].span()
        else:
            start = end = rows[max(n for n in rows if n < number)].end()
        pieces += [xml[done:start], new_row(number, rows, addition, opening[1])]
        done = end

    def dimension(found: re.Match[str]) -> str:
        return f"{found[1]}{max(int(found[2]), *addition.rows)}"

    whole = "".join([*pieces, xml[done:]])
    return re.sub(r'(dimension ref="[A-Z]+\d+:[A-Z]+)(\d+)', dimension, whole, count=1)


def cells_in(row: re.Match[str] | None) -> dict[int, re.Match[str]]:
    found = {}
    for cell in CELL.finditer((row and row[2]) or ""):
        if (address := attribute(cell[1], "r")) is None:
            raise CannotExtend("does not number its cells; save it once in a spreadsheet program")
        found[column_number(address.rstrip("0123456789"))] = cell
    return found


def new_row(number: int, rows: Mapping[int, re.Match[str]], addition: Addition, ns: str) -> str:
    """Return a row with the new values, and with what it had. `ns` is the XML's prefix."""
    from openpyxl.formula.translate import Translator

    last, values = addition.old.stop - 1, addition.rows[number]
    own, above = cells_in(rows.get(number)), cells_in(rows.get(last) if addition.old else None)
    cells = []
    for column in sorted({*own, *above, *values, *addition.calculated}):
        letters, cell = column_letters(column), own.get(column)
        formula = FORMULA.search(cell[2] or "") if cell else None
        if column not in values and cell and cell[2]:
            cells.append(cell[0])
            continue
        if formula and attribute(formula[2], "ref"):
            raise CannotExtend(f"has a formula in {letters}{number} that other cells share")
        model = cells_in(rows.get(addition.models[column])) if column in addition.models else above
        sources = [model.get(column), cell] if column in values else [cell, model.get(column)]
        style = next((s for source in sources if source and (s := attribute(source[1], "s"))), "0")
        if column in values and (addition.is_plain or column in addition.models):
            style = "0" if addition.is_plain else attribute(model[column][1], "s") or "0"
        kind, content = "", ""
        if column in values:
            kind, content = as_content(values[column], ns)
        elif text := addition.calculated.get(column):
            text = Translator(text, f"{letters}{last}").translate_formula(f"{letters}{number}")
            content = f'<{ns}f ca="1">{escape(text[1:], quote=False)}</{ns}f>'
        if content or cell or style != "0":
            cells.append(f'<{ns}c r="{letters}{number}" s="{style}"{kind}>{content}</{ns}c>')
    model_row = rows.get(number) or (rows.get(last) if addition.old else None)
    kept = without(model_row[1], "r", "spans", "hidden") if model_row else ""
    return f'<{ns}row r="{number}"{kept}>{"".join(cells)}</{ns}row>'


def as_content(value: Any, ns: str) -> tuple[str, str]:
    """Return a cell's type, and what it holds. Text that starts with = is no formula."""
    if isinstance(value, str):
        text = escape(CONTROL_CODES.sub(" ", value), quote=False)
        return ' t="inlineStr"', f'<{ns}is><{ns}t xml:space="preserve">{text}</{ns}t></{ns}is>'
    if isinstance(value, bool):
        return ' t="b"', f"<{ns}v>{value:d}</{ns}v>"
    return "", f"<{ns}v>{value!r}</{ns}v>"


def without_stale_values(xml: str, title: str, addition: Addition, tables: Collection[str]) -> str:
    """Drop the saved value of each formula that reads a new cell, so that it is worked out again.

    The table's old rows keep theirs, since those are what was measured.
    """
    is_own = title == addition.worksheet
    columns = {column for row in addition.rows.values() for column in row}

    def is_stale(text: str, row: int) -> bool:
        if is_own and (row in addition.old or row in addition.rows):
            return row in addition.rows
        return any(f"{name}[" in text for name in tables) or any(
            area.sheet == addition.worksheet
            and not columns.isdisjoint(area.columns)
            and any(number in area.rows for number in addition.rows)
            for area in areas_in(text, title)
        )

    def fresh(cell: re.Match[str]) -> str:
        formula = FORMULA.search(cell[2] or "")
        if formula is None or attribute(formula[2], "t") in ("array", "dataTable"):
            return cell[0]
        row = area_of(attribute(cell[1], "r") or "A1").rows.start
        if not is_stale(unescape(formula[3] or ""), row):
            return cell[0]
        tag, ns = formula[1], formula[1].removesuffix("f")
        again = f'<{tag}{without(formula[2], "ca")} ca="1">{formula[3] or ""}</{tag}>'
        return f"<{ns}c{without(cell[1], 't')}>{again}</{ns}c>"

    return CELL.sub(fresh, xml) if FORMULA.search(xml) else xml
