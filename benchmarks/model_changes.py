"""Both errors of the check for a changed model: edits that it misses, and models that it refuses.

Each start makes a short run into a journal or a checkpoint, and then goes on with it. The edits lie
in a data file, or for the noisy model where no check of code or files can see them.
"""

import json
import os
import warnings
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from joblib import Parallel, delayed
from pymoo.core.variable import Choice
from pymoo.optimize import minimize

from benchmarks.recorded import measured
from pymoo_mofahl import AdaptiveMOFAHL, Checkpoint, DurableEvaluator, NamedProblem, Output, Range
from pymoo_mofahl.study.tables import Table

STARTS, EVALS = 400, 24
DATA = {"scale": 1.0, "offset": 0.0, "cap": 99.0, "floor": -99.0, "a": 1.0, "b": 1.3, "c": 1.7}
EDITS = {
    "a factor, by 0.1%": {"scale": 1.001},
    "an offset": {"offset": 0.02},
    "a cap on the best values": {"cap": 4.0},
    "a floor under the worst values": {"floor": 2.2},
    "one option's constant": {"b": 1.4},
}


class Pump:
    """Its head comes from a fixed point, which is exact or sought from the last answer."""

    def __init__(self, file, kind, seed):
        self.file, self.kind, self.rng, self.level = file, kind, np.random.default_rng(seed), 1.0

    def __call__(self, x):
        data, rng = json.loads(self.file.read_text()), self.rng
        drive = data[x["blade"]] * (1 + 2 * x["speed"]) + np.sin(3 * x["gap"])
        tolerance = {"iterative": 10 ** -(3 + 3 * x["gap"])}.get(self.kind, 1e-9)
        self.level = self.level if self.kind == "iterative" else 1.0
        while abs((new := 0.6 * self.level + 0.4 * drive) - self.level) > tolerance:
            self.level = new
        head = np.clip(data["scale"] * self.level + data["offset"], data["floor"], data["cap"])
        if self.kind == "fails at random" and rng.random() < 0.1:
            return {"head": np.nan}
        random = {
            "5% noise": head * rng.normal(1, 0.05),
            "a count": rng.poisson(3 * head),
            "skewed noise": head * rng.lognormal(0, 0.5),
        }
        return {"head": float(os.environ.get("PUMP_FACTOR", 1)) * random.get(self.kind, head)}


def goes_on(store, kind, edit, seed):
    """Return whether the second start went on, and whether the edit has moved the first result."""
    warnings.simplefilter("ignore")
    os.environ["PUMP_FACTOR"] = "1"
    with TemporaryDirectory() as folder:
        (file := Path(folder, "pump.json")).write_text(json.dumps(DATA))
        journal, checkpoint = Path(folder, "j.jsonl"), Path(folder, "c.npz")

        def problem(turn):
            variables = {
                "speed": Range(0, 1),
                "gap": Range(0, 1),
                "blade": Choice(options=[*"abc"]),
            }
            goals = {"head": Output("max"), "power": Output("min", formula="speed + 0.3 * gap")}
            return NamedProblem(variables, goals, Pump(file, kind, [seed, turn]))

        def run(turn, **options):
            budget = ("n_eval", EVALS)
            return minimize(problem(turn), AdaptiveMOFAHL(), budget, seed=seed, **options)

        if store == "journal":
            first = run(0, evaluator=DurableEvaluator(journal))
        else:
            first = run(0, callback=Checkpoint(checkpoint, every=99))
        file.write_text(json.dumps(DATA | EDITS.get(edit, {})))
        os.environ["PUMP_FACTOR"] = "2" if edit == "a doubling" else "1"
        has_moved = not np.allclose(problem(2).evaluate(first.X), first.F, rtol=1e-6)
        try:
            if store == "journal":
                run(1, evaluator=DurableEvaluator(journal))
            else:
                Checkpoint.resume(checkpoint, problem(1))
        except (ValueError, RuntimeError):
            return False, has_moved
        return True, has_moved


def record(job):
    kinds = ("exact", "iterative", "5% noise", "a count", "skewed noise", "fails at random")
    cases = {f"refused, though unchanged: {kind}": (kind, None, STARTS) for kind in kinds}
    cases |= {f"missed in an exact model: {edit}": ("exact", edit, STARTS // 8) for edit in EDITS}
    cases["missed under 5% noise: a doubling"] = ("5% noise", "a doubling", STARTS // 2)
    found = {name: {} for name in cases}
    for (name, (kind, edit, n)), store in product(cases.items(), ("journal", "checkpoint")):
        starts = (delayed(goes_on)(store, kind, edit, seed) for seed in range(1, n + 1))
        went_on, has_moved = np.transpose(Parallel(job.jobs)(starts))
        wrong = went_on[has_moved] if edit else ~went_on
        found[name][store] = f"{wrong.sum()} of {len(wrong)}"
    job.write_figures(found)


def table() -> Table:
    rows = [[name, *stores.values()] for name, stores in measured("model-changes").items()]
    return Table([["", "journal", "checkpoint"], *rows])


TABLES = {"model-changes": table}
