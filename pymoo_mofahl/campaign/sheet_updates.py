"""Adds new designs to the user's sheet. All that is there stays, or the sheet is left alone."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pymoo_mofahl.campaign.journal import free_name
from pymoo_mofahl.campaign.table_rows import TrialSheet
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.description.designs import stored
from pymoo_mofahl.support.csv_writer import write_csv
from pymoo_mofahl.support.files import atomic
from pymoo_mofahl.support.sheets import workbooks
from pymoo_mofahl.support.sheets.csv_files import csv_with_rows


def cells_of(description: Description, design: Mapping[str, Any]) -> dict[str, Any]:
    """Return each active variable's value: an option by its label, unless it is a number."""
    labelled = stored(description, design)
    return {n: design[n] if type(design[n]) in (int, float) else x for n, x in labelled.items()}


def create(path: Path, description: Description, designs: Sequence[Mapping[str, Any]]) -> None:
    names = [*description.names, *description.measured]
    rows = [[cells_of(description, design).get(name, "") for name in names] for design in designs]
    write_new(path, list(map(description.title, names)), rows, workbooks.is_workbook(path))


def write_new(path: Path, header: list[str], rows: list[list[Any]], is_workbook: bool) -> None:
    if not is_workbook:
        return write_csv(path, header, rows)
    with atomic(path) as file:
        file.write(workbooks.new_workbook(header, rows))


def append(path: Path, table: TrialSheet, designs: Sequence[Mapping[str, Any]]) -> str:
    """Add the rows, and return a sentence that says where they went."""
    layout, path = table.sheet.layout, path.resolve()
    mark = None if layout.worksheet else table.mark or ("," if layout.separator == ";" else ".")
    rows = [[""] * len(table.sheet.header) for _ in designs]
    for row, design in zip(rows, designs, strict=True):
        for name, value in cells_of(table.description, design).items():
            row[table.place[name]] = table.columns[name].cell_for(value, mark)
    try:
        if is_open(path) or not os.access(path, os.W_OK):
            raise PermissionError
        extend = workbooks.workbook_with_rows if layout.worksheet else csv_with_rows
        data = extend(path.read_bytes(), layout, rows)
        with atomic(copy := path.with_suffix(f".previous{path.suffix}")) as file:
            file.write(path.read_bytes())
        mode = path.stat().st_mode
        with atomic(path) as file:
            file.write(data)
        path.chmod(mode)
        return f"Added {len(rows)} rows to {path.name}. The old file is kept as {copy.name}."
    except PermissionError:
        reason = "is open in another program, or cannot be written"
    except UnicodeEncodeError as error:
        reason = f"is saved as {layout.encoding}, which lacks {error.object[error.start]!r}"
    except workbooks.WouldNotSurvive as error:
        reason = f"holds {error}, which would not survive a rewrite"
    other = free_name(path.with_suffix(".xlsx") if layout.worksheet else path, "new")
    if layout.worksheet:
        write_new(other, table.sheet.header, rows, is_workbook=True)
    else:
        write_csv(other, table.sheet.header, rows, layout.separator)
    return f"{path.name} {reason}. The {len(rows)} new rows are in {other.name}: copy them over."


def is_open(path: Path) -> bool:
    """Excel and LibreOffice leave a file beside one that they have open."""
    names = (f"~${path.name}", f"~${path.name[2:]}", f".~lock.{path.name}#")
    return any(path.with_name(name).exists() for name in names)
