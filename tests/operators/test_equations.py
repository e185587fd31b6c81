"""Equations 8 and 9 against plain loops."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.problems import get_problem

from pymoo_mofahl import MOFAHL, HierarchicalLearning, LocalMutation
from tests.models import Model, plain_layers, solve

SEEDS = st.integers(0, 2**32 - 1)


def plain_learning(X, rank, alpha, beta0, gamma, rng):
    moved = X.copy()
    for layer in range(1, max(rank) + 1):
        for q in np.flatnonzero(rank == layer):
            p = min(np.flatnonzero(rank == layer - 1), key=lambda p, q=q: math.dist(X[p], X[q]))
            beta = beta0 * math.exp(-gamma * math.dist(X[p], X[q]) ** 2)
            for k in range(X.shape[1]):
                moved[q, k] = X[q, k] + beta * (X[p, k] - X[q, k]) + alpha * rng.standard_normal()
    return moved


def plain_mutation(X, xl, xu, sigma, mu, rng):
    n, d = X.shape
    count, picked = max(1, round(mu * d)), [[] for _ in range(n)]
    for width in range(d - count + 1, d + 1):
        for i in range(n):
            k = int(rng.random() * width)
            picked[i].append(width - 1 if k in picked[i] else k)
    moved = X.copy()
    for turn in range(count):
        for i in range(n):
            k = picked[i][turn]
            moved[i, k] = X[i, k] + sigma * (xu[k] - xl[k]) * rng.standard_normal()
    return moved


@given(
    st.integers(1, 25),
    st.integers(1, 6),
    st.floats(0, 1),
    st.floats(0, 2),
    st.floats(0, 100),
    st.booleans(),
    SEEDS,
)
def test_learning_is_equation_8(n, d, alpha, beta0, gamma, constrained, seed):
    rng = np.random.default_rng(seed)
    U, F, G = (
        rng.random((n, d)),
        rng.integers(4, size=(n, 2)),
        constrained * rng.integers(3, size=n),
    )
    problem = Model(lambda x: F, d, xl=-5, xu=15, G=lambda x: G)
    pop = Evaluator().eval(problem, Population.new(X=20 * U - 5))
    moved = HierarchicalLearning(alpha, beta0, gamma)(problem, pop, seed=seed).get("X")
    rank = plain_layers(F, G)
    expected = plain_learning(U, rank, alpha, beta0, gamma, np.random.default_rng(seed))
    np.testing.assert_allclose(moved, 20 * expected.clip(0, 1) - 5, atol=1e-12)
    np.testing.assert_array_equal(moved[rank == 0], pop.get("X")[rank == 0])
    np.testing.assert_array_equal(pop.get("X"), 20 * U - 5)


@given(st.integers(1, 9), st.integers(1, 40), st.floats(0.01, 1), st.floats(0.01, 1), SEEDS)
def test_mutation_is_equation_9(n, d, sigma, mu, seed):
    xl, xu = -np.arange(d, dtype=float), 10.0 ** np.linspace(0, 3, d)
    X = np.random.default_rng(seed + 1).uniform(xl, xu, (n, d))
    problem, pop = Model(n_var=d, xl=xl, xu=xu), Population.new(X=X)
    moved = LocalMutation(sigma, mu)(problem, pop, seed=seed).get("X")
    expected = plain_mutation(X, xl, xu, sigma, mu, np.random.default_rng(seed))
    np.testing.assert_allclose(moved, expected.clip(xl, xu), atol=1e-10)
    assert ((moved != X).sum(axis=1) == max(1, round(mu * d))).all()


def test_mutation_picks_every_variable_equally_often():
    X = np.full((20_000, 10), 0.5)
    changed = LocalMutation(mu=0.3).mutate(X, np.random.default_rng(1)) != X
    np.testing.assert_allclose(changed.mean(axis=0), 0.3, atol=0.015)


@pytest.mark.parametrize("prob", [0, 0.25])
def test_mutation_can_spare_solutions(prob):
    X = np.full((4000, 3), 0.5)
    problem = Model()
    solve(problem, MOFAHL(4000, sampling=X, mutation=LocalMutation(prob=prob)), 8000)
    changed = problem.batches[1] != X
    assert changed.any(axis=1).mean() == pytest.approx(prob, rel=0.1)


def test_learning_needs_an_evaluated_population():
    with pytest.raises(ValueError, match="evaluated first"):
        HierarchicalLearning()(Model(), Population.new(X=np.eye(3)))


def test_local_mutation_drives_nsga2():
    problem = get_problem("zdt1", n_var=5)
    runs = [solve(problem, NSGA2(20, mutation=LocalMutation()), 1000) for _ in range(2)]
    np.testing.assert_array_equal(runs[0].F, runs[1].F)
    assert runs[0].X[:, 1:].mean() < 0.01
