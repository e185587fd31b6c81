"""Nothing that was paid for is lost, repeated, or taken from another model.

Where a count has `+ 1`, that is the control evaluation.
"""

import json
import shutil
import sys

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.problems import get_problem

from pymoo_mofahl import (
    MOFAHL,
    AdaptiveMOFAHL,
    Checkpoint,
    DurableEvaluator,
    RunWarning,
    read_evaluations,
    registry,
)
from tests.campaign.simulators import KILLED, Simulator, in_a_process, rows, soon
from tests.models import FIXTURES, Mixed, Model, assert_same, bowls, solve

FORMAT_1 = FIXTURES / "journal-1"
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def durably(problem, algorithm, journal, evals=60, seed=1, **settings):
    return solve(problem, algorithm, evals, seed, evaluator=DurableEvaluator(journal, **settings))


def cut(journal, n_rows):
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[: 1 + n_rows]))


@pytest.mark.parametrize(("name", "jobs"), [("MOFAHL", 1), ("NSGA2", 1), ("AdaptiveMOFAHL", 2)])
def test_a_killed_run_goes_on_bit_for_bit(name, jobs, tmp_path, journal):
    moment = np.random.default_rng(len(name)).integers(12, 50)
    run = f"solve(Simulator(sys.argv[1]), {name}(10), 60, evaluator=DurableEvaluator(sys.argv[2], "
    killed = in_a_process(f"{run}jobs={jobs}))", tmp_path, journal, KILL_AT=moment)
    assert killed.wait() == KILLED
    problem, kept = Simulator(tmp_path), len(rows(journal))
    started = len(problem.calls)
    assert started - jobs <= kept < moment
    res = durably(problem, globals()[name](10), journal)
    assert len(problem.calls) - started == 60 - kept + 1
    assert_same(res, durably(problem, globals()[name](10), None))


@pytest.mark.parametrize("n_rows", [3, 27, 60])
def test_every_algorithm_replays_a_journal_that_ends_anywhere(kind, n_rows, journal):
    expected, problem = durably(Mixed(), kind(10), journal), Mixed()
    cut(journal, n_rows)
    res = durably(problem, kind(10), journal)
    assert_same(res, expected)
    assert res.opt.get("label").tolist() == expected.opt.get("label").tolist()
    assert (len(problem.seen), len(rows(journal))) == (60 - n_rows + 1, 60)


@pytest.mark.parametrize("name", ["nsga2", "moead", "spea2", "cmopso", "nsga3", "smsemoa", "gde3"])
def test_pymoos_algorithms_give_what_they_give_without_a_journal(name, journal):
    expected = solve(Model(), registry.factory(name)(10, 2), 60)
    for n_new in (60, 1):
        res = durably(problem := Model(), registry.factory(name)(10, 2), journal)
        assert_same(res, expected)
        assert sum(map(len, problem.batches)) <= n_new


@pytest.mark.parametrize(("seed", "n_rows"), [(2, 3), (None, 27)])
def test_another_seed_takes_the_rows_in_and_spends_one_budget(kind, seed, n_rows, journal):
    durably(Mixed(), kind(10), journal, n_rows)
    res = durably(problem := Mixed(), kind(10), journal, seed=seed)
    assert (len(problem.seen), res.algorithm.evaluator.n_eval) == (60 - n_rows + 1, 60)
    everything = read_evaluations(journal, Mixed())
    assert len(everything) == 60
    assert res.algorithm.ledger.n_told == 60


def test_a_run_on_another_seeds_rows_can_itself_be_replayed(kind, journal):
    durably(Mixed(), kind(10), journal, 15)
    durably(Mixed(), kind(10), journal, 25)
    expected = durably(Mixed(), kind(10), journal, seed=2)
    cut(journal, 41)
    assert_same(durably(Mixed(), kind(10), journal, seed=2), expected)


def test_a_checkpoint_and_a_journal_go_on_together(kind, tmp_path, journal):
    saving = Checkpoint(tmp_path / "run.npz", every=2)
    algorithm = kind(10, evaluator=DurableEvaluator(journal), callback=saving, seed=1)
    algorithm.setup(Mixed(), termination=("n_eval", 60))
    for _ in range(3):
        algorithm.next()
    algorithm.evaluator.close()
    res = Checkpoint.resume(saving.path, problem := Mixed(), evaluator=DurableEvaluator(journal))
    assert len(problem.seen) == 60 - algorithm.evaluator.n_eval + 1
    assert_same(res, durably(Mixed(), kind(10), None))


