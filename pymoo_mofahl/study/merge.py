"""Merges the records of several studies, and follows names that were changed by hand."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymoo_mofahl.indicators import Scorer, box_around, box_text
from pymoo_mofahl.study.records import CELL, RUN, USUAL, Records, as_points, keys_of, on_problem
from pymoo_mofahl.study.scores import is_time, own_scores, scores_in
from pymoo_mofahl.support.text import first_few

CELL_SETTINGS = [
    *("evals", "pop_size", "n_var", "n_obj", "units"),
    *("parameters", "version", "algorithm_key", "problem_key"),
]


def merge(studies: Sequence[Records]) -> Records:
    """Stack the studies. A run that several of them hold counts once."""
    everything = Records.of(results=[study.results for study in studies]).results
    check_cells(everything)
    check_units(everything)
    check_repeats(everything)
    finished = everything[RUN]
    merged = Records.of(
        results=[everything.groupby(RUN, sort=False, as_index=False).first()[everything.columns]],
        curves=first_of_each([study.curves for study in studies], RUN),
        fronts=first_of_each([study.fronts for study in studies], RUN),
        references=first_of_each([study.references for study in studies], ["problem"]),
        populations=[study.populations for study in studies if len(study.populations)][:1],
        failures=first_of_each([finished, *(study.failures for study in studies)], RUN)[1:],
    )
    if "box" in everything:
        for problem, runs in everything.groupby("problem"):
            if runs["igd"].isna().all() and runs["box"].nunique() > 1:
                rescale(merged, str(problem))
    return merged


def check_cells(results: pd.DataFrame) -> None:
    for (algorithm, problem), cell in results.groupby(["algorithm", "problem"], sort=False):
        for name in cell.columns.intersection(CELL_SETTINGS, sort=False):
            if cell[name].nunique(dropna=False) > 1:
                first, second = cell[name].unique()[:2]
                raise ValueError(
                    f"{algorithm} on {problem} was run with unlike settings, which cannot share a "
                    f"cell: {name} is {first} in some runs and {second} in others"
                )


def check_units(results: pd.DataFrame) -> None:
    for problem, runs in results.groupby("problem") if "units" in results else ():
        if {"raw", "normalised"} <= set(runs["units"]):
            raise ValueError(
                f"{problem} has raw scores in some runs and scaled ones in others, which cannot be "
                "compared. Run each study again with the same normalise=; that repeats no run"
            )


def check_repeats(results: pd.DataFrame) -> None:
    """Refuse rows of one run whose scores differ by more than a spreadsheet's rounding."""
    clashes, scores = [], [name for name in scores_in(results) if not is_time(name)]
    for (algorithm, problem, seed), rows in results[results.duplicated(RUN, False)].groupby(RUN):
        is_rescaled = "box" in rows and rows["box"].nunique() > 1
        for name in (
            n for n in scores if not (is_rescaled and n in ("sp", "hv", *own_scores(results)))
        ):
            values = rows[name].dropna().to_numpy()
            if len(other := values[~np.isclose(values, values[:1], rtol=1e-5, atol=0)]):
                run = f"{algorithm} on {problem}, seed {seed}"
                clashes.append(f"{run} has {name} {values[0]:.6g} and {other[0]:.6g}")
                break
    if clashes:
        raise ValueError(
            f"two rows for one run disagree: {first_few(clashes, 5, '; ')}. "
            "Delete one of each pair, or give it another seed or name"
        )


def first_of_each(tables: Sequence[pd.DataFrame], keys: list[str]) -> list[pd.DataFrame]:
    """Drop from each table the groups that an earlier table has."""
    kept, seen = [], set()
    for table in tables:
        groups = keys_of(table, keys)
        kept.append(table[np.array([group not in seen for group in groups], dtype=bool)])
        seen.update(groups)
    return kept


def rescale(records: Records, problem: str) -> None:
    """Normalise a problem with no known front over the runs of all the studies."""
    results = records.results
    of_problem = on_problem(records.fronts, problem)
    fronts = {run: as_points(points) for run, points in of_problem.groupby(RUN)}
    rows = on_problem(results, problem)
    box = box_around(fronts.values(), int(rows["n_obj"].iloc[0]))
    for index, row in rows.iterrows():
        front = fronts.get(tuple(row[RUN]))
        if front is not None:
            scores = Scorer(None, box, row["units"] == "normalised")(front)
            results.loc[index, ["sp", "hv"]] = scores["sp"], scores["hv"]
        elif row["hv"] > 0:
            raise ValueError(
                f"{problem} has no known front, so merging it needs every run in fronts.csv; "
                f"{row['algorithm']}, seed {row['seed']} is missing"
            )
    results.loc[rows.index, "box"] = box_text(box)
    results.loc[rows.index[rows["units"] == "normalised"], own_scores(rows)] = (
        np.nan
    )  # Of old scales.
    # The fronts along the way are not in the CSV files, so those curves cannot be rescaled.
    records.curves = records.curves[records.curves["problem"] != problem]


Cells = dict[Any, pd.DataFrame]


def with_renames(records: Records) -> Records:
    """A curve ends at its run's scores, which shows whose it is."""
    ends = by_cell(records.curves.sort_values("n_eval").drop_duplicates(RUN, keep="last"))
    scored = by_cell(records.results.drop_duplicates(RUN))
    curveless, renamed = [cell for cell in scored if cell not in ends], {}
    for old in (cell for cell in ends if cell not in scored):
        found = [new for new in curveless if agree(ends[old], scored[new])]
        found = [new for new in found if new[0] == old[0] or new[1] == old[1]] or found
        if len(found) == 1:
            renamed[old] = found[0]
    if not renamed:
        return records
    still_named = set(records.results["problem"])
    problems = {old[1]: new[1] for old, new in renamed.items() if old[1] not in still_named}
    tables = {"references": records.references.replace({"problem": problems})}
    for name in ("curves", "fronts", "failures"):
        table = tables[name] = getattr(records, name).copy()
        if len(table):
            table[CELL] = [renamed.get(cell, cell) for cell in keys_of(table, CELL)]
    return replace(records, **tables)


def by_cell(table: pd.DataFrame) -> Cells:
    return {cell: runs.set_index("seed")[USUAL["curves"]] for cell, runs in table.groupby(CELL)}


def agree(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    first, second = first.align(second, join="inner")
    return len(first) > 0 and np.allclose(first, second, rtol=1e-3, atol=0, equal_nan=True)
