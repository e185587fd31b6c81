"""What two workers gain on a model that takes 20 ms, and either waits or computes."""

import time
from multiprocessing.pool import Pool, ThreadPool

import dask.bag
from distributed import Client, LocalCluster
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from pymoo.parallelization.dask import DaskParallelization
from pymoo.parallelization.starmap import StarmapParallelization

from pymoo_mofahl import MOFAHL

COST = 0.02


class Slow(ElementwiseProblem):
    def __init__(self, waits: bool, **runner):
        super().__init__(n_var=5, n_obj=2, xl=0, xu=1, **runner)
        self.waits = waits

    def _evaluate(self, x, out, *args, **kwargs):
        if self.waits:
            time.sleep(COST)
        else:
            until = time.thread_time() + COST
            while time.thread_time() < until:
                pass
        out["F"] = [(x**2).sum(), ((x - 1) ** 2).sum()]


def one_task_a_worker(function, X):
    return dask.bag.from_sequence(X, npartitions=2).map(function).compute()


def seconds(waits: bool, generations: int = 3, **runner) -> float:
    return minimize(Slow(waits, **runner), MOFAHL(96), ("n_gen", generations), seed=1).exec_time


def record(job) -> None:
    alone, found = {waits: seconds(waits) for waits in (True, False)}, {}

    def compare(label: str, runner, waits: bool) -> None:
        seconds(waits, generations=1, elementwise_runner=runner)  # Workers import on first use.
        model = "waiting" if waits else "computing"
        ratio = alone[waits] / seconds(waits, elementwise_runner=runner)
        found[f"2 {label} vs 1, {model} model"] = round(ratio, 2)

    with ThreadPool(2) as threads:
        compare("threads", StarmapParallelization(threads.starmap), waits=True)
    with Pool(2) as processes:
        for waits in (True, False):
            compare("processes", StarmapParallelization(processes.starmap), waits)
    local = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        compare("Dask workers (a task a solution)", DaskParallelization(client), waits=True)
        compare("Dask workers (a task a worker)", one_task_a_worker, waits=True)
    job.write_figures(found)
