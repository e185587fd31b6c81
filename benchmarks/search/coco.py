"""COCO's bbob-biobj suite: our two algorithms beside NSGA-II and the record of 2016."""

import os
import re
import tarfile
from importlib.metadata import distribution
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from benchmarks.harness import labels
from benchmarks.recorded import results
from benchmarks.search.smooth_problems import Formula
from pymoo_mofahl import AdaptiveMOFAHL, SurrogateMOFAHL
from pymoo_mofahl.study.tables import Best, Table

TARGETS = np.logspace(0, -5, 26)
FUNCTIONS, INSTANCES = range(1, 56, 2), range(1, 6)
BUDGETS = {5: (100, 300, 1000, 3000), 20: (100, 300, 1000)}
"""For each number of variables, the evaluations a variable."""
COLLAPSING = ((55, 10, 1000), (55, 10, 3000))
"""The function, variables and budgets at which a swarm collapses early."""
OURS = {"SurrogateMOFAHL()": SurrogateMOFAHL, "AdaptiveMOFAHL()": AdaptiveMOFAHL}
PEER, RECORD = "NSGA2()", "the record"


def first_hits(algorithm, function, n_var, instance, evals):
    """Return the evaluation at which COCO's own observer saw each target reached, or infinity."""
    import cocoex

    cocoex.log_level("error")
    home = Path.cwd()
    options = f"dimensions: {n_var} function_indices: {function}"
    with TemporaryDirectory() as folder:
        os.chdir(folder)  # The observer writes there.
        suite = cocoex.Suite("bbob-biobj", f"instances: {instance}", options)
        observer = cocoex.Observer("bbob-biobj", "log_nondominated: none")
        model = suite.get_problem(0, observer)
        problem = Formula(lambda X: np.array([model(x) for x in X]).T, n_var, -5.0, 5.0)
        minimize(problem, algorithm, ("n_eval", evals), seed=instance)
        model.free()
        log = np.loadtxt(next(Path().rglob("*_hyp.dat")), comments="%", ndmin=2)
        os.chdir(home)
    return reached(log)


def reached(log):
    """A row of `log` is a number of evaluations, and the precision that they gave."""
    return np.where(log[:, 1:2] <= TARGETS * (1 + 1e-9), log[:, :1], np.inf).min(axis=0)


def share(hits, evals):
    """The share of the targets whose expected running time, over the instances, is in budget."""
    n_reached = (hits <= evals).sum(axis=0)
    return np.mean(np.minimum(hits, evals).sum(axis=0) <= evals * n_reached)


def record_times(function, n_var):
    # Importing cocopp would go to the network.
    path = distribution("cocopp").locate_file("cocopp/refalgs/best2016-bbob-biobj.tar.gz")
    with tarfile.open(path) as archive:
        name = f"best2016-bbob-biobj/bbob-bestalg_f{function:02}_d{n_var:02}.dat"
        return reached(np.loadtxt(archive.extractfile(name), comments="%", usecols=(0, 1)))


def solve(algorithm, cell, instance):
    function, n_var, budget = map(int, re.findall(r"\d+", cell))
    search = OURS.get(algorithm, NSGA2)()
    return {"hits": first_hits(search, function, n_var, instance, n_var * budget)}


def record(job):
    """Ours know their budget, so they run anew for each. One run of NSGA-II serves all."""
    cells = [(f, d, n) for d in BUDGETS for n in BUDGETS[d] for f in FUNCTIONS]
    cells = {f"f{f}-{d}-{n}": (f, d, n) for f, d, n in [*cells, *COLLAPSING]}
    due = job.due(product([*OURS, PEER, RECORD], cells, [0]), OURS)

    def runs_of(name, cell):
        f, d, n = cells[cell]
        budget = max(BUDGETS.get(d, [n])) if name == PEER else n
        return [(name, f"f{f}-{d}-{budget}", instance) for instance in INSTANCES]

    runs = dict.fromkeys(run for name, c, _ in due if name != RECORD for run in runs_of(name, c))
    hits = dict(zip(runs, job.perform(list(runs), OURS, solve), strict=True))
    rows = []
    for name, cell, _ in due:
        f, d, n = cells[cell]
        if name == RECORD:
            value = np.mean(record_times(f, d) <= d * n)
        else:
            value = share(np.array([hits[run]["hits"] for run in runs_of(name, cell)]), d * n)
        rows.append(labels((name, cell, 0)) | {"n_var": d, "budget": n, "share": value})
    job.write_rows(rows)


def table() -> Table:
    means = results("coco").pivot_table("share", ["n_var", "budget"], "algorithm")
    rows = [["variables", "evaluations a variable", *OURS, PEER, RECORD]]
    for (d, n), row in means[rows[0][2:]].iterrows():
        cells = [(Best if x == row.max() else str)(f"{x:.3f}") for x in row]
        rows.append(
            [str(d) if d in BUDGETS else f"{d}, f{COLLAPSING[0][0]} alone", f"{n:,}", *cells]
        )
    return Table(rows)


TABLES = {"coco": table}
