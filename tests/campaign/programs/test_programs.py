"""Outside programs: what they print, their folders, and their templates."""

import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.variable import Choice

from pymoo_mofahl import MOFAHL, Command, DurableEvaluator, NamedProblem, Output, Range
from pymoo_mofahl.campaign.programs.outputs import number_in, outputs_in
from pymoo_mofahl.named.base import TrialFailed
from pymoo_mofahl.support.files import write_text
from tests.campaign.history.test_journal import durably, posix
from tests.campaign.simulators import in_a_process, rows, soon
from tests.models import Model, solve

windows = pytest.mark.skipif(sys.platform != "win32", reason="needs cmd.exe")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(printed, name="y"):
    Path("stdout.txt").write_bytes(printed if isinstance(printed, bytes) else printed.encode())
    Path("stderr.txt").write_text(f"{name} = 900\n", encoding="utf-8")
    return outputs_in(Path(), [name], [name])[name]


def problem_of(script, *words, variables=None, **copied):
    command = Command([sys.executable, "-S", "-c", script, *words], **copied)
    return NamedProblem(variables or {"a": Range(1, 99, step=1)}, {"y": Output("min")}, command)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1234-101", 0.1234e-101),
        ("-0.5000+101", -0.5e101),
        ("1.5D+03", 1500),
        ("0.15E 03", 150),
        ("1.5e+003", 1500),
        ("0x1.8p+1", 3),
        (".5 mm", 0.5),
        ("85%", 85),
        ("2.5, z = 3", 2.5),
        ("1.2e5 at= 3e-3", 1.2e5),
        ("\x1b[1m7\x1b[0m", 7),
    ],
)
def test_a_number_is_read_whole(text, value):
    assert read(f"y = 1\ny = {text}\n") == value


@pytest.mark.parametrize(
    "text",
    [
        *("********", "", "-1.#IND00", "1.#INF", "NaN", "-Infinity", "01:23:45", "1,5", "1 234.5"),
        *(
            "1.5E",
            "1.5 E+03",
            "2.5k",
            "3/4",
            "1.5 x 10^3",
            "1.0 + 2.0i",
            "10-200",
            "1.2.3",
            "1.0, 2.0",
        ),
    ],
)
def test_an_unreadable_last_line_fails_the_trial_and_is_quoted(text):
    with pytest.raises(TrialFailed) as caught:
        read(f"y = 900.0\ny = {text}\ndone\n")
    assert str(caught.value).endswith(f"y = {text}".strip())


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_comes_back_from_the_forms_of_c(value):
    assert {number_in(text) for text in (repr(value), f"{value:.17E}", value.hex())} == {value}


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "cp850", "utf-16"])
def test_a_name_may_be_printed_in_any_usual_encoding(encoding):
    assert read("durée = 3\r\n".encode(encoding), "durée") == 3


def test_a_long_line_is_neither_cut_nor_taken_for_two():
    assert read(f"y = 2\n{' ' * 9_999}.y = 5\n{'x' * 10_000}y = 6\n") == 2
    with pytest.raises(TrialFailed):
        read(f"y = {'0' * 20_000}5\n")


def test_a_failure_is_nan_when_a_problem_is_evaluated_directly():
    assert np.isnan(problem_of("print('y = ***')").evaluate({"a": 1})).all()


def test_each_attempt_has_a_new_folder_and_no_old_output(journal):
    Path("case").mkdir()
    Path("case/output.json").write_text('{"y": 0}')
    Path("trials/0001").mkdir(parents=True)
    Path("trials/0001/output.json").write_text('{"y": 0}')
    script = "import os; assert not os.getcwd().endswith('.1'); print('y = ${a}')"
    durably(problem_of(script, files=["case"]), MOFAHL(2), journal, 2, retries=1)
    found = [(row["folder"], row["status"]) for row in rows(journal)]
    assert found == [("trials/0001.1", "failed"), ("trials/0001.2", "ok"), ("trials/0002", "ok")]
    assert rows(journal)[1]["outputs"] == {"y": rows(journal)[1]["x"]["a"]}
    assert Path("trials/0001/output.json").exists()


def test_a_file_that_trials_share_never_gives_a_result(journal):
    Path("result.txt").write_text("y = 0")
    script = "import sys; open(sys.argv[1], 'a').write('${a}'); print('y = 1')"
    with pytest.raises(ValueError, match=r"result\.txt was written"):
        durably(problem_of(script, "result.txt"), MOFAHL(4), journal, 4, jobs=2)
    assert rows(journal) == []


