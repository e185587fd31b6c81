import numpy as np
import pytest

from pymoo_mofahl.algorithms.adaptive import operator_selection
from pymoo_mofahl.core.final_pick import representatives
from pymoo_mofahl.operators.moves import Borrowing, Crossing
from tests.models import swarm_of


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_dominating_a_parent_is_rewarded_and_filling_a_gap_is_not():
    parents = swarm_of([[0, 1], [0.5, 0.5], [1, 0]])
    reward = operator_selection.rewards_for(parents, swarm_of([[0.25, 0.34], [0.25, 0.75]]))
    np.testing.assert_allclose(reward, [0.4, 0])


@pytest.mark.parametrize(("rewards", "first"), [([1, 0], 0.925), ([0, 0], 0.245)])
def test_shares_follow_rewards_and_else_the_free_rewards(rewards, first):
    """The free rewards are 0.002 and 0.008, and 15% is shared evenly."""
    moves = [Borrowing(), Crossing()]
    selection = operator_selection.OperatorSelection.at_start(moves)
    for _ in range(200):
        selection = selection.credited(np.arange(2), np.array(rewards), np.arange(0))
        selection = selection.updated(moves, 3)
    assert selection.shares(moves, 3) == pytest.approx([first, 1 - first], abs=0.01)


def test_representatives_are_even_however_uneven_the_pool(rng):
    t = np.concatenate([[0, 1], rng.random(4000) ** 2])
    points = np.column_stack([t, 1 - t])
    seeds = np.linspace(0, 1, 9) + rng.uniform(-0.03, 0.03, 9)
    picked = np.sort(t[representatives(points, np.column_stack([seeds, 1 - seeds]), 11)])
    np.testing.assert_allclose(picked, np.linspace(0, 1, 11), atol=0.03)
    assert (picked[0], picked[-1]) == (0, 1)
