"""Small problems and helpers that many tests share."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize

from pymoo_mofahl import CFMOFA, MOFA, MOFAHL, MOPSO, NMPSO, AdaptiveMOFAHL, SurrogateMOFAHL
from pymoo_mofahl.core.swarm import Swarm

FIXTURES = Path(__file__).parent / "fixtures"
not_under_wine = pytest.mark.skipif(
    sys.platform == "win32" and "WINEPREFIX" in os.environ, reason="Dask hangs under Wine"
)


def surrogate(pop_size=100, **kwargs):
    """With batches of `pop_size`, as the tests of the shared contract expect. It is quicker too."""
    return SurrogateMOFAHL(pop_size, **{"n_offsprings": pop_size, "n_initial": pop_size, **kwargs})


ALGORITHMS = [MOFAHL, AdaptiveMOFAHL, MOFA, CFMOFA, MOPSO, NMPSO, surrogate]


def bowls(x):
    x = x.astype(float)
    return np.column_stack([((x - 0.3) ** 2).sum(axis=1), ((x - 0.8) ** 2).sum(axis=1)])


class Log(list):
    """The copies of a model that threads get all write to the same one."""

    def __deepcopy__(self, memo):
        return self


class Model(Problem):
    """Gives `out[key] = outputs[key](x)`, and remembers every batch that it was shown."""

    def __init__(self, F=bowls, n_var=3, n_obj=2, xl=0.0, xu=1.0, vtype=None, **outputs):
        counts = {"n_ieq_constr": int("G" in outputs), "n_eq_constr": int("H" in outputs)}
        super().__init__(n_var=n_var, n_obj=n_obj, xl=xl, xu=xu, vtype=vtype, **counts)
        self.outputs = {"F": F, **outputs}
        self.batches = []

    def _evaluate(self, x, out, *args, **kwargs):
        self.batches.append(x.copy())
        out.update({key: function(x) for key, function in self.outputs.items()})

    @property
    def seen(self):
        return np.concatenate(self.batches)


class Mixed(ElementwiseProblem):
    """One variable of each type, a constraint, and extra outputs."""

    def __init__(self, **kwargs):
        variables = {
            "length": Real(bounds=(10.0, 50.0)),
            "ribs": Integer(bounds=(-2, 6)),
            "coated": Binary(),
            "metal": Choice(options=["steel", "brass", "tin"]),
        }
        super().__init__(vars=variables, n_obj=2, n_ieq_constr=1, **kwargs)
        self.seen = []

    def _evaluate(self, x, out, *args, **kwargs):
        self.seen.append(dict(x))
        price = {"steel": 2.0, "brass": 3.0, "tin": 1.0}[x["metal"]]
        out["F"] = [x["length"] * price + x["coated"], 50 / x["length"] / price + abs(x["ribs"])]
        out["G"] = [15 - x["length"]]
        out["mass"] = 2 * x["length"]
        out["label"] = f"{x['metal']} x{x['ribs']}"


class SumToOne(Repair):
    def _do(self, problem, X, **kwargs):
        with np.errstate(invalid="ignore"):
            return X / X.sum(axis=1, keepdims=True)


def solve(problem, algorithm, evals=200, seed=1, **options):
    return minimize(problem, algorithm, ("n_eval", evals), seed=seed, **options)


def ask_and_tell(problem, algorithm, evals=200, seed=1):
    algorithm.setup(problem, termination=("n_eval", evals), seed=seed)
    while algorithm.has_next():
        pop = algorithm.ask()
        Evaluator().eval(problem, pop)
        algorithm.tell(infills=pop)
    return algorithm.result()


def assert_same(first, second):
    """Two results agree bit for bit, in the answer and in the last population."""
    for key in ("X", "F", "G", "H", "CV"):
        np.testing.assert_array_equal(getattr(first, key), getattr(second, key))
        np.testing.assert_array_equal(first.pop.get(key), second.pop.get(key))
    assert first.message == second.message


def dominates(a, b):
    return all(a <= b) and any(a < b)


def plain_layers(F, violation):
    """Peel off the undominated, layer by layer."""

    def beats(i, j):
        if violation[i] == violation[j] == 0:
            return dominates(F[i], F[j])
        return violation[i] < violation[j]

    rank, left, layer = np.zeros(len(F), dtype=int), set(range(len(F))), 0
    while left:
        top = {j for j in left if not any(beats(i, j) for i in left)}
        rank[list(top)] = layer
        left, layer = left - top, layer + 1
    return rank


def swarm_of(F, X=None, cv=None):
    F = np.array(F, dtype=float)
    X = np.zeros((len(F), 1)) if X is None else np.array(X, dtype=float)
    cv = np.zeros(len(F)) if cv is None else np.array(cv, dtype=float)
    return Swarm(X, F, F[:, :0], F[:, :0], cv, np.ones(len(F), dtype=int))


def ties_as_stored():
    """Say whether NumPy orders equal values as where the fixtures were made: NumPy 2, with AVX2.

    Elsewhere `MOFAHL`'s runs are compared with vector instructions off, and other runs are not.
    """
    return (np.arange(12) % 3.0).argsort().tolist() == [0, 3, 6, 9, 7, 4, 10, 1, 5, 2, 8, 11]


HASTE = {
    "flight.N_STEPS": 2,
    "flight.N_BLENDS": 16,
    "output_model.FIT_STEPS": 3,
    "targets.N_TARGETS": 64,
    "gaussian_process.N_DRAWS": 30,
}
"""The surrogate's constants in a test that only asks whether a run works."""
