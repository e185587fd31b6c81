"""Selecting features, where the good designs have few of their bits set."""

from functools import partial
from itertools import product

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import ElementwiseProblem
from pymoo.indicators.hv import HV
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize
from scipy.spatial.distance import cdist
from sklearn import datasets

from benchmarks.harness import labels
from benchmarks.recorded import results
from pymoo_mofahl import AdaptiveMOFAHL
from pymoo_mofahl.study.tables import Best, Table

DATA, SEEDS, EVALS = ("breast_cancer", "digits"), range(1, 6), 3000
BITS = {
    "sampling": BinaryRandomSampling,
    "crossover": TwoPointCrossover,
    "mutation": BitflipMutation,
}


def on_bits(kind):
    return kind(**{name: operator() for name, operator in BITS.items()})


RIVALS = {
    "AdaptiveMOFAHL": AdaptiveMOFAHL,
    **{kind.__name__: partial(on_bits, kind) for kind in (NSGA2, SMSEMOA)},
}


class Features(ElementwiseProblem):
    """The error of the nearest neighbour, against the share of the features that it uses."""

    def __init__(self, name):
        X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
        self.X, self.y = ((X - X.mean(axis=0)) / (X.std(axis=0) + 1e-9))[:400], y[:400]
        super().__init__(n_var=X.shape[1], n_obj=2, xl=0, xu=1, vtype=bool)

    def _evaluate(self, x, out, *args, **kwargs):
        nearest = cdist(self.X[::2, x], self.X[1::2, x]).argmin(axis=1)
        out["F"] = [np.mean(self.y[1::2][nearest] != self.y[::2]), x.mean()]


def solve(algorithm, name, seed):
    res = minimize(Features(name), RIVALS[algorithm](), ("n_eval", EVALS), seed=seed)
    return {"hv": HV(np.array([0.5, 0.5]))(res.F) / 0.25}


def record(job):
    runs = list(product(RIVALS, DATA, SEEDS))
    found = zip(runs, job.perform(runs, ["AdaptiveMOFAHL"], solve), strict=True)
    job.write_rows(labels(run) | {"hv": float(arrays["hv"])} for run, arrays in found)


def table() -> Table:
    means = results("feature-selection").pivot_table("hv", "problem", "algorithm")[list(RIVALS)]
    rows = [
        [name, *((Best if x == row.max() else str)(f"{x:.3f}") for x in row)]
        for name, row in means.iterrows()
    ]
    return Table([["data set", *RIVALS], *rows])


TABLES = {"feature-selection": table}
