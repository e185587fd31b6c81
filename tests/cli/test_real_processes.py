"""`mofahl run` as a process of its own, with signals, workers and models that misbehave."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from pymoo_mofahl.cli import main
from tests.campaign.history.test_journal import posix
from tests.campaign.simulators import soon
from tests.models import FIXTURES

pytestmark = posix


class Project:
    """A model that counts its calls in `call`, and then runs `body`."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, body="pass", top=""):
        (self.folder / "sim.py").write_text(
            "import os, signal, subprocess, sys, time\n"
            f"from pymoo.core.problem import ElementwiseProblem\n{top}\n"
            "class Sim(ElementwiseProblem):\n"
            "    def __init__(self): super().__init__(n_var=2, n_obj=2, xl=0, xu=1)\n"
            "    def _evaluate(self, x, out, *args, **kwargs):\n"
            "        with open(os.environ['PROJECT'] + '/calls', 'ab', 0) as log:\n"
            "            log.write(b'.'); call = log.tell()\n"
            "        out['F'] = [x[0], 1 + x[1] - x[0] ** 0.5]\n" + textwrap.indent(body, " " * 8)
        )

    def start(self, flags="", **options):
        words = f"run sim.py:Sim --algorithm adaptive --pop-size 5 --evals 10 {flags}"
        return subprocess.Popen(
            [sys.executable, "-B", "-m", "pymoo_mofahl", *words.split()],
            **{"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL} | options,
            cwd=self.folder,
            env=os.environ | {"PROJECT": str(self.folder), "PYTHONIOENCODING": "cp1252"},
            start_new_session=True,
        )

    def run(self, flags=""):
        return self.start(flags).wait(120)

    @property
    def n_calls(self):
        return (self.folder / "calls").stat().st_size if (self.folder / "calls").exists() else 0

    def table(self, out="out"):
        with (self.folder / out / "evaluations.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    def statuses(self, out="out"):
        return [row["status"] for row in self.table(out)]

    def processes(self):
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("PROJECT") == str(self.folder):
                    found.append(process)
        return found


@pytest.fixture
def project(tmp_path):
    yield (project := Project(tmp_path))
    is_clean = soon(lambda: not project.processes(), 10)
    for process in project.processes():
        process.kill()
    assert is_clean


@pytest.mark.parametrize("flags", ["", "--jobs 2"])
def test_a_schedulers_signal_to_every_process_fails_no_design(flags, project):
    project.write("if call > 3: subprocess.run(['sleep', '60'], check=True)")
    run = project.start(flags)
    assert soon(lambda: any(process.name() == "sleep" for process in project.processes()), 60)
    for process in reversed(project.processes()):
        with suppress(psutil.Error):
            process.terminate()
    assert run.wait(30) == 128 + signal.SIGTERM
    assert set(project.statuses()) == {"ok"}


def test_a_model_that_swallows_ctrl_c_is_stopped_all_the_same(project):
    swallow = "try: os.kill(os.getpid(), signal.SIGTERM); time.sleep(9)\n"
    swallow += "except BaseException: out['F'] = [0, 1e999]"
    project.write("if call == 4:\n" + textwrap.indent(swallow, "    "))
    assert (project.run(), project.statuses()) == (143, ["ok"] * 3)


def test_time_spent_suspended_is_not_the_models(project):
    project.write("if call == 2: time.sleep(0.7)")
    run = project.start("--timeout 2")
    assert soon(lambda: project.n_calls == 2, 60)
    paused = project.processes()
    for process in paused:
        process.suspend()
    time.sleep(2.5)
    for process in paused:
        process.resume()
    assert (run.wait(60), project.statuses()) == (0, ["ok"] * 10)


@pytest.mark.parametrize("flags", ["", "--timeout 99"])
def test_nothing_outlives_a_killed_run_even_in_native_code(flags, project):
    project.write("os.system('setsid sleep 99 &'); import ctypes; ctypes.PyDLL(None).sleep(99)")
    run = project.start(flags)
    assert soon(lambda: any(process.name() == "sleep" for process in project.processes()), 60)
    run.kill()
    assert soon(lambda: not project.processes(), 10)


@pytest.mark.parametrize("flags", ["", "--timeout 60"])
def test_a_model_may_use_pools_leave_programs_and_change_folder(flags, project):
    body = (
        "os.makedirs('deeper', exist_ok=True); os.chdir('deeper'); os.system('sleep 99 &')\n"
        "if call == 2:\n"
        "    with multiprocessing.Pool(1) as pool: assert pool.map(twice, [2]) == [4]\n"
        "    assert joblib.Parallel(2)([joblib.delayed(twice)(2)]) == [4]"
    )
    project.write(body, "import joblib, multiprocessing\ndef twice(x): return 2 * x")
    assert (project.run(flags), project.statuses()) == (0, ["ok"] * 10)
    assert (project.folder / "out" / "front.png").exists()


def test_odd_errors_a_replaced_journal_and_bad_outputs_cost_nothing_else(project):
    project.write(
        "if call == 2: raise OSError('a\\rb\\0\\udcff\u00b5' + 'x' * 10**6)\n"
        "if call == 4: os.remove('\u0141/journal.jsonl')\n"
        "if call == 6: open('\u0141/journal.jsonl', 'w').write('oops')\n"
        "if call == 8: os.mkdir('\u0141/front.png')"
    )
    run = project.start("--out \u0141", stdout=subprocess.PIPE)
    run.stdout.close()
    assert run.wait(60) == 0
    out = project.folder / "\u0141"
    assert project.statuses("\u0141") == ["ok", "failed", *["ok"] * 8]
    assert "\u00b5" in project.table("\u0141")[1]["error"]
    assert len((out / "journal.jsonl").read_text().splitlines()) == 11
    assert {"solutions.csv", "front.new.png", "journal.edited.jsonl"} <= set(os.listdir(out))


def test_the_asynchronous_surrogate_goes_on_after_a_kill_on_several_processes(project):
    project.write("time.sleep(0.1 * x[1])")
    flags = "--algorithm surrogate --jobs 3 --asynchronous --evals 30"
    run = project.start(flags)
    assert soon(lambda: project.n_calls > 14, 60)
    run.kill()
    assert soon(lambda: not project.processes())
    assert (project.run(flags), project.statuses()) == (0, ["ok"] * 30)
    assert project.n_calls <= 30 + 3 + 3  # Those under way, and the controls.
    assert len({(row["x1"], row["x2"]) for row in project.table()}) == 30


def test_an_unfinished_folder_of_0_2_0_goes_on_and_is_converted_once(tmp_path, monkeypatch, capsys):
    shutil.copytree(FIXTURES / "run-folder-1", tmp_path / "old")
    monkeypatch.chdir(tmp_path / "old")
    old = [json.loads(line) for line in Path("out/journal.jsonl").read_text().splitlines()[1:]]
    command = ["run", "model.py:Beam", "--algorithm", "surrogate", "--evals"]
    assert main([*command, "24"]) == main([*command, "26"]) == 0
    assert capsys.readouterr().out.count("is converted") == 1
    project = Project(tmp_path / "old")
    assert project.n_calls == 26 - len(old) + 2
    for was, row in zip(old, project.table(), strict=False):
        assert [float(row["x1"]), float(row["x2"]), row["status"]] == [*was["x"], was["status"]]
        assert was["error"] or float(row["sag"]) == was["outputs"]["F"][1]


def test_a_stored_problem_file_and_its_journal_go_on_without_paying_again(tmp_path, monkeypatch):
    shutil.copytree(FIXTURES / "run-folder-2", tmp_path / "old")
    monkeypatch.chdir(tmp_path / "old")
    before = Path("out/evaluations.csv").read_text().splitlines()
    main(["run", "spring.toml", "--algorithm", "adaptive", "--evals", "18", "--out", "out"])
    after = Path("out/evaluations.csv").read_text().splitlines()
    # The rows hold start times, so a trial that ran again would differ.
    assert (after[: len(before)], len(after)) == (before, len(before) + 2)


def test_commands_load_matplotlib_only_to_draw():
    code = "import sys, pymoo_mofahl.cli; sys.exit(bool({'matplotlib', 'pandas'} & {*sys.modules}))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
