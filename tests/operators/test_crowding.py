import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance

from pymoo_mofahl.operators.crowding import (
    CrowdingDistance,
    CrowdingSurvival,
    crowding_on_curve,
    crowding_on_surface,
)
from tests.models import Model, plain_layers
from tests.operators.moves.contests import SEEDS, contests


@given(contests(), SEEDS)
def test_crowding_keeps_what_rank_and_crowding_keeps(contest, seed):
    F, G, size = contest
    problem = Model(lambda x: F, 1, F.shape[1], G=lambda x: G)
    pop = Evaluator().eval(problem, Population.new(X=np.zeros((len(F), 1))))
    rows, rank, _ = CrowdingSurvival().keep(F, G, size, np.random.default_rng(seed))
    # Given a function, RankAndCrowding puts its duplicate filter in front of it.
    references = [RankAndCrowding(crowding_func=calc_crowding_distance), CrowdingSurvival()]
    if len(np.unique(F, axis=0)) == len(F):
        references.append(RankAndCrowding())
    for survival in references:
        assert rows.tolist() == survival.do(
            problem, pop, n_survive=size, seed=seed, return_indices=True
        )
    np.testing.assert_array_equal(rank, plain_layers(F[rows], G[rows]))


@given(st.sampled_from([1.0, 1e308, 1e-300]), st.integers(1, 9), SEEDS)
def test_two_objectives_get_the_same_crowding_from_one_sort(scale, n_distinct, seed):
    rng = np.random.default_rng(seed)
    x, y = (np.unique(scale * rng.uniform(-1.7, 1.7, n_distinct)) for _ in range(2))
    picks = rng.integers(min(len(x), len(y)), size=12)
    F = np.column_stack([x[picks], -y[picks]])
    np.testing.assert_array_equal(crowding_on_curve(F), crowding_on_surface(F))


def test_the_smallest_floats_keep_their_ends_though_halving_merges_them():
    F = 5e-324 * np.array([[0, 2], [1, 1], [2, 0]])
    assert crowding_on_curve(F).tolist() == [np.inf, 1.0, np.inf]
    assert crowding_on_curve(F[:2]).tolist() == [np.inf, np.inf]


def test_the_middle_one_of_three_points_has_a_finite_distance():
    assert CrowdingDistance().do(np.array([[0.0, 4], [1, 3], [4, 0]])).tolist() == [
        np.inf,
        1,
        np.inf,
    ]
