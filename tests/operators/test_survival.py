import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.problems import get_problem

from pymoo_mofahl import EnergySurvival, Spacing
from pymoo_mofahl.operators.energy import PRESSURE
from pymoo_mofahl.operators.survival import (
    CrowdingSurvival,
    crowding_on_curve,
    crowding_on_surface,
)
from tests.models import Model, plain_layers, solve

SEEDS = st.integers(0, 2**32 - 1)


@st.composite
def contests(draw):
    """Objectives and violations with or without ties, and how many survive."""
    rng, n = np.random.default_rng(draw(SEEDS)), draw(st.integers(1, 40))
    F = rng.dirichlet(np.ones(draw(st.integers(1, 9))), n) + draw(
        st.sampled_from([0, 1])
    ) * rng.random((n, 1))
    G = draw(st.sampled_from([0, 1])) * rng.integers(3, size=n).astype(float)
    return F.round(draw(st.sampled_from([1, 15]))), G, draw(st.integers(1, n))


@given(contests(), SEEDS)
def test_crowding_keeps_what_rank_and_crowding_keeps(contest, seed):
    F, G, size = contest
    problem = Model(lambda x: F, 1, F.shape[1], G=lambda x: G)
    pop = Evaluator().eval(problem, Population.new(X=np.zeros((len(F), 1))))
    rows, rank = CrowdingSurvival().keep(F, G, size, np.random.default_rng(seed))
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


@given(contests())
def test_energy_survival_fills_layer_by_layer(contest):
    F, G, size = contest
    rows, rank = EnergySurvival().keep(F, G, size, np.random.default_rng(1))
    assert len(set(rows)) == size
    np.testing.assert_array_equal(rank, plain_layers(F[rows], G[rows]))
    if len(np.unique(F, axis=0)) == len(F):
        assert sorted(rank) == sorted(plain_layers(F, G))[:size]


@given(st.integers(2, 4), st.integers(5, 12), st.integers(1, 12), SEEDS)
def test_energy_survival_thins_as_a_plain_loop_does(n_obj, size, n_new, seed):
    F = np.random.default_rng(seed).dirichlet(np.ones(n_obj), size + n_new) ** 2
    f = (F - F.min(axis=0)) / np.ptp(F, axis=0)

    def push(j, i):
        squared = ((f[i] - f[j]) ** 2).sum() + 1e-9
        return np.exp(PRESSURE * (f[i] - f[j]).sum() / np.sqrt(n_obj * squared)) / squared

    members = list(range(size))
    for newcomer in range(size, len(F)):
        members.append(newcomer)
        exposed = [i for i in members if i not in F.argmin(axis=0)]
        members.remove(max(exposed, key=lambda i: sum(push(j, i) for j in members if j != i)))
    assert EnergySurvival().keep(F, np.zeros(len(F)), size, None)[0].tolist() == members


def test_energy_survival_evens_out_nsga2s_front():
    problem = get_problem("dtlz2", n_var=5)
    ours, theirs = (
        solve(problem, NSGA2(40, survival=s), 1600) for s in (EnergySurvival(), RankAndCrowding())
    )
    assert Spacing()(ours.F) < 0.8 * Spacing()(theirs.F)
    assert (solve(get_problem("tnk"), NSGA2(20, survival=EnergySurvival()), 400).G <= 0).all()
