"""The time and the memory of `SurrogateMOFAHL` itself. It needs the `bench-optuna` extra."""

import time

import numpy as np
from pymoo.optimize import minimize
from threadpoolctl import threadpool_limits

from benchmarks.costly.peers import stock_gp_sampler
from benchmarks.costly.problems import TUNING, Bowls
from benchmarks.costly.runs import watched
from benchmarks.costly.suite import ours
from benchmarks.timing.memory import in_new_process, peak_megabytes
from pymoo_mofahl import SurrogateMOFAHL

PROBLEMS = ("zdt1", "dtlz2", "welded_beam")


def own_seconds(optimise, problem: str, evals: int = 100) -> float:
    start = time.process_time()
    model_seconds = watched(optimise, TUNING[problem](), evals, seed=1)["model_seconds"]
    return time.process_time() - start - model_seconds


def clock(problem, evals: int):
    """Run once, and return a function that gives the seconds between two evaluation counts."""
    marks = [(0, time.process_time())]

    def note(algorithm):
        marks.append((algorithm.evaluator.n_eval, time.process_time()))

    minimize(problem, SurrogateMOFAHL(), ("n_eval", evals), seed=1, callback=note)
    return lambda *counts: float(np.ptp(np.interp(counts, *np.transpose(marks))))


@threadpool_limits.wrap(limits=1)
def long_runs() -> dict[str, float]:
    long, narrow, wide = clock(Bowls(10), 5000), clock(Bowls(10), 200), clock(Bowls(100), 200)
    return {
        "time per evaluation, 4,000 to 5,000 over 500 to 1,500": long(4000, 5000) / long(500, 1500),
        "time for 200 evaluations, 100 variables over 10": wide(0, 200) / narrow(0, 200),
        "peak MB of the process in those runs": peak_megabytes(),
    }


@threadpool_limits.wrap(limits=1)
def record(job) -> None:
    found = in_new_process(long_runs)
    own_seconds(stock_gp_sampler, "zdt1", evals=12)  # Its imports are not counted.
    for problem in PROBLEMS:
        ratio = own_seconds(ours(SurrogateMOFAHL), problem) / own_seconds(stock_gp_sampler, problem)
        found[f"time for 100 evaluations over GPSampler's, {problem}"] = ratio
    job.write_figures(found)
