"""A list of the designs that exist, such as the solvents on a shelf."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from pymoo_mofahl.description.description import Columns
from pymoo_mofahl.description.variables import Variable
from pymoo_mofahl.support.arrays import Floats, Indices, Mask

SAME = 1e-12
"""Rows this close on the variables' scales are one. A spreadsheet keeps only 15 digits."""


@dataclass(eq=False)
class Candidates:
    """`codes` has a distinct row for each candidate, and a column for each variable in `columns`.

    `labels` holds the table's other columns, such as a name. Nothing here ever changes.
    """

    variables: Sequence[Variable]
    columns: list[int]
    codes: Floats
    labels: Columns
    has_outputs: bool = False
    source: Path | None = None
    """The file that they came from, if any."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "Candidates":
        return self

    def __len__(self) -> int:
        return len(self.codes)

    def points(self, codes: Floats) -> Floats:
        """Scale codes for distances. Two options lie farther apart than any two numbers."""
        found = []
        for j, column in zip(self.columns, codes.T, strict=True):
            v = self.variables[j].declared
            found.append(
                2 * column if v.kind == "choice" else v.to_scale(column) / (v.extent[1] or 1)
            )
        return np.column_stack(found)

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points(self.codes))

    def rows_of(self, X: Floats) -> Indices:
        """Return each design's row, or -1 if it is not listed."""
        points = np.nan_to_num(self.points(X[:, self.columns]), nan=-1e9)
        rows = self.tree.query(points, distance_upper_bound=SAME)[1]
        return np.where(rows < len(self), rows, -1)

    def has(self, X: Floats) -> Mask:
        return self.rows_of(X) >= 0

    def exact(self, X: Floats) -> Floats:
        """Give listed designs the list's own digits, so that each has one form."""
        X, rows = X.copy(), self.rows_of(X)
        X[np.flatnonzero(rows >= 0)[:, None], self.columns] = self.codes[rows[rows >= 0]]
        return X

    def labels_of(self, X: Floats) -> Columns:
        rows = self.rows_of(X).tolist()
        return {
            name: [None if row < 0 else cells[row] for row in rows]
            for name, cells in self.labels.items()
        }

    @cached_property
    def as_json(self) -> dict[str, Any]:
        return {"columns": self.columns, "codes": self.codes.tolist(), "labels": self.labels}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], variables: Sequence[Variable]) -> "Candidates":
        return cls(variables, stored["columns"], np.array(stored["codes"], float), stored["labels"])
