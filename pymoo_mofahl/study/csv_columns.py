"""The columns of a study's CSV files, and what each may hold."""

import math
import re
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from pymoo_mofahl.study.scores import POP_SIZES, is_known, is_time, swept_columns
from pymoo_mofahl.support.csv_writer import from_cell, write_csv
from pymoo_mofahl.tabular.csv_files import read_sheet
from pymoo_mofahl.tabular.numbers import (
    MISSING,
    as_number,
    decimal_marks,
    readings,
    tidy,
)
from pymoo_mofahl.tabular.sheet import Sheet, plain_name

Cells = dict[str, str]
"""The texts of a column, each under the words for its line."""

WHOLE = {"seed", "evals", "pop_size", "n_var", "n_obj", "n_eval", "generation", *POP_SIZES}
DECIMAL = re.compile(r"igd|igd_plus|sp|hv|seconds|f\d+")
TEXT = {
    *("algorithm", "problem", "parameters", "version", "algorithm_key", "problem_key"),
    *("units", "box", "kind", "error", "sweep", "goals", "indicators"),
}
SPELLINGS = {plain_name(name): name for name in (*WHOLE, *TEXT, "igd_plus")}
SPELLINGS |= {
    "igd+": "igd_plus",
    "hypervolume": "hv",
    "spacing": "sp",
    "populationsize": "pop_size",
    "invertedgenerationaldistance": "igd",
}
OTHER_NAMES = {
    "algorithm": "algorithmname algorithmid algo alg method solver optimizer optimiser",
    "problem": "problemname problemid instance instancename benchmark function",
    "seed": "executionid execution run runid runnumber repetition replicate",
    "indicator": "indicator indicatorname qualityindicator metric metricname measure",
    "value": "value indicatorvalue metricvalue score result",
}
"""What other tools call a column. The last two make a table with a row for each indicator."""


def our_spelling(name: str) -> str:
    """A column that is not ours keeps its name."""
    plain = plain_name(name)
    return plain if DECIMAL.fullmatch(plain) else SPELLINGS.get(plain, name)


def is_ours(name: str) -> bool:
    return plain_name(name) in SPELLINGS or bool(DECIMAL.fullmatch(plain_name(name)))


def write(path: Path, table: pd.DataFrame, digits: int | None = None) -> None:
    def cell(value: object) -> object:
        if pd.isna(value):
            return ""
        return float(f"{value:.{digits}g}") if digits and isinstance(value, float) else value

    rows = table.astype(object).itertuples(index=False)
    write_csv(path, list(table.columns), (map(cell, row) for row in rows))


def sheet_with(path: Path, required: Collection[str]) -> Sheet:
    """Read the file, with its header in our spelling."""
    aliases = " ".join(OTHER_NAMES.get(name, "") for name in required).split()
    sheet = read_sheet(path, [*required, *aliases])
    names = list(map(our_spelling, sheet.header))
    found = {
        ours: [names.index(ours)]
        if ours in names
        else [j for j, name in enumerate(names) if plain_name(name) in others.split()]
        for ours, others in OTHER_NAMES.items()
    }
    is_wide = not found["value"] and any(is_known(name) and not is_time(name) for name in names)
    is_long = found["indicator"] and "seed" in required and not is_wide
    long_form = ["indicator", "value"] if is_long else []
    for ours in [*(name for name in required if name not in names), *long_form]:
        if len(places := found.get(ours, [])) > 1 or (ours in long_form and not places):
            which = " and ".join(repr(sheet.header[j]) for j in places or found["indicator"])
            raise ValueError(
                f"{path} has {which}, so it is not clear which column is the {ours}; "
                f"give that one alone the name {ours!r}"
            )
        for j in places:
            names[j] = ours
    if missing := set(required) - set(names):
        raise ValueError(f"{path} lacks the columns {', '.join(sorted(missing))}")
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise ValueError(f"{path} has two columns named {twice[0]!r}")
    return sheet._replace(header=names)


def read(path: Path, required: Collection[str]) -> pd.DataFrame:
    """Return the table, with numbers parsed. An error names the file, the line and the cause."""
    sheet = sheet_with(path, required)
    for place, row in sheet.rows.items():
        if len(row) < len(sheet.header):
            raise ValueError(
                f"{path}, line {place}: expected {len(sheet.header)} cells, got {len(row)}"
            )
    columns = {
        name: {f"{path}, line {n}": row[j] for n, row in sheet.rows.items()}
        for j, name in enumerate(sheet.header)
        if name
    }
    columns = with_a_column_for_each_indicator(columns)
    swept = swept_columns(pd.DataFrame({"sweep": list(columns.get("sweep", {}).values())}))
    decimals = [n for n, cells in columns.items() if n not in swept and has_numbers(n, cells)]
    marks = decimal_marks(text for name in decimals for text in columns[name].values())
    mark, table = min(marks, default=None), {}
    for name, cells in columns.items():
        values = []
        for place, text in cells.items():
            try:
                values.append(
                    score_in(text, mark) if name in decimals else parsed(name, text, mark)
                )
            except ValueError as error:
                raise ValueError(f"{place}: {name} {error}, got {text!r}") from None
        table[name] = pd.Series(values, dtype=float if name in decimals else None)
    return pd.DataFrame(table)


def with_a_column_for_each_indicator(columns: dict[str, Cells]) -> dict[str, Cells]:
    """Each row then has one score. A report joins the rows of a run."""
    if {"indicator", "value"} <= columns.keys():
        names, values = columns.pop("indicator"), columns.pop("value")
        for place, name in names.items():
            if not name or (is_ours(name) and not DECIMAL.fullmatch(our_spelling(name))):
                raise ValueError(f"{place}: {name!r} cannot be the name of an indicator")
            columns.setdefault(our_spelling(name), dict.fromkeys(names, ""))[place] = values[place]
    return columns


def has_numbers(name: str, cells: Cells) -> bool:
    """A column that is not ours has if most cells do. A mistyped cell is then an error."""
    if is_ours(name) or is_known(name):
        return bool(DECIMAL.fullmatch(name)) or not is_ours(name)
    filled = [text for text in map(tidy, cells.values()) if text not in MISSING]
    return 2 * sum(bool(readings(text)) for text in filled) > len(filled)


def score_in(text: str, mark: str | None) -> float:
    """No score is written with a thousands separator."""
    return as_number(text, (mark or ".") if (mark or ".") in text else None)


def parsed(name: str, text: str, mark: str | None) -> str | float:
    if name not in WHOLE:
        if not text and name in ("algorithm", "problem"):
            raise ValueError("must have a name")
        return from_cell(text)
    if text.isdecimal():
        return int(text)
    value = as_number(text, mark)
    if math.isnan(value) and name not in ("seed", "n_eval", "generation"):
        return value  # A setting that another tool did not record.
    if not value.is_integer() or value < 0:
        raise ValueError("must be a whole number with no thousands separator")
    return int(value)
