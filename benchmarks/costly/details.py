"""What a mean hypervolume hides: how many late designs fail, and what two parts do elsewhere."""

from functools import partial

import numpy as np
from pymoo.problems import get_problem

from benchmarks.costly.problems import PROBLEMS
from benchmarks.costly.runs import share, watched
from benchmarks.costly.suite import long_run, ours
from benchmarks.costly.variants import VARIANTS
from pymoo_mofahl import SurrogateMOFAHL
from pymoo_mofahl.problems.synthetic import RotatedEllipsoids

SEEDS = range(1, 8)
PARTS = {
    "warps": ("four-objective DTLZ2", partial(get_problem, "dtlz2", n_var=6, n_obj=4)),
    "slopes": ("ellipsoids with 40 variables", partial(RotatedEllipsoids, 40, 10.0)),
}


def record(job) -> None:
    found = {}
    for name in ("failing-bowls", "failing-core"):
        runs = [watched(ours(SurrogateMOFAHL), PROBLEMS[name](), 200, seed)["F"] for seed in SEEDS]
        found[f"{name}: share of designs 101 to 200 that fail"] = np.isnan(runs)[:, 100:].mean()
    for part, (name, problem) in PARTS.items():
        best = long_run(problem)
        for label, make in {"with": SurrogateMOFAHL, "without": VARIANTS[f"no {part}"]}.items():
            scores = [share(watched(ours(make), problem(), 100, seed)["F"], best) for seed in SEEDS]
            found[f"{name} at 100 evaluations, {label} {part}"] = np.mean(scores)
    job.write_figures(found)
