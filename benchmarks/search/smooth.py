"""What learning from the values gains on smooth problems."""

import warnings
from itertools import product

import numpy as np
from pymoo.optimize import minimize

from benchmarks.costly.runs import share, yardstick
from benchmarks.harness import labels
from benchmarks.recorded import results
from benchmarks.search.smooth_problems import HELD_OUT, PROBLEMS, TUNING
from pymoo_mofahl import AdaptiveMOFAHL
from pymoo_mofahl.operators.moves import plain_moves, usual_moves
from pymoo_mofahl.study.tables import Table

BUDGETS, SEEDS = (1000, 5000), range(1, 6)
MOVES = {"four moves": plain_moves, "six moves": usual_moves}


def solve(algorithm, name, seed):
    warnings.simplefilter("ignore")
    problem, fronts = PROBLEMS[name](), {}
    for n in BUDGETS:
        res = minimize(problem, AdaptiveMOFAHL(moves=MOVES[algorithm]()), ("n_eval", n), seed=seed)
        F = np.empty((0, problem.n_obj)) if res.F is None else res.F
        fronts[str(n)] = res.opt.get("exact") if name.startswith("noisy") else F
    return fronts


def record(job):
    for name in PROBLEMS:
        runs = list(product(MOVES, [name], SEEDS))
        found = job.perform(runs, MOVES, solve)
        best = yardstick(np.vstack([F[str(n)] for F in found for n in BUDGETS]))
        job.write_rows(
            labels(run) | {str(n): share(F[str(n)], best) for n in BUDGETS}
            for run, F in zip(runs, found, strict=True)
        )


def table() -> Table:
    means = results("smooth-problems").pivot_table(list(map(str, BUDGETS)), "problem", "algorithm")
    groups = {"the tuning problems": TUNING, "the other problems": HELD_OUT}
    groups |= {name: [name] for name in HELD_OUT}
    rows = [
        [name, *map("{:.3f}".format, means.loc[list(of)].mean())] for name, of in groups.items()
    ]
    return Table([["", *(f"{int(n):,}: {moves}" for n, moves in means.columns)], *rows])


TABLES = {"smooth-problems": table}
