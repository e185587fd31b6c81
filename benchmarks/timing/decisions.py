"""The time of `suggest` and of the report, and the memory that many earlier rows take.

It needs the `bench-botorch` and `report` extras.
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from threadpoolctl import threadpool_limits

from benchmarks.timing.memory import in_new_process, peak_megabytes
from pymoo_mofahl import (
    AdaptiveMOFAHL,
    NamedProblem,
    Output,
    Range,
    SurrogateMOFAHL,
    read_evaluations,
    suggest,
    write_report,
)

VARIABLES, GOALS = [f"x{j + 1}" for j in range(10)], ["f1", "f2", "f3"]
PROBLEM = NamedProblem(dict.fromkeys(VARIABLES, Range(0, 1)), dict.fromkeys(GOALS, Output("min")))


def rows(n: int) -> tuple[np.ndarray, np.ndarray]:
    X = np.random.default_rng(1).random((n, 10))
    return X, get_problem("dtlz2", n_var=10).evaluate(X)


def table(X, F) -> dict:
    return dict(zip(VARIABLES + GOALS, np.hstack([X, F]).T, strict=False))


def seconds(function, *args) -> float:
    start = time.perf_counter()
    function(*args)
    return time.perf_counter() - start


def peak_with_a_long_front(kind) -> float:
    problem, X = get_problem("zdt1", n_var=10), np.zeros((20_000, 10))
    X[:, 0] = np.linspace(0, 1, len(X))
    start = read_evaluations(table(X, problem.evaluate(X)), problem)
    minimize(problem, kind(sampling=start), ("n_eval", 50), seed=1)
    return peak_megabytes()


@threadpool_limits.wrap(limits=1)
def record(job) -> None:
    found = {}
    for kind in (AdaptiveMOFAHL, SurrogateMOFAHL):
        label = f"peak MB, {kind.__name__} from 20,000 earlier rows on the front"
        found[label] = in_new_process(peak_with_a_long_front, kind)
    with TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        write_report(page, table(*rows(200)), PROBLEM)
        found["MB of a report on 200 trials"] = page.stat().st_size / 1e6
        short, long = (
            seconds(write_report, page, table(*rows(n)), PROBLEM) for n in (2000, 20_000)
        )
        found["time for a report, 20,000 trials over 2,000"] = long / short
    ours, long = (seconds(suggest, PROBLEM, table(*rows(n)), 6) for n in (200, 2000))
    found["time for six suggestions, 2,000 rows over 200"] = long / ours
    from benchmarks.costly.botorch_peer import next_batch

    next_batch(*rows(8), 3, 1)  # What it loads and compiles on first use is not counted.
    found["time for six suggestions from 200 rows, over qLogNEHVI's"] = ours / seconds(
        next_batch, *rows(200), 3, 6
    )
    job.write_figures(found)
