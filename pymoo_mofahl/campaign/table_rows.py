"""The one reader of tables: rows as trials. All bad cells are named at once."""

import math
import os
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_mofahl.campaign.table_columns import Column, is_blank
from pymoo_mofahl.campaign.trials import State, Trial
from pymoo_mofahl.description.changes import groups
from pymoo_mofahl.description.column_names import numbered, unlike
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.description.readings import attachable
from pymoo_mofahl.support.checks import RunWarning
from pymoo_mofahl.support.csv_writer import from_cell
from pymoo_mofahl.support.sheets.csv_files import read_sheet
from pymoo_mofahl.support.sheets.numbers import as_number, decimal_mark, tidy
from pymoo_mofahl.support.sheets.sheet import Sheet, plain_name, unit_in
from pymoo_mofahl.support.sheets.workbooks import is_workbook, read_workbook
from pymoo_mofahl.tables import NOTES

LATER_NOTES = ("trial", "batch", "started", "ended", "folder")
"""The columns that `evaluations.csv` has beside the problem's."""
WORDS = {
    **dict.fromkeys(("failed", "fail", "failure"), State.FAILED),
    **dict.fromkeys(("pending", "running"), State.PENDING),
}
MOST_SHOWN = 50


class BadCells(ValueError):
    """Its message has a line for each cell."""


def open_table(source: Any, description: Description) -> "TrialSheet":
    """Take a CSV file, a workbook, a DataFrame, a dictionary of columns, or a list of rows."""
    if not isinstance(source, str | os.PathLike):
        return TrialSheet(as_sheet(source), "the table", description)
    path, names = Path(source).expanduser(), [*description.names, *description.outputs]
    if is_workbook(path):
        return TrialSheet(read_workbook(path, names), str(path), description)
    words = [label for variable in description.variables for label in variable.labels]
    units = [v.unit for v in description.variables] + [o.unit for o in description.outputs.values()]
    return TrialSheet(
        read_sheet(path, names, [*words, *filter(None, units)]), str(path), description
    )


def as_sheet(table: Any) -> Sheet:
    if isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table):
        names = dict.fromkeys(name for row in table for name in row)
        table = {name: [row.get(name) for row in table] for name in names}
    if not isinstance(table, Mapping) and not hasattr(table, "columns"):
        raise ValueError(f"source must be a file's name or a DataFrame, got {type(table).__name__}")
    named = [(str(name).strip(), list(cells)) for name, cells in table.items()]
    if len({len(cells) for _, cells in named}) > 1:
        raise ValueError("the table's columns must be equally long")
    rows = list(zip(*(cells for _, cells in named), strict=True))
    labels = list(getattr(table, "index", []))
    places = labels if len(set(labels)) == len(rows) else range(len(rows))
    placed = {f"row {place}": row for place, row in zip(places, rows, strict=True)}
    return Sheet([name for name, _ in named], placed)


