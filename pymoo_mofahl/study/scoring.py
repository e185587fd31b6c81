"""Scores finished runs into the tables of a study folder."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.algorithm import Algorithm
from pymoo.optimize import minimize
from pymoo.problems.multi import ZDT2

from pymoo_mofahl.algorithms.baselines.mofa import MOFA
from pymoo_mofahl.core.current_front import current_front
from pymoo_mofahl.description.description import describe, numbered
from pymoo_mofahl.description.variables import is_keyed
from pymoo_mofahl.indicators import Scorer, box_around, box_text
from pymoo_mofahl.plots.fronts import named_goals
from pymoo_mofahl.problems import reference_front
from pymoo_mofahl.study.cells import SeededRun
from pymoo_mofahl.study.csv_columns import is_ours
from pymoo_mofahl.study.records import RUN, Records, as_table, median_seed
from pymoo_mofahl.study.scores import POP_SIZES, is_time, sign_of
from pymoo_mofahl.study.single_run import Trace
from pymoo_mofahl.support.arrays import grouped

Tables = dict[str, list[pd.DataFrame]]

REFERENCE_POINTS_SHOWN = 600


def checked_indicators(indicators: Any, algorithms: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(indicators, Mapping) or not all(map(callable, indicators.values())):
        raise ValueError(
            f"indicators must map names to functions of (F, reference), got {indicators!r}"
        )
    swept = {name for entry in algorithms.values() for name in getattr(entry, "columns", ())}
    for name in indicators:
        is_plain = isinstance(name, str) and name == name.strip() != "" and "," not in name
        if not is_plain or is_ours(name) or is_time(name) or sign_of(name) < 0 or name in swept:
            raise ValueError(
                f"an indicator cannot be called {name!r}: its name must have no comma, and not be "
                "that of another column, or of a score for which higher is better"
            )
    return dict(indicators)


def collect(
    traces: Mapping[SeededRun, Trace],
    errors: Mapping[SeededRun, str],
    scaled: set[str],
    **options: Any,
) -> Records:
    """On the problems in `scaled`, IGD and SP are measured with the objectives scaled."""
    tables: Tables = defaultdict(list)
    for name, runs in grouped((run.cell.problem_name for run in traces), traces.items()).items():
        score_problem(name, dict(runs), tables, normalise=name in scaled, **options)
    tables["failures"] = [pd.DataFrame({**run.labels, "error": e} for run, e in errors.items())]
    for run in traces:
        if type(run.cell.algorithm) is MOFA and type(run.cell.problem) is ZDT2:
            tables["populations"] = two_populations(run)
            break
    return Records.of(**tables)


def final_fronts(traces: Mapping[SeededRun, Trace]) -> pd.DataFrame:
    """Return every run's result and its designs. A run with nothing feasible has one row of NaN."""
    tables, columns = [], dict[str, None]()
    for run, trace in traces.items():
        F, problem = trace.fronts[-1], run.cell.problem
        names = list(problem.vars) if is_keyed(problem) else numbered("x", problem.n_var)
        X = pd.DataFrame(trace.designs)
        X = X if is_keyed(problem) else X.rename(columns=dict(enumerate(names)))
        own = {n: f"x {n}" if n in RUN or re.fullmatch(r"f\d+", str(n)) else n for n in names}
        scores = as_table(F if len(F) else np.full((1, F.shape[1]), np.nan), **run.labels)
        tables.append(scores.join(X.rename(columns=own)))
        columns |= dict.fromkeys(own.values())
    fronts = Records.of(fronts=tables).fronts
    return fronts.reindex(columns=[*(name for name in fronts if name not in columns), *columns])


def score_problem(
    name: str, traces: Mapping[SeededRun, Trace], tables: Tables, **options: Any
) -> None:
    problem = next(iter(traces)).cell.problem
    reference = reference_front(problem)
    finals = {run: trace.fronts[-1] for run, trace in traces.items()}
    box = box_around(finals.values() if reference is None else [reference], problem.n_obj)
    score = Scorer(reference, box, **options)
    scale = {"units": "normalised" if score.normalise else "raw", "box": box_text(box)}
    if score.own:
        scale["indicators"] = ", ".join(score.own)
    if goals := named_goals(describe(problem)):
        scale["goals"] = json.dumps(goals, ensure_ascii=False)
    results, curves = [], []
    for run, trace in traces.items():
        labels = run.labels
        try:
            scores = [score(front) for front in trace.fronts]
        except ValueError as error:
            raise ValueError(f"{run}: {error}. The runs are kept") from error
        curves += [{**labels, "n_eval": n, **s} for n, s in zip(trace.n_eval, scores, strict=True)]
        seconds = round(trace.seconds, 4)
        results.append(
            {**labels, **scores[-1], "seconds": seconds, **run.cell.settings, **scale}
            | dict(zip(POP_SIZES, trace.sizes, strict=False))
            | dict(run.cell.swept)
        )
    table = pd.DataFrame(results)
    tables["results"].append(table)
    tables["curves"].append(pd.DataFrame(curves))
    medians = {algorithm: median_seed(cell) for algorithm, cell in table.groupby("algorithm")}
    for run, front in finals.items():
        # With no reference, a merge must normalise anew, and for that it needs every front.
        if reference is None or run.seed == medians[run.cell.algorithm_name]:
            tables["fronts"].append(as_table(front, **run.labels))
    if reference is not None:
        shown = reference[:: 1 + len(reference) // REFERENCE_POINTS_SHOWN]
        tables["references"].append(as_table(shown, problem=name))


def two_populations(run: SeededRun) -> list[pd.DataFrame]:
    """Repeat a MOFA run for the paper's Figure 1: at 10%, 40% and 100% of its generations."""
    last = -(-run.cell.evals // run.cell.algorithm.pop_size)
    wanted, tables = np.ceil(last * np.array([1, 4, 10]) / 10), []

    def record(algorithm: Algorithm) -> None:
        if algorithm.n_gen in wanted:
            for kind, F in [("evolving", algorithm.swarm.F), ("elite", current_front(algorithm))]:
                tables.append(as_table(F, generation=algorithm.n_gen, kind=kind))

    budget = ("n_eval", run.cell.evals)
    minimize(run.cell.problem, run.cell.algorithm, budget, seed=run.seed, callback=record)
    return tables
