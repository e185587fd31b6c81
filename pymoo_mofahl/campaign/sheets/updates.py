"""Adds new designs to the user's sheet. The new file is read back before it replaces the old."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, islice
from pathlib import Path
from typing import Any

from pymoo_mofahl.campaign.sheets import workbooks
from pymoo_mofahl.campaign.sheets.columns import is_blank
from pymoo_mofahl.campaign.sheets.csv_files import csv_with_rows
from pymoo_mofahl.campaign.sheets.trial_sheet import TrialSheet, table_in
from pymoo_mofahl.campaign.sheets.workbook_rows import (
    Addition,
    CannotExtend,
    taken_rows,
    workbook_with_rows,
)
from pymoo_mofahl.campaign.trials import State, Trial
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.description.designs import stored
from pymoo_mofahl.support.csv_writer import csv_file
from pymoo_mofahl.support.files import atomic, free_name, remove_drafts
from pymoo_mofahl.support.text import first_few

Designs = Sequence[Mapping[str, Any]]


def cells_of(description: Description, design: Mapping[str, Any]) -> dict[str, Any]:
    """Return each active variable's value: an option by its label, unless it is a number."""
    labelled = stored(description, design)
    return {n: design[n] if type(design[n]) in (int, float) else x for n, x in labelled.items()}


def create(path: Path, description: Description, designs: Designs) -> None:
    labels = description.candidates.labels if description.candidates else ()
    header = [
        *map(description.title, description.names),
        *labels,
        *map(description.title, description.measured),
    ]
    empty = workbooks.new_workbook(header) if workbooks.is_workbook(path) else csv_file(header, [])
    try:
        data = extended(path, table_in(path, empty, description), designs)[0]
    except CannotExtend as error:
        raise ValueError(f"{path} was not written: it {error}") from None
    remove_drafts(path)
    with atomic(path) as file:
        file.write(data)


def append(path: Path, table: TrialSheet, designs: Designs) -> str:
    """Add the rows, and return a sentence that says where they went."""
    path, layout = path.resolve(), table.sheet.layout
    copy, mode = path.with_suffix(f".previous{path.suffix}"), path.stat().st_mode
    try:
        if is_open(path) or not os.access(path, os.W_OK):
            raise PermissionError
        data, where = extended(path, table, designs)
        if path.read_bytes() != table.data:
            raise ValueError(
                f"{path} was changed while this command ran, and is left so; ask again"
            )
        for target, contents in (copy, table.data), (path, data):
            remove_drafts(target)
            with atomic(target, mode) as file:
                file.write(contents)
        return (
            f"Added {len(designs)} rows to {path.name}{where}. The old file is kept as {copy.name}."
        )
    except PermissionError:
        reason = "is open in another program, or cannot be written"
    except UnicodeEncodeError as error:
        reason = f"is saved as {layout.encoding}, which lacks {error.object[error.start]!r}"
    except CannotExtend as error:
        reason = str(error)
    header, rows = table.sheet.header, as_lists(table, new_cells(table, designs, {}))
    other = free_name(path.with_suffix(".xlsx") if layout.worksheet else path, "new")
    with atomic(other, mode | 0o200) as file:
        file.write(
            workbooks.new_workbook(header, rows)
            if layout.worksheet
            else csv_file(header, rows, layout.separator)
        )
    return (
        f"{path.name} {reason}, so it is unchanged. "
        f"The {len(rows)} new rows are in {other.name}: copy them over."
    )


def extended(path: Path, table: TrialSheet, designs: Designs) -> tuple[bytes, str]:
    """Return the file with the new rows, once it reads back as the old trials and the designs."""
    description, fault = table.description, ""
    new = [Trial(0, State.PENDING, stored(description, design)) for design in designs]
    for data, where in drafts(table, designs):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # The user has had them for the old file.
                found = table_in(path, data, description).trials
        except ValueError as error:
            fault = str(error)
            continue
        if not (fault := difference([*table.trials, *new], found, description)):
            return data, where
    raise CannotExtend(f"would not read back as it should ({fault})")


def difference(expected: list[Trial], found: list[Trial], description: Description) -> str:
    def gist(trial: Trial) -> tuple[Any, ...]:
        return trial.x, trial.state.value, [trial.outputs.get(name) for name in description.needed]

    for number, (was, now) in enumerate(
        zip(map(gist, expected), map(gist, found), strict=False), 1
    ):
        if was != now:
            return f"trial {number} should be {was}, and reads as {now}"
    return "" if len(found) == len(expected) else f"{len(expected)} trials read as {len(found)}"


