import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.problems import get_problem

from pymoo_mofahl import EnergySurvival, Spacing
from pymoo_mofahl.operators.moves.energy_survival import MANY_OBJECTIVES, PRESSURE
from tests.models import plain_layers, solve
from tests.operators.moves.contests import SEEDS, contests


@given(contests())
def test_energy_survival_fills_layer_by_layer(contest):
    F, G, size = contest
    rows, rank, _ = EnergySurvival().keep(F, G, size, np.random.default_rng(1))
    assert len(set(rows)) == size
    np.testing.assert_array_equal(rank, plain_layers(F[rows], G[rows]))
    if len(np.unique(F, axis=0)) == len(F):
        assert sorted(rank) == sorted(plain_layers(F, G))[:size]


@given(st.integers(2, 6), st.integers(5, 12), st.integers(1, 12), SEEDS)
def test_energy_survival_thins_as_a_plain_loop_does(n_obj, size, n_new, seed):
    F = np.random.default_rng(seed).dirichlet(np.ones(n_obj), size + n_new) ** 2
    f = (F - F.min(axis=0)) / np.ptp(F, axis=0)

    def push(j, i):
        if n_obj >= MANY_OBJECTIVES:
            return 1 / ((np.maximum(f[j] - f[i], 0) ** 2).sum() + 1e-7) ** 2
        squared = ((f[i] - f[j]) ** 2).sum() + 1e-9
        return np.exp(PRESSURE * (f[i] - f[j]).sum() / np.sqrt(n_obj * squared)) / squared

    members = list(range(size))
    for newcomer in range(size, len(F)):
        members.append(newcomer)
        exposed = [i for i in members if n_obj >= MANY_OBJECTIVES or i not in F.argmin(axis=0)]
        members.remove(max(exposed, key=lambda i: sum(push(j, i) for j in members if j != i)))
    assert EnergySurvival().keep(F, np.zeros(len(F)), size, None)[0].tolist() == members


def test_energy_survival_evens_out_nsga2s_front():
    problem = get_problem("dtlz2", n_var=5)
    ours, theirs = (
        np.mean([Spacing()(solve(problem, NSGA2(40, survival=s), 1200, i).F) for i in range(5)])
        for s in (EnergySurvival(), RankAndCrowding())
    )
    assert ours < 0.8 * theirs
    assert (solve(get_problem("tnk"), NSGA2(20, survival=EnergySurvival()), 400).G <= 0).all()


def test_an_infeasible_twin_does_not_cost_the_best_solution_its_place():
    F, violation = np.array([[0.0, 0], [1, 1], [2, 2], [0, 0]]), np.array([0, 0, 0, 0.5])
    rows, rank, _ = EnergySurvival().keep(F, violation, 2, np.random.default_rng(1))
    assert sorted(zip(rows, rank, strict=True)) == [(0, 0), (1, 1)]
