"""The one reader of tables: rows as trials. All bad cells are named at once."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import compress
from typing import Any

import numpy as np
from openpyxl.utils import get_column_letter

from pymoo_mofahl.campaign.history.trials import State, Trial
from pymoo_mofahl.campaign.sheets import summaries
from pymoo_mofahl.campaign.sheets.columns import TRUTHS, Column
from pymoo_mofahl.campaign.sheets.in_memory import IN_MEMORY, as_sheet
from pymoo_mofahl.campaign.sheets.workbooks import Missing, Uncalculated, read_workbook
from pymoo_mofahl.description.description import Description, numbered, unlike
from pymoo_mofahl.description.readings import attachable
from pymoo_mofahl.named.changes import groups
from pymoo_mofahl.named.designs import as_matrix, filled_in
from pymoo_mofahl.named.rounding import broken_rules
from pymoo_mofahl.support.checks import warn
from pymoo_mofahl.support.csv_writer import from_cell
from pymoo_mofahl.support.files import as_path, contents_of
from pymoo_mofahl.support.text import first_few
from pymoo_mofahl.tables import NOTES
from pymoo_mofahl.tabular.csv_files import read_sheet
from pymoo_mofahl.tabular.numbers import as_number, is_blank, tidy
from pymoo_mofahl.tabular.sheet import Sheet, plain_name
from pymoo_mofahl.tabular.units import same_unit, spelt, without_unit

LATER_NOTES = ("trial", "batch", "started", "ended", "folder")
"""The columns that `evaluations.csv` has beside the problem's."""
WORDS = re.compile(
    r"(?s)(?:(?P<failed>fail(?:ed|ure)?)|pending|running)(?:\s*[:,;(].*|\s-.*|(?<=ed)\s.*|[.!])?"
)
"""A state, and maybe its reason."""
MOST_SHOWN = 50


class BadCells(ValueError):
    """Its message has a line for each cell."""


def state_in(cell: Any) -> State | None:
    found = WORDS.fullmatch(tidy(cell))
    return None if found is None else State.FAILED if found["failed"] else State.PENDING


def open_table(source: Any, description: Description) -> "TrialSheet":
    """Read a CSV file, a workbook or a table in memory, and say which choices that took."""
    table = read_table(source, description)
    for text in table.remarks:
        warn(text)
    return table


def read_table(source: Any, description: Description, data: bytes | None = None) -> "TrialSheet":
    sheet = sheet_of(source, description, data)
    try:
        return TrialSheet(sheet, description)
    except ValueError as error:
        if sheet.encoding not in ("", "utf_8") and not str(error).isascii():
            error.args = (f'{error}. If a sign looks wrong here, save the file as "CSV UTF-8"',)
        raise


def sheet_of(source: Any, description: Description, data: bytes | None = None) -> Sheet:
    """`data` stand in for a file's contents."""
    names = [*description.names, *description.outputs]
    if (path := as_path(source)) is None:
        return source if isinstance(source, Sheet) else as_sheet(source, names)
    if (data := data or contents_of(path)).startswith(b"PK\x03\x04"):
        return read_workbook(path, names, data)
    return read_sheet(path, names, [word for v in description.variables for word in v.labels], data)


