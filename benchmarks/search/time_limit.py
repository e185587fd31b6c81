"""What a limit of time gives, beside the same number of evaluations given as a budget.

The model's time is added to the clock and not waited for. The algorithm's own time is real.
"""

import time
import warnings
from itertools import product
from unittest.mock import patch

import numpy as np
from pymoo.optimize import minimize

from benchmarks.costly.runs import share, yardstick
from benchmarks.harness import labels
from benchmarks.recorded import results
from pymoo_mofahl import AdaptiveMOFAHL, SurrogateMOFAHL
from pymoo_mofahl.problems import benchmark
from pymoo_mofahl.study.tables import Table

PROBLEMS, SEEDS = ("zdt1", "dtlz2", "wfg4", "uf1", "welded_beam", "osy"), (1, 2, 3)
CASES = {"10 \xb5s for 2 s": (1e-5, 2), "0.1 s for 1 min": (0.1, 60)}
"""The time of an evaluation, and the limit."""
OURS = {"AdaptiveMOFAHL()": AdaptiveMOFAHL, "SurrogateMOFAHL()": SurrogateMOFAHL}
TOLD = "AdaptiveMOFAHL(), told as many evaluations"


def timed(algorithm, problem, seconds, limit, seed):
    real, spent = time.time, []
    problem.callback = lambda X, out: spent.append(len(X) * seconds + sum(spent[-1:]))
    with patch.object(time, "time", lambda: real() + sum(spent[-1:])):
        return minimize(problem, algorithm, ("time", limit), seed=seed)


def solve(algorithm, cell, seed):
    warnings.simplefilter("ignore")
    name, case = cell.split(": ")
    res = timed(OURS[algorithm](), benchmark(name).problem, *CASES[case], seed)
    found = {algorithm: res.opt.get("F"), "overrun": res.exec_time / CASES[case][1]}
    if OURS[algorithm] is AdaptiveMOFAHL:
        budget = ("n_eval", res.algorithm.evaluator.n_eval)
        found[TOLD] = minimize(benchmark(name).problem, AdaptiveMOFAHL(), budget, seed=seed).F
    return found


def record(job):
    for name in PROBLEMS:
        runs = list(product(OURS, [f"{name}: {case}" for case in CASES], SEEDS))
        fronts = [
            ((label, *run[1:]), F, float(arrays["overrun"]))
            for run, arrays in zip(runs, job.perform(runs, OURS, solve), strict=True)
            for label, F in arrays.items()
            if F.ndim
        ]
        best = yardstick(np.vstack([F for _, F, _ in fronts]))
        job.write_rows(
            labels(run) | {"share": share(F, best), "overrun": t} for run, F, t in fronts
        )


def table() -> Table:
    runs = results("time-limit").assign(case=lambda t: t["problem"].str.partition(": ")[2])
    means = runs.pivot_table("share", "algorithm", "case")[list(CASES)]
    longest = runs.groupby("case")["overrun"].max()[list(CASES)]
    rows = [[name, *map("{:.3f}".format, row)] for name, row in means.iterrows()]
    last = ["the longest run, over its limit", *map("{:.2f}".format, longest)]
    return Table([["an evaluation takes", *CASES], *rows, last])


TABLES = {"time-limit": table}
