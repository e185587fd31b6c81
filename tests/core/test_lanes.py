"""The same seed gives the same result, however the run is driven, watched or copied."""

import copy
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual, default_config
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.static import StaticProblem

from pymoo_mofahl import MOFAHL, NMPSO, ConvergenceLog
from tests.models import ALGORITHMS, Mixed, Model, ask_and_tell, assert_same, bowls, solve

PROBLEMS = {
    "carside": lambda: get_problem("carside"),
    "mixed": Mixed,
    "ties": lambda: Model(G=lambda x: np.floor(3 * x[:, 0])),
}


@pytest.fixture(params=PROBLEMS)
def problem(request):
    return PROBLEMS[request.param]()


def test_a_custom_evaluator_matches_minimize(kind, problem):
    expected, batches = solve(problem, kind(12), 150), []
    evaluator = Evaluator(callback=lambda pop: batches.append(len(pop)))
    assert_same(solve(problem, kind(12), 150, evaluator=evaluator), expected)
    assert sum(batches) == 150


def test_watching_changes_nothing(kind, problem, capsys):
    def read_everything(algorithm):
        for pop in (algorithm.pop, algorithm.opt, algorithm.off):
            assert isinstance(pop, Population)
        algorithm.result()

    expected = solve(problem, kind(12), 100)
    for watcher in [
        {"callback": read_everything},
        {"callback": ConvergenceLog()},
        {"verbose": True, "save_history": True},
    ]:
        assert_same(solve(problem, kind(12), 100, **watcher), expected)
    assert "n_nds" in capsys.readouterr().out


def test_a_plain_run_builds_individuals_only_for_its_result(monkeypatch):
    built, build = [], Individual.__init__
    monkeypatch.setattr(Individual, "__init__", lambda *a, **k: built.append(build(*a, **k)))
    solve(Model(), MOFAHL(10), 1000)
    assert len(built) == 10


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda a: pickle.loads(pickle.dumps(a))])
def test_a_copy_made_mid_run_goes_on_identically(kind, duplicate):
    expected, copies = solve(Mixed(), kind(12), 150), []
    algorithm = kind(12).setup(Mixed(), termination=("n_eval", 150), seed=1)
    for _ in range(3):
        algorithm.next()
    copies.append(duplicate(algorithm))
    pop = algorithm.ask()
    waiting, pop = duplicate(algorithm), duplicate(pop)
    waiting.tell(infills=Evaluator().eval(Mixed(), pop))
    for resumed in [*copies, waiting]:
        assert_same(resumed.run(), expected)
        assert resumed.n_gen == expected.algorithm.n_gen


class PickleAtThree:
    def __call__(self, algorithm):
        if algorithm.n_gen == 3:
            self.saved = pickle.dumps(algorithm)


def test_a_pickle_from_a_callback_with_a_progress_bar_goes_on_identically(kind):
    algorithm, callback = kind(10), PickleAtThree()
    algorithm.setup(Mixed(), termination=("n_gen", 6), seed=1, callback=callback, progress=True)
    expected = algorithm.run()
    assert_same(pickle.loads(callback.saved).run(), expected)


@pytest.mark.in_full
def test_results_repeat_across_processes_and_leave_numpys_generator_alone():
    script = (
        "from tests.models import *\n"
        "before = np.random.get_state()[1].tobytes(), np.random.get_state()[2]\n"
        "for p in Mixed(), Model(G=lambda x: np.floor(3 * x[:, 0])):\n"
        "    print([solve(p, kind(10), 100).F.tolist() for kind in ALGORITHMS])\n"
        "assert before == (np.random.get_state()[1].tobytes(), np.random.get_state()[2])"
    )
    environment = {**os.environ, "PYTHONHASHSEED": "123"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    for line, name in zip(printed.splitlines(), ["mixed", "ties"], strict=True):
        assert line == str([solve(PROBLEMS[name](), k(10), 100).F.tolist() for k in ALGORITHMS])


def test_values_from_outside_can_be_told(kind):
    problem = Model()
    algorithm = kind(10).setup(problem, termination=("n_eval", 55), seed=1)
    while algorithm.has_next():
        pop = algorithm.ask()
        Evaluator().eval(StaticProblem(problem, F=bowls(pop.get("X"))), pop)
        algorithm.tell(infills=pop)
    assert_same(algorithm.result(), solve(problem, kind(10), 55))


def test_a_batch_may_be_told_reordered_short_or_with_strangers(kind):
    problem, strangers = Model(), np.array([[0.3] * 3, [0.8] * 3] * 4)
    algorithm = kind(10).setup(problem, termination=("n_gen", 5), seed=1)
    best = []
    while algorithm.has_next():
        pop = algorithm.ask()[::-2]
        if algorithm.n_gen == 2:
            pop = Population.merge(pop, Population.new(X=strangers))
        algorithm.tell(infills=Evaluator().eval(problem, pop))
        best.append(algorithm.result().F.min(axis=0).tolist())
    assert best[1] == [0, 0]
    assert best[-1] == [0, 0] or kind is NMPSO  # Its full archive may drop an end of the front.
    assert algorithm.evaluator.n_eval == len(problem.seen)


def test_batches_that_were_asked_for_ahead_all_count(kind):
    problem = Model()
    algorithm = kind(10).setup(problem, termination=("n_gen", 7), seed=1)
    while algorithm.has_next():
        for pop in [algorithm.ask(), algorithm.ask()]:
            algorithm.tell(infills=Evaluator().eval(problem, pop))
    assert algorithm.evaluator.n_eval == len(problem.seen)


def test_telling_an_unevaluated_batch_is_refused_and_loses_nothing(kind):
    problem = Model()
    algorithm = kind(10).setup(problem, termination=("n_eval", 40), seed=1)
    while algorithm.has_next():
        pop = algorithm.ask()
        with pytest.raises(ValueError, match="must be evaluated"):
            algorithm.tell(infills=pop)
        algorithm.tell(infills=Evaluator().eval(problem, pop))
    assert_same(algorithm.result(), solve(problem, kind(10), 40))


def test_pymoos_violation_settings_hold_in_both_lanes(kind, monkeypatch):
    def lenient():
        return {
            **default_config(),
            "cv_eps": 0.01,
            "cv_eq": {**default_config()["cv_eq"], "eps": 0.1},
        }

    monkeypatch.setattr(Individual, "default_config", lenient)
    problem = Model(H=lambda x: x[:, 0] - 0.5)
    res = solve(problem, kind(10))
    assert 0.01 < np.abs(res.H).max() <= 0.11
    assert_same(res, ask_and_tell(problem, kind(10)))


@pytest.mark.parametrize(
    "make", [Mixed, lambda: get_problem("tnk"), lambda: get_problem("sphere", n_var=2)]
)
def test_the_default_termination_stops_where_it_would_with_individuals(make, monkeypatch):
    quick = minimize(make(), MOFAHL(10), seed=1)
    monkeypatch.setattr("pymoo_mofahl.core.terminations.reads_only_opt", lambda termination: False)
    assert_same(quick, minimize(make(), MOFAHL(10), seed=1))
