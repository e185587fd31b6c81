"""`AdaptiveMOFAHL` with a swarm that fits the budget, beside a fixed one and NSGA-II."""

import warnings
from itertools import product

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from benchmarks.costly.runs import share, watched, yardstick
from benchmarks.harness import labels
from benchmarks.recorded import results
from pymoo_mofahl import AdaptiveMOFAHL
from pymoo_mofahl.problems import WIDE, benchmark
from pymoo_mofahl.study.tables import Best, Table

BUDGETS, SEEDS, TUNING = (1000, 3000, 7000, 15_000), (1, 2, 3), WIDE[::2]
OURS = {"AdaptiveMOFAHL()": None, "AdaptiveMOFAHL(100)": 100}
PEERS = {f"NSGA2({size})": size for size in (20, 50, 100)}


def solve(algorithm, name, seed):
    """NSGA-II does not know its budget, so one run serves all. It keeps all that it evaluated."""
    problem = benchmark(name).problem
    if algorithm in PEERS:

        def nsga2(problem, evals, seed):
            minimize(problem, NSGA2(PEERS[algorithm]), ("n_eval", evals), seed=seed)

        F = watched(nsga2, problem, BUDGETS[-1], seed)["F"]
        return {str(n): F[:n] for n in BUDGETS}
    warnings.simplefilter("ignore")
    runs = (
        minimize(problem, AdaptiveMOFAHL(OURS[algorithm]), ("n_eval", n), seed=seed)
        for n in BUDGETS
    )
    nothing = np.empty((0, problem.n_obj))
    return {
        str(n): nothing if res.F is None else res.F for n, res in zip(BUDGETS, runs, strict=True)
    }


def record(job):
    runs = list(product([*OURS, *PEERS], WIDE, SEEDS))
    found = dict(zip(runs, job.perform(runs, OURS, solve), strict=True))
    best = {
        name: yardstick(
            np.vstack([F[str(n)] for run, F in found.items() if run[1] == name for n in BUDGETS])
        )
        for name in WIDE
    }
    job.write_rows(
        labels(run) | {str(n): share(F[str(n)], best[run[1]]) for n in BUDGETS}
        for run, F in found.items()
    )


def by_budget() -> Table:
    columns = list(map(str, BUDGETS))
    means = results("swarm-size").groupby(["algorithm", "problem"])[columns].mean()
    fitted, fixed = (means.loc[name] for name in OURS)
    peer = means.loc[list(PEERS)].groupby("problem").max()
    scores = {
        **dict(zip(OURS, (fitted, fixed), strict=True)),
        "NSGA2, at its best size for each problem": peer,
    }
    top = np.max([score.mean() for score in scores.values()], axis=0)
    rows = [
        [
            label,
            *(
                (Best if x == best else str)(f"{x:.3f}")
                for x, best in zip(score.mean(), top, strict=True)
            ),
        ]
        for label, score in scores.items()
    ]
    gain = fitted - fixed
    gains = {
        "gain from fitting the swarm": gain.mean(),
        "the same, on the problems not used for tuning": gain.drop(list(TUNING)).mean(),
        "the same, on the worst problem": gain.min(),
    }
    rows += [[label, *(f"{x:+.3f}" for x in row)] for label, row in gains.items()]
    return Table([["evaluations", *(f"{n:,}" for n in BUDGETS)], *rows])


TABLES = {"swarm-size": by_budget}