@pytest.mark.parametrize("build", [MOFAHL, NSGA2])
def test_the_same_objects_run_again_after_an_error_in_a_callback(build, journal):
    def fail(algorithm):
        assert algorithm.n_gen < 3

    problem, evaluator = Model(), DurableEvaluator(journal)
    with pytest.raises(AssertionError):
        solve(problem, build(10), 60, evaluator=evaluator, callback=fail)
    assert_same(durably(problem, build(10), journal), durably(Model(), build(10), None))
    assert_same(
        solve(problem, build(10), 60, evaluator=evaluator), durably(Model(), build(10), None)
    )
    assert len(problem.seen) == 60 + 2


def test_it_works_inside_pymoos_wrapper_and_with_a_history(journal):
    algorithm = AdaptiveEpsilonConstraintHandling(MOFAHL(10, evaluator=DurableEvaluator(journal)))
    res = solve(Mixed(), algorithm, 55, save_history=True)
    assert (len(rows(journal)), len(res.history)) == (55, 6)


def test_a_row_holds_the_design_and_all_that_came_of_it(journal):
    durably(problem := Mixed(), MOFAHL(10), journal, 1)
    (row,), (x,) = rows(journal), problem.seen
    assert (row["x"], row["status"], row["error"]) == (x, "ok", None)
    assert row["outputs"]["g1"] == 15 - x["length"]
    assert row["outputs"]["label"] == f"{x['metal']} x{x['ribs']}"
    assert row["seconds"] > 0


@pytest.mark.parametrize(("n_bytes", "n_lost"), [(1, 0), (2, 1), (40, 1)])
def test_a_torn_last_line_is_dropped(n_bytes, n_lost, journal):
    durably(Mixed(), MOFAHL(10), journal, 20)
    journal.write_bytes(journal.read_bytes()[:-n_bytes])
    durably(problem := Mixed(), MOFAHL(10), journal, 30)
    assert (len(problem.seen), len(rows(journal))) == (10 + n_lost + 1, 30)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: "my notes", "is not a pymoo-mofahl journal"),
        (lambda text: text.replace('"format": 2', '"format": 3'), "upgrade"),
        (lambda text: text.replace('"status"', "status", 1), "line 2 is damaged"),
        (lambda text: text.replace('"x": [', '"x": [1, ', 1), "x does not hold"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_left_alone(edit, message, journal):
    durably(Model(), MOFAHL(10), journal, 20)
    journal.write_text(text := edit(journal.read_text()))
    with pytest.raises(ValueError, match=message):
        durably(Model(), MOFAHL(10), journal)
    assert journal.read_text() == text


@pytest.mark.parametrize(
    ("other", "message"),
    [(Model(n_var=4), r"x\[3\]' is new"), (Model(xu=2), "was"), (Model(G=np.sum), "n_ieq_constr")],
)
def test_other_variables_or_outputs_are_refused_even_with_resume(other, message, journal):
    durably(Model(), MOFAHL(10), journal, 20)
    before = journal.read_bytes()
    with pytest.raises(ValueError, match=f"other variables or outputs.*{message}"):
        durably(other, MOFAHL(10), journal, resume=True)
    assert journal.read_bytes() == before


def from_source(body="x[:, :2] * K", constant=1):
    names = {"ZDT1": type(get_problem("zdt1")), "K": constant, "CALLS": [], "__name__": "mine"}
    exec(f"class P(ZDT1):\n def _evaluate(self, x, out): CALLS.append(1); out['F'] = {body}", names)
    return names["P"]()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"constant": 2}, "f1 was .*, and is now .*"),
        ({"body": "x[:, :2] + K"}, "f1 was .*"),
    ],
)
def test_a_changed_model_needs_resume_once(change, named, journal):
    durably(from_source(), MOFAHL(10), journal, 20)
    durably(from_source(), MOFAHL(10), journal, 30)
    with pytest.raises(ValueError, match=rf"changed \({named}\).*resume=True"):
        durably(from_source(**change), MOFAHL(10), journal)
    durably(from_source(**change), MOFAHL(10), journal, 40, resume=True)
    durably(from_source(**change), MOFAHL(10), journal, 50)
    assert [row.get("edited", False) for row in rows(journal)] == [
        *[False] * 30,
        True,
        *[False] * 20,
    ]


