import numpy as np
import pytest

from pymoo_mofahl.algorithms import shared_moves
from pymoo_mofahl.algorithms.final_pick import representatives
from tests.models import swarm_of


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_dominating_a_parent_is_rewarded_and_filling_a_gap_is_not():
    parents = swarm_of([[0, 1], [0.5, 0.5], [1, 0]])
    reward = shared_moves.progress(parents, swarm_of([[0.25, 0.34], [0.25, 0.75]]))
    np.testing.assert_allclose(reward, [0.4, 0])


def test_shares_follow_rewards_and_else_the_free_rewards(rng):
    merit, moves, free = np.ones(2), np.array([0, 1]), np.array([0.001, 0.003])
    for _ in range(200):
        merit = shared_moves.updated(
            merit, shared_moves.tallied(moves, np.array([1.0, 0.0]), 2), free
        )
    assert shared_moves.draw_moves(merit, 10_000, rng).mean() == pytest.approx(
        shared_moves.EVEN_SHARE / 2, abs=0.01
    )
    for _ in range(200):
        merit = shared_moves.updated(merit, shared_moves.tallied(moves, np.zeros(2), 2), free)
    np.testing.assert_allclose(merit, [0.5, 1.5], atol=1e-3)


def test_representatives_are_even_however_uneven_the_pool(rng):
    t = np.concatenate([[0, 1], rng.random(4000) ** 2])
    points = np.column_stack([t, 1 - t])
    seeds = np.linspace(0, 1, 9) + rng.uniform(-0.03, 0.03, 9)
    picked = np.sort(t[representatives(points, np.column_stack([seeds, 1 - seeds]), 11)])
    np.testing.assert_allclose(picked, np.linspace(0, 1, 11), atol=0.03)
    assert (picked[0], picked[-1]) == (0, 1)
