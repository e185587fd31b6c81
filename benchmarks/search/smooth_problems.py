"""Smooth problems whose variables interact, as in engineering, and untidy versions of them.

`AdaptiveMOFAHL` was tuned on those in `TUNING` alone.
"""

import zlib
from functools import partial

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice, Integer, Real

from benchmarks.costly.problems import Bracket
from pymoo_mofahl.problems import benchmark
from pymoo_mofahl.problems.synthetic import RotatedEllipsoids


class Formula(Problem):
    """`function` gives the objectives, and then the constraints."""

    def __init__(self, function, n_var, xl=0.0, xu=1.0, n_obj=2, n_ieq_constr=0):
        super().__init__(n_var=n_var, n_obj=n_obj, n_ieq_constr=n_ieq_constr, xl=xl, xu=xu)
        self.function = function

    def _evaluate(self, X, out, *args, **kwargs):
        values = np.column_stack(self.function(X))
        out["F"] = values[:, : self.n_obj]
        if self.n_ieq_constr:
            out["G"] = values[:, self.n_obj :]


def decay_fit(X):
    """Three exponentials, fitted to two series of measurements that disagree."""
    t = np.linspace(0, 6, 40)
    curve = (X[:, :3, None] * np.exp(-X[:, 3:, None] * t)).sum(axis=1)
    first = 2 * np.exp(-0.4 * t) + np.exp(-2.5 * t)
    second = 1.7 * np.exp(-0.35 * t) + 1.4 * np.exp(-1.9 * t)
    return [((curve - series) ** 2).mean(axis=1) for series in (first, second)]


def polynomial_fit(X):
    """A polynomial's error against the size of its coefficients' second differences."""
    t = np.linspace(-1, 1, 50)
    curve = X @ np.vander(t, X.shape[1], increasing=True).T
    error = np.sqrt(((curve - np.sin(3 * t) - t**2) ** 2).mean(axis=1))
    return error, (np.diff(X, 2) ** 2).sum(axis=1)


def low_pass(X):
    """A linear-phase filter: the error in its pass band against that in its stop band."""
    bands = np.linspace(0, 0.3, 30), np.linspace(0.42, 1, 50)
    passed, stopped = (X @ np.cos(np.pi * np.outer(np.arange(X.shape[1]), f)) for f in bands)
    return [np.sqrt((error**2).mean(axis=1)) for error in (passed - 1, stopped)]


def valleys(X):
    """Two of Rosenbrock's valleys."""
    shifted = (X, 0.7 * X[:, ::-1] + 0.6)
    return [(100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(1) for x in shifted]


def controller(X):
    """The forces on a cart, step by step: its miss of a target against the effort."""
    speed = 0.3 * X.cumsum(axis=1)
    place = 0.3 * speed.cumsum(axis=1)
    miss = ((place[:, X.shape[1] // 2 :] - 1) ** 2).mean(axis=1) + speed[:, -1] ** 2
    return np.sqrt(miss), (X**2).sum(axis=1), np.abs(speed).max(axis=1) - 0.7


def stepped_beam(X):
    """A cantilever's volume against its deflection, within limits on stress and slenderness."""
    width, height = np.split(X, 2, axis=1)
    arm = np.arange(width.shape[1], 0, -1.0)
    sag = ((arm**3 - (arm - 1) ** 3) / (width * height**3)).sum(axis=1)
    return (width * height).sum(axis=1), sag, arm / (width * height**2) - 0.4, height - 3 * width


def arm(X):
    """The joints of a planar arm: its miss of a point against the bending."""
    miss = np.abs(np.exp(1j * X.cumsum(axis=1)).mean(axis=1) - (0.3 + 0.5j))
    return miss, (X**2).sum(axis=1)


def bowls(X, n_obj=2, condition=100):
    """Bowls that are each turned another way."""
    rng, n = np.random.default_rng(n_obj), X.shape[1]
    widths = np.geomspace(1, np.sqrt(condition), n)
    turns = [np.linalg.qr(rng.standard_normal((n, n)))[0] * widths for _ in range(n_obj)]
    return [(((X - rng.uniform(0.2, 0.8, n)) @ turn) ** 2).sum(axis=1) for turn in turns]


def fenced(X):
    return *bowls(X), X[:, ::2].sum(axis=1) - 0.4 * X[:, ::2].shape[1], (X**2).mean(axis=1) - 0.2


def penalised(X, penalty):
    return [np.where(X[:, 0] + X[:, 1] > 1.1, penalty, f) for f in bowls(X)]


class Noisy(Formula):
    """The noise is 2% of each value. Runs are scored on `exact`."""

    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out)
        dice = [np.random.default_rng(zlib.crc32(row.tobytes())) for row in X]
        out["exact"] = out["F"]
        out["F"] = out["F"] * [1 + 0.02 * d.standard_normal(2) for d in dice]


class MixedBowls(Problem):
    def __init__(self):
        variables = {f"x{i}": Real(bounds=(0, 1)) for i in range(8)}
        variables |= {"n": Integer(bounds=(0, 5)), "kind": Choice(options=[0.1, -0.1, 0.0])}
        super().__init__(vars=variables, n_obj=2)

    def _evaluate(self, designs, out, *args, **kwargs):
        X = np.array([[x[name] for name in self.vars] for x in designs])
        cost = 1 + 0.1 * (X[:, 8] - 2) ** 2 + X[:, 9]
        out["F"] = np.column_stack(bowls(X[:, :8] + X[:, 9:])) * cost[:, None]


def named(name):
    return lambda: benchmark(name).problem


TUNING = {
    "decay-fit": partial(Formula, decay_fit, 6, xu=4.0),
    "low-pass-12": partial(Formula, low_pass, 12, xl=-1.0),
    "valleys-6": partial(Formula, valleys, 6, -2.0, 2.0),
    "bowls-10": partial(Formula, bowls, 10),
    "bowls-30": partial(Formula, partial(bowls, condition=10), 30),
    "fenced-8": partial(Formula, fenced, 8, n_ieq_constr=2),
    "stepped-beam-10": partial(Formula, stepped_beam, 10, 0.5, 5.0, n_ieq_constr=10),
    "penalised-8": partial(Formula, partial(penalised, penalty=1e9), 8),
    "noisy-8": partial(Noisy, bowls, 8),
    "mixed-bowls": MixedBowls,
    "welded_beam": named("welded_beam"),
    "osy": named("osy"),
}
HELD_OUT = {
    "polynomial-fit-8": partial(Formula, polynomial_fit, 8, -6.0, 6.0),
    "low-pass-20": partial(Formula, low_pass, 20, xl=-1.0),
    "controller-15": partial(Formula, controller, 15, -2.0, 2.0, n_ieq_constr=1),
    "arm-10": partial(Formula, arm, 10, -2.0, 2.0),
    "valleys-2": partial(Formula, valleys, 2, -2.0, 2.0),
    "three-bowls-7": partial(Formula, partial(bowls, n_obj=3), 7, n_obj=3),
    "ellipsoids-16": partial(RotatedEllipsoids, 16, 1000.0),
    "failing-12": partial(Formula, partial(penalised, penalty=np.nan), 12),
    "bracket": Bracket,
    "carside": named("carside"),
}
PROBLEMS = {**TUNING, **HELD_OUT}
