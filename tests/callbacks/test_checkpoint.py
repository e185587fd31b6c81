import json
import shutil
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.evaluator import Evaluator
from pymoo.core.termination import Termination
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination.default import DefaultMultiObjectiveTermination

from pymoo_mofahl import MOFAHL, AdaptiveMOFAHL, Checkpoint, ConvergenceLog, RunWarning
from pymoo_mofahl.callbacks import checkpoint_format
from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.operators.moves import Move
from pymoo_mofahl.support import npz_archive
from tests.models import ALGORITHMS, FIXTURES, Mixed, Model, SumToOne, assert_same, solve


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.npz"


def interrupted(problem, algorithm, termination, path, at=5):
    algorithm.setup(problem, termination=termination, seed=1, callback=Checkpoint(path, every=2))
    for _ in range(at):
        algorithm.next()


@pytest.mark.parametrize("kind", ALGORITHMS)
def test_a_resumed_run_is_rebuilt_from_the_file_alone_with_its_extra_outputs(kind, path):
    make = Mixed
    interrupted(make(), kind(8), ("n_eval", 205), path)
    assert Checkpoint.load(path, make()).n_gen == 5
    res, expected = Checkpoint.resume(path, make()), solve(make(), kind(8), 205)
    assert_same(res, expected)
    assert res.opt.get("label").tolist() == expected.opt.get("label").tolist()
    assert_same(Checkpoint.load(path, make()).result(), expected)


@pytest.mark.parametrize(("make", "uses_own_evaluator"), [(Mixed, True), (Model, False)])
def test_a_program_may_end_between_every_ask_and_tell(kind, make, uses_own_evaluator, path):
    def restart():
        if path.exists():
            return Checkpoint.load(path, make())
        return kind(8).setup(make(), termination=("n_eval", 60), seed=1, callback=Checkpoint(path))

    algorithm = restart()
    while algorithm.has_next():
        asked, algorithm = algorithm.ask(), restart()
        evaluator = Evaluator() if uses_own_evaluator else algorithm.evaluator
        algorithm.tell(infills=evaluator.eval(make(), asked))
    assert_same(algorithm.result(), solve(make(), kind(8), 60))


def test_the_default_termination_resumes_with_its_memory(kind, path):
    def termination():
        return DefaultMultiObjectiveTermination(ftol=0.2, period=12, n_skip=1, n_max_gen=80)

    expected = minimize(Model(), kind(10), termination(), seed=1)
    interrupted(Model(), kind(10), termination(), path, at=expected.algorithm.n_gen - 4)
    assert_same(Checkpoint.resume(path, Model()), expected)


def test_the_budget_can_be_extended_and_is_never_overspent(kind, path):
    first, problem, log = Model(), Model(), ConvergenceLog()
    minimize(first, kind(10), ("n_gen", 4), seed=1, callback=Checkpoint(path, every=100))
    Checkpoint.resume(path, problem)
    Checkpoint.resume(path, problem, ("n_eval", 20))
    assert set(map(tuple, problem.seen)) <= set(map(tuple, first.seen))  # Only controls.
    assert_same(
        Checkpoint.resume(path, problem, ("n_eval", 99), callback=log), solve(Model(), kind(10), 99)
    )
    assert log.data["n_gen"][0] == 5


def test_settings_come_back_from_the_file(path):
    def algorithm():
        return MOFAHL(7, alpha=0.05, mu=0.9, eliminate_duplicates=True)

    interrupted(Model(), algorithm(), ("n_eval", 70), path)
    assert_same(Checkpoint.resume(path, Model()), solve(Model(), algorithm(), 70))


def test_operators_from_elsewhere_are_asked_for(path):
    def algorithm(**changes):
        return MOFAHL(**{"pop_size": 8, "repair": SumToOne(), "mutation": PM(), **changes})

    interrupted(Model(), algorithm(), ("n_eval", 80), path)
    with pytest.raises(ValueError, match=r"SumToOne.*pass algorithm="):
        Checkpoint.resume(path, Model())
    with pytest.raises(ValueError, match=r"in learning, alpha was 0\.2, got 0\.1"):
        Checkpoint.resume(path, Model(), algorithm=algorithm(alpha=0.1))
    res = Checkpoint.resume(path, Model(), algorithm=algorithm())
    assert_same(res, solve(Model(), algorithm(), 80))


