"""`MOFAHL` keeps its results for a seed. Release 0.3.0 made the stored ones."""

import json

import numpy as np
import pytest
from pymoo.problems import get_problem

from pymoo_mofahl import MOFAHL
from tests.models import FIXTURES, Mixed, Model, bowls, solve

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


@pytest.mark.parametrize("options", [{}, {"callback": lambda a: a.pop}], ids=["alone", "watched"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_seed_gives_the_stored_run(name, options):
    stored = json.loads((FIXTURES / "release-0.3.0" / "mofahl-runs.json").read_text())[name]
    for part, F in short_run(name, **options).items():
        np.testing.assert_allclose(F, stored[part], rtol=1e-9, atol=1e-12)
