"""A callback or a subclass sees the individuals that it would see in NSGA2."""

import numpy as np
import pytest
from pymoo.core.callback import CallbackCollection
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.display.progress import ProgressBar

from pymoo_mofahl import MOFAHL, ConvergenceLog, CrowdingDistance, RunWarning
from tests.models import Mixed, Model, assert_same, solve

LANES = pytest.mark.parametrize("lane", [dict, lambda: {"evaluator": Evaluator(callback=len)}])


@LANES
@pytest.mark.parametrize("make", [Model, Mixed, lambda: get_problem("zdt1", n_var=2)])
def test_every_member_of_pop_was_in_the_last_pop_or_is_in_off(kind, make, lane):
    def watch(algorithm):
        pop, off = set(algorithm.pop), set(algorithm.off)
        assert len(pop) == len(algorithm.pop)
        assert pop <= pops[-1] | off
        assert all(member.get("crowding") >= 0 for member in [*pop, *algorithm.opt])
        pops.append(pop)

    pops = [set()]
    res = solve(make(), kind(10), 100, callback=watch, **lane())
    assert len(pops) > 10
    assert set(res.pop) == pops[-1]


def test_a_tag_on_an_offspring_lasts_though_pop_is_not_read():
    def tag(algorithm):
        algorithm.off.set("tag", algorithm.n_gen)

    res = solve(Model(), MOFAHL(10), 300, callback=tag)
    assert res.pop.get("tag").tolist() == res.pop.get("n_gen").tolist()
    assert set(res.opt) <= set(res.pop)


@pytest.mark.parametrize("name", ["zdt1", "dtlz2", "tnk"])
def test_rank_and_crowding_are_those_that_pymoos_survival_sets(name):
    class Noting(RankAndCrowding):
        def _do(self, *args, **kwargs):
            kept = super()._do(*args, **kwargs)
            theirs.append([member.get("rank", "crowding") for member in kept])
            return kept

    def note(algorithm):
        if standing := [member.get("rank", "crowding") for member in algorithm.pop if member.feas]:
            ours.append(standing)

    ours, theirs, problem = [], [], get_problem(name)
    solve(problem, MOFAHL(20), 600, callback=note)
    solve(problem, MOFAHL(20, survival=Noting(crowding_func=CrowdingDistance())), 600)
    assert ours == theirs


class OwnSelection(MOFAHL):
    def _advance(self, infills=None, **kwargs):
        both = Population.merge(self.pop, infills)
        self.pop = both[both.get("F")[:, 0].argsort()[:10]]


class OwnStart(OwnSelection):
    def _initialize_advance(self, infills=None, **kwargs):
        self.pop = infills[:5]


class OwnOptimum(MOFAHL):
    def _set_optimum(self):
        self.opt = self.pop[[self.pop.get("F")[:, 0].argmin()]]


@pytest.mark.parametrize("subclass", [OwnSelection, OwnStart, OwnOptimum])
def test_opt_and_the_log_follow_a_subclass(subclass):
    def watch(algorithm):
        log(algorithm)
        assert algorithm.opt.get("F")[:, 0].min() == algorithm.pop.get("F")[:, 0].min()
        assert set(algorithm.opt) <= set(algorithm.pop)
        assert log.data["front_size"][-1] == len(algorithm.opt)

    log = ConvergenceLog()
    res = solve(Model(), subclass(10), 100, callback=watch)
    assert len(res.F) == log.data["front_size"][-1]
    assert subclass is not OwnOptimum or len(res.F) == 1


def test_a_log_sees_what_an_earlier_callback_has_done():
    class Cutting(ConvergenceLog):
        def _update(self, algorithm):
            algorithm.pop = algorithm.opt[:1]

    log = ConvergenceLog()
    solve(Model(), MOFAHL(10), 50, callback=CallbackCollection(Cutting(), log))
    assert log.data["front_size"] == log.data["n_layers"] == [1] * 41


@pytest.mark.parametrize("part", ["X", "F", "CV"])
def test_any_value_that_a_callback_changes_is_taken_up(part):
    def edit(algorithm):
        algorithm.pop[0].get(part)[0] = 0.125
        algorithm.result()
        swarm = algorithm.swarm
        assert {"X": swarm.X[0, 0], "F": swarm.F[0, 0], "CV": swarm.cv[0]}[part] == 0.125

    assert solve(Model(), MOFAHL(10), 30, callback=edit).success


def test_a_snapshot_from_the_history_goes_on_as_the_run_did(kind):
    res = solve(Model(), kind(10), 60, save_history=True, callback=lambda a: a.pop)
    assert_same(minimize(Model(), res.history[2]), res)
    assert [past.n_gen for past in res.history] == list(range(1, res.algorithm.n_gen))


def test_a_finished_run_says_so_and_can_be_extended_as_it_says():
    algorithm = solve(Model(), MOFAHL(10), 30).algorithm
    with pytest.warns(RunWarning, match='has finished.*termination = ."n_eval", 60'):
        solve(Model(), algorithm, 60)
    algorithm.termination = ("n_eval", 20)
    with pytest.warns(RunWarning, match="has finished, after 30"):
        minimize(Model(), algorithm)
    algorithm.termination = ("n_eval", 60)
    assert_same(minimize(Model(), algorithm), solve(Model(), MOFAHL(10), 60))


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
@pytest.mark.parametrize("drive", ["run", "next"])
def test_an_error_closes_the_progress_bar_and_going_on_opens_it(error, drive):
    def fail(algorithm):
        if algorithm.n_gen == 1:
            raise error

    algorithm = MOFAHL(10).setup(Model(), termination=("n_gen", 4), progress=True, callback=fail)
    with pytest.raises(error):
        getattr(algorithm, drive)()
    assert solve(Model(), MOFAHL(10), 20, progress=True).success
    assert np.isfinite(algorithm.run().F).all()


@pytest.mark.parametrize("make", [Model, Mixed])
def test_pop_answers_get_as_pymoos_population_does(make):
    res = solve(make(), MOFAHL(6), 18)
    assert type(res.pop) is type(res.opt) is Population
    for key in ("X", "F", "G", "H", "CV", "rank"):
        np.testing.assert_array_equal(res.algorithm.pop.get(key), res.pop.get(key), strict=True)


def test_the_progress_bar_opens_while_one_of_pymoos_was_left_open(capsys):
    with ProgressBar():
        assert solve(Model(), MOFAHL(10), 20, progress=True).success
    assert "100%" in capsys.readouterr().out


def test_a_notebook_shows_an_algorithms_settings_and_state():
    shown = solve(Model(), MOFAHL(10, alpha=0.5), 20).algorithm._repr_html_()
    assert "alpha=0.5" in shown
    assert "2 generations, 20 evaluations" in shown
