"""The moves that learn from values, and moves that users bring."""

import cma
import numpy as np
import pytest
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.pm import PM
from pymoo.problems import get_problem
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem

from benchmarks.search import coco
from benchmarks.search.smooth_problems import Formula, MixedBowls
from pymoo_mofahl import AdaptiveMOFAHL, Checkpoint
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.operators.moves import (
    CovarianceSearch,
    Flock,
    GuidedFlight,
    NewtonStep,
    plain_moves,
)
from pymoo_mofahl.operators.moves.covariance_search import new_run
from pymoo_mofahl.operators.moves.evolution_strategy import Strategy
from pymoo_mofahl.operators.moves.newton_step import worth_modelling
from pymoo_mofahl.operators.moves.quadratic_model import fitted
from tests.models import Model, assert_same, solve, swarm_of

TURN = np.linalg.qr(np.random.default_rng(0).standard_normal((6, 6)))[0] * np.geomspace(1, 10, 6)
ENDS = np.array([np.linspace(0.2, 0.5, 6), np.linspace(0.8, 0.4, 6)])


def bowls(X):
    """On the front, the roots of the two values sum to 1."""
    return (((X - ENDS[:, None]) @ TURN) ** 2).sum(axis=2) / ((np.diff(ENDS.T).T @ TURN) ** 2).sum()


UNTIDY = {
    "as it is": bowls,
    "unlike units": lambda X: bowls(X) * [[1e9], [1e-6]],
    "a penalty": lambda X: np.where(X[:, 0] > 0.85, 1e12, bowls(X)),
    "failures": lambda X: np.where(X[:, 0] > 0.85, np.nan, bowls(X)),
}


@pytest.mark.filterwarnings("ignore::pymoo_mofahl.RunWarning")
@pytest.mark.parametrize("kind", UNTIDY)
def test_turned_bowls_are_solved_in_few_evaluations(kind):
    def gap(algorithm):
        runs = (solve(Formula(UNTIDY[kind], 6), algorithm, 1000, seed=seed) for seed in range(5))
        return np.mean([np.median(np.sqrt(bowls(res.X)).sum(axis=0)) - 1 for res in runs])

    assert gap(AdaptiveMOFAHL()) < 0.007 < gap(AdaptiveMOFAHL(moves=plain_moves()))


def test_a_constraint_is_followed_to_its_corner():
    """The least sum of squares with a sum of at least 4 is 2, at 0.5 in each variable."""
    problem = Formula(lambda X: [(X**2).sum(1), 4 - X.sum(1)], 8, n_obj=1, n_ieq_constr=1)
    assert solve(problem, AdaptiveMOFAHL(), 600).F.min() == pytest.approx(2, abs=0.005)


def test_a_fit_finds_the_slope_of_a_quadratic():
    x = np.random.default_rng(1).random((40, 6))
    model = fitted(x, bowls(x).T, x[0], np.zeros((2, 6, 6)))
    slope = (bowls(x[0] + 1e-6 * np.eye(6)) - bowls(x[:1])) / 1e-6
    unit = [s / np.linalg.norm(s, axis=1, keepdims=True) for s in (model.slope, slope)]
    np.testing.assert_allclose(*unit, atol=1e-3)


def test_the_strategy_learns_a_turned_valley():
    rng, strategy = np.random.default_rng(1), Strategy.at(np.full(6, 0.6), 0.1)
    for _ in range(120):
        x = strategy.sample(12, rng)
        strategy = strategy.updated(x[bowls(x)[0].argsort()])
    np.testing.assert_allclose(strategy.mean, ENDS[0], atol=1e-4)


def test_learning_is_held_back_on_a_rugged_problem_and_left_out_of_a_huge_one():
    def learning(problem, evals):
        shares = solve(problem, AdaptiveMOFAHL(100), evals).algorithm.shares
        assert sum(shares.values()) == pytest.approx(1)
        return shares["NewtonStep"] + shares["CovarianceSearch"]

    assert learning(get_problem("dtlz3"), 8000) < 0.1 < 0.2 < learning(Formula(bowls, 6), 8000)
    assert learning(get_problem("zdt1", n_var=1000), 300) == 0


