"""`DurableEvaluator`: idle workers, the cost of the journal, and opening a long one."""

import time
import zlib
from pathlib import Path
from statistics import mean, median
from tempfile import TemporaryDirectory

import moocore
import numpy as np
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_mofahl import MOFAHL, AdaptiveMOFAHL, DurableEvaluator, read_evaluations

WORKERS, SIZE, MEDIAN_SECONDS, SECONDS, SEEDS = 8, 16, 0.1, 10, 3


class Uneven(ElementwiseProblem):
    """ZDT1, with a run time that is log-normal with sigma 1."""

    def __init__(self, scale: float = MEDIAN_SECONDS):
        super().__init__(n_var=10, n_obj=2, xl=0.0, xu=1.0)
        self.scale = scale

    def _evaluate(self, x, out, *args, **kwargs):
        out["began"] = time.time()
        if self.scale:
            time.sleep(self.scale * np.random.default_rng(zlib.crc32(x.tobytes())).lognormal())
        g = 1 + 9 * x[1:].mean()
        out["F"], out["ended"] = [x[0], g * (1 - np.sqrt(x[0] / g))], time.time()


def on_workers(journal: Path, seed: int, asynchronous: bool) -> tuple[float, float, float]:
    """Return the busy share, evaluations and hypervolume, over the same stretch of time.

    The clock starts once all workers are up.
    """
    evaluator = DurableEvaluator(journal, jobs=WORKERS, asynchronous=asynchronous)
    with evaluator:
        algorithm = AdaptiveMOFAHL(SIZE, evaluator=evaluator, seed=seed)
        algorithm.setup(Uneven(), termination=("n_eval", 10**6))
        evaluator.driver(algorithm)
        warm_up = AdaptiveMOFAHL(WORKERS, seed=0).setup(algorithm.problem).ask()
        evaluator.eval(algorithm.problem, warm_up, count_evals=False)
        start = time.time()
        while time.time() < start + SECONDS:
            algorithm.next()
        evaluator.driver(algorithm).run.collect(everything=True)
    began, ended, F = read_evaluations(journal, Uneven())[WORKERS:].get("began", "ended", "F")
    inside = np.clip([began, ended], start, start + SECONDS)
    F = F[ended <= start + SECONDS]
    busy = (inside[1] - inside[0]).sum() / (WORKERS * SECONDS)
    return busy, len(F), moocore.hypervolume(F, ref=[1.1, 1.1])


def seconds(problem, evals: int, **options) -> float:
    start = time.perf_counter()
    minimize(problem, MOFAHL(100), ("n_eval", evals), seed=1, **options)
    return time.perf_counter() - start


def opening(journal: Path, n_rows: int) -> float:
    problem, times = get_problem("zdt1", n_var=10), []
    seconds(problem, n_rows, evaluator=DurableEvaluator(journal))
    for _ in range(3):
        with DurableEvaluator(journal) as evaluator:
            algorithm, start = MOFAHL().setup(problem), time.perf_counter()
            evaluator.driver(algorithm)
            times.append(time.perf_counter() - start)
    return median(times)


def record(job) -> None:
    found = {}
    with TemporaryDirectory(dir=".") as name:
        folder = Path(name)
        for label, asynchronous in [("asynchronous", True), (f"batches of {SIZE}", False)]:
            runs = [on_workers(folder / f"{label}{s}", s + 1, asynchronous) for s in range(SEEDS)]
            names = ("share of the time that workers are busy", "evaluations", "hypervolume")
            for what, values in zip(names, zip(*runs, strict=True), strict=True):
                found[f"{label}: {what}"] = mean(values)
        durable = seconds(Uneven(0), 2000, evaluator=DurableEvaluator(folder / "cost"))
        found["milliseconds added to an evaluation"] = (durable - seconds(Uneven(0), 2000)) / 2
        long, short = (opening(folder / str(n), n) for n in (100_000, 10_000))
        found["time to open 100,000 rows over 10,000"] = long / short
    job.write_figures(found)
