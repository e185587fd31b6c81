"""`MOFAHL` keeps its results for a seed. Release 0.3.0 made the stored ones."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from pymoo.problems import get_problem

from pymoo_mofahl import MOFAHL
from tests.models import FIXTURES, Mixed, Model, bowls, solve, ties_as_stored

PROBLEMS = {
    "plain": lambda: get_problem("zdt1", n_var=15),
    "three objectives": lambda: get_problem("dtlz2", n_var=5),
    "constrained": lambda: get_problem("osy"),
    "integer": lambda: Model(lambda x: bowls(x / 20), xu=20, vtype=int),
    "mixed": Mixed,
}


def short_run(name, **options):
    res = solve(PROBLEMS[name](), MOFAHL(8), 150, **options)
    return {"pop": res.pop.get("F").tolist(), "result": res.F.tolist()}


def all_runs():
    return {name: short_run(name) for name in PROBLEMS}


def test_a_seed_gives_the_stored_run_on_any_processor():
    """Without its vector instructions, NumPy orders equal values alike everywhere."""
    found = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    disabled = " ".join([*found, os.environ.get("NPY_DISABLE_CPU_FEATURES", "")])
    script = f"import json, {__name__} as this; print(json.dumps(this.all_runs()))"
    runs = subprocess.check_output(
        [sys.executable, "-c", script],
        env=os.environ | {"NPY_DISABLE_CPU_FEATURES": disabled},
        cwd=FIXTURES.parents[1],
    )
    stored = json.loads((FIXTURES / "release-0.3.0" / "mofahl-runs-plain-sort.json").read_text())
    for name, run in json.loads(runs).items():
        for part, F in run.items():
            np.testing.assert_allclose(F, stored[name][part], rtol=1e-9, atol=1e-12)


@pytest.mark.skipif(not ties_as_stored(), reason="NumPy orders equal values otherwise here")
@pytest.mark.parametrize("options", [{}, {"callback": lambda a: a.pop}], ids=["alone", "watched"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_seed_gives_the_stored_run(name, options):
    stored = json.loads((FIXTURES / "release-0.3.0" / "mofahl-runs.json").read_text())[name]
    for part, F in short_run(name, **options).items():
        np.testing.assert_allclose(F, stored[part], rtol=1e-9, atol=1e-12)
