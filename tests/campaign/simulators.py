"""Models that count their calls in a file, and hang, crash or are killed on cue."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
from pymoo.core.problem import ElementwiseProblem

KILL = 9
"""SIGKILL. On Windows `os.kill` ends the process as abruptly, with this as its exit status."""
KILLED = KILL if sys.platform == "win32" else -KILL


class Simulator(ElementwiseProblem):
    """Designs with x1 above 0.8 have the `trouble`. The call numbered $KILL_AT kills the run."""

    def __init__(self, folder=".", trouble=None, scale=1.0):
        super().__init__(n_var=2, n_obj=2, xl=0.0, xu=1.0)
        self.folder, self.trouble, self.scale = Path(folder), trouble, scale

    @property
    def calls(self):
        log = self.folder / "calls"
        return log.read_text().splitlines() if log.exists() else []

    def _evaluate(self, x, out, *args, **kwargs):
        with (self.folder / "calls").open("a") as log:
            log.write(f"{x.tolist()}\n")
        if len(self.calls) >= float(os.environ.get("KILL_AT", "inf")):
            os.kill(int(os.environ["RUN_PID"]), int(os.environ.get("SIGNAL", KILL)))
            time.sleep(60)
        out["F"] = [self.scale * x[0], (1 + 9 * x[1]) * (1 - x[0] ** 0.5)]
        out["mass"] = 2 * x[0]
        if self.trouble and x[0] > 0.8:
            getattr(self, self.trouble)(out)

    def raises(self, out):
        raise ZeroDivisionError("no mesh")

    def nan(self, out):
        out["F"][1] = float("nan")

    def dies(self, out):
        os._exit(3)

    def hangs(self, out):
        """The solver is a grandchild that has left its parent and its process group."""
        launch = "import subprocess as s; print(s.Popen(['sleep', '60'], start_new_session=1).pid)"
        with (self.folder / "solvers").open("a") as pids:
            subprocess.run([sys.executable, "-S", "-c", launch], stdout=pids)
        time.sleep(60)

    def solvers_alive(self):
        def is_alive(pid):
            with suppress(psutil.NoSuchProcess):
                return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE

        return any(map(is_alive, (self.folder / "solvers").read_text().split()))


def rows(journal):
    return [json.loads(line) for line in journal.read_text().splitlines()[1:]]


def soon(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def in_a_process(statement, *arguments, **environment):
    """Start `statement`, with what the tests import, in a process that the model can kill."""
    script = (
        "import os, signal, sys; os.environ['RUN_PID'] = str(os.getpid())\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from pymoo.algorithms.moo.nsga2 import NSGA2\n"
        "from pymoo_mofahl import *; from pymoo_mofahl.cli import main\n"
        "from tests.campaign.simulators import *; from tests.models import solve\n"
    )
    settings = {name: str(value) for name, value in environment.items()}
    return subprocess.Popen(
        [sys.executable, "-c", script + statement, *map(str, arguments)],
        env={**os.environ, **settings},
        cwd=Path(__file__).parents[2],
        stderr=subprocess.DEVNULL,
    )
