"""The CSV files of a study folder, which are all that a report is built from."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pymoo_mofahl.study import csv_columns
from pymoo_mofahl.support.arrays import Floats
from pymoo_mofahl.support.files import is_filled

RUN = ["algorithm", "problem", "seed"]
CELL = RUN[:2]
JMETAL_SUMMARY = "QualityIndicatorSummary.csv"
REQUIRED = {
    "results": RUN,
    "curves": [*RUN, "n_eval"],
    "fronts": [*RUN, "f1"],
    "references": ["problem", "f1"],
    "populations": ["generation", "kind", "f1", "f2"],
    "failures": [*RUN, "error"],
}
USUAL = {"results": ["igd", "sp", "hv", "seconds"], "curves": ["igd", "sp", "hv"]}
"""The columns that count as empty where a file from another tool lacks them."""
DIGITS = {"curves": 5, "fronts": 8, "references": 5, "populations": 5}


@dataclass
class Records:
    """One table for each CSV file, under that file's name."""

    results: pd.DataFrame
    curves: pd.DataFrame
    fronts: pd.DataFrame
    references: pd.DataFrame
    populations: pd.DataFrame
    failures: pd.DataFrame

    @classmethod
    def of(cls, **parts: Sequence[pd.DataFrame]) -> "Records":
        """Stack the pieces of each table."""
        tables = {}
        for name, columns in REQUIRED.items():
            pieces = [piece for piece in parts.get(name, []) if len(piece)]
            table = (
                pd.concat(pieces, ignore_index=True) if pieces else pd.DataFrame(columns=columns)
            )
            tables[name] = table.assign(
                **{c: np.nan for c in USUAL.get(name, []) if c not in table}
            )
        return cls(**tables)

    @classmethod
    def read(cls, folder: Path) -> "Records":
        if not (folder / "results.csv").is_file():
            if (folder / JMETAL_SUMMARY).is_file():
                return cls.of(results=[csv_columns.read(folder / JMETAL_SUMMARY, RUN)])
            raise ValueError(f"{folder} is not a study folder: it has no results.csv")
        return cls.held_in(folder)

    @classmethod
    def held_in(cls, folder: Path) -> "Records":
        paths = {name: folder / f"{name}.csv" for name in REQUIRED}
        return cls.of(
            **{
                name: [csv_columns.read(path, REQUIRED[name])]
                for name, path in paths.items()
                if is_filled(path)
            }
        )

    @property
    def goals(self) -> dict[str, dict[str, int]]:
        """For each problem that names its objectives, their labels and signs."""
        named = self.results.reindex(columns=["problem", "goals"]).dropna().drop_duplicates()
        return {problem: json.loads(text) for problem, text in named.to_numpy() if text[:1] == "{"}

    def reference(self, problem: str) -> Floats | None:
        known = on_problem(self.references, problem)
        return as_points(known) if len(known) else None

    def without(self, algorithm: str) -> "Records":
        """Return the records of the other algorithms' runs."""
        tables = {name: getattr(self, name) for name in ("results", "curves", "fronts", "failures")}
        return replace(self, **{name: t[t["algorithm"] != algorithm] for name, t in tables.items()})

    def write(self, folder: Path) -> None:
        for name in REQUIRED:
            table, path = getattr(self, name), folder / f"{name}.csv"
            if len(table) or name == "results" or path.exists():
                csv_columns.write(path, table, DIGITS.get(name))


def as_table(F: Floats, **labels: object) -> pd.DataFrame:
    return pd.DataFrame({**labels, **{f"f{i + 1}": column for i, column in enumerate(F.T)}})


def on_problem(table: pd.DataFrame, problem: str) -> pd.DataFrame:
    return table[table["problem"] == problem]


def as_points(table: pd.DataFrame) -> Floats:
    """Return the objective columns that `table` fills."""
    names = sorted(table.filter(regex=r"^f\d+$"), key=lambda name: int(name[1:]))
    return table[names].dropna(axis=1, how="all").dropna().to_numpy(dtype=float)


def median_seed(cell: pd.DataFrame, among: Sequence[int] | None = None) -> int:
    """Return the seed whose run is nearest the middle, by IGD or else by hypervolume."""
    place = cell["igd" if cell["igd"].notna().any() else "hv"].rank(
        method="first", na_option="bottom"
    )
    distance = (place - (len(cell) + 1) // 2).abs()
    if among is not None:
        distance = distance.where(cell["seed"].isin(among), np.inf)
    return int(cell["seed"][distance.idxmin()])


def keys_of(table: pd.DataFrame, columns: list[str]) -> list[tuple[object, ...]]:
    return list(table[columns].itertuples(index=False, name=None))