def test_a_custom_termination_is_asked_for(path):
    class Mine(Termination):
        def _update(self, algorithm):
            return algorithm.n_gen / 7

    interrupted(Model(), MOFAHL(8), Mine(), path)
    with pytest.raises(ValueError, match="pass termination="):
        Checkpoint.resume(path, Model())
    assert_same(Checkpoint.resume(path, Model(), Mine()), solve(Model(), MOFAHL(8), 56))


def test_an_unpicklable_problem_and_output_are_no_obstacle(path):
    problem = Model(
        handle=lambda x: [object() for _ in x], notes=lambda x: [{"n": (1, None)}] * len(x)
    )
    problem.lock = threading.Lock()
    with pytest.warns(RunWarning, match="handle") as caught:
        interrupted(problem, MOFAHL(8), ("n_eval", 80), path)
    assert len(caught) == 1
    assert Checkpoint.load(path, problem).pop[0].get("notes") == {"n": (1, None)}
    with pytest.warns(RunWarning, match="handle"):
        assert_same(Checkpoint.resume(path, problem), solve(Model(), MOFAHL(8), 80))


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (get_problem("zdt1", n_var=3), "class was 'Model', got 'ZDT1'"),
        (Model(n_var=4), "n_var was 3, got 4"),
        (Model(xu=[1, 2, 1]), r"x\[1\]"),
        (Model(G=np.sum), "n_ieq_constr"),
    ],
)
def test_another_problem_is_refused(other, message, path):
    interrupted(Model(), MOFAHL(8), ("n_eval", 80), path)
    with pytest.raises(ValueError, match=f"another problem: .*{message}"):
        Checkpoint.resume(path, other)


def test_a_problem_with_other_parameters_can_be_read_but_does_not_go_on(path):
    interrupted(get_problem("dtlz4", alpha=100), MOFAHL(8), ("n_eval", 80), path)
    loaded = Checkpoint.load(path, other := get_problem("dtlz4", alpha=10))
    assert loaded.result().F is not None
    with pytest.raises(ValueError, match="alpha was 100, got 10"):
        loaded.run()
    assert Checkpoint.resume(path, other, resume=True).algorithm.evaluator.n_eval == 80


def test_a_new_run_does_not_overwrite_saved_work_or_other_files(path):
    interrupted(Model(), MOFAHL(8), ("n_eval", 80), path)
    saved = path.read_bytes()
    solve(Model(), MOFAHL(8), 16, callback=Checkpoint(path))
    assert path.with_name("run.previous.npz").read_bytes() == saved


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b[: len(b) // 2],
        lambda b: b"",
        lambda b: b"\x80\x04K\x01.",
        lambda b: b[:400] + b"!" + b[401:],
    ],
    ids=["cut short", "empty", "a pickle", "one byte"],
)
def test_a_damaged_file_is_named(damage, path):
    interrupted(Model(), MOFAHL(8), ("n_eval", 80), path)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(ValueError, match=r"run\.npz is damaged"):
        Checkpoint.resume(path, Model())


def test_a_file_cannot_name_code_to_run_or_come_from_the_future(path):
    interrupted(Model(), MOFAHL(8), ("n_eval", 80), path)
    header, arrays = npz_archive.read(path, checkpoint_format.KIND, checkpoint_format.FORMAT)
    for change, message in [
        ({"termination": {"class": "Popen", "state": {}}}, "damaged"),
        ({"algorithm": {"class": "print"}}, "damaged"),
        ({"format": 99}, "upgrade"),
    ]:
        npz_archive.write(
            path, checkpoint_format.KIND, checkpoint_format.FORMAT, {**header, **change}, arrays
        )
        with pytest.raises(ValueError, match=message):
            Checkpoint.load(path, Model())


def test_a_failed_save_leaves_the_last_good_file(path, monkeypatch):
    interrupted(Model(), MOFAHL(8), ("n_eval", 80), path)
    saved = path.read_bytes()

    def full_disk(file, **arrays):
        file.write(b"half")
        raise OSError("no space")

    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(OSError, match="no space"):
        Checkpoint.resume(path, Model())
    assert path.read_bytes() == saved
    assert list(path.parent.iterdir()) == [path]


