"""The one reader of tables: rows as trials. All bad cells are named at once."""

import math
import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_mofahl.campaign.sheets.columns import Column, is_blank
from pymoo_mofahl.campaign.sheets.csv_files import read_sheet
from pymoo_mofahl.campaign.sheets.formulas import column_letters
from pymoo_mofahl.campaign.sheets.in_memory import as_sheet
from pymoo_mofahl.campaign.sheets.numbers import as_number, tidy
from pymoo_mofahl.campaign.sheets.sheet import (
    Formula,
    Sheet,
    contents_of,
    plain_name,
    same_unit,
    unit_in,
)
from pymoo_mofahl.campaign.sheets.workbooks import Uncalculated, read_workbook
from pymoo_mofahl.campaign.trials import State, Trial
from pymoo_mofahl.description.changes import groups
from pymoo_mofahl.description.column_names import numbered, unlike
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.description.designs import as_matrix, filled_in
from pymoo_mofahl.description.readings import attachable
from pymoo_mofahl.description.rounding import broken_rules
from pymoo_mofahl.support.checks import RunWarning
from pymoo_mofahl.support.csv_writer import from_cell
from pymoo_mofahl.support.files import number_or_nan
from pymoo_mofahl.support.text import first_few
from pymoo_mofahl.tables import NOTES

LATER_NOTES = ("trial", "batch", "started", "ended", "folder")
"""The columns that `evaluations.csv` has beside the problem's."""
WORDS = {
    **dict.fromkeys(("failed", "fail", "failure"), State.FAILED),
    **dict.fromkeys(("pending", "running"), State.PENDING),
}
MOST_SHOWN = 50
IN_MEMORY = "the table"
TOTAL = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|mittelwert|moyenne"
    r"|promedio|std\.? ?(dev\.?)?|stdev|sd|standard deviation|variance|count)\W*"
)
EXTREME = re.compile(r"(min|max|minimum|maximum|best|range)\W*")


class BadCells(ValueError):
    """Its message has a line for each cell."""


def open_table(source: Any, description: Description) -> "TrialSheet":
    """Read a CSV file, a workbook or a table in memory, and say which choices that took."""
    sheet, name, data = sheet_of(source, description)
    return announced(TrialSheet(sheet, name, description, data))


def announced(table: "TrialSheet") -> "TrialSheet":
    for text in table.remarks:
        warnings.warn(text, RunWarning, stacklevel=6)
    return table


def sheet_of(source: Any, description: Description) -> tuple[Sheet, str, bytes]:
    """Return a table's cells, its name for messages, and its file's contents."""
    if isinstance(source, str | os.PathLike):
        data = contents_of(path := Path(source).expanduser())
        return sheet_in(path, data, description), str(path), data
    return as_sheet(source, [*description.names, *description.outputs]), IN_MEMORY, b""


def sheet_in(path: Path, data: bytes, description: Description) -> Sheet:
    names = [*description.names, *description.outputs]
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(path, names, data)
    words = [label for variable in description.variables for label in variable.labels]
    units = [v.unit for v in description.variables] + [o.unit for o in description.outputs.values()]
    return read_sheet(path, names, [*words, *filter(None, units)], data)


def table_in(path: Path, data: bytes, description: Description) -> "TrialSheet":
    return TrialSheet(sheet_in(path, data, description), str(path), description, data)


