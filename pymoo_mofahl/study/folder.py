"""Writes into a study's folder without destroying anything that it holds."""

import re
import shutil
import sys
from pathlib import Path

import pandas as pd

from pymoo_mofahl.study import csv_columns
from pymoo_mofahl.study.records import REQUIRED, RUN, Records, keys_of
from pymoo_mofahl.support.files import is_filled, new_subfolder, write_text
from pymoo_mofahl.support.ownership import check_ours, named_output

FIRST_LINES = {"report.md": "# Study report", "tables.tex": "% Study report"}
FIGURE = re.compile(
    r"((convergence|critical-difference)-(igd|igd_plus|sp|hv|score-\d+)|(fronts|sweep)-\d+|mofa-populations)"
    r"\.(png|pdf)"
)
OUTDATED = {
    "report.md": "**Out of date:** a later study or report in this folder has not finished.",
    "tables.tex": r"\textbf{Out of date: a later study or report has not finished.}",
}
RESCALED = ["hv", "sp", "box"]
"""On a problem with no known front, these change with the other runs."""


def check_folder(folder: Path) -> None:
    """Refuse a folder in which our files would replace somebody else's."""
    named_output("out", folder / "results.csv", ".csv")
    for name, columns in REQUIRED.items():
        if is_filled(path := folder / f"{name}.csv"):
            try:
                csv_columns.sheet_with(path, columns)
            except ValueError as error:
                raise ValueError(f"{error}, so it is not ours to replace; move it away") from None
    for name, first_line in FIRST_LINES.items():
        check_ours(folder / name, first_line)
    for path in folder.glob("*"):
        if FIGURE.fullmatch(path.name):
            check_ours(path, "", [folder / "report.md", folder / "results.csv"])


def store(records: Records, folder: Path) -> None:
    """Write the CSV files. Earlier ones that hold anything more are first copied aside."""
    if not covers(records, Records.held_in(folder)):
        aside = new_subfolder(folder / "earlier")
        for path in (folder / f"{name}.csv" for name in REQUIRED):
            if path.is_file():
                shutil.copy(path, aside)
        print(f"The earlier CSV files held other rows, and are kept in {aside}.", file=sys.stderr)
    mark_outdated(folder)
    records.write(folder)


def covers(new: Records, old: Records) -> bool:
    def rows(table: pd.DataFrame) -> set[tuple[object, ...]]:
        filled = old.results.dropna(axis=1, how="all").columns
        compared = table.reindex(columns=filled.difference(RESCALED if "box" in filled else []))
        return {tuple(map(rounded, row)) for row in compared.to_numpy()}

    has_curves = set(keys_of(old.curves, RUN)) <= set(keys_of(new.curves, RUN))
    return has_curves and rows(old.results) <= rows(new.results)


def rounded(value: object) -> object:
    """A spreadsheet keeps fewer digits than we write."""
    if pd.isna(value):
        return ""
    try:  # A sweep's columns are read as text.
        return f"{float(value):.9g}"  # type: ignore[arg-type]
    except ValueError:
        return value


def mark_outdated(folder: Path) -> None:
    """Say in an earlier report that it is not the current one. The next report replaces it."""
    for name, notice in OUTDATED.items():
        if (path := folder / name).is_file():
            title, _, rest = path.read_text(encoding="utf-8", errors="replace").partition("\n")
            if FIRST_LINES[name] in title and notice not in rest:
                write_text(path, f"{title}\n\n{notice}\n{rest}")


def mark_if_older_than_records(folder: Path) -> None:
    report = folder / "report.md"
    if report.is_file() and any(
        path.stat().st_mtime > report.stat().st_mtime
        for name in REQUIRED
        if (path := folder / f"{name}.csv").is_file()
    ):
        mark_outdated(folder)
