"""Scores finished runs into the tables of a study folder."""

import json
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd
from pymoo.core.algorithm import Algorithm
from pymoo.optimize import minimize
from pymoo.problems.multi import ZDT2

from pymoo_mofahl.algorithms.baselines.mofa import MOFA
from pymoo_mofahl.core.current_front import current_front
from pymoo_mofahl.description.description import describe
from pymoo_mofahl.indicators import Scorer, box_around, box_text
from pymoo_mofahl.plots.fronts import named_goals
from pymoo_mofahl.problems import reference_front
from pymoo_mofahl.study.cells import SeededRun
from pymoo_mofahl.study.records import Records, as_table, median_seed
from pymoo_mofahl.study.single_run import Trace

Tables = dict[str, list[pd.DataFrame]]

REFERENCE_POINTS_SHOWN = 600


def collect(
    traces: Mapping[SeededRun, Trace],
    errors: Mapping[SeededRun, str],
    scaled: set[str],
    igd_plus: bool,
) -> Records:
    """On the problems in `scaled`, IGD and SP are measured with the objectives scaled."""
    by_problem: dict[str, dict[SeededRun, Trace]] = defaultdict(dict)
    for run, trace in traces.items():
        by_problem[run.cell.problem_name][run] = trace
    tables: Tables = defaultdict(list)
    for name, of_problem in by_problem.items():
        score_problem(name, of_problem, tables, normalise=name in scaled, igd_plus=igd_plus)
    tables["failures"] = [pd.DataFrame({**run.labels, "error": e} for run, e in errors.items())]
    for run in traces:
        if type(run.cell.algorithm) is MOFA and type(run.cell.problem) is ZDT2:
            tables["populations"] = two_populations(run)
            break
    return Records.of(**tables)


def final_fronts(traces: Mapping[SeededRun, Trace]) -> pd.DataFrame:
    """Return every run's result. A run with nothing feasible has one row of NaN."""
    fronts = {run: trace.fronts[-1] for run, trace in traces.items()}
    tables = [
        as_table(F if len(F) else np.full((1, F.shape[1]), np.nan), **run.labels)
        for run, F in fronts.items()
    ]
    return Records.of(fronts=tables).fronts


def score_problem(
    name: str, traces: Mapping[SeededRun, Trace], tables: Tables, **options: bool
) -> None:
    problem = next(iter(traces)).cell.problem
    reference = reference_front(problem)
    finals = {run: trace.fronts[-1] for run, trace in traces.items()}
    box = box_around(finals.values() if reference is None else [reference], problem.n_obj)
    score = Scorer(reference, box, **options)
    scale = {"units": "normalised" if score.normalise else "raw", "box": box_text(box)}
    if goals := named_goals(describe(problem)):
        scale["goals"] = json.dumps(goals, ensure_ascii=False)
    results, curves = [], []
    for run, trace in traces.items():
        labels = run.labels
        scores = [score(front) for front in trace.fronts]
        curves += [{**labels, "n_eval": n, **s} for n, s in zip(trace.n_eval, scores, strict=True)]
        seconds = round(trace.seconds, 4)
        results.append(
            {**labels, **scores[-1], "seconds": seconds, **run.cell.settings, **scale}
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