class TrialSheet:
    """A sheet read as `trials`, one for each of `rows`.

    `place` maps the names of variables and measured outputs to the sheet's columns. `remarks` say
    what was left out, and which readings were a choice.
    """

    def __init__(
        self, sheet: Sheet, source: str, description: Description, data: bytes = b""
    ) -> None:
        self.sheet, self.source, self.description, self.data = sheet, source, description, data
        self.remarks, self.faults = list(sheet.notes), list[str]()
        try:
            self.place = self.find_columns()
            self.notes = self.find_notes()
        except ValueError as error:
            raise ValueError(f"{source} {error}") from None
        self.outputs = [name for name in description.measured if name in self.place]
        self.settings = {j for name, j in self.place.items() if name in description.by_name}
        used = {*self.place.values(), *self.notes.values()}
        self.extras = {
            name: j
            for j, name in enumerate(sheet.header)
            if j not in used and name and attachable(name) and name not in description.outputs
        }
        if self.extras and description.needed and not self.outputs:
            wanted = description.needed if description.form == "named" else description.goals
            text = f"{source} has no columns {', '.join(wanted)}"
            self.remarks.append(f"{text}, so all its designs count as not yet run.")
        self.choose_rows()
        self.trials = [self.trial(number, at) for number, at in enumerate(self.rows, 1)]
        if faults := self.faults:
            more = [f"and {len(faults) - MOST_SHOWN:,} more"] if len(faults) > MOST_SHOWN else []
            title = [f"{len(faults):,} cells cannot be read:"] if len(faults) > 1 else []
            raise BadCells("\n  ".join([*title, *faults[:MOST_SHOWN], *more]))
        self.remark_on_readings()

    def choose_rows(self) -> None:
        """Keep the experiments: not rows that wait for one, a second header, or totals."""
        width, self.rows = len(self.sheet.header), dict[str, list[Any]]()
        self.read_columns()
        self.totals: list[str] = []
        for at, row in self.sheet.rows.items():
            cells, formulas = [*row, *[""] * (width - len(row))], self.sheet.formulas.get(at, {})
            typed = [name for name, j in self.place.items() if j not in formulas]
            is_set = any(not self.columns[name].is_empty(cells[self.place[name]]) for name in typed)
            is_set |= not self.settings.isdisjoint(formulas) and not any(
                is_blank(cells[j]) for j in self.settings & formulas.keys()
            )
            results = (j for j in map(self.place.__getitem__, self.outputs) if j in formulas)
            is_set |= any(formulas[j].own_row and not is_blank(cells[j]) for j in results)
            if not self.rows and self.is_second_header(cells):
                continue
            if self.is_total(cells, formulas, is_set):
                self.totals.append(at)
            elif is_set:
                self.rows[at] = cells
        self.read_columns()
        if self.totals:
            self.remark(self.totals, "left out as a total, a mean or the like")

    def is_total(self, cells: list[Any], formulas: Mapping[int, Formula], is_set: bool) -> bool:
        """A total says so in words, or by a formula over its own column."""
        ours = self.place.values()
        if any(formula.is_total and (j in ours or not is_set) for j, formula in formulas.items()):
            return True
        options = {j for name, j in self.place.items() if self.has_options(name)}
        first = next((j for j, cell in enumerate(cells) if not is_blank(cell)), None)
        if first is None or not isinstance(label := cells[first], str):
            return False
        if first in options and any(tidy(label) in c.loose_labels for c in self.columns.values()):
            return False
        # "max" may also name the experiment at the highest settings.
        has_gaps = any(is_blank(cells[j]) or j == first for j in self.settings)
        word = re.split(r"[^\w.]", tidy(label))[0]
        is_likely = TOTAL.fullmatch(word) or EXTREME.fullmatch(word)
        return bool(TOTAL.fullmatch(tidy(label)) or (has_gaps and is_likely))

    def read_columns(self) -> None:
        description, self.columns = self.description, dict[str, Column]()
        for name, j in self.place.items():
            cells = [row[j] for row in self.rows.values() if tidy(str(row[j])) not in WORDS]
            owner = description.by_name.get(name) or description.outputs[name]
            self.columns[name] = Column(cells, owner, self.unit_in_title(name))
        numeric = [column for name, column in self.columns.items() if not self.has_options(name)]
        marks = set().union(*(column.marks for column in numeric))
        layout = self.sheet.layout
        for column in self.columns.values():
            column.settle_marks(marks, "" if layout.worksheet else layout.separator)
        self.mark = min(marks, default=None)

    def unit_in_title(self, name: str) -> str | None:
        title = self.sheet.header[self.place[name]]
        return None if plain_name(title) == plain_name(name) else unit_in(title)

    def remark(self, places: Sequence[str], text: str) -> None:
        rows = first_few((at.removeprefix(f"{self.source}, ") for at in places), 8)
        self.remarks.append(f"{self.source}, {rows}: {text}.")

    def remark_on_readings(self) -> None:
        description = self.description
        for name, column in self.columns.items():
            if name in description.needed or (
                name in description.by_name and not self.has_options(name)
            ):
                self.remarks += [f"{self.source}: in {name}, {text}." for text in column.choices]
            unit = (description.by_name.get(name) or description.outputs[name]).unit
            shown = (
                self.unit_in_title(name)
                if self.has_options(name)
                else column.unit or self.unit_in_title(name)
            )
            if unit and shown and not same_unit(unit, shown):
                text = f"{self.source} gives {name} in {shown}, and the problem in {unit}."
                self.remarks.append(f"{text} Nothing is converted.")
        for name in self.outputs:
            formulas = (
                (at, self.sheet.formulas.get(at, {}).get(self.place[name])) for at in self.rows
            )
            if places := [at for at, formula in formulas if formula and formula.lacks_input]:
                self.remark(
                    places, f"the formula of {name} reads an empty cell, so it is no result"
                )
        if description.rules or description.formulas:
            X = filled_in(description, as_matrix(description, [trial.x for trial in self.trials]))
            for rule, is_broken in broken_rules(description, X).items():
                places = list(compress(self.rows, is_broken))
                self.remark(places, f"the rule {rule} is broken, so this stays out of the result")
        if self.is_mean_of_the_rest():
            self.remark(
                list(self.rows)[-1:],
                "read as an experiment, though it is the mean of the rows above; "
                'if it is none, write "mean" in its first cell',
            )

    def is_mean_of_the_rest(self) -> bool:
        if len(self.trials) < 4 or self.trials[-1].state is not State.OK:
            return False
        X = as_matrix(self.description, [trial.x for trial in self.trials])
        needed = self.description.needed
        Y = [[number_or_nan(trial.outputs.get(name)) for name in needed] for trial in self.trials]
        values = np.hstack([X, np.array(Y)])
        above = np.ma.masked_invalid(values[:-1])
        gap = np.abs(above.mean(axis=0) - values[-1])
        return bool(np.ma.filled(gap < 0.002 * np.ma.ptp(above, axis=0), False).all())

    def has_options(self, name: str) -> bool:
        return name in self.description.by_name and bool(self.description.by_name[name].options)

    def find_columns(self) -> dict[str, int]:
        description = self.description
        if not self.sheet.header and not self.sheet.rows and self.source == IN_MEMORY:
            return {}
        units = {name: variable.unit for name, variable in description.by_name.items()}
        units |= {name: description.outputs[name].unit for name in description.measured}
        numbered_groups = {"x": description.names} if description.form == "vectors" else {}
        numbered_groups |= groups(description) if description.form != "named" else {}
        numbers, unnamed = dict[str, str](), set[str]()
        for letter, names in numbered_groups.items():
            numbers |= self.numbers_of(letter, names)
            unnamed |= set(names) if names == numbered(letter, len(names)) else set()
        found = self.sheet.find({n: unit for n, unit in units.items() if n not in unnamed})
        left = {number: name for name, number in numbers.items() if name not in found}
        found |= {
            left[n]: j for n, j in self.sheet.find(dict.fromkeys(left), found.values()).items()
        }
        has_outputs = any(name in found for name in description.needed)
        # A list of designs has no column for a variable that was idle in all of them.
        optional = description.conditions if self.source == IN_MEMORY else ()
        for name in (*description.names, *(description.needed if has_outputs else ())):
            if name not in found and name not in optional:
                header = ", ".join(self.sheet.header)[:200] or "none"
                raise ValueError(f"lacks the column {name!r}; it has {header}")
        return {name: found[name] for name in units if name in found}

    def numbers_of(self, letter: str, names: list[str]) -> dict[str, str]:
        """Return the title by number that each of a plain problem's columns may have instead."""
        find, n = self.sheet.find, len(names)
        first = 0 if n and find({f"{letter}0": None}) else 1
        *titles, surplus = (f"{letter}{i}" for i in range(first, first + n + 1))
        is_named = surplus in self.description.outputs or surplus in self.description.by_name
        if not is_named and find({surplus: None}):
            raise ValueError(f"has a column {surplus}, but the problem has only {n} of that kind")
        return dict(zip(names, titles, strict=True))

    def find_notes(self) -> dict[str, int | None]:
        taken = [*self.description.names, *self.description.outputs]

        def find(names: Sequence[str]) -> dict[str, int | None]:
            titles = [unlike(name, taken) for name in names]
            found = self.sheet.find(dict.fromkeys(titles), self.place.values())
            return {name: found.get(title) for name, title in zip(names, titles, strict=True)}

        found = find(NOTES)
        return found if None in found.values() else found | find(LATER_NOTES)

    def is_second_header(self, cells: list[Any]) -> bool:
        """A row of units or types has words where numbers should be, and no valid option."""
        words = 0
        for name, j in self.place.items():
            if self.columns[name].is_empty(cell := cells[j]):
                continue
            if self.has_options(name):
                if tidy(str(cell)) in self.columns[name].loose_labels:
                    return False
            elif isinstance(cell, str) and tidy(cell) not in WORDS:
                is_word = not any(character.isdigit() for character in cell[:2]) or cell[:2] == "1/"
                words += 1 if is_word and tidy(cell) not in ("true", "false", "yes", "no") else -2
            else:
                return False
        return words > 0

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
            at += f", cell {column_letters(j)}{at.rpartition(' ')[2]}"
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
        if self.has_only_settings(at):
            return Trial(number, State.PENDING, x)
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

    def has_only_settings(self, at: str) -> bool:
        """Say whether a row's only outputs so far are formulas of its settings."""
        cells, formulas = self.rows[at], self.sheet.formulas.get(at, {})
        needed = [self.place[name] for name in self.description.needed if name in self.place]
        derived = [
            j
            for j in needed
            if j in formulas and formulas[j].own_row and formulas[j].own_row <= self.settings
        ]
        others = [cells[j] for j in needed if j not in derived]
        is_waiting = bool(others) or all(isinstance(cells[j], Uncalculated) for j in derived)
        return bool(derived) and is_waiting and all(map(is_blank, others))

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
