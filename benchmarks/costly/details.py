"""What a mean hypervolume hides: how many late designs fail, and what two parts do elsewhere."""

from functools import partial

import numpy as np
from pymoo.problems import get_problem

from benchmarks.costly.problems import PROBLEMS, FailingCore
from benchmarks.costly.runs import share, watched
from benchmarks.costly.suite import long_run, ours
from benchmarks.costly.variants import VARIANTS
from benchmarks.search.smooth_problems import Formula
from pymoo_mofahl import SurrogateMOFAHL
from pymoo_mofahl.problems.synthetic import RotatedEllipsoids

SEEDS = range(1, 8)


def gapped_zdt1(X):
    F = get_problem("zdt1", n_var=X.shape[1]).evaluate(X)
    return np.where(np.abs(X[:, 0] + 0.5 * X[:, 1] - 0.4) < 0.12, np.nan, F.T)


FAILING = {
    **{name: PROBLEMS[name] for name in ("failing-bowls", "failing-core")},
    "a ball in 2 variables": partial(FailingCore, 2),
    "a ball in 7 variables": partial(FailingCore, 7),
    "ZDT1 with a gap": partial(Formula, gapped_zdt1, 5),
}
PARTS = {
    "warps": ("four-objective DTLZ2", partial(get_problem, "dtlz2", n_var=6, n_obj=4)),
    "slopes": ("ellipsoids with 40 variables", partial(RotatedEllipsoids, 40, 10.0)),
}


def record(job) -> None:
    found = {}
    for name, problem in FAILING.items():
        runs = [watched(ours(SurrogateMOFAHL), problem(), 200, seed)["F"] for seed in SEEDS]
        late = np.isnan(runs)[:, 100:].mean(axis=(1, 2))
        found[f"{name}: share of designs 101 to 200 that fail"] = late.mean()
        found[f"{name}: the same in the worst run"] = late.max()
    for part, (name, problem) in PARTS.items():
        best = long_run(problem)
        for label, make in {"with": SurrogateMOFAHL, "without": VARIANTS[f"no {part}"]}.items():
            scores = [share(watched(ours(make), problem(), 100, seed)["F"], best) for seed in SEEDS]
            found[f"{name} at 100 evaluations, {label} {part}"] = np.mean(scores)
    job.write_figures(found)
