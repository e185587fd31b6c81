"""Experiments by hand: 60 of them, six a day, exact or with noise and slips of the pen.

A run is scored on the true values of the designs that it recommends.
"""

import warnings

import moocore
import numpy as np
from pymoo.optimize import minimize

from benchmarks.costly.runs import share, yardstick
from benchmarks.harness import labels
from benchmarks.named.problems import unit
from pymoo_mofahl import NamedProblem, Output, SurrogateMOFAHL, suggest
from pymoo_mofahl.campaign.report.sources import open_source
from pymoo_mofahl.campaign.report.standing import Standing
from pymoo_mofahl.problems.synthetic import scattered

N_VAR, EVALS, BATCH = 4, 60, 6
CENTRES = np.array([scattered(N_VAR), scattered(N_VAR, start=0.4)])
RANGE = ((CENTRES[0] - CENTRES[1]) ** 2).sum()
"""Of each goal along the front."""
# The noise as a share of that range, the number of gross errors, and the limit on both goals.
CASES = {
    "exact": (0.0, 0, None),
    "noise": (0.06, 0, None),
    "noise and three gross errors": (0.06, 3, None),
    "noise and limits": (0.06, 0, 0.6 * RANGE),
}


def truth(X):
    return ((np.atleast_2d(X)[:, None] - CENTRES) ** 2).sum(axis=2)


class Lab:
    """A gross error is a reading that looks far too good, or has its decimal point misplaced."""

    def __init__(self, case, seed):
        self.noise, n_errors, self.limit = CASES[case]
        self.rng, self.n_readings = np.random.default_rng(seed), 0
        self.errors = self.rng.choice(EVALS, n_errors, replace=False).tolist()

    def measure(self, x):
        y = truth(x)[0] + self.noise * RANGE * self.rng.standard_normal(2)
        if self.n_readings in self.errors:
            place = self.errors.index(self.n_readings)
            y[place % 2] = 10 * y[place % 2] if place == 2 else y[place % 2] - 1.5 * RANGE
        self.n_readings += 1
        return y

    def problem(self, noisy=True):
        output = Output("min", at_most=self.limit, noisy=noisy and self.noise > 0)
        return NamedProblem(unit(N_VAR), {"a": output, "b": output}, self.model)

    def model(self, x):
        return dict(zip("ab", self.measure(list(x.values())), strict=True))


def one_run(lab, seed, noisy=True):
    res = minimize(
        lab.problem(noisy), SurrogateMOFAHL(n_offsprings=BATCH), ("n_eval", EVALS), seed=seed
    )
    return [list(x.values()) for x in (() if res.X is None else np.atleast_1d(res.X))]


def day_by_day(lab, seed):
    problem, rows = lab.problem(), []
    for _ in range(EVALS // BATCH):
        rows += [x | lab.model(x) for x in suggest(problem, rows, BATCH, seed=seed)]
    standing = Standing(open_source(rows, problem).history)
    return standing.swarm.X[standing.front]


def with_botorch(lab, seed):
    """It recommends the evaluated designs whose posterior means are not dominated."""
    from benchmarks.costly import botorch_peer

    x, Y = botorch_peer.search(
        lambda X: np.array(list(map(lab.measure, X))), N_VAR, 2, EVALS, seed, BATCH
    )
    return x[moocore.is_nondominated(botorch_peer.posterior_means(x, Y))]


# How each is run, its cases and its number of seeds.
ALGORITHMS = {
    "one run": (one_run, CASES, 11),
    "suggest": (day_by_day, CASES, 11),
    "not declared noisy": (lambda lab, seed: one_run(lab, seed, False), list(CASES)[1:], 11),
    "qLogNEHVI": (with_botorch, list(CASES)[1:3], 2),
}
OURS = list(ALGORITHMS)[:3]


def solve(algorithm, case, seed):
    warnings.simplefilter("ignore")
    return {"F": truth(np.reshape(ALGORITHMS[algorithm][0](Lab(case, seed), seed), (-1, N_VAR)))}


def scores(case, F):
    front, limit = truth(np.linspace(*CENTRES, 2000)), CASES[case][2] or np.inf
    misses = (limit < F).any(axis=1)
    best = yardstick(front[(front <= limit).all(axis=1)])
    return {"share": share(F[~misses], best), "recommended": len(F), "misses": misses.sum()}


def record(job):
    runs = job.due(
        [(a, c, s + 1) for a, (_, cases, n) in ALGORITHMS.items() for c in cases for s in range(n)],
        OURS,
    )
    found = job.perform(runs, OURS, solve)
    job.write_rows(
        labels(run) | scores(run[1], arrays["F"]) for run, arrays in zip(runs, found, strict=True)
    )
