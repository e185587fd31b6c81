import numpy as np
import pytest

from pymoo_mofahl import AdaptiveMOFAHL
from pymoo_mofahl.algorithms.adaptive import variation as shared_moves
from pymoo_mofahl.algorithms.final_pick import representatives
from pymoo_mofahl.operators.moves import Borrowing, Crossing
from tests.models import Model, solve, swarm_of


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_dominating_a_parent_is_rewarded_and_filling_a_gap_is_not():
    parents = swarm_of([[0, 1], [0.5, 0.5], [1, 0]])
    reward = shared_moves.progress(parents, swarm_of([[0.25, 0.34], [0.25, 0.75]]))
    np.testing.assert_allclose(reward, [0.4, 0])


@pytest.mark.parametrize(("rewards", "first"), [([1, 0], 0.925), ([0, 0], 0.245)])
def test_shares_follow_rewards_and_else_the_free_rewards(rewards, first):
    """The free rewards are 0.002 and 0.008, and 15% is shared evenly."""
    algorithm = solve(Model(), AdaptiveMOFAHL(5, moves=[Borrowing(), Crossing()]), 5).algorithm
    for _ in range(200):
        algorithm.tally = np.array([[1, 1], rewards, [0, 0]])
        algorithm.judge(algorithm.moves)
    assert algorithm.shares == pytest.approx({"Borrowing": first, "Crossing": 1 - first}, abs=0.01)


def test_representatives_are_even_however_uneven_the_pool(rng):
    t = np.concatenate([[0, 1], rng.random(4000) ** 2])
    points = np.column_stack([t, 1 - t])
    seeds = np.linspace(0, 1, 9) + rng.uniform(-0.03, 0.03, 9)
    picked = np.sort(t[representatives(points, np.column_stack([seeds, 1 - seeds]), 11)])
    np.testing.assert_allclose(picked, np.linspace(0, 1, 11), atol=0.03)
    assert (picked[0], picked[-1]) == (0, 1)
