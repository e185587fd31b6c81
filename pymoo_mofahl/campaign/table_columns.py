"""One column of a table: its cells as numbers or options, and new cells in its style."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pymoo_mofahl.description.variables import Variable
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.csv_writer import Figure, from_cell
from pymoo_mofahl.support.sheets.numbers import EITHER, MISSING, as_number, tidy
from pymoo_mofahl.support.sheets.sheet import plain_name
from pymoo_mofahl.support.sheets.workbooks import Percent, Uncalculated
from pymoo_mofahl.support.text import first_few

TRUTHS = {"true": 1, "yes": 1, "wahr": 1, "vrai": 1, "false": 0, "no": 0, "falsch": 0, "faux": 0}
WITH_UNIT = re.compile(
    r"(?P<sign>[-+\u2212]?)(?P<before>[$\u20ac\xa3\xa5]\s*)?"
    r"(?P<number>[-+\u2212]?[\d.,]*\d(?:[ '\xa0\u202f]\d{3}[\d.,]*)*(?:[eE][-+]?\d+)?)"
    r"(?P<after>\s*(?:[%$\u20ac\xa3\xa5\xb0]|[^\W\d_])[^?\n]{0,15})?"
)


def is_blank(cell: Any) -> bool:
    return tidy(str(cell)) in MISSING


def split(cell: Any) -> tuple[Any, str, str]:
    """Return a cell's number, and what stands before and after it.

    >>> split("-$12.50"), split("30 min"), split("1e3")
    (('-12.50', '$', ''), ('30', '', ' min'), ('1e3', '', ''))
    """
    match = WITH_UNIT.fullmatch(cell.strip()) if isinstance(cell, str) and len(cell) < 60 else None
    if match is None or not (match["before"] or match["after"]):
        return cell, "", ""
    return match["sign"] + match["number"], match["before"] or "", match["after"] or ""


class Column:
    """Errors are phrases that follow the column's name."""

    def __init__(
        self, cells: Sequence[Any], units: Sequence[str | None], size: float | None
    ) -> None:
        """`units` were declared or stand in the header. `size` is that of its bounds or limits."""
        self.units = {plain_name(unit) for unit in units if unit}
        self.mark: str | None = None
        parts = [split(cell) for cell in cells if not is_blank(cell)]
        self.numbers = [number for number, _, _ in parts]
        styles = Counter(p[1:] for p in parts if any(p[1:]) or re.match(r"[-+.,]?\d", str(p[0])))
        self.style: tuple[str, str] = max(styles, key=styles.__getitem__, default=("", ""))
        self.unit = "".join(self.style).strip()
        self.shows_percent = any(isinstance(cell, Percent) for cell in cells)
        says_percent = any("%" in "".join(style) for style in styles) or "%" in self.units
        # 85% is 85, unless the bounds say that it is a share. A workbook keeps 0.85 for it.
        self.in_hundredths = size > 1 if size else says_percent or not self.shows_percent
        self.in_hundredths |= "%" in self.units and not size

    def number(self, cell: Any, *, is_whole: bool = False) -> float:
        if isinstance(cell, Uncalculated):
            raise ValueError("is a formula with no saved value; open the workbook and save it")
        if isinstance(cell, Percent):
            return float(f"{100 * cell:.15g}") if self.in_hundredths else float(cell)
        text, *style = split(cell)
        if isinstance(text, str) and re.match(r"[<>\u2264\u2265~\u2248]=?\s*[-.,\d]", text):
            raise ValueError(
                "must be a number: write your best guess at it, or leave the cell empty"
            )
        value, unit = as_number(text, self.mark, is_whole=is_whole), "".join(style).strip()
        is_known = plain_name(unit or self.unit) in self.units and self.unit in (
            "",
            unit or self.unit,
        )
        is_known |= unit == "%" and self.shows_percent
        if unit != self.unit and not is_known and not math.isnan(value):
            like = f"in {self.unit}" if self.unit else "without a unit"
            raise ValueError(f"must be a number {like}, like the rest of its column")
        return float(f"{value / 100:.15g}") if unit == "%" and not self.in_hundredths else value

    def code(self, cell: Any, variable: Variable) -> float:
        """Return a setting as it was really run, or NaN for an empty cell."""
        if variable.options:
            return self.option(cell, variable)
        if variable.kind == "binary":
            cell = TRUTHS.get(tidy(str(cell)), cell)
        is_whole = variable.kind in ("integer", "binary")
        value = self.number(cell, is_whole=is_whole or bool(variable.step and variable.places <= 0))
        if math.isnan(value):
            return value
        if math.isinf(value) or (variable.log and value < 0):
            raise ValueError(f"must be a number from {variable.lower:g} to {variable.upper:g}")
        if is_whole and not value.is_integer():
            raise ValueError("must be a whole number")
        if variable.kind == "binary" and value not in (0, 1):
            raise ValueError("must be true or false")
        near = [b for b in (variable.lower, variable.upper) if abs(value - b) <= 1e-14 * abs(value)]
        return near[0] if near else value  # A spreadsheet keeps 15 digits.

    def option(self, cell: Any, variable: Variable) -> float:
        with suppress(ValueError):
            return variable.code(cell)
        text = from_cell(str(cell))
        for spelling in (str, tidy):
            found = [
                i for i, name in enumerate(variable.labels) if spelling(name) == spelling(text)
            ]
            if len(found) == 1:
                return found[0]
        with suppress(ValueError):
            return variable.code(None if is_blank(cell) else self.number(cell))
        if is_blank(cell):
            if "None" in variable.labels and not isinstance(
                cell, str
            ):  # As pandas reads that word.
                return variable.labels.index("None")
            return math.nan
        hint = checks.suggestion(text, variable.labels, "or add it to the problem")
        listed = first_few(variable.labels, 10)
        raise ValueError(f"must be one of {listed}", hint)

    def cell_for(self, value: Any, mark: str | None) -> Any:
        """Return a new cell. `mark` is the decimal mark of a text file, and None for a workbook."""
        if isinstance(value, str | bool):
            return value
        if (self.shows_percent and self.in_hundredths) or (
            self.unit == "%" and not self.in_hundredths
        ):
            value = float(f"{value / 100 if self.in_hundredths else value * 100:.15g}")
        if mark is None and (self.shows_percent or not self.unit):
            return value
        text = repr(value).removesuffix(".0").replace(".", mark or self.mark or ".")
        text += (
            "0" if EITHER.fullmatch(text) and "," in text else ""
        )  # Else it may read as thousands.
        return Figure(self.style[0] + text + self.style[1])