class TrialSheet:
    """`place` maps the names of variables and measured outputs to the sheet's columns."""

    def __init__(self, sheet: Sheet, source: str, description: Description) -> None:
        self.sheet, self.source, self.description = sheet, source, description
        try:
            self.place = self.find_columns()
            self.notes = self.find_notes()
        except ValueError as error:
            raise ValueError(f"{source} {error}") from None
        width = len(sheet.header)
        padded = {at: [*row, *[""] * (width - len(row))] for at, row in sheet.rows.items()}
        self.rows = {at: row for at, row in padded.items() if not all(map(is_blank, row))}
        self.units = {
            name: unit_in(sheet.header[j]) for name, j in self.place.items() if not unit_in(name)
        }
        while self.rows and self.is_second_header(self.rows[first := next(iter(self.rows))]):
            del self.rows[first]
        self.columns = {name: self.column(name) for name in self.place}
        numeric = (c for name, c in self.columns.items() if not self.has_options(name))
        self.mark = decimal_mark(number for column in numeric for number in column.numbers)
        for column in self.columns.values():
            column.mark = self.mark
        used = {*self.place.values(), *self.notes.values()}
        self.extras = {
            name: j
            for j, name in enumerate(sheet.header)
            if j not in used and name and attachable(name) and name not in description.outputs
        }
        self.outputs = [name for name in description.measured if name in self.place]
        if self.extras and description.needed and not self.outputs:
            wanted = ", ".join(
                description.needed if description.form == "named" else description.goals
            )
            text = f"{source} has no columns {wanted}, so all its designs count as not yet run."
            warnings.warn(text, RunWarning, stacklevel=5)

    def has_options(self, name: str) -> bool:
        return name in self.description.by_name and bool(self.description.by_name[name].options)

    def find_columns(self) -> dict[str, int]:
        description, find = self.description, self.sheet.find
        if not self.sheet.header and not self.sheet.rows and self.source == "the table":
            return {}
        found = {name: find(name) for name in (*description.names, *description.measured)}
        if description.form == "vectors":
            found |= self.by_number("x", description.names)
        for letter, names in groups(description).items() if description.form != "named" else ():
            found |= self.by_number(letter, names)
        has_outputs = any(found[name] is not None for name in description.needed)
        # A list of designs has no column for a variable that was idle in all of them.
        optional = description.conditions if self.source == "the table" else ()
        taken: dict[int, str] = {}
        for name, j in found.items():
            is_needed = name in description.by_name or (has_outputs and name in description.needed)
            if j is not None and taken.setdefault(j, name) == name:
                continue
            if is_needed and name not in optional:
                header = ", ".join(self.sheet.header)[:200] or "none"
                raise ValueError(f"lacks the column {name!r}; it has {header}")
        return {name: j for j, name in taken.items()}

    def by_number(self, letter: str, names: list[str]) -> dict[str, int | None]:
        """Find each column by its name, or else by its number, which may count from 0."""
        find, n = self.sheet.find, len(names)
        first = 0 if n and find(f"{letter}0") is not None else 1
        *plain, surplus = (f"{letter}{i}" for i in range(first, first + n + 1))
        is_named = surplus in self.description.outputs or surplus in self.description.by_name
        if not is_named and find(surplus) is not None:
            raise ValueError(f"has a column {surplus}, but the problem has only {n} of that kind")
        own = [([name] if names != numbered(letter, n) else []) for name in names]
        return {
            name: find(*given, number)
            for name, given, number in zip(names, own, plain, strict=True)
        }

    def find_notes(self) -> dict[str, int | None]:
        taken = [*self.description.names, *self.description.outputs]
        found = {name: self.sheet.find(unlike(name, taken)) for name in NOTES}
        if None not in found.values():
            found |= {name: self.sheet.find(unlike(name, taken)) for name in LATER_NOTES}
        return {name: None if j in self.place.values() else j for name, j in found.items()}

    def is_second_header(self, cells: list[Any]) -> bool:
        """A row of units or types has words where numbers should be, and no valid option."""
        words = 0
        for name, j in self.place.items():
            if is_blank(cell := cells[j]):
                continue
            if self.has_options(name):
                if tidy(str(cell)) in map(tidy, self.description.by_name[name].labels):
                    return False
            elif isinstance(cell, str) and tidy(cell) not in WORDS:
                is_word = not any(character.isdigit() for character in cell[:2]) or cell[:2] == "1/"
                words += 1 if is_word and tidy(cell) not in ("true", "false", "yes", "no") else -2
            else:
                return False
        return words > 0

    def column(self, name: str) -> Column:
        description = self.description
        if variable := description.by_name.get(name):
            unit, sizes = variable.unit, [variable.lower, variable.upper]
        else:
            output = description.outputs[name]
            unit, sizes = (
                output.unit,
                [output.at_least or 0, output.at_most or 0, output.target or 0],
            )
        cells = [row[self.place[name]] for row in self.rows.values()]
        cells = [cell for cell in cells if tidy(str(cell)) not in WORDS]
        column = Column(
            cells, [unit, self.units.get(name)], max(map(abs, sizes)) if variable else None
        )
        if not variable and column.shows_percent and max(map(abs, sizes)) > 1:
            column.in_hundredths = True
        if unit and (shown := column.unit or self.units.get(name)):
            a, b = (plain_name(text).strip("\xb0").removeprefix("deg") for text in (unit, shown))
            if not (a == b or (min(len(a), len(b)) > 1 and (a.startswith(b) or b.startswith(a)))):
                text = f"{self.source} gives {name} in {shown}, and the problem in {unit}."
                warnings.warn(f"{text} Nothing is converted.", RunWarning, stacklevel=6)
        return column

    def trials(self) -> list[Trial]:
        self.faults: list[str] = []
        found = [self.trial(number, at) for number, at in enumerate(self.rows, 1)]
        if faults := self.faults:
            more = [f"and {len(faults) - MOST_SHOWN:,} more"] if len(faults) > MOST_SHOWN else []
            title = [f"{len(faults):,} cells cannot be read:"] if len(faults) > 1 else []
            raise BadCells("\n  ".join([*title, *faults[:MOST_SHOWN], *more]))
        return found

    def cell(self, at: str, name: str, parse: Callable[[Any], float]) -> float | None:
        """Return None for a bad cell, and note it."""
        try:
            return parse(self.rows[at][self.place[name]]) if name in self.place else math.nan
        except ValueError as error:
            self.fault(at, name, *error.args)
            return None

    def fault(self, at: str, name: str, phrase: str, *hints: str) -> None:
        j = self.place.get(name)
        cell, title = ("", name) if j is None else (self.rows[at][j], self.sheet.header[j])
        if self.sheet.layout.worksheet and j is not None:
            from openpyxl.utils import get_column_letter

            at += f", cell {get_column_letter(j + 1)}{at.rpartition(' ')[2]}"
        self.faults.append("; ".join([f"{at}: {title} {phrase}, got {str(cell)[:60]!r}", *hints]))

    def design(self, at: str) -> Any:
        description = self.description
        codes = [
            self.cell(
                at,
                name,
                partial(self.columns[name].code, variable=v) if name in self.place else float,
            )
            for name, v in description.by_name.items()
        ]
        pairs = list(zip(description.variables, codes, strict=True))
        known = np.array([[v.middle if c is None or c != c else c for v, c in pairs]])
        x = {}
        for name, (v, code), is_idle in zip(
            description.names, pairs, description.idle(known)[0], strict=True
        ):
            if code is not None and not is_idle:
                if math.isnan(code):
                    self.fault(at, name, "needs a value")
                else:
                    x[name] = v.stored(code)
        return list(x.values()) if description.form == "vectors" else x

    def trial(self, number: int, at: str) -> Trial:
        cells, x = self.rows[at], self.design(at)
        status, error = ("" if (j := self.notes[n]) is None else str(cells[j]) for n in NOTES[:2])
        said = {name: WORDS.get(tidy(str(cells[self.place[name]]))) for name in self.outputs}
        state = WORDS.get(tidy(status))
        if State.FAILED in (state, *said.values()):
            return Trial(
                number, State.FAILED, x, error="failed" if is_blank(error) else from_cell(error)
            )
        outputs: dict[str, Any] = {}
        for name in self.outputs:
            parse = (
                self.columns[name].number
                if name in self.description.needed
                else self.as_recorded(name)
            )
            value = None if said[name] else self.cell(at, name, parse)
            if value is not None and value == value:
                outputs[name] = value
        needed = [outputs[name] for name in self.description.needed if name in outputs]
        if state is State.PENDING or (self.description.needed and not needed):
            return Trial(number, State.PENDING, x)
        if any(map(math.isinf, needed)):
            return Trial(number, State.FAILED, x, error="an output is infinite")
        extras = {name: self.as_extra(cells[j]) for name, j in self.extras.items()}
        return Trial(number, State.OK, x, extras | outputs)

    def as_recorded(self, name: str) -> Callable[[Any], Any]:
        """An output that is only recorded may hold anything."""

        def parse(cell: Any) -> Any:
            try:
                return self.columns[name].number(cell)
            except ValueError:
                return self.as_extra(cell)

        return parse

    def as_extra(self, cell: Any) -> Any:
        try:
            return as_number(cell, self.mark)
        except ValueError:
            return from_cell(cell) if isinstance(cell, str) else cell
