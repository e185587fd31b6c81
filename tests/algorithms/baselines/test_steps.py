"""Each baseline's equations, on steps that are small enough to work out on paper."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymoo_mofahl import CFMOFA, MOFA, MOPSO, NMPSO
from pymoo_mofahl.algorithms.baselines import nmpso
from pymoo_mofahl.algorithms.baselines.archives import dominance_matrix
from pymoo_mofahl.algorithms.baselines.mopso import draw_leaders, grid_cells, thin_fullest
from pymoo_mofahl.core.ledger import Ledger
from tests.models import Model, dominates, solve, swarm_of


class Loaded:
    """Dice that always fall `at` this share of their range."""

    def __init__(self, at):
        self.at = at

    def random(self, size):
        return np.full(size, self.at)

    def uniform(self, low, high, size):
        return low + (high - low) * self.random(size)

    def integers(self, high, size):
        return (high * self.random(size)).astype(int)

    def choice(self, n, size, p):
        return np.full(size, np.searchsorted(np.cumsum(p), self.at))


def posed(algorithm, F, X, at=0.75):
    algorithm.setup(Model(n_var=1))
    algorithm.swarm = algorithm.pbest = swarm_of(F, np.array(X)[:, None])
    algorithm.elite, algorithm.random_state = algorithm.swarm.best(), Loaded(at)
    return algorithm


# The first two are undominated; the third is dominated by the first; the last by all.
F, X = [[0, 3], [2, 0], [1, 4], [5, 5]], [0.1, 0.9, 0.4, 0.6]
NOISE = 0.2 * (0.75 - 0.5)


def toward(x, guide, m=1):
    return x + m * math.exp(-((guide - x) ** 2)) * (guide - x) + NOISE


def test_mofa_flies_to_each_dominator_and_jumps_to_the_best_weighted_sum():
    last = toward(toward(toward(0.6, 0.1), 0.9), 0.4)
    expected = [0.9 + NOISE, 0.9 + NOISE, toward(0.4, 0.1), last]
    np.testing.assert_allclose(posed(MOFA(4), F, X).move().ravel(), expected)


def test_cfmofa_doubles_the_pull_and_mixes_in_a_leader():
    algorithm = posed(CFMOFA(4), F, X)
    algorithm.elite = swarm_of([[0, 0]], [[0.5]])
    jump = 0.75 * 0.9 + 0.25 * 0.5 + NOISE
    np.testing.assert_allclose(algorithm.move().ravel()[:3], [jump, jump, toward(0.4, 0.1, m=2)])


def test_mofa_replaces_its_swarm_and_keeps_the_elite_aside():
    algorithm = posed(MOFA(4), F, X)
    algorithm.select(swarm_of([[9, 9], [1, 1]]), np.arange(2))
    assert algorithm.swarm.F.tolist() == [[9, 9], [1, 1], *F[2:]]
    assert sorted(algorithm.elite.F.tolist()) == [[0, 3], [1, 1], [2, 0]]


def particle(algorithm, elite):
    posed(algorithm, [[5, 5]], [0.4])
    algorithm.pbest, algorithm.elite = swarm_of([[4, 4]], [[0.6]]), elite
    algorithm.velocity, algorithm.ledger = np.array([[0.1]]), Ledger(generation=1)
    return algorithm


def test_mopso_velocity():
    algorithm = particle(MOPSO(1), swarm_of([[0, 0]], [[0.8]]))
    assert algorithm.move().item() == pytest.approx(0.4 + 0.4 * 0.1 + 0.75 * 0.2 + 0.75 * 0.4)


def test_nmpso_velocity():
    algorithm, w, cr = particle(NMPSO(1), swarm_of([[0, 0]], [[0.9]])), 0.4, 2.25 * 0.75
    assert algorithm.move().item() == pytest.approx(0.4 + w * 0.1 + cr * (0.2 + 0.5 + 0.3))


@pytest.mark.parametrize(
    ("kind", "coin", "expected"),
    [(MOPSO, 0.25, [1, 1, 0, 1]), (MOPSO, 0.75, [1, 0, 0, 0]), (NMPSO, 0.5, [1, 1, 0, 0])],
)
def test_when_a_personal_best_is_replaced(kind, coin, expected):
    better_mixed_worse_equal = swarm_of([[0, 0], [0, 2], [2, 2], [1, 1]])
    improves = posed(kind(4), F, X, coin).improves(better_mixed_worse_equal, swarm_of([[1, 1]] * 4))
    assert improves.tolist() == expected


def test_mopso_grid_favours_sparse_cells_and_thins_the_fullest():
    cells = grid_cells(np.array([[0, 1], [0.01, 0.99], [0.02, 0.98], [0.55, 0.55], [1, 0]]), 10)
    assert cells.tolist() == [0, 0, 0, 1, 2]
    rng = np.random.default_rng(1)
    drawn = np.bincount(draw_leaders(cells, 21_000, rng)) / 21_000
    np.testing.assert_allclose(drawn, np.array([1, 1, 1, 9, 9]) / 21, atol=0.01)
    assert cells[thin_fullest(cells, 3, rng)].tolist() == [0, 1, 2]


def test_nmpso_fitness():
    shape, distance = nmpso.geometry(np.array([[0, 1], [0.3, 0.4], [0.8, 0.12], [1, 0]]))
    np.testing.assert_allclose(distance.min(axis=1), [0.3, 0.5, 0.2, 0.12])
    # The first two have a high Cd, the middle two a high Cv, and only the second a low d1.
    cd, cv = [0.18 / 0.38, 1, 0.08 / 0.38, 0], [0, 0.5, 1 - math.hypot(0.8, 0.12), 0]
    expected = [cd[0] + 0.2 * cv[0], cd[1] + cv[1], 0.6 * cd[2] + cv[2], 0.2 * (cd[3] + cv[3])]
    found = nmpso.fitness(shape, distance.min(axis=1), Loaded(0.5))
    np.testing.assert_allclose(found, expected, atol=1e-15)


@pytest.mark.parametrize("size", [3, 9])
def test_nmpso_archive_keeps_equal_objectives(size):
    offered = swarm_of([[0, 1], [0, 1], [2, 2]])
    assert nmpso.admit(swarm_of([[0, 1]]), offered, size, Loaded(0.5)).F.tolist() == [[0, 1]] * 3


@pytest.mark.parametrize("per_particle", [False, True])
def test_mopso_draws_its_factors_for_each_variable_or_each_particle(per_particle):
    algorithm = solve(Model(), MOPSO(5, per_particle=per_particle), 5).algorithm
    algorithm.elite = algorithm.elite[np.arange(1)]
    leader = algorithm.elite.X
    share = algorithm.accelerate(leader - np.ones((5, 3)), leader - np.ones((5, 3)))
    assert np.allclose(share, share[:, :1]) == per_particle


@given(st.integers(0, 999), st.integers(2, 8))
def test_nmpso_archive_takes_candidates_one_at_a_time(seed, size):
    rng = np.random.default_rng(seed)
    F = rng.dirichlet([1, 1, 1], size + 15) + 0.15 * rng.random((size + 15, 1))
    elite = swarm_of(F[:size]).best()
    pool = np.array([*elite.F, *(f for f in F[size:] if not any(dominates(e, f) for e in elite.F))])
    (shape, distance), members = nmpso.geometry(pool), list(range(len(elite)))
    for new in range(len(elite), len(pool)):
        if not any(dominates(pool[old], pool[new]) for old in members):
            members = [old for old in members if not dominates(pool[new], pool[old])] + [new]
        if len(members) > size:
            nearest = distance[np.ix_(members, members)].min(axis=1)
            members.pop(nmpso.fitness(shape[:, members], nearest, Loaded(0.5)).argmin())
    admitted = nmpso.admit(elite, swarm_of(F[size:]), size, Loaded(0.5))
    np.testing.assert_array_equal(admitted.F, pool[members])


def test_nmpso_breeds_its_archive_every_other_batch_and_counts_it():
    sizes, problem = [], Model()
    solve(problem, NMPSO(30), 300, callback=lambda algorithm: sizes.append(len(algorithm.elite)))
    assert [len(batch) for batch in problem.batches[:5]] == [30, 30, sizes[1], 30, sizes[3]]


def test_feasibility_decides_dominance_first():
    swarm = swarm_of([[5, 5], [0, 0], [9, 9]], cv=[0, 2, 1])
    assert dominance_matrix(swarm).tolist() == [[0, 1, 1], [0, 0, 0], [0, 1, 0]]
