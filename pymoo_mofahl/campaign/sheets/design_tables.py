"""Tables of designs whose outputs do not matter: candidates, and rows to predict or to run."""

import re
from collections.abc import Collection
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from pymoo_mofahl.campaign.history import journal_format
from pymoo_mofahl.campaign.history.run_folder import journal_at
from pymoo_mofahl.campaign.history.trials import History
from pymoo_mofahl.campaign.sheets.trial_sheet import open_table, sheet_of
from pymoo_mofahl.description.description import Columns, Description, Mistake, unlike
from pymoo_mofahl.named.candidates import Candidates
from pymoo_mofahl.named.designs import as_matrix
from pymoo_mofahl.named.expressions import names_in
from pymoo_mofahl.named.terms import Terms
from pymoo_mofahl.support.arrays import Floats, grouped
from pymoo_mofahl.support.csv_writer import from_cell
from pymoo_mofahl.support.files import as_path, plain
from pymoo_mofahl.support.text import first_few
from pymoo_mofahl.tables import NOTES
from pymoo_mofahl.tabular.numbers import is_blank
from pymoo_mofahl.tabular.sheet import Sheet


class Designs(NamedTuple):
    X: Floats
    others: Columns
    """The user's own columns."""


class Date(str):
    """A label that was a date, in ISO form."""


def columns_for(sheet: Sheet, description: Description) -> dict[str, int]:
    owners = description.by_name | dict(description.outputs)
    return sheet.find({name: owner.unit for name, owner in owners.items()})


def read_part(
    sheet: Sheet, description: Description, names: Collection[str]
) -> tuple[list[Any], Columns]:
    """Read the variables `names` as stored designs, and the columns that the problem lacks."""
    variables = tuple(v.declared for name, v in description.by_name.items() if name in names)
    table = open_table(sheet, Terms(description.form, variables, {}))
    ours = {*columns_for(sheet, description).values(), *table.place.values()}
    others: Columns = {}
    for j, title in enumerate(sheet.header):
        if title and j not in ours:
            others[unlike(title, others)] = [as_typed(row[j]) for row in table.rows.values()]
    return [trial.x for trial in table.trials], others


def as_typed(cell: Any) -> Any:
    """Text stays as it is, unless it is a number in its plainest form. So 007 keeps its zeros."""
    if isinstance(cell, date) and cell == cell:
        return Date(str(cell).removesuffix(" 00:00:00"))
    if not isinstance(cell, str):
        return None if cell is None or is_blank(cell) else plain(cell)
    if re.fullmatch(r"-?(0|[1-9]\d{0,14})", cell):
        return int(cell)
    is_float = re.fullmatch(r"-?\d+\.\d+(e[-+]\d+)?", cell) and repr(float(cell)) == cell
    return float(cell) if is_float else from_cell(cell) or None


def candidates_in(source: Any, description: Description) -> Candidates:
    if (path := as_path(source)) and not path.is_file():
        raise Mistake(f"candidates: there is no file {str(source)!r}", "candidates")
    sheet = sheet_of(source, description)
    name, found = sheet.source, columns_for(sheet, description)
    names = [variable for variable in description.names if variable in found]
    if sheet.rows and not names:
        raise Mistake(
            f"{name} has no column for any variable; it has {first_few(sheet.header, 12)}",
            "candidates",
        )
    for listed, tree in description.conditions.items():
        if listed in names and (missing := [n for n in names_in(tree) if n not in names]):
            raise Mistake(
                f"{name} needs a column {missing[0]} too, since {listed} depends on it",
                "candidates",
            )
    designs, labels = read_part(sheet, description, names)
    if not designs:
        raise Mistake(f"the list of candidates is empty: {name} has no designs", "candidates")
    columns = [description.names.index(variable) for variable in names]
    codes = as_matrix(description, designs)[:, columns] + 0.0
    has_outputs = any(output in found for output in description.needed)
    labels = {title: cells for title, cells in labels.items() if title.lower() not in NOTES}
    groups = grouped(code.tobytes() for code in codes).values()
    labels = {title: [together(cells, rows) for rows in groups] for title, cells in labels.items()}
    return Candidates(
        description.variables,
        columns,
        codes[[rows[0] for rows in groups]],
        labels,
        has_outputs,
        path,
    )


def together(cells: list[Any], rows: list[int]) -> Any:
    """Rows with the same values are one design, which then has all their names."""
    names = {str(cells[row]): cells[row] for row in rows if cells[row] is not None}
    return first_few(names, 5) if len(names) > 1 else next(iter(names.values()), None)


def designs_in(source: Any, description: Description, replaced: Collection[str] = ()) -> Designs:
    """Read designs exactly as they stand, from a table, a journal or a run folder.

    A given variable takes its value in force if it has no column, or is among `replaced`.
    """
    others: Columns = {}
    if path := journal_at(source):
        designs = [trial.x for trial in journal_format.read(path).under(description).trials]
    else:
        sheet = sheet_of(source, description)
        found, width = columns_for(sheet, description), len(sheet.header)
        given = {name: x for name, x in description.given.items() if name not in found}
        filled = (row for row in sheet.rows.items() if not all(map(is_blank, row[1])))
        rows = {at: [*row, *[""] * (width - len(row)), *given.values()] for at, row in filled}
        sheet = sheet._replace(header=[*sheet.header, *given], rows=rows)
        designs, others = read_part(sheet, description, description.names)
    where = as_path(source) or "the table"
    if not designs:
        raise ValueError(f"there are no designs in {where}")
    if replaced:
        designs = [x | {name: description.given[name] for name in replaced} for x in designs]
    X = as_matrix(description, designs)
    for row, j in np.argwhere(np.isnan(X))[:1]:
        raise ValueError(f"design {row + 1} of {where} has no valid {description.names[j]}")
    return Designs(X, others)


def without_the_list(history: History) -> History:
    """If the sheet is itself the list of candidates, its open rows are not under way."""
    listed = history.description.candidates
    if listed is None or not listed.has_outputs:
        return history
    if len(set(listed.rows_of(history.X).tolist()) - {-1}) < len(listed):
        return history
    # Where some open rows are blank, those that say "pending" were started.
    is_marked = any(t.is_pending and not t.attempts for t in history.trials)
    kept = [t for t in history.trials if not t.is_pending or (t.attempts and is_marked)]
    return History(history.description, kept)
