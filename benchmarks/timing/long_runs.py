"""`SurrogateMOFAHL` at large budgets: its own time and memory, and its IGD on rippled problems."""

import time
from functools import partial

import numpy as np
from joblib import Parallel, delayed
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from threadpoolctl import threadpool_limits

from benchmarks.costly.problems import Bowls
from benchmarks.timing.memory import in_new_process, peak_megabytes
from pymoo_mofahl import AdaptiveMOFAHL, SurrogateMOFAHL
from pymoo_mofahl.problems import benchmark, reference_front

EVALS, SEEDS, OURS = 5000, range(1, 42), (SurrogateMOFAHL, AdaptiveMOFAHL)


@threadpool_limits.wrap(limits=1)
def seconds(kind, problem, evals=EVALS):
    start = time.process_time()
    minimize(problem, kind(), ("n_eval", evals), seed=1)
    return time.process_time() - start


def cost(evals):
    return seconds(SurrogateMOFAHL, Bowls(10), evals) / evals, peak_megabytes()


def igd(kind, name, seed):
    problem = benchmark(name).problem
    return IGD(reference_front(problem))(minimize(problem, kind(), ("n_eval", EVALS), seed=seed).F)


def record(job):
    short, long = (in_new_process(partial(cost, evals)) for evals in (EVALS, 10 * EVALS))
    found = {
        "time for each evaluation, in a run of 50,000 over one of 5,000": long[0] / short[0],
        "peak memory, the same": long[1] / short[1],
    }
    for name in ("zdt1", "dtlz2", "wfg4", "welded_beam", "osy"):
        ours, other = (seconds(kind, benchmark(name).problem) for kind in OURS)
        found[f"own time for 5,000 over AdaptiveMOFAHL's, {name}"] = ours / other
    for name in ("dtlz1", "zdt4"):
        runs = (Parallel(job.jobs)(delayed(igd)(kind, name, s) for s in SEEDS) for kind in OURS)
        found[f"median IGD at 5,000 over AdaptiveMOFAHL's, {name}"] = np.divide(
            *map(np.median, runs)
        )
    job.write_figures(found)
