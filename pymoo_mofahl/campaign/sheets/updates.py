"""Adds new designs to the user's sheet. The new file is read back before it replaces the old."""

import glob
import os
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import count, islice
from pathlib import Path
from typing import Any

from openpyxl.formula.translate import Translator

from pymoo_mofahl.campaign.history.trials import History, State, Trial
from pymoo_mofahl.campaign.sheets.design_tables import Date
from pymoo_mofahl.campaign.sheets.trial_sheet import TrialSheet, read_table
from pymoo_mofahl.campaign.sheets.workbook_rows import CannotExtend, Editor, new_workbook
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.named.designs import stored
from pymoo_mofahl.support.checks import warn
from pymoo_mofahl.support.csv_writer import Figure, csv_file
from pymoo_mofahl.support.files import free_name, remove_drafts, write_bytes
from pymoo_mofahl.support.text import first_few
from pymoo_mofahl.tabular.csv_files import csv_with_rows
from pymoo_mofahl.tabular.numbers import is_blank

Designs = Sequence[Mapping[str, Any]]


def write(path: Path, data: bytes, mode: int | None = None) -> None:
    remove_drafts(path)
    write_bytes(path, data, mode)


def with_waiting_rows(path: Path, history: History) -> History:
    """Rows that could not be added to the sheet were handed out all the same."""
    path, trials = path.resolve(), list(history.trials)
    for other in sorted(path.parent.glob(f"{glob.escape(path.stem)}.new*.[cx][sl][vs]*")):
        known = [trial.x for trial in trials]
        if new := [t.x for t in read_table(other, history.description).trials if t.x not in known]:
            trials += [
                Trial(len(trials) + i, State.PENDING, x, attempts=1) for i, x in enumerate(new, 1)
            ]
            text = f"{len(new)} rows of {other.name} count as pending; copy them over."
            warn(text)
    return History(history.description, trials)


def create(path: Path, description: Description, designs: Designs) -> None:
    labels = description.candidates.labels if description.candidates else ()
    header = [
        *map(description.title, description.names),
        *labels,
        *map(description.title, description.measured),
    ]
    empty = new_workbook(header) if path.suffix.lower() == ".xlsx" else csv_file(header, [])
    try:
        write(path, extended(path, read_table(path, description, empty), designs)[0])
    except CannotExtend as error:
        raise ValueError(f"{path} was not written: it {error}") from None


def append(path: Path, table: TrialSheet, designs: Designs) -> str:
    """Add the rows, and return a sentence that says where they went."""
    path, sheet = path.resolve(), table.sheet
    copy, mode = path.with_suffix(f".previous{path.suffix}"), path.stat().st_mode
    # Excel and LibreOffice leave a file beside one that they have open.
    locks = (f"~${path.name}", f"~${path.name[2:]}", f".~lock.{path.name}#")
    try:
        if any(path.with_name(name).exists() for name in locks) or not os.access(path, os.W_OK):
            raise PermissionError
        data, where = extended(path, table, designs)
        if path.read_bytes() != sheet.data:
            raise ValueError(
                f"{path} was changed while this command ran, and is left so; ask again"
            )
        write(copy, sheet.data, mode)
        write(path, data, mode)
        return (
            f"Added {len(designs)} rows to {path.name}{where}. The old file is kept as {copy.name}."
        )
    except PermissionError:
        reason = "is open in another program, or cannot be written"
    except UnicodeEncodeError as error:
        reason = f"is saved as {sheet.encoding}, which lacks {error.object[error.start]!r}"
    except CannotExtend as error:
        reason = str(error)
    rows = as_lists(table, designs)
    other = free_name(path.with_suffix(".xlsx" if sheet.book else ".csv"), "new")
    data = (
        new_workbook(sheet.header, rows)
        if sheet.book
        else csv_file(sheet.header, rows, sheet.separator)
    )
    write(other, data, mode | 0o200)
    text = f"{path.name} {reason}, so it is unchanged."
    return f"{text} The {len(rows)} new rows are in {other.name}: copy them over."