def test_a_run_that_has_learnt_resumes_bit_for_bit(tmp_path):
    def stop(algorithm):
        if algorithm.n_gen == 60:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(
            MixedBowls(),
            AdaptiveMOFAHL(),
            1000,
            callback=Checkpoint(tmp_path / "c", 7, callback=stop),
        )
    whole = solve(MixedBowls(), AdaptiveMOFAHL(), 1000)
    assert_same(Checkpoint.resume(tmp_path / "c", MixedBowls()), whole)


def test_designs_of_bits_start_with_all_densities():
    solve(problem := Model(n_var=200, vtype=bool), AdaptiveMOFAHL(10), 10)
    np.testing.assert_allclose(problem.seen.mean(axis=1), np.arange(0.05, 1, 0.1), atol=0.1)


@pytest.mark.parametrize(
    ("problem", "move", "options"),
    [
        (Model(), PM(), {}),
        (Model(), SBX(), {}),
        (MixedBowls(), SBX(), {}),
        (Model(n_var=40, vtype=bool), BitflipMutation(), {}),
        (create_random_tsp_problem(12, seed=1), OrderCrossover(), {"permutation": True}),
    ],
)
def test_pymoos_operators_are_moves(problem, move, options):
    start, end = (solve(problem, AdaptiveMOFAHL(20, moves=[move], **options), n) for n in (20, 400))
    assert end.algorithm.shares == {type(move).__name__: 1}
    assert end.pop.get("F").min(axis=0).sum() < start.pop.get("F").min(axis=0).sum()


def test_moves_that_can_do_nothing_are_refused_or_left_out():
    bits = Model(n_var=20, vtype=bool)
    with pytest.raises(ValueError, match="need a real variable"):
        solve(bits, AdaptiveMOFAHL(5, moves=[NewtonStep()]), 20)
    res = solve(bits, AdaptiveMOFAHL(5, moves=[NewtonStep(), GuidedFlight()]), 20)
    assert res.algorithm.shares == {"NewtonStep": 0, "GuidedFlight": 1}


def test_a_target_counts_by_its_expected_running_time():
    """Two instances: 40 and 90 give 65; 40 and a miss give 140; 10 and a miss give 110."""
    assert coco.share(np.array([[40, 40, 10], [90, np.inf, 101]]), 100) == pytest.approx(1 / 3)


@pytest.mark.parametrize("n_at_bound", [0, 5])
def test_covariance_search_converges_as_cma_does_inside_the_box_and_on_its_edge(n_at_bound):
    def f(x):
        return x[..., :n_at_bound].sum(axis=-1) + ((x[..., n_at_bound:] - 0.3) ** 2).sum(axis=-1)

    def ours(seed):
        rng, space = np.random.default_rng(seed), SearchSpace(Model(n_var=10))
        flock = Flock.of(np.full((1, 10), 0.5), np.zeros((1, 1)), np.zeros(1, int), rng, space)
        move, strategy = CovarianceSearch(), Strategy.at(np.full(10, 0.5), 0.2)
        flock.states[move] = new_run(flock, rng)._replace(
            strategy=strategy, size=10, weights=[1e12]
        )
        for n in range(10, 10_000, 10):
            X = move.step(flock, np.zeros(10, int), rng)
            if f(X).min() < 1e-6:
                return n
            told = swarm_of(f(X)[:, None], X)
            flock.states[move] = move.learnt(flock.states[move], told, np.ones(10, bool), space)
        return np.inf

    def theirs(seed):
        options = {"bounds": [0, 1], "seed": seed, "verbose": -9, "ftarget": 1e-6}
        return cma.CMAEvolutionStrategy([0.5] * 10, 0.2, options).optimize(f).countevals

    seeds = range(1, 6)
    assert np.median(list(map(ours, seeds))) < 2 * np.median(list(map(theirs, seeds)))


def test_of_many_constraints_only_the_nearest_are_modelled():
    x = np.random.default_rng(1).random((50, 2))
    Y = np.hstack([x, x[:, :1] - np.arange(40, 0, -1), x[:, 1:]])
    assert worth_modelling(x, Y, x[0], 2, 1).tolist() == [0, 1, *range(30, 43)]