def drafts(table: TrialSheet, designs: Designs) -> Iterator[tuple[bytes, str]]:
    """Yield ways to write the new rows, the most fitting first, with where the rows then lie."""
    layout = table.sheet.layout
    if not layout.worksheet:
        yield csv_with_rows(table.data, layout, as_lists(table, new_cells(table, designs, {}))), ""
        return
    old = range(
        layout.header_row + 1, 1 + max(map(row_number, table.rows), default=layout.header_row)
    )
    models = {j: at for at, row in table.rows.items() for j in table.settings if row[j] != ""}
    numbers = list(islice(free_rows(table, old.stop), len(designs)))
    where = f", in the worksheet {layout.worksheet!r} at row {first_few(map(str, numbers), 8)}"
    for is_plain in (False, True):
        cells = new_cells(table, designs, {} if is_plain else models)
        rows = dict(zip(numbers, cells, strict=True))
        formats = {j: row_number(at) for j, at in models.items()}
        addition = Addition(layout.worksheet, rows, old, formats, calculated(table), is_plain)
        yield workbook_with_rows(table.data, addition), where


def new_cells(
    table: TrialSheet, designs: Designs, models: Mapping[int, str]
) -> list[dict[int, Any]]:
    """Return each design's cells by column. `models` has the row whose format a column takes."""
    is_workbook = bool(table.sheet.layout.worksheet)

    def cell(name: str, value: Any) -> Any:
        j = table.place[name]
        above = table.rows[models[j]][j] if j in models else None
        return table.columns[name].cell_for(value, above, is_workbook)

    values = (cells_of(table.description, design) for design in designs)
    listed = table.description.candidates
    labels = {
        title: j for j, title in enumerate(table.sheet.header) if listed and title in listed.labels
    }
    return [
        {table.place[name]: cell(name, x) for name, x in row.items()}
        | {j: design[title] for title, j in labels.items() if design[title] is not None}
        for row, design in zip(values, designs, strict=True)
    ]


def as_lists(table: TrialSheet, rows: list[dict[int, Any]]) -> list[list[Any]]:
    return [[row.get(j, "") for j in range(len(table.sheet.header))] for row in rows]


def row_number(place: str) -> int:
    return int(place.rpartition(" ")[2])


def free_rows(table: TrialSheet, first: int) -> Iterator[int]:
    """Yield the rows that hold no total and no merged cell. They may be numbered ahead."""
    ours, totals = set(table.place.values()), set(map(row_number, table.totals))
    areas = taken_rows(table.data, table.sheet.layout.worksheet)
    merged = [area.rows for area in areas if not ours.isdisjoint(area.columns)]
    typed = {
        row_number(at)
        for at, row in table.sheet.rows.items()
        if any(not is_blank(row[j]) and j not in table.sheet.formulas.get(at, ()) for j in ours)
    }
    taken = totals | typed
    return (n for n in count(first) if n not in taken and not any(n in rows for rows in merged))


def calculated(table: TrialSheet) -> dict[int, str]:
    """Return the formulas that the last two rows share. One that differs holds typed readings."""
    from openpyxl.formula.translate import Translator

    places, found = list(table.rows)[-2:], {}
    formulas = [table.sheet.formulas.get(at, {}) for at in places]
    for j, formula in formulas[-1].items() if places else ():
        if (
            j not in table.settings
            and j in formulas[0]
            and (formula.own_row or j not in table.place.values())
        ):
            first, last = (f"A{row_number(at)}" for at in (places[0], places[-1]))
            is_same = Translator(formulas[0][j].text, first).translate_formula(last) == formula.text
            # Alone, the formula of an output may hold its reading, as in =12.3/B2.
            if is_same and (
                len(places) > 1 or j not in table.place.values() or formula.own_row - table.settings
            ):
                found[j] = formula.text
    return found


def is_open(path: Path) -> bool:
    """Excel and LibreOffice leave a file beside one that they have open."""
    names = (f"~${path.name}", f"~${path.name[2:]}", f".~lock.{path.name}#")
    return any(path.with_name(name).exists() for name in names)
