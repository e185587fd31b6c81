"""Trouble on a local Dask cluster, and on a private Slurm if one is installed."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import dask
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from pymoo.core.problem import ElementwiseProblem

from pymoo_mofahl import MOFAHL, NamedProblem, Output, Range
from pymoo_mofahl.cli import main
from tests.campaign.history.test_journal import durably, posix
from tests.campaign.simulators import in_a_process, rows, soon

LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
PROBLEM = f"""[variables]
a = {{ low = 0, high = 1 }}
[outputs]
y = {{ goal = "min" }}
[model]
command = ['{sys.executable}', "-S", "solver.py", "${{a}}"]
"""
SOLVER = """import os, sys, time
open("lock", "x").close()
home = os.path.dirname(__file__)
with open(f"{home}/began", "a") as log:
    log.write(f"{os.getppid()}\\n")
try:
    os.rename(f"{home}/trap", f"{home}/caught by {os.environ.get('SLURM_JOB_ID', os.getppid())}")
    time.sleep(240)
except FileNotFoundError:
    time.sleep(0.6)
print("y =", sys.argv[1])
"""


class Stateful(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=2, n_obj=2, xl=0, xu=1)

    def _evaluate(self, x, out, *args, **kwargs):
        self.design = x.copy()
        time.sleep(0.03)
        out["F"] = self.design


@pytest.mark.parametrize("kind", ["threads", pytest.param("dask", marks=posix)])
def test_no_two_threads_share_a_model(kind):
    with ExitStack() as stack:
        if kind == "dask":
            cluster = stack.enter_context(LocalCluster(n_workers=1, threads_per_worker=3, **LOCAL))
            executor = stack.enter_context(Client(cluster)).get_executor()
        else:
            executor = stack.enter_context(ThreadPoolExecutor(3))
        res = durably(Stateful(), MOFAHL(10), None, 20, executor=executor)
    np.testing.assert_array_equal(*res.pop.get("X", "F"))


def through_a_global(x):
    os.environ["DESIGN"] = repr(x["a"])
    time.sleep(0.05)
    return {"y": float(os.environ["DESIGN"])}


@posix
def test_the_threads_of_a_dask_worker_share_no_globals():
    problem = NamedProblem({"a": Range(0, 1)}, {"y": Output("min")}, through_a_global)
    with LocalCluster(n_workers=1, threads_per_worker=2, **LOCAL) as c, Client(c) as client:
        res = durably(problem, MOFAHL(10), None, 20, executor=client.get_executor())
    assert [x["a"] for x in res.pop.get("X")] == res.pop.get("F")[:, 0].tolist()


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.toml").write_text(PROBLEM)
    Path("solver.py").write_text(SOLVER)
    Path("began").touch()
    return tmp_path


def begun():
    return list(map(int, Path("began").read_text().split()))


def survives(address, end_a_job, lab):
    """End a job in the midst of a trial, then kill the driver, and then go on."""
    command = ["run", str(lab / "p.toml"), "--evals", "14", "--out", str(lab / "out")]
    command += ["--algorithm", "mofahl", "--scheduler", address]
    journal = lab / "out" / "journal.jsonl"
    Path("trap").touch()  # The first trial waits there until its job is ended.
    with in_a_process("main(sys.argv[1:])", *command) as driver:
        (caught,) = soon(lambda: list(lab.glob("caught by *")), 120)
        end_a_job(caught.name.split()[-1])
        assert soon(lambda: list(lab.glob("out/trials/*.1")), 120)
        assert soon(lambda: len(rows(journal)) >= 8, 120)
        driver.kill()
    n_kept, n_begun = len(rows(journal)), len(begun())
    assert main(command) == 0
    assert [row["outputs"].get("y") for row in rows(journal)] == [
        row["x"]["a"] for row in rows(journal)
    ]
    assert len(rows(journal)) == 14
    assert len(begun()) - n_begun <= 14 - n_kept + 5  # Two tasks just taken, and the controls.


@posix
def test_a_local_cluster_loses_a_worker_and_the_driver(lab):
    def end_a_worker(pid):
        worker = psutil.Process(int(pid))
        for process in (*worker.children(), worker):
            process.terminate()

    with LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as cluster:
        survives(cluster.scheduler_address, end_a_worker, lab)


@posix
def test_a_cluster_that_goes_away_ends_the_run_with_one_message(lab, journal):
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **LOCAL) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor(1) as closer,
    ):
        closer.submit(lambda: soon(lambda: len(begun()) >= 3) and client.restart())
        with pytest.raises(
            RuntimeError, match=r"Finished evaluations are kept\. Start the cluster"
        ):
            durably(
                NamedProblem.from_toml("p.toml"),
                MOFAHL(10),
                journal,
                executor=client.get_executor(),
            )
    assert {row["status"] for row in rows(journal)} == {"ok"}


SLURM = """ClusterName=private
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={home}/munge.socket
SlurmUser=root
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/controller.pid
SlurmdPidFile={home}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4
PartitionName=main Nodes=localhost Default=YES
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def slurm_says(*words):
    return subprocess.run(words, capture_output=True, text=True, timeout=60).stdout.strip()


