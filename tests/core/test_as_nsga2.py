"""What pymoo users do with NSGA2 works here too."""

import multiprocessing
from multiprocessing.pool import ThreadPool

import dask.bag
import numpy as np
import pytest
from distributed import Client, LocalCluster
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.parallelization.dask import DaskParallelization
from pymoo.parallelization.starmap import StarmapParallelization
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem
from pymoo.util.archive import MultiObjectiveArchive
from pymoo.util.display.column import Column
from pymoo.util.display.output import Output

from tests.models import (
    ALGORITHMS,
    Mixed,
    Model,
    assert_same,
    bowls,
    not_under_wine,
    solve,
    surrogate,
)


def test_extra_outputs_line_up_with_the_result(kind):
    res = solve(Model(mass=lambda x: 2 * x[:, 0], shape=lambda x: x[:, :2] + 1), kind(20))
    np.testing.assert_array_equal(res.opt.get("mass"), 2 * res.X[:, 0])
    np.testing.assert_array_equal(res.opt.get("shape"), res.X[:, :2] + 1)
    res = solve(Mixed(), kind(20))
    assert list(res.opt.get("label")) == [f"{x['metal']} x{x['ribs']}" for x in res.X]


@pytest.mark.parametrize("name", ["feasible", "data", "config", "cv", "copy"])
def test_an_extra_output_that_pymoo_cannot_hold_is_refused_at_once(kind, name):
    problem = Model(**{name: lambda x: x[:, 0]})
    with pytest.raises(ValueError, match=f"out.'{name}'. needs another name"):
        solve(problem, kind(20))
    assert len(problem.batches) == 1


@pytest.mark.parametrize(
    ("n_obj", "n_var", "size"),
    [(1, 3, 10), (1, 1, 1), (2, 1, 2), (2, 3, 1), (3, 2, 3), (12, 12, 10)],
)
def test_results_have_pymoos_shapes(kind, n_obj, n_var, size, capsys):
    centres = np.linspace(0, 1, n_obj)[:, None, None]
    problem = Model(lambda x: ((x - centres) ** 2).sum(axis=2).T, n_var, n_obj)
    res, theirs = solve(problem, kind(size), 90, verbose=True), solve(problem, NSGA2(4), 8)
    for key in ("X", "F", "G", "H", "CV"):
        ours = getattr(res, key)
        assert (ours.ndim, ours.shape[-1]) == (
            getattr(theirs, key).ndim,
            getattr(theirs, key).shape[-1],
        )
    assert 1 <= len(res.opt) <= size
    assert ("f_min" in capsys.readouterr().out) == (n_obj == 1)


def test_history_holds_each_generation_as_it_was(kind):
    live = []
    res = solve(
        Model(), kind(10), 60, save_history=True, callback=lambda a: live.append(a.opt.get("F"))
    )
    assert [entry.n_gen for entry in res.history] == list(range(1, len(live) + 1))
    for entry, F in zip(res.history, live, strict=True):
        np.testing.assert_array_equal(entry.opt.get("F"), F)
    np.testing.assert_array_equal(live[-1], res.F)


def test_verbose_does_not_download_a_front(kind, capsys):
    solve(get_problem("tnk"), kind(20), 100, verbose=True)
    assert "indicator" in capsys.readouterr().out
    solve(get_problem("zdt1"), kind(20), 40, verbose=True)
    assert "igd" in capsys.readouterr().out


def test_a_custom_output_is_shown(kind, capsys):
    class Mine(Output):
        def __init__(self):
            super().__init__()
            self.columns.append(Column("swarm", func=lambda algorithm: f"{len(algorithm.pop)} fly"))

    solve(Model(), kind(10, output=Mine()), 20, verbose=True)
    solve(Model(), kind(11), 11, verbose=True, output=Mine())
    printed = capsys.readouterr().out
    assert (printed.count("10 fly"), printed.count("11 fly")) == (2, 1)


def test_the_users_archive_sees_every_solution(kind):
    problem = Model()
    res = solve(problem, kind(10, archive=MultiObjectiveArchive()), 100)
    expected = MultiObjectiveArchive().add(
        Evaluator().eval(Model(), Population.new(X=problem.seen))
    )
    assert sorted(res.archive.get("F").tolist()) == sorted(expected.get("F").tolist())