def test_other_peoples_algorithms_are_refused(path):
    with pytest.raises(ValueError, match="got NSGA2"):
        solve(Model(), NSGA2(8), callback=Checkpoint(path))


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_run_resumes_after_kill_9(path):
    script = (
        "import sys; from tests.models import *; from pymoo_mofahl import Checkpoint\n"
        "say = lambda algorithm: print(algorithm.n_gen, flush=True)\n"
        "solve(Mixed(), AdaptiveMOFAHL(10), 10**9, callback=Checkpoint(sys.argv[1], callback=say))"
    )
    with subprocess.Popen([sys.executable, "-c", script, path], stdout=subprocess.PIPE) as child:
        while int(child.stdout.readline()) < 10:
            pass
        child.kill()
    assert child.returncode == -signal.SIGKILL
    evals = Checkpoint.load(path, Mixed()).evaluator.n_eval + 100
    res = Checkpoint.resume(path, Mixed(), ("n_eval", evals))
    assert_same(res, solve(Mixed(), AdaptiveMOFAHL(10), evals))


def test_a_run_in_pymoos_epsilon_wrapper_resumes_bit_identically(kind, path):
    def wrapped():
        return AdaptiveEpsilonConstraintHandling(kind(8), perc_eps_until=0.4)

    problem = Model(G=lambda x: 0.6 - x[:, 0])
    interrupted(problem, wrapped(), ("n_eval", 205), path)
    res = Checkpoint.resume(path, problem, algorithm=wrapped())
    assert_same(res, solve(problem, wrapped(), 205))


def test_a_swarm_that_the_budget_cut_short_grows_when_the_run_goes_on(kind, path):
    solve(Model(), kind(20), 5, callback=Checkpoint(path))
    assert len(Checkpoint.resume(path, Model(), ("n_eval", 200)).pop) == 20


@pytest.mark.parametrize("kind", ALGORITHMS[:6])
def test_a_format_1_file_opens_whole_and_goes_on(kind, path):
    shutil.copy(FIXTURES / "checkpoint-1" / f"{kind.__name__}.npz", path)
    expected = json.loads((FIXTURES / "checkpoint-1" / "expected.json").read_text())[kind.__name__]
    algorithm = Checkpoint.load(path, Mixed())
    assert type(algorithm) is kind
    assert {key: algorithm.pop.get(key).tolist() for key in expected} == expected
    assert algorithm.run().message.endswith("after 100 evaluations.")


@pytest.mark.parametrize("folder", ["checkpoint-1-surrogate", "checkpoint-2"])
def test_a_stored_surrogate_opens_whole_and_pays_only_for_the_rest(folder, path):
    shutil.copy(FIXTURES / folder / "SurrogateMOFAHL.npz", path)
    expected = json.loads((FIXTURES / folder / "expected.json").read_text())
    algorithm = Checkpoint.load(path, problem := Mixed())
    assert [algorithm.evaluated.X.tolist(), algorithm.evaluated.F.tolist()] == [
        expected[key] for key in "XF"
    ]
    assert algorithm.result().F.tolist() == expected["front"]
    stored = algorithm.space.to_native(algorithm.evaluated.X).tolist()
    algorithm.run()
    assert sum(x not in stored for x in problem.seen) == 40 - expected["n_eval"]


class Drift(SwarmAlgorithm):
    """Uses nothing but the three methods, `memory` and the attributes of release 0.1.0."""

    memory = ("swarm", "stride")

    def begin(self, swarm):
        self.swarm, self.stride = swarm, 0.3

    def move(self):
        self.stride *= 1 - 0.1 / self.generation
        x = self.space.encode(self.swarm.X)
        return x + self.stride * self.random_state.standard_normal(x.shape)

    def select(self, offspring, origin):
        merged = self.swarm + offspring
        self.swarm = merged[merged.rank.argsort(kind="stable")[: self.pop_size]]


class Jitter(Move):
    def step(self, flock, rows, rng):
        return flock.of_guides(rows) + 0.1 * (flock.strangers(len(rows), rng) - 0.5)


@pytest.mark.parametrize("build", [lambda: Drift(8), lambda: AdaptiveMOFAHL(8, moves=[Jitter()])])
def test_a_users_own_algorithm_or_move_runs_and_resumes(build, path):
    interrupted(Mixed(), build(), ("n_eval", 80), path)
    assert_same(Checkpoint.resume(path, Mixed(), algorithm=build()), solve(Mixed(), build(), 80))


def test_resuming_without_a_file_says_what_to_do(tmp_path):
    with pytest.raises(FileNotFoundError, match="Start the run with minimize"):
        Checkpoint.resume(tmp_path / "none.npz", Model())