def test_a_changed_setting_is_named(tmp_path, journal):
    durably(Simulator(tmp_path), MOFAHL(10), journal, 10)
    with pytest.raises(ValueError, match=r"changed \(scale was 1.0, got 2.0\)"):
        durably(Simulator(tmp_path, scale=2.0), MOFAHL(10), journal)


def test_a_journal_without_a_success_blocks_nothing(journal):
    with pytest.raises(RuntimeError, match=r"first 10 designs.*ZeroDivisionError") as caught:
        durably(broken := Model(lambda x: 1 / 0, n_var=5), AdaptiveMOFAHL(20), journal)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert [len(batch) for batch in broken.batches] == [20] + [1] * 10
    assert durably(mended := Model(), AdaptiveMOFAHL(20), journal).success
    assert len(mended.seen) == len(rows(journal)) == 60
    assert len(rows(journal.with_name("run.failed.jsonl"))) == 10


@posix
def test_a_second_writer_is_refused_until_the_first_is_dead(tmp_path, journal):
    waits = "def wait(a): open(sys.argv[1] + '/up', 'w'); time.sleep(60)\n"
    run = "solve(Simulator(sys.argv[1]), NSGA2(5), callback=wait, evaluator=DurableEvaluator(J))"
    with in_a_process(f"{waits}J = sys.argv[2]; {run}", tmp_path, journal) as first:
        assert soon((tmp_path / "up").exists)
        with pytest.raises(OSError, match=r"run\.jsonl is being written by another run"):
            durably(Simulator(tmp_path), NSGA2(5), journal)
        first.kill()
    assert len(durably(Simulator(tmp_path), NSGA2(5), journal).pop) == 5


def test_a_second_writer_in_the_same_process_is_refused(journal):
    def second(algorithm):
        durably(Model(), MOFAHL(10), journal)

    with pytest.raises(OSError, match="another run"):
        solve(Model(), MOFAHL(10), callback=second, evaluator=DurableEvaluator(journal))


@posix
def test_a_full_disk_stops_the_run_and_leaves_whole_rows(tmp_path, journal):
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))\n"
        "try: solve(Simulator(sys.argv[1]), MOFAHL(10), evaluator=DurableEvaluator(sys.argv[2]))\n"
        "except OSError as error: sys.exit(7 if 'rows so far are safe' in str(error) else 8)"
    )
    assert in_a_process(script, tmp_path, journal).wait() == 7
    assert len(rows(journal)) == len(Simulator(tmp_path).calls) - 1 > 5


def test_a_vectorised_problem_gets_whole_batches_and_one_error_costs_one_design(journal):
    def touchy(x):
        assert len(problem.batches) < 2 or problem.batches[1][3].tolist() not in x.tolist()
        return bowls(x)

    with pytest.warns(RunWarning, match="1 of 120"):
        durably(problem := Model(touchy), MOFAHL(40), journal, 120)
    assert [len(batch) for batch in problem.batches] == [40, 40, *[1] * 40, 40]


def test_a_format_1_journal_opens_whole_and_goes_on(journal):
    shutil.copy(FORMAT_1 / "mixed.jsonl", journal)
    expected = json.loads((FORMAT_1 / "expected.json").read_text())
    pop = read_evaluations(journal, Mixed())
    succeeded = pop[np.isfinite(pop.get("cv"))]
    assert len(pop) == 20
    assert {key: succeeded.get(key).tolist() for key in expected} == expected
    with (
        pytest.warns(RunWarning, match="of 30"),
        pytest.warns(UserWarning, match="is converted"),
    ):
        durably(problem := Mixed(), AdaptiveMOFAHL(10), journal, 30, seed=2)
    assert len(problem.seen) == 10 + 1


def test_an_edited_journal_is_read_whole_or_refused_but_never_cut(tmp_path):
    path = tmp_path / "run.jsonl"
    solve(Model(), MOFAHL(5), 10, evaluator=DurableEvaluator(path))
    written = path.read_bytes()
    path.write_bytes(written.replace(b"\n", b"\r"))
    assert len(read_evaluations(path, Model())) == 10
    path.write_bytes(written[:-1] + b",\n")
    with pytest.raises(ValueError, match="line 11 is damaged"):
        read_evaluations(path, Model())
