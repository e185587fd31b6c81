"""Reads a DataFrame, a record array, a list of rows, or a dictionary in any of pandas' forms."""

from collections.abc import Collection, Mapping, Set
from typing import Any

import numpy as np

from pymoo_mofahl.tabular.sheet import Sheet, n_matches

IN_MEMORY = "the table"


def as_sheet(table: Any, names: Collection[str]) -> Sheet:
    """`names` tell the columns from the rows in a dictionary of dictionaries."""
    labels, columns = columns_of(table, names)
    named = [(str(name).strip(), cells_of(name, cells)) for name, cells in columns]
    if len({len(cells) for _, cells in named}) > 1:
        raise ValueError("the table's columns must be equally long")
    rows = list(zip(*(cells for _, cells in named), strict=True))
    places = labels if len(set(map(str, labels))) == len(rows) else range(len(rows))
    return Sheet(IN_MEMORY, [name for name, _ in named], dict(zip(places, rows, strict=True)))


def columns_of(table: Any, wanted: Collection[str]) -> tuple[list[Any], list[tuple[Any, Any]]]:
    """Return the rows' labels, if they have any, and each column's name and cells."""
    if isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table):
        titles = dict.fromkeys(name for row in table for name in row)
        return [], [(name, [row.get(name) for row in table]) for name in titles]
    if hasattr(table, "reset_index") and hasattr(table, "columns"):
        in_index = [name for name in table.index.names if name and name not in table.columns]
        return list(table.index), list((table.reset_index(in_index) if in_index else table).items())
    if fields := getattr(getattr(table, "dtype", None), "names", getattr(table, "columns", None)):
        return [], [(name, table[name]) for name in fields]
    if not isinstance(table, Mapping):
        raise ValueError(f"source must be a file's name or a DataFrame, got {type(table).__name__}")
    if {"columns", "data"} <= table.keys() and not n_matches(table, wanted):
        columns = (
            zip(*table["data"], strict=True) if table["data"] else [()] * len(table["columns"])
        )
        return list(table.get("index", ())), list(zip(table["columns"], columns, strict=True))
    if table and all(hasattr(part, "keys") for part in table.values()):
        keys = list(dict.fromkeys(key for part in table.values() for key in part.keys()))  # noqa: SIM118
        if n_matches(keys, wanted) > n_matches(table, wanted):
            return list(table), columns_of(list(map(dict, table.values())), wanted)[1]
        if all(isinstance(part, Mapping) or part.index.is_unique for part in table.values()):
            return keys, [(name, [part.get(key) for key in keys]) for name, part in table.items()]
    if table and not any(map(is_column, table.values())):
        return columns_of([table], wanted)
    return [], list(table.items())


def is_column(value: Any) -> bool:
    is_scalar = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    return hasattr(value, "__iter__") and not is_scalar


def cells_of(name: Any, cells: Any) -> list[Any]:
    if not is_column(cells) or isinstance(cells, Set | Mapping):
        raise ValueError(f"the table's column {name!r} must be a list of cells, got {cells!r:.60}")
    if str(getattr(cells, "dtype", "")).lower().startswith("float32"):
        cells = np.asarray(cells, dtype=np.float32)
    # The float32 that prints as 0.1 stands for 0.1, and not for 0.10000000149.
    return [float(str(c)) if isinstance(c, np.float32 | np.float16) else c for c in cells]