def extended(path: Path, table: TrialSheet, designs: Designs) -> tuple[bytes, str]:
    """Return the file with the new rows, once it reads back as the old trials and the designs."""
    description, sheet = table.description, table.sheet
    data, where = (
        in_workbook(table, designs)
        if sheet.book
        else (csv_with_rows(sheet, as_lists(table, designs)), "")
    )

    def gist(trial: Trial) -> tuple[Any, ...]:
        return trial.x, trial.state.value, [trial.outputs.get(name) for name in description.needed]

    expected = [*table.trials, *(Trial(0, State.PENDING, stored(description, x)) for x in designs)]
    try:
        for number, (was, now) in enumerate(
            zip(expected, read_table(path, description, data).trials, strict=True), 1
        ):
            if gist(was) != gist(now):
                raise ValueError(f"trial {number} should be {gist(was)}, and reads as {gist(now)}")
    except ValueError as error:
        raise CannotExtend(f"would not read back as it should ({error})") from None
    return data, where


def in_workbook(table: TrialSheet, designs: Designs) -> tuple[bytes, str]:
    book, ours = table.sheet.book, set(table.place.values())
    editor = Editor(book, table.rows)
    merged = [area.rows for area in editor.taken() if not ours.isdisjoint(area.columns)]

    def is_free(row: int) -> bool:
        """It may be numbered ahead, or have formulas filled down."""
        is_typed = any(
            not (is_blank(book.cell(row, j).value) or book.cell(row, j).formula) for j in ours
        )
        return not (is_typed or row in table.summaries or any(row in rows for rows in merged))

    models = {j: at for at, row in table.rows.items() for j, cell in enumerate(row) if cell != ""}
    numbers = list(islice(filter(is_free, count(editor.last + 1)), len(designs)))
    rows = {
        n: {
            j: v
            for j, v in new_cells(table, x, models).items()
            if j in ours or book.cell(n, j)[:2] == ("", "")
        }
        for n, x in zip(numbers, designs, strict=True)
    }
    where = f", in the worksheet {book.title!r} at row {first_few(numbers)}"
    if editor.has_fixed_ranges():
        where += f". A chart, a print area or a name ends at row {editor.last}; extend it yourself"
    return editor.with_rows(rows, models, calculated(table)), where


def new_cells(
    table: TrialSheet, design: Mapping[str, Any], models: Mapping[int, int]
) -> dict[int, Any]:
    """Return a design's cells by column. `models` has the row whose format a column takes."""
    found, listed, is_workbook = {}, table.description.candidates, bool(table.sheet.book)
    for name, label in stored(table.description, design).items():
        j, value = table.place[name], design[name] if type(design[name]) in (int, float) else label
        above = table.rows[models[j]][j] if j in models else None
        found[j] = table.columns[name].cell_for(value, above, is_workbook)
    for j, title in enumerate(table.sheet.header):
        if listed and title in listed.labels and (value := design[title]) is not None:
            if is_workbook:
                found[j] = datetime.fromisoformat(value) if isinstance(value, Date) else value
            else:
                found[j] = (
                    Figure(str(value).replace(".", table.mark)) if type(value) is float else value
                )
    return found


def as_lists(table: TrialSheet, designs: Designs) -> list[list[Any]]:
    rows = (new_cells(table, design, {}) for design in designs)
    return [[row.get(j, "") for j in range(len(table.sheet.header))] for row in rows]


def calculated(table: TrialSheet) -> dict[int, str]:
    """Return the formulas that the last two rows share. One that differs holds typed readings."""
    book, rows, found = table.sheet.book, list(table.rows)[-2:], {}
    for j in set(range(len(table.sheet.header)) if rows else ()) - table.settings:
        first, last = (book.cell(rows[i], j).formula for i in (0, -1))
        if first and Translator(first, f"A{rows[0]}").translate_formula(f"A{rows[-1]}") == last:
            # The formula of an output may hold its reading, as in =12.3/B2.
            has_inputs = book.state(book.title, rows[-1], j, table.settings) is not None
            if has_inputs or j not in table.place.values() or first != last:
                found[j] = last
    return found
