"""`mofahl run` on a costly model."""

import json
import signal

import pandas as pd
import pytest

from pymoo_mofahl.cli import main
from tests.campaign.history.test_journal import posix
from tests.campaign.simulators import KILL, KILLED, Simulator, in_a_process


@pytest.fixture
def command(tmp_path):
    (tmp_path / "sim.py").write_text(
        "from tests.campaign.simulators import Simulator\n"
        f"def Sim(): return Simulator({str(tmp_path)!r}, 'raises', scale=1.0)"
    )
    flags = "--algorithm adaptive --pop-size 10 --evals 40 --out"
    return ["run", f"{tmp_path}/sim.py:Sim", *flags.split(), str(tmp_path / "out")]


def unfinish(out):
    record = out / "run.json"
    record.write_text(record.read_text().replace('"finished": true', '"finished": false'))


@pytest.mark.parametrize(
    ("stop", "status"), [pytest.param(signal.SIGINT, 130, marks=posix), (KILL, KILLED)]
)
def test_the_same_command_goes_on_and_says_so(stop, status, command, tmp_path, capsys):
    out = tmp_path / "out"
    stopped = in_a_process("sys.exit(main(sys.argv[1:]))", *command, KILL_AT=24, SIGNAL=int(stop))
    assert stopped.wait() == status
    assert stop == KILL or len(pd.read_csv(out / "evaluations.csv")) == 23
    assert main(command) == 0
    assert "Continuing" in capsys.readouterr().out
    assert len(Simulator(tmp_path).calls) == 41 + 1
    table = pd.read_csv(out / "evaluations.csv")
    assert list(table) == [
        "x1",
        "x2",
        "f1",
        "f2",
        "mass",
        "status",
        "error",
        "seconds",
        "trial",
        "batch",
        "started",
        "ended",
    ]
    assert ((table["status"] == "failed") == (table["x1"] > 0.8)).all()
    record = json.loads((out / "run.json").read_text())
    assert (len(table), record["evals"], record["finished"]) == (40, 40, True)
    assert "pymoo" in record["versions"]


def test_a_complete_run_is_moved_aside_for_another_seed(command, tmp_path, capsys):
    main(command)
    (out := tmp_path / "out").joinpath("notes.txt").write_text("mine")
    before = (out / "journal.jsonl").read_bytes()
    assert main([*command, "--seed", "2"]) == 0
    assert "another seed" in capsys.readouterr().out
    assert (out / "1" / "journal.jsonl").read_bytes() == before
    assert (out / "notes.txt").exists()


@pytest.mark.parametrize("flags", ["--seed 2", "--algorithm mofahl", ""])
def test_the_same_model_goes_on_and_a_changed_one_touches_nothing(flags, command, tmp_path, capsys):
    out, model = tmp_path / "out", tmp_path / "sim.py"
    main(command)
    assert main([*command, *flags.split(), "--evals", "50"]) == 0
    assert len(Simulator(tmp_path).calls) == 50 + 1
    assert "1 of its designs run again" in capsys.readouterr().out
    before = {path: path.read_bytes() for path in out.glob("[!.]*")}
    model.write_text(model.read_text().replace("1.0", "2.0"))
    assert main([*command, "--evals", "60"]) == 2
    assert "add --fresh to start afresh, or pass --resume" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in out.glob("[!.]*")} == before


def test_a_larger_budget_extends_a_run_even_in_a_moved_project_and_fresh_does_not(
    command, tmp_path
):
    main(command)
    (tmp_path / "moved").mkdir()
    command[1] = f"{(tmp_path / 'sim.py').rename(tmp_path / 'moved' / 'sim.py')}:Sim"
    assert main([*command, "--evals", "55"]) == 0
    assert (
        len(Simulator(tmp_path).calls) - 1
        == len(pd.read_csv(tmp_path / "out" / "evaluations.csv"))
        == 55
    )
    assert main([*command, "--evals", "60", "--fresh"]) == 0
    assert len(Simulator(tmp_path).calls) == 55 + 1 + 60


def test_stages_keep_all_their_starts(command, tmp_path):
    for seed, out in enumerate("ab"):
        main([*command, "--seed", str(seed), "--out", str(tmp_path / out)])
    starts = [f"--start={tmp_path}/a/journal.jsonl", f"--start={tmp_path}/b/evaluations.csv"]
    assert main([*command, *starts]) == 0
    assert (
        len(Simulator(tmp_path).calls) - 1
        == len(pd.read_csv(tmp_path / "out" / "evaluations.csv"))
        == 120
    )


def test_resume_extends_a_finished_run_of_a_changed_model(command, tmp_path):
    main(command)
    model = tmp_path / "sim.py"
    model.write_text(model.read_text().replace("1.0", "2.0"))
    assert main([*command, "--resume", "--evals", "55", "--asynchronous"]) == 0
    assert len(Simulator(tmp_path).calls) == 55


def test_a_run_may_start_from_its_own_folder(command, tmp_path):
    main(command)
    again = [*command, "--start", str(tmp_path / "out" / "evaluations.csv")]
    assert main(again) == 0
    unfinish(tmp_path / "out")
    assert main(again) == 0
    calls = Simulator(tmp_path).calls
    assert len(calls) - 1 == len(set(calls)) == 80


@pytest.mark.parametrize(
    "mistake", ["--start nowhere.csv", "--jobs 0", "--asynchronous --algorithm nsga2"]
)
def test_a_mistake_moves_nothing(mistake, command, tmp_path):
    main(command)
    assert main([*command, *mistake.split()]) == 2
    assert not (tmp_path / "out" / "1").exists()


def test_adaptive_fits_its_swarm_to_the_budget_unless_the_earlier_run_did_not(tmp_path):
    def pop_size(*flags):
        main(["run", "zdt1", "--algorithm", "adaptive", "--out", str(tmp_path), *flags])
        return json.loads((tmp_path / "run.json").read_text())["pop_size"]

    assert pop_size("--evals", "100", "--jobs", "1", "--pop-size", "100") == 100
    assert pop_size("--evals", "110", "--jobs", "1") == 100
    assert pop_size("--evals", "110") is None