class TrialSheet:
    """A sheet read as `trials`, one for each of `rows`.

    `place` maps the names of variables and measured outputs to the sheet's columns. `remarks` say
    what was left out, and which readings were a choice.
    """

    def __init__(self, sheet: Sheet, description: Description) -> None:
        self.sheet, self.description, self.source = sheet, description, sheet.source
        self.remarks, self.faults = list[str](), list[str]()
        if sheet.book and sheet.book.note:
            self.remarks.append(f"{self.source}: {sheet.book.note}.")
        self.owners = description.by_name | {
            n: description.outputs[n] for n in description.measured
        }
        self.place = self.find_columns()
        self.notes = self.find_notes(NOTES)
        self.notes |= self.find_notes(LATER_NOTES) if len(self.notes) == len(NOTES) else {}
        self.outputs = [name for name in description.measured if name in self.place]
        self.settings = frozenset(j for name, j in self.place.items() if name not in self.outputs)
        used = {*self.place.values(), *self.notes.values()}
        self.extras = {
            name: j
            for j, name in enumerate(sheet.header)
            if j not in used and name and attachable(name) and name not in description.outputs
        }
        if self.extras and description.needed and not self.outputs:
            wanted = description.needed if description.form == "named" else description.goals
            text = f"{self.source} has no columns {', '.join(wanted)}"
            self.remarks.append(f"{text}, so all its designs count as not yet run.")
        self.waits: list[str] = []
        """The rows whose formulas lack a reading, each with that cell."""
        self.choose_rows()
        self.trials = [self.trial(number, at) for number, at in enumerate(self.rows, 1)]
        if faults := self.faults:
            more = [f"and {len(faults) - MOST_SHOWN:,} more"] if len(faults) > MOST_SHOWN else []
            title = [f"{len(faults):,} cells cannot be read:"] if len(faults) > 1 else []
            raise BadCells("\n  ".join([*title, *faults[:MOST_SHOWN], *more]))
        if description.rules or description.formulas:
            X = filled_in(description, as_matrix(description, [trial.x for trial in self.trials]))
            for rule, is_broken in broken_rules(description, X).items():
                places = list(compress(self.rows, is_broken))
                self.remark(places, f"the rule {rule} is broken, so this stays out of the result")

    # Columns.

    def find_columns(self) -> dict[str, int]:
        description, sheet = self.description, self.sheet
        if not sheet.header and not sheet.rows and self.source == IN_MEMORY:
            return {}
        lettered = {"x": description.names} if description.form == "vectors" else {}
        lettered |= groups(description) if description.form != "named" else {}
        unnamed = {
            n for c, names in lettered.items() if names == numbered(c, len(names)) for n in names
        }
        found = sheet.find({n: owner.unit for n, owner in self.owners.items() if n not in unnamed})
        for letter, names in lettered.items():  # A plain problem's columns may go by number.
            first = 0 if names and sheet.find({f"{letter}0": None}) else 1
            *titles, surplus = (f"{letter}{first + i}" for i in range(len(names) + 1))
            if surplus not in self.owners and sheet.find({surplus: None}):
                text = f"has a column {surplus}, but the problem has only {len(names)} of that kind"
                raise ValueError(f"{self.source} {text}")
            left = {
                title: name for title, name in zip(titles, names, strict=True) if name not in found
            }
            found |= {
                left[t]: j for t, j in sheet.find(dict.fromkeys(left), found.values()).items()
            }
        has_outputs = any(name in found for name in description.needed)
        # A list of designs has no column for a variable that was idle in all of them.
        optional = description.conditions if self.source == IN_MEMORY else ()
        for name in (*description.names, *(description.needed if has_outputs else ())):
            if name not in found and name not in optional:
                header = ", ".join(sheet.header)[:200] or "none"
                raise ValueError(f"{self.source} lacks the column {name!r}; it has {header}")
        return {name: found[name] for name in self.owners if name in found}

    def find_notes(self, names: Sequence[str]) -> dict[str, int]:
        titles = {unlike(n, [*self.owners, *self.description.outputs]): n for n in names}
        found = self.sheet.find(dict.fromkeys(titles), self.place.values())
        return {titles[title]: j for title, j in found.items()}

    def read_columns(self, rows: Sequence[Sequence[Any]]) -> None:
        self.columns = {}
        for name, j in self.place.items():
            title = self.sheet.header[j]
            unit = None if plain_name(title) == plain_name(name) else without_unit(title)[1]
            cells = [row[j] for row in rows if not state_in(row[j])]
            self.columns[name] = Column(cells, self.owners[name], unit)
        self.numeric = [n for n in self.place if not getattr(self.owners[n], "options", None)]
        marks = set().union(*(self.columns[name].marks for name in self.numeric))
        for column in self.columns.values():
            column.settle_marks(marks, self.sheet.separator)
        self.mark = min(marks, default=".")

    def check_units(self, below_header: Sequence[Any]) -> None:
        for name, column in self.columns.items():
            unit, shown = self.owners[name].unit, column.units[1:]
            if name in self.numeric:
                shown += [
                    column.unit,
                    *(str(c).strip("()[] ") for c in below_header[self.place[name] :][:1]),
                ]
                book, j = self.sheet.book, self.place[name]
                in_formats = (
                    sorted({book.cell(at, j).unit for at in self.rows} - {""}) if book else []
                )
                shown += in_formats
                if (
                    not unit
                    and len(found := {spelt(u): u for u in (*column.units, *in_formats)}) > 1
                ):
                    both = " and ".join(found.values())
                    raise ValueError(f"{self.source} gives {name} in {both}; convert it to one")
                if name in self.description.needed or name not in self.outputs:
                    self.remarks += [
                        f"{self.source}: in {name}, {text}." for text in column.choices
                    ]
            for other in shown:
                if (
                    unit
                    and not is_blank(other)
                    and other.upper() != "DATA"
                    and not same_unit(unit, other)
                ):
                    raise ValueError(
                        f"{self.source} gives {name} in {other}, and the problem in {unit}. "
                        f"Nothing is converted. If they are the same, write {unit} in the sheet; "
                        "else convert its column, or change the problem's unit and bounds"
                    )

    # Rows.

    def choose_rows(self) -> None:
        """Keep the experiments: not rows that wait for one, a row of units, or summaries."""
        self.read_columns([])
        self.rows, self.summaries = dict[Any, list[Any]](), list[Any]()
        units, book = list[Any](), self.sheet.book
        for at, row in self.sheet.rows.items():
            cells = [*row, *[""] * (len(self.sheet.header) - len(row))]
            formulas = [j for j in self.place.values() if book and book.cell(at, j).formula]
            filled = {j for n, j in self.place.items() if not self.columns[n].is_empty(cells[j])}
            typed = filled.difference(formulas)
            # A setting may be a formula too, which was filled down ahead of its inputs.
            is_set = typed or any(
                j in filled and not isinstance(book.state(book.title, at, j, frozenset()), Missing)
                for j in formulas
            )
            if typed <= self.settings and any(book.sums_its_column(at, j) for j in formulas):
                self.summaries.append(at)
            elif not (self.rows or units) and self.is_second_header(cells):
                units = cells
            elif is_set:
                self.rows[at] = cells
        self.read_columns(list(self.rows.values()))
        self.summaries += self.typed_summaries()
        if self.summaries:
            self.remark(sorted(self.summaries), "left out as a total, a mean or the like")
            self.rows = {at: cells for at, cells in self.rows.items() if at not in self.summaries}
            self.read_columns(list(self.rows.values()))
        self.check_units(units)

    def typed_summaries(self) -> list[Any]:
        """A summary has no design, or a label and a statistic of the other rows."""
        found, values, labels = [], dict[Any, list[float]](), dict[Any, str]()
        firsts: list[str] = []
        for at, cells in self.rows.items():
            if not any(
                not math.isnan(self.number_in(cells, name)) or self.may_be_a_setting(name, cells[j])
                for name, j in self.place.items()
                if j in self.settings
            ):
                found.append(at)
                continue
            values[at] = [self.number_in(cells, name) for name in self.numeric]
            label = next((cell for cell in cells if not is_blank(cell)), "")
            firsts.append(tidy(label))
            if summaries.NAME.match(tidy(label)) and not self.is_option(label):
                labels[at] = label
        last = (
            list(self.rows)[-1:]
            if self.outputs and "status" not in self.notes and self.source != IN_MEMORY
            else []
        )
        done = [row for at, row in values.items() if at not in labels and not np.isnan(row).any()]
        for at in dict.fromkeys([*labels, *(at for at in last if at in values)]):
            earlier = list(values)[: list(values).index(at)]
            above = [values[other] for other in earlier if other not in found]
            texts = [tidy(self.rows[at][self.place[name]]) for name in self.numeric]
            where = f"{self.source}, {self.sheet.place(at)}"
            if at in labels and any(
                summaries.is_statistic(values[at], texts, rows, True) for rows in (above, done)
            ):
                found.append(at)
            elif summaries.is_no_experiment(tidy(labels.get(at, "")), firsts):
                raise ValueError(
                    f"{where} is labelled {labels[at]!r}, but its numbers do not fit the other "
                    "rows. If it is a summary, delete its settings; if not, change its label"
                )
            elif at in last and summaries.is_statistic(values[at], texts, above, False):
                raise ValueError(
                    f"{where} holds the mean or the sum of the rows above. "
                    "If it is a summary, delete its settings; if not, move it up"
                )
        return found

    def may_be_a_setting(self, name: str, cell: Any) -> bool:
        """A word is a label, unless it stands for the only variable and that one has options."""
        is_alone = len(self.settings) == 1 and name not in self.numeric
        return not is_blank(cell) and (is_alone or any(map(str.isdigit, str(cell))))

    def is_option(self, cell: Any) -> bool:
        return any(tidy(cell) in column.loose_labels for column in self.columns.values())

    def number_in(self, cells: list[Any], name: str) -> float:
        with suppress(ValueError):
            return self.columns[name].read(cells[self.place[name]])
        return math.nan

    def is_second_header(self, cells: list[Any]) -> bool:
        """A row of units or types has words where numbers should be, and no valid option."""
        words = 0
        for name, j in self.place.items():
            if self.is_option(cell := cells[j]):
                return False
            if name in self.numeric and not is_blank(cell):
                is_word = isinstance(cell, str) and not re.search(r"^.?\d(?!/)|^=", cell)
                words += 1 if is_word and not state_in(cell) and tidy(cell) not in TRUTHS else -2
        return words > 0

    def remark(self, rows: Sequence[Any], text: str) -> None:
        self.remarks.append(f"{self.source}, {first_few(map(self.sheet.place, rows))}: {text}.")

    # Trials.

    def parsed(self, at: Any, name: str) -> float | None:
        """Return None for a bad cell, and note it."""
        if (column := self.columns.get(name)) is None:
            return math.nan
        try:
            return column.read(self.rows[at][self.place[name]])
        except ValueError as error:
            return self.fault(at, name, *error.args)

    def fault(self, at: Any, name: str, phrase: str, *hints: str) -> Any:
        j, where = self.place.get(name), f"{self.source}, {self.sheet.place(at)}"
        cell, title = ("", name) if j is None else (self.rows[at][j], self.sheet.header[j])
        where += (
            f", cell {get_column_letter(j + 1)}{at}" if self.sheet.book and j is not None else ""
        )
        self.faults.append(
            "; ".join([f"{where}: {title} {phrase}, got {str(cell)[:60]!r}", *hints])
        )

    def design(self, at: Any) -> Any:
        description, x = self.description, {}
        codes = [self.parsed(at, name) for name in description.names]
        is_idle = description.idle(filled_in(description, np.array([codes], dtype=float)))[0]
        for (name, v), code, idle in zip(description.by_name.items(), codes, is_idle, strict=True):
            if code is not None and not idle:
                x[name] = self.fault(at, name, "needs a value") if code != code else v.stored(code)
        return list(x.values()) if description.form == "vectors" else x

    def trial(self, number: int, at: Any) -> Trial:
        cells, x = self.rows[at], self.design(at)
        needed, book = self.description.needed, self.sheet.book
        status, error = (str(cells[self.notes[n]]) if n in self.notes else "" for n in NOTES[:2])
        words = [status, *(cells[self.place[name]] for name in self.outputs)]
        states = list(map(state_in, words))
        said = dict(zip(self.outputs, states[1:], strict=True))
        if State.FAILED in states:
            reason = words[states.index(State.FAILED)]
            reason = reason if len(reason.split()) > 1 else "failed"
            return Trial(
                number, State.FAILED, x, error=reason if is_blank(error) else from_cell(error)
            )
        formulas = [n for n in self.outputs if book and book.cell(at, self.place[n]).formula]
        rests_on = {n: book.state(book.title, at, self.place[n], self.settings) for n in formulas}
        lacking = {n: cell for n, cell in rests_on.items() if isinstance(cell, Missing)}
        self.waits += [
            f"{self.sheet.place(at)} waits for cell {cell}" for cell in lacking.values()
        ][:1]
        filled = [
            n
            for n in self.outputs
            if not (said[n] or is_blank(cells[self.place[n]]) or n in lacking)
        ]
        # What follows from the design alone is no sign that the experiment was run.
        signs = {name for name in needed if rests_on.get(name, True)}
        if not signs:  # Unless it is all there is. Then the reading may be typed into the formula.
            values = {n: cells[self.place[n]] for n in filled if n in needed}
            signs = {n for n, y in values.items() if y != 0 and not isinstance(y, Uncalculated)}
        if states[0] is State.PENDING or (needed and signs.isdisjoint(filled)):
            return Trial(number, State.PENDING, x, attempts=int(State.PENDING in states))
        outputs = {
            name: self.parsed(at, name) if name in needed else self.number_in(cells, name)
            for name in filled
        }
        # What is only recorded may hold anything.
        outputs |= {n: self.as_extra(cells[self.place[n]]) for n, y in outputs.items() if y != y}
        if any(outputs.get(name) in (math.inf, -math.inf) for name in needed):
            return Trial(number, State.FAILED, x, error="an output is infinite")
        extras = {name: self.as_extra(cells[j]) for name, j in self.extras.items()}
        return Trial(number, State.OK, x, extras | outputs)

    def as_extra(self, cell: Any) -> Any:
        with suppress(ValueError):
            return as_number(cell, self.mark if self.mark in str(cell) else None)
        return from_cell(cell) if isinstance(cell, str) else cell