def test_pymoos_problem_wrappers_work(kind):
    constrained = Model(lambda x: bowls(x)[:, 0], n_obj=1, G=lambda x: 0.5 - x[:, 0])
    assert solve(ConstraintsAsPenalty(constrained, penalty=100), kind(20), 600).X[0] >= 0.49
    res = solve(ConstraintsAsObjective(constrained), kind(20))
    np.testing.assert_array_equal(res.opt.get("__F__")[:, 0], res.F[:, 1])
    functional = FunctionalProblem(1, [lambda x: x[0], lambda x: -x[0]], xl=0, xu=1)
    assert len(solve(functional, kind(10)).F) == 10


def test_pymoos_epsilon_wrapper_relaxes_and_then_restores_the_constraints(kind):
    problem = Model(G=lambda x: 0.9 - x[:, 0])
    res = minimize(problem, AdaptiveEpsilonConstraintHandling(kind(20)), ("n_gen", 40), seed=1)
    assert (res.G <= 0).all()
    if kind is surrogate:  # Its models aim at the true constraints all along.
        return
    strict = Model(G=lambda x: 0.9 - x[:, 0])
    minimize(strict, kind(20), ("n_gen", 40), seed=1)
    assert (
        np.concatenate(problem.batches[4:12])[:, 0].mean()
        < np.concatenate(strict.batches[4:12])[:, 0].mean()
    )


@pytest.mark.parametrize("edit", ["in place", "assigned", "grown", "shrunk"])
def test_a_callbacks_edit_of_pop_is_taken_up(kind, edit):
    def plant(algorithm):
        if algorithm.n_gen == 2:
            best = Evaluator().eval(Model(), Population.new(X=np.full((1, 3), 0.3)))
            best[0].F = np.array([-1.0, -1.0])
            if edit == "in place":
                algorithm.pop[0].X[:], algorithm.pop[0].F[:] = best[0].X, best[0].F
            else:
                others = {"assigned": 9, "grown": 10, "shrunk": 2}[edit]
                algorithm.pop = Population.merge(algorithm.pop[:others], best)

    res = solve(Model(), kind(10), 100, callback=plant)
    assert res.F.tolist() == [[-1, -1]]
    assert len(res.pop) == 10


def test_what_a_callback_attaches_to_individuals_stays_on_them(kind):
    def tag(algorithm):
        if algorithm.n_gen == 1:
            algorithm.pop.set("tag", algorithm.pop.get("X")[:, 0])

    pop = minimize(Model(), kind(20), ("n_gen", 2), seed=1, callback=tag).pop
    assert all(
        member.get("tag") == (member.X[0] if member.get("n_gen") == 1 else None) for member in pop
    )


def test_a_callback_ends_the_run_when_it_would_end_nsga2(kind):
    def stop(algorithm):
        if algorithm.n_gen == 3:
            algorithm.termination.terminate()

    ours, theirs = (solve(Model(), a, 10_000, callback=stop) for a in (kind(10), NSGA2(10)))
    assert ours.algorithm.n_gen == theirs.algorithm.n_gen
    assert "on request" in ours.message


def assert_runner_changes_nothing(runner):
    for kind in ALGORITHMS:
        batches = []

        def counting(function, X, batches=batches):
            batches.append(len(X))
            return runner(function, X)

        problem = Mixed(
            elementwise_runner=counting, exclude_from_serialization=["elementwise_runner"]
        )
        res = solve(problem, kind(8), 24)
        assert_same(res, solve(Mixed(), kind(8), 24))
        assert len(batches) == res.algorithm.n_gen - 1


@pytest.mark.parametrize("make_pool", [ThreadPool, multiprocessing.get_context("spawn").Pool])
def test_threads_and_processes_get_one_batch_a_generation(make_pool):
    with make_pool(2) as pool:
        assert_runner_changes_nothing(StarmapParallelization(pool.starmap))


@not_under_wine
def test_dask_gets_one_batch_a_generation():
    cluster = LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster) as client:
        assert_runner_changes_nothing(DaskParallelization(client))
        assert_runner_changes_nothing(
            lambda f, X: dask.bag.from_sequence(X, npartitions=2).map(f).compute()
        )
