import numpy as np
import pytest
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize

from pymoo_mofahl import AdaptiveMOFAHL, Checkpoint, DurableEvaluator
from pymoo_mofahl.operators.moves import ScaledMutation
from pymoo_mofahl.problems import benchmark, reference_front
from tests.models import Model, assert_same, solve


@pytest.mark.parametrize(
    ("name", "floor"), [("zdt1", 3.52e-3), ("zdt4", 3.52e-3), ("dtlz3", 3.35e-2)]
)
def test_it_comes_near_the_lowest_possible_igd(name, floor):
    task = benchmark(name)
    res = solve(task.problem, AdaptiveMOFAHL(task.pop_size), task.evals)
    assert len(res.F) <= task.pop_size
    assert IGD(reference_front(task.problem))(res.F) < 1.12 * floor


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_it_finds_the_far_piece_of_a_broken_front(seed):
    problem = benchmark("osy").problem
    res = minimize(problem, AdaptiveMOFAHL(), ("n_eval", 30_000), seed=seed)
    assert res.F[:, 0].min() < -270  # The front ends at -274; without x5 = 5, at -258.


def test_the_start_is_a_latin_hypercube():
    problem = Model()
    solve(problem, AdaptiveMOFAHL(10), 10)
    assert (np.arange(10) == np.sort((10 * problem.seen).astype(int), axis=0).T).all()


def test_only_the_given_moves_are_made():
    problem = Model(n_var=8)
    solve(problem, AdaptiveMOFAHL(10, moves=[ScaledMutation()]), 20)
    parents, offspring = problem.batches
    assert ((offspring[:, None] != parents).sum(axis=2).min(axis=1) == 1).all()


def test_the_result_keeps_the_swarms_best_in_each_objective():
    res = solve(Model(), AdaptiveMOFAHL(20), 2000)
    assert (res.F.min(axis=0) <= res.pop.get("F").min(axis=0)).all()


def test_what_a_callback_removes_does_not_come_back_from_the_archive():
    def drop_the_middle(algorithm):
        if not algorithm.has_next():
            algorithm.pop = algorithm.pop[np.abs(algorithm.pop.get("X")[:, 0] - 0.55) > 0.1]

    res = solve(Model(), AdaptiveMOFAHL(20), 1000, callback=drop_the_middle)
    assert (np.abs(res.X[:, 0] - 0.55) > 0.1).all()


def batch_sizes(algorithm, termination):
    res = minimize(problem := Model(), algorithm, termination, seed=1)
    return list(map(len, problem.batches)), res


def test_the_default_swarm_starts_small_and_the_result_is_whole():
    sizes, res = batch_sizes(AdaptiveMOFAHL(), ("n_eval", 1000))
    assert (sizes[0], sum(sizes), max(sizes) > 30, len(res.F)) == (8, 1000, True, 100)


@pytest.mark.parametrize(
    ("pop_size", "termination"),
    [(100, ("n_eval", 1000)), (None, ("n_gen", 5)), (None, ("n_eval", 30_000))],
)
def test_a_given_size_no_budget_or_a_large_one_keep_100_fireflies(pop_size, termination):
    assert set(batch_sizes(AdaptiveMOFAHL(pop_size), termination)[0]) == {100}


def test_a_growing_swarm_goes_on_from_a_checkpoint_and_from_a_journal(tmp_path):
    def stop(algorithm):
        if algorithm.n_gen == 9:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(Model(), AdaptiveMOFAHL(), 600, callback=Checkpoint(tmp_path / "c", callback=stop))
    assert_same(Checkpoint.resume(tmp_path / "c", Model()), solve(Model(), AdaptiveMOFAHL(), 600))
    for evals, new in ((300, 300), (4000, 3700 + 1)):  # One is the control evaluation.
        solve(
            problem := Model(), AdaptiveMOFAHL(), evals, evaluator=DurableEvaluator(tmp_path / "j")
        )
        assert len(problem.seen) == new
