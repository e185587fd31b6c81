"""What a mean hypervolume hides: how many late designs fail, and whether warps harm."""

import numpy as np
from pymoo.problems import get_problem

from benchmarks.costly.problems import PROBLEMS
from benchmarks.costly.runs import share, watched, yardstick
from benchmarks.costly.suite import LONG_RUN, ours
from benchmarks.costly.variants import VARIANTS
from pymoo_mofahl import AdaptiveMOFAHL, SurrogateMOFAHL

SEEDS = range(1, 8)


def record(job) -> None:
    found = {}
    for name in ("failing-bowls", "failing-core"):
        runs = [watched(ours(SurrogateMOFAHL), PROBLEMS[name](), 200, seed)["F"] for seed in SEEDS]
        found[f"{name}: share of designs 101 to 200 that fail"] = np.isnan(runs)[:, 100:].mean()

    def front(make, evals, seed):
        return watched(ours(make), get_problem("dtlz2", n_var=6, n_obj=4), evals, seed)["F"]

    best = yardstick(front(AdaptiveMOFAHL, LONG_RUN, 1))
    for label, make in {"with warps": SurrogateMOFAHL, "without": VARIANTS["no warps"]}.items():
        scores = [share(front(make, 100, seed), best) for seed in SEEDS]
        found[f"four-objective DTLZ2 at 100 evaluations, {label}"] = np.mean(scores)
    job.write_figures(found)
