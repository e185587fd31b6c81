"""What a report says, as a sequence of text, tables and figures."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pymoo_mofahl.indicators import HV_UP_TO, NAMES
from pymoo_mofahl.study import figures, statistics, tables
from pymoo_mofahl.study.comparison import Comparison, key_to_marks
from pymoo_mofahl.study.grids import Grid
from pymoo_mofahl.study.records import CELL, Records, keys_of
from pymoo_mofahl.study.scores import (
    POP_SIZES,
    direction,
    is_known,
    is_time,
    number_columns,
    score_name,
    scores_in,
)
from pymoo_mofahl.support.text import as_markdown

Part = str | tables.Table | Iterator[tuple[str, Figure]]
"""Markdown, a table, or figures with their file names. Those are drawn only when asked for."""

PROBLEM_SETTINGS = ["n_var", "n_obj", "pop_size", "evals", "units"]


def contents(comparison: Comparison) -> Iterator[Part]:
    study, results = comparison.study, comparison.results
    yield "\n".join(f"- {as_markdown(text)}" for text in comparison.verdicts())
    yield as_markdown(comparison.key)
    for number, grid in enumerate(comparison.grids, start=1):
        yield f"## Sweep of {as_markdown(grid.name)} over {as_markdown(', '.join(grid.varied))}"
        yield as_markdown(grid.note())
        yield drawn(f"sweep-{number}", comparison.sweep_figure, grid)
        for indicator in dict.fromkeys(grid.scores.values()):
            if grid.runs[indicator].notna().any():
                yield sweep_table(grid, indicator, comparison.holm, f"sweep-{number}-{indicator}")
    if len(comparison.failures):
        yield "## Failed runs"
        yield tables.failures_table(comparison.failures)
    yield from settings(results)
    yield from omissions(study)
    for number, indicator in enumerate(scores_in(results), start=1):
        label = indicator if indicator in (*NAMES, "seconds") else f"score-{number}"
        yield from section(comparison, indicator, label)
    if set(keys_of(study.fronts, CELL)) & set(keys_of(results, CELL)):
        pages = enumerate(figures.front_grids(study, comparison.against), start=1)
        yield "## Fronts of the median runs"
        yield ((f"fronts-{page}", figure) for page, figure in pages)
    if len(study.populations):
        yield "## MOFA's two populations on ZDT2"
        yield drawn("mofa-populations", figures.two_populations, study)


def drawn(
    name: str, draw: Callable[..., Figure | None], *args: Any
) -> Iterator[tuple[str, Figure]]:
    if figure := draw(*args):
        yield name, figure


def sweep_table(grid: Grid, indicator: str, holm: bool, label: str) -> tables.Table:
    """One row a setting, tested against the best one."""
    rows = tables.means_table(grid.runs, indicator, grid.best, holm).rows
    rows[0][0] = f"{score_name(grid.runs, indicator)}, against {grid.best}"
    caption = f"Sweep of {grid.name}. {key_to_marks(grid.runs, grid.best, holm)}"
    return tables.Table([list(row) for row in zip(*rows, strict=True)], label, caption)


def settings(results: pd.DataFrame) -> Iterator[Part]:
    columns = ["problem", *(name for name in PROBLEM_SETTINGS if name in results)]
    if len(columns) > 1:
        distinct = results[columns].drop_duplicates().convert_dtypes().astype(object)
        rows = [columns, *(list(map(str, row)) for row in distinct.to_numpy(na_value="n/a"))]
        yield "## Settings"
        yield tables.Table(rows, "settings", "Problem sizes, population sizes and budgets.")
        for problem, runs in results.groupby("problem", sort=False):
            if unlike := [
                c for c in (*columns, "problem_key") if c in runs and runs[c].nunique() > 1
            ]:
                what = f"the algorithms on {problem} differ in {', '.join(unlike)}"
                yield f"**Not like for like:** {as_markdown(what)}."
    if set(POP_SIZES) <= set(results) and results[POP_SIZES[0]].count():
        yield (caption := "The sizes that the populations really had:")
        yield replace(tables.sizes_table(results), label="sizes", caption=caption.rstrip(":") + ".")


def omissions(study: Records) -> Iterator[str]:
    results = study.results
    if "n_obj" in results and len(wide := results["problem"][results["n_obj"] > HV_UP_TO]):
        yield (
            f"**Left out:** hypervolume on {as_markdown(', '.join(wide.unique()))}. "
            f"It can be computed for at most {HV_UP_TO} objectives."
        )
    if constant := [n for n in number_columns(results) if n not in scores_in(results)]:
        names = as_markdown(", ".join(constant))
        yield f"**Left out:** {names}. A column that no seed changes is taken to be a setting."
    shown = {*keys_of(study.curves, CELL), *keys_of(study.fronts, CELL)}
    if orphans := sorted(shown - set(keys_of(results, CELL))):
        names = as_markdown("; ".join(f"{name} on {problem}" for name, problem in orphans))
        yield f"**Left out:** curves and fronts that match no row of results.csv: {names}."


def section(comparison: Comparison, indicator: str, label: str) -> Iterator[Part]:
    results = comparison.results
    name = score_name(results, indicator)
    title = f"{name[0].upper()}{name[1:]} ({direction(indicator, results)})"
    yield f"## {as_markdown(title)}"
    yield replace(comparison.means(indicator), label=label, caption=f"{title}. {comparison.key}")
    if is_time(indicator):
        return
    test = statistics.friedman(statistics.summary(results, indicator, "mean"), indicator)
    if len(test.ranks) > 1:
        verdict = f"Over the {len(test.ranks)} problems on which every algorithm has a score"
        if np.isnan(test.p_value):
            verdict += ". A p-value needs 3 algorithms that differ."
        else:
            verdict += f": p = {test.p_value:.3g}."
        first = "best" if is_known(indicator, results) else "lowest"
        caption = f"Friedman ranks in {name} (1 is the {first}). {verdict}"
        yield f"### Friedman ranks in {as_markdown(name)}"
        yield replace(tables.ranks_table(test), label=f"ranks-{label}", caption=caption)
        yield verdict
        if not np.isnan(test.p_value):
            yield drawn(
                f"critical-difference-{label}",
                figures.critical_difference,
                test,
                name,
                comparison.styles,
            )
    yield drawn(
        f"convergence-{label}", figures.convergence, comparison.study, indicator, comparison.against
    )