@pytest.mark.parametrize("is_durable", [True, False])
def test_templates_are_read_once_for_each_run(is_durable, tmp_path):
    Path("t.txt").write_text("y = ${a}")
    script = "import sys; print(open('t.txt').read()); open(sys.argv[1][1:], 'w').write('y = -100')"
    problem = problem_of(script, f"@{tmp_path / 't.txt'}", templates=["t.txt"])
    for expected in (lambda x: x["a"], lambda x: -100):
        options = {"evaluator": DurableEvaluator()} if is_durable else {}
        pop = solve(problem, MixedVariableGA(3), 6, **options).pop
        assert pop.get("F")[:, 0].tolist() == [expected(x) for x in pop.get("X")]


@pytest.mark.filterwarnings("ignore:.*is not UTF-8")
@pytest.mark.parametrize(
    ("mark", "encoding"), [("", "cp1252"), ("\ufeff", "utf-8"), ("\ufeff", "utf-16-be")]
)
def test_a_template_keeps_its_encoding(mark, encoding, journal):
    Path("t.txt").write_bytes(f"{mark}°C ${{a}}\r\n".encode(encoding))
    problem = problem_of(
        "print('y = 1')", variables={"a": Choice(options=["Mörtel"])}, templates=["t.txt"]
    )
    durably(problem, MOFAHL(2), journal, 1)
    assert Path("trials/0001/t.txt").read_bytes() == f"{mark}°C Mörtel\r\n".encode(encoding)


def test_a_file_system_without_locks_still_keeps_two_runs_apart(journal, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("pymoo_mofahl.support.locks.FileLock.acquire", refuse)

    def second_run(_):
        with pytest.raises(BlockingIOError, match=r"delete .*\.held"):
            durably(Model(), NSGA2(4), journal, 4)

    solve(Model(), MOFAHL(4), 4, evaluator=DurableEvaluator(journal), callback=second_run)
    durably(Model(), MOFAHL(4), journal, 8)
    assert len(rows(journal)) == 8


def test_a_file_that_is_held_for_a_moment_is_written_afterwards(monkeypatch):
    refusals, replace = [PermissionError] * 3, Path.replace

    def held(*paths):
        if refusals:
            raise refusals.pop()
        return replace(*paths)

    monkeypatch.setattr(Path, "replace", held)
    write_text(Path("a.txt"), "new")
    assert (Path("a.txt").read_text(), refusals) == ("new", [])


@posix
def test_ctrl_c_stops_a_model_that_is_inside_os_system(journal, tmp_path):
    script = """os.setsid(); os.chdir(sys.argv[1])
def model(x):
    os.system("touch began; sleep 60"), os.system("sleep 60")
    return {"y": 0}
problem = NamedProblem({"a": Range(0, 1)}, {"y": Output("min")}, model)
solve(problem, MOFAHL(2), 2, evaluator=DurableEvaluator("run.jsonl"))"""
    with in_a_process(script, tmp_path) as run:
        assert soon(Path("began").exists)
        os.killpg(run.pid, signal.SIGINT)
        assert run.wait(20) == -signal.SIGINT
    assert rows(journal) == []


SCRIPT = """import multiprocessing, sys
from pymoo.optimize import minimize
from pymoo_mofahl import *

def square(a):
    return a * a

def model(x):
    with multiprocessing.get_context(sys.argv[1]).Pool(1) as pool:
        return {"y": pool.apply(square, [x["a"]])}

def run(_):
    problem = NamedProblem({"a": Range(3, 3)}, {"y": Output("min")}, model)
    res = minimize(problem, MOFAHL(2), ("n_eval", 1), evaluator=DurableEvaluator(timeout=100))
    return res.F.ravel().tolist()

if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(pool.apply(run, [0]) if sys.argv[2:] else run(0))
"""


@pytest.mark.parametrize(
    "words", [["spawn"], ["spawn", "inside a pool"], pytest.param(["forkserver"], marks=posix)]
)
def test_a_model_may_have_its_own_pool(words):
    Path("script.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, "script.py", *words], capture_output=True, text=True, timeout=200
    )
    assert done.stdout.strip() == "[9.0]", done.stderr


@windows
def test_a_batch_file_gets_whole_values_or_refuses_them(journal):
    Path("R&D").mkdir()
    Path("R&D/sim.bat").write_text('@echo {"y": %2, "got": "%~1"}> output.json\n')

    def problem(*options):
        command = Command(["R&D/sim", "${solvent}", "7"])
        return NamedProblem({"solvent": Choice(options=options)}, {"y": Output("min")}, command)

    durably(problem("1,4-dioxane", "a&b c=d"), MOFAHL(2), journal, 2)
    assert {json.dumps(row["outputs"]) for row in rows(journal)} == {
        json.dumps({"y": 7, "got": option}) for option in ("1,4-dioxane", "a&b c=d")
    }
    with pytest.raises(ValueError, match="cannot be given '5%'"):
        durably(problem("5%"), MOFAHL(2), None, 2)