@pytest.fixture
def slurm(tmp_path_factory, monkeypatch):
    """A Slurm of this test's own, on loopback."""
    if not all(map(shutil.which, ("slurmctld", "slurmd", "munged"))) or os.getuid() != 0:
        pytest.skip("needs Slurm and munge, and root to start them")
    pytest.importorskip("dask_jobqueue")
    home = tmp_path_factory.mktemp("slurm")
    (home / "slurm.conf").write_text(SLURM.format(home=home, ports=[free_port(), free_port()]))
    (home / "munge.key").write_bytes(os.urandom(128))
    (home / "munge.key").chmod(0o600)
    monkeypatch.setenv("SLURM_CONF", str(home / "slurm.conf"))
    munge = [f"--{name}-file={home}/munge.{name}" for name in ("key", "pid", "seed")]
    munge = ["munged", "-F", "-f", f"--socket={home}/munge.socket", *munge]
    with ExitStack() as stack:
        for words in (munge, ["slurmctld", "-D"], ["slurmd", "-D", "-N", "localhost"]):
            daemon = stack.enter_context(subprocess.Popen(words, stderr=subprocess.DEVNULL))
            stack.callback(daemon.send_signal, signal.SIGTERM)
            assert soon((home / "munge.socket").exists)
        assert soon(lambda: slurm_says("sinfo", "-h", "-o", "%t") == "idle")
        yield
        slurm_says("scancel", "--user", "root")
        soon(lambda: not slurm_says("squeue", "-h"))


@pytest.mark.usefixtures("slurm")
def test_the_how_to_on_slurm_with_a_wall_time_and_a_killed_driver(lab, monkeypatch):
    import dask_jobqueue

    def private(scheduler_options, stock=dask_jobqueue.SLURMCluster, **settings):
        return stock(
            **settings,
            scheduler_options={**scheduler_options, "host": "127.0.0.1"},
            worker_extra_args=["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"],
            job_directives_skip=["--mem"],
        )

    def reach_the_wall_time(job):
        """Slurm ends a job whose limit is lowered, as at any wall time, within half a minute."""
        slurm_says("scontrol", "update", f"job={job}", "EndTime=now+1")
        assert soon(lambda: "JobState=TIMEOUT" in slurm_says("scontrol", "show", "job", job), 150)

    def use_it(prompt):
        address = names["cluster"].scheduler_address
        names["cluster"].wait_for_workers(2, timeout=120)
        study = "study --algorithms mofahl,nsga2 --problems zdt1 --runs 2 --evals 200 --out study"
        assert main([*study.split(), "--scheduler", address]) == 2  # It lacks the keys.
        assert names["file"].parent.stat().st_mode & 0o077 == 0
        assert len(list(names["file"].parent.iterdir())) > 1  # The workers' keys are there too.
        monkeypatch.setenv("DASK_CONFIG", str(names["file"]))  # For the driver's own process.
        with dask.config.set({f"distributed.comm.tls.{k}": v for k, v in names["tls"].items()}):
            survives(address, reach_the_wall_time, lab)
            assert main([*study.split(), "--scheduler", address]) == 0

    monkeypatch.setattr(dask_jobqueue, "SLURMCluster", private)
    monkeypatch.setenv("HOME", str(lab))
    page = (Path(__file__).parents[2] / "docs" / "clusters.md").read_text(encoding="utf-8")
    names = {"input": use_it}
    exec(re.search(r"```py\n(.*?)```", page, re.DOTALL)[1].replace("jobs=20", "jobs=2"), names)
    assert not names["file"].exists()
