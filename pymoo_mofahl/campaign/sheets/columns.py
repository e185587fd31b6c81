"""One column of a table: its cells as numbers or options, and new cells in its style."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from pymoo_mofahl.campaign.sheets.workbooks import Percent, Uncalculated
from pymoo_mofahl.description.declarations import Output
from pymoo_mofahl.description.variables import Variable
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import grouped
from pymoo_mofahl.support.csv_writer import Figure, from_cell
from pymoo_mofahl.support.text import first_few
from pymoo_mofahl.tabular.numbers import (
    MISSING,
    as_number,
    decimal_marks,
    is_blank,
    is_doubtful,
    readings,
    tidy,
)
from pymoo_mofahl.tabular.units import same_unit

CURRENCIES = "$\u20ac\xa3\xa5"
TRUTHS = {"true": 1, "yes": 1, "wahr": 1, "vrai": 1, "false": 0, "no": 0, "falsch": 0, "faux": 0}
WITH_UNIT = re.compile(
    r"(?P<sign>[-+\u2212]?)(?P<before>[$\u20ac\xa3\xa5]\s*)?"
    r"(?P<number>[-+\u2212]?[\d.,]*\d(?:[ '\xa0\u202f\u2019]\d{3}[\d.,]*)*(?:[eE][-+]?\d+)?)"
    r"(?P<after>\s*(?:[%$\u20ac\xa3\xa5\xb0]|[^\W\d_])[^?\n]{0,15})?"
)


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
    """Decides once how a column's numbers are written. Errors are phrases that follow its name."""

    def __init__(
        self, cells: Sequence[Any], owner: Variable | Output, in_title: str | None
    ) -> None:
        """`in_title` is the unit that the header gives."""
        owner = owner.declared if isinstance(owner, Variable) else owner
        self.variable = owner if isinstance(owner, Variable) else None
        self.units = [unit for unit in (owner.unit, in_title) if unit]
        self.choices: list[str] = []
        """The readings that were taken where another was possible."""
        parts = [split(cell) for cell in cells if not is_blank(cell)]
        self.texts = [tidy(number) for number, _, _ in parts if isinstance(number, str)]
        self.marks = decimal_marks(self.texts)
        self.mark = "."
        self.settled: str | None = None
        """The decimal mark by which a cell such as 1.200 is read. With none, it is refused."""
        styles = Counter(p[1:] for p in parts if any(p[1:]) or re.match(r"[-+.,]?\d", str(p[0])))
        self.style: tuple[str, str] = max(styles, key=styles.__getitem__, default=("", ""))
        self.unit = "".join(self.style).strip()
        self.shows_percent = any(isinstance(cell, Percent) for cell in cells)
        self.settle_percent(owner, any("%" in "".join(style) for style in styles))

    def settle_percent(self, owner: Variable | Output, says_percent: bool) -> None:
        """85% is 85 or 0.85. A declared unit settles it, and otherwise the bounds or limits do."""
        if isinstance(owner, Variable):
            size = max(abs(owner.lower), abs(owner.upper))
            self.in_hundredths = size > 1 or owner.unit == "%"
        else:
            size = max(abs(x or 0) for x in (owner.at_least, owner.at_most, owner.target))
            self.in_hundredths = size > 1 or says_percent or "%" in self.units
            self.in_hundredths |= not self.shows_percent
        if (says_percent or self.shows_percent) and owner.unit != "%":
            how = "85" if self.in_hundredths else '0.85; unit = "%" in the problem makes it 85'
            self.choices.append(f"a cell such as 85% is read as {how}")

    def settle_marks(self, elsewhere: set[str], separator: str) -> None:
        """Decide what a cell such as 1.200 means, or leave it to be refused."""
        shown, doubtful = self.marks or elsewhere, list(filter(is_doubtful, self.texts))
        if len(signs := {text[-4] for text in doubtful}) == 1 and len(self.marks) < 2:
            (sign,), v = signs, self.variable
            fitting = [
                mark
                for mark in ".,"
                if v
                and self.unit != "%"
                and all(
                    v.lower <= (x := readings(text)[mark]) <= v.upper
                    and (v.kind != "integer" or x % 1 == 0)
                    for text in doubtful
                )
            ]
            has_hundreds = any(re.fullmatch(r"[-+]?\d{3,}", text) for text in self.texts)
            looks_grouped = self.unit in tuple(CURRENCIES) or (
                has_hundreds and all(t[-1] == "0" for t in doubtful)
            )
            is_usual = shown == {sign} or (not shown and sign == "." and separator != ";")
            if len(fitting) == 1 and self.marks != {sign}:
                self.settled = fitting[0]
            elif self.marks == {sign} or (is_usual and not looks_grouped):
                self.settled = sign
            if self.settled and self.marks != {sign} and (has_hundreds or not is_usual):
                self.choices.append(
                    f"{doubtful[0]} is read as {readings(doubtful[0])[self.settled]:g}"
                )
        self.mark = self.settled or min(shown, default="," if separator == ";" else ".")

    def number(self, cell: Any) -> float:
        if isinstance(cell, Uncalculated):
            raise ValueError("is a formula with no saved value; open the workbook and save it")
        if isinstance(cell, Percent):
            return float(f"{100 * cell:.15g}") if self.in_hundredths else float(cell)
        text, *style = split(cell)
        if isinstance(text, str) and re.match(r"[<>\u2264\u2265~\u2248]=?\s*[-.,\d]", text):
            raise ValueError(
                "must be a number: write your best guess at it, or leave the cell empty"
            )
        value, unit = as_number(text, self.settled), "".join(style).strip()
        if (
            self.shows_percent
            and not unit
            and (0 < abs(value) < 1 if self.in_hundredths else abs(value) > 1)
        ):
            raise ValueError("is ambiguous among percentages; format it as they are")
        is_known = any(same_unit(unit or self.unit, known) for known in self.units) and not (
            unit and self.unit
        )
        is_known |= same_unit(unit, self.unit) or (unit == "%" and self.shows_percent)
        if not is_known and not math.isnan(value):
            like = f"in {self.unit}" if self.unit else "without a unit"
            raise ValueError(f"must be a number {like}, like the rest of its column")
        return float(f"{value / 100:.15g}") if unit == "%" and not self.in_hundredths else value

    def read(self, cell: Any) -> float:
        return self.code(cell, self.variable) if self.variable else self.number(cell)

    def code(self, cell: Any, variable: Variable) -> float:
        """Return a setting as it was really run, or NaN for an empty cell."""
        if variable.options:
            return self.option(cell, variable)
        if variable.kind == "binary":
            cell = TRUTHS.get(tidy(cell), cell)
        is_whole = variable.kind in ("integer", "binary")
        value = self.number(cell)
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

    @cached_property
    def loose_labels(self) -> dict[str, list[int]]:
        return dict(grouped(map(tidy, self.variable.labels if self.variable else ())))

    def is_empty(self, cell: Any) -> bool:
        """A declared option, such as "none", is no blank."""
        return is_blank(cell) and not (
            isinstance(cell, str) and cell and tidy(cell) in self.loose_labels
        )

    def option(self, cell: Any, variable: Variable) -> float:
        with suppress(ValueError):
            return variable.code(cell)
        text = from_cell(str(cell))
        if text in variable.index_of_label:
            return variable.index_of_label[text]
        if len(found := self.loose_labels.get(tidy(text), [])) == 1:
            return found[0]
        with suppress(ValueError):
            return variable.code(None if is_blank(cell) else self.number(cell))
        if is_blank(cell):
            # pandas reads an option such as "None" or "NA" as a missing value.
            lost = [i for word in MISSING for i in self.loose_labels.get(word, ())]
            return lost[0] if len(lost) == 1 and not isinstance(cell, str) else math.nan
        hint = checks.suggestion(text, variable.labels, "or add it to the problem")
        hint += ". To leave an option out of one batch, keep it declared and use --only"
        listed = first_few(variable.labels, 10)
        raise ValueError(f"must be one of {listed}", hint)

    def cell_for(self, value: Any, above: Any, is_workbook: bool) -> Any:
        """Return a new cell in the style of the one `above` it."""
        if isinstance(value, str | bool):
            return value
        if isinstance(above, Percent):
            return float(f"{value / 100:.15g}") if self.in_hundredths else value
        if is_workbook and (self.shows_percent or not self.unit):
            return value
        if self.unit == "%" and not self.in_hundredths:
            value = float(f"{value * 100:.15g}")
        text = repr(value).removesuffix(".0").replace(".", self.mark)
        if is_doubtful(text):  # It could be read as thousands.
            text += "0"
        return Figure(self.style[0] + text + self.style[1])
