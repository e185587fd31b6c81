"""Permutations, bits and integers that only the start or an operator declares."""

import numpy as np
import pytest
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling import rnd
from pymoo.optimize import minimize

from pymoo_mofahl import MOFAHL, Checkpoint, DurableEvaluator
from tests.models import Mixed, Model, ask_and_tell, assert_same, solve

MAPS = np.random.default_rng(0).random((2, 9, 2))


def lengths(x):
    return np.linalg.norm(MAPS[:, x] - MAPS[:, np.roll(x, 1, axis=1)], axis=3).sum(axis=2).T


def route(n=8, **declared):
    return Model(lengths, n, **{"xu": n - 1, "vtype": int, **declared})


def shuffled(n):
    return np.random.default_rng(1).permuted(np.tile(np.arange(8), (n, 1)), axis=1)


class Shuffling(Sampling):
    def _do(self, problem, n_samples, **kwargs):
        return shuffled(n_samples)


class FromZero(Repair):
    def _do(self, problem, X, **kwargs):
        return np.array([np.roll(x, -x.tolist().index(0)) for x in X])


@pytest.mark.parametrize(
    ("declared", "settings"),
    [
        ({}, {"sampling": rnd.PermutationRandomSampling()}),
        ({"xu": 8}, {"sampling": rnd.PermutationRandomSampling(), "repair": FromZero()}),
        ({"xl": None, "xu": None, "vtype": None}, {"sampling": rnd.PermutationRandomSampling()}),
        ({"xl": 1, "xu": 8}, {"permutation": True}),
        ({}, {"sampling": shuffled(4), "permutation": True}),
        ({}, {"sampling": Shuffling(), "permutation": True}),
    ],
)
def test_only_permutations_are_evaluated(kind, declared, settings, tmp_path):
    problem, path = route(**declared), tmp_path / "run.npz"
    minimize(problem, kind(10, **settings), ("n_gen", 3), seed=1, callback=Checkpoint(path))
    res = Checkpoint.resume(path, problem, ("n_eval", 80), algorithm=kind(10, **settings))
    assert (np.sort(problem.seen) == np.arange(8) + (declared.get("xl") or 0)).all()
    assert len(np.unique(problem.seen, axis=0)) == 80
    assert_same(res, ask_and_tell(route(**declared), kind(10, **settings), 80))


@pytest.mark.parametrize(("n", "count"), [(1, 1), (2, 2), (4, 24)])
def test_few_permutations_run_out(kind, n, count):
    solve(problem := route(n), kind(5, permutation=True), evaluator=DurableEvaluator())
    assert len(problem.seen) == count


@pytest.mark.parametrize(
    "settings", [{"sampling": shuffled(1)}, {"sampling": shuffled(9), "permutation": False}]
)
def test_a_coincidence_or_a_denial_leaves_plain_integers(settings):
    solve(problem := route(), MOFAHL(10, **settings), 50)
    assert (np.sort(problem.seen[10:]) != np.arange(8)).any()


@pytest.mark.parametrize(
    ("problem", "sampling", "message"),
    [
        (route(xu=3), None, "xu of at least xl \\+ 7"),
        (Mixed(), None, "cannot go with vars="),
        (route(), np.zeros((1, 8)), "row 0 must be a permutation of 0 to 7"),
    ],
)
def test_what_cannot_be_a_permutation_is_refused_at_setup(problem, sampling, message):
    with pytest.raises(ValueError, match=message):
        MOFAHL(permutation=True, sampling=sampling).setup(problem)


@pytest.mark.parametrize(
    ("settings", "dtype"),
    [
        ({"sampling": rnd.BinaryRandomSampling()}, bool),
        ({"sampling": rnd.IntegerRandomSampling()}, int),
        ({"mutation": PM(vtype=float, repair=RoundingRepair())}, int),
        ({"mutation": InversionMutation()}, int),
    ],
)
def test_an_undeclared_type_is_taken_from_the_operators(settings, dtype):
    solve(problem := Model(n_var=8, xu=7), MOFAHL(10, **settings), 50)
    assert problem.seen.dtype == dtype
