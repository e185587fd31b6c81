import numpy as np
import pytest
from pymoo.algorithms.moo.nsga3 import ReferenceDirectionSurvival
from pymoo.indicators.igd import IGD
from pymoo.operators.mutation.pm import PM
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.operators.survival.rank_and_crowding.metrics import (
    calc_crowding_distance,
    get_crowding_function,
)
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from pymoo_mofahl import MOFAHL, Checkpoint, CrowdingDistance, HierarchicalLearning, LocalMutation
from pymoo_mofahl.indicators import das_dennis
from pymoo_mofahl.problems import benchmark, reference_front
from tests.models import Model, assert_same, bowls, plain_layers, solve
from tests.operators.test_equations import plain_learning, plain_mutation


def test_a_generation_is_learning_then_mutation_then_one_clip():
    X, problem = np.random.default_rng(2).random((15, 20)), Model(n_var=20)
    algorithm = MOFAHL(15, sampling=X).setup(problem, termination=("n_gen", 2), seed=1)
    algorithm.next()
    X, rng = algorithm.pop.get("X"), np.random.default_rng(1)
    algorithm.next()
    learned = plain_learning(X, plain_layers(bowls(X), np.zeros(15)), 0.2, 1, 1, rng)
    mutated = plain_mutation(learned, np.zeros(20), np.ones(20), 0.2, 0.1, rng)
    np.testing.assert_allclose(problem.batches[1], mutated.clip(0, 1), atol=1e-14)


@pytest.mark.parametrize(
    ("name", "published", "allowed"),
    [
        ("zdt1", 4.44e-3, 1.3),
        ("zdt2", 5.10e-3, 1.3),
        ("zdt6", 4.03e-3, 1.45),
        ("dtlz2", 4.46e-2, 1.3),
    ],
)
def test_the_papers_igd_is_reached(name, published, allowed):
    task = benchmark(name)
    igd = IGD(reference_front(task.problem))
    runs = [solve(task.problem, MOFAHL(task.pop_size), task.evals, seed) for seed in (1, 2, 3)]
    assert np.median([igd(res.F) for res in runs]) <= allowed * published


def test_pymoos_own_survival_gives_the_same_run():
    survival = RankAndCrowding(crowding_func=calc_crowding_distance)
    for problem in get_problem("zdt1", n_var=4), get_problem("osy"):
        assert_same(
            solve(problem, MOFAHL(20, survival=survival), 600), solve(problem, MOFAHL(20), 600)
        )


@pytest.mark.parametrize(
    "operators",
    [
        {"mutation": PM()},
        {"survival": ReferenceDirectionSurvival(das_dennis(2, 20))},
        {"survival": RankAndCrowding(crowding_func="pcd")},
        {"alpha": 0},
        {"beta0": 0},
    ],
)
def test_other_operators_change_the_run_follow_the_seed_and_converge(operators):
    problem = Model(lambda x: bowls(x / 100), xu=100)
    first, second = (solve(problem, MOFAHL(20, **operators), 600) for _ in range(2))
    assert_same(first, second)
    assert not np.array_equal(first.F, solve(problem, MOFAHL(20), 600).F)
    assert IGD(bowls(np.linspace([0.3] * 3, [0.8] * 3, 100)))(first.F) < 0.05


def test_a_subclass_that_overrides_pymoos_hook_is_called():
    class Frozen(LocalMutation):
        def _do(self, problem, X, **kwargs):
            return X

    class ToCorner(HierarchicalLearning):
        def _do(self, problem, pop, **kwargs):
            return pop.set("X", np.ones((len(pop), 3)))

    problem = Model()
    minimize(problem, MOFAHL(5, learning=ToCorner(), mutation=Frozen()), ("n_gen", 2))
    assert (problem.batches[1] == 1).all()


class ByFirstObjective(NonDominatedSorting):
    def do(self, F, **kwargs):
        return super().do(F[:, [0, 0]].round(1), **kwargs)


@pytest.mark.parametrize("name", ["zdt1", "osy"])
@pytest.mark.parametrize(
    "parts",
    [{"nds": ByFirstObjective()}, {"crowding_func": get_crowding_function("mnn")}],
    ids=["nds", "crowding_func"],
)
def test_replacing_a_part_of_the_survival_acts_as_in_pymoos_own(name, parts):
    problem, algorithm = get_problem(name), MOFAHL(12)
    vars(algorithm.survival).update(parts)
    survival = RankAndCrowding(**{"crowding_func": CrowdingDistance(), **parts})
    res = solve(problem, algorithm, 2400)
    assert_same(res, solve(problem, MOFAHL(12, survival=survival), 2400))
    assert not np.array_equal(res.F, solve(problem, MOFAHL(12), 2400).F)


def test_a_checkpoint_does_not_drop_a_replaced_part(tmp_path):
    algorithm, path = MOFAHL(10), tmp_path / "run.npz"
    algorithm.survival.nds = ByFirstObjective()
    solve(Model(), algorithm, 30, callback=Checkpoint(path))
    with pytest.raises(ValueError, match="pass algorithm="):
        Checkpoint.load(path, Model())
