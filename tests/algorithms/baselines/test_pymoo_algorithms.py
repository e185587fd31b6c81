"""The study's versions of pymoo's algorithms are pymoo's algorithms."""

import numpy as np
import pytest
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.problems import get_problem

from pymoo_mofahl import registry
from pymoo_mofahl.algorithms.baselines import pymoo_algorithms
from pymoo_mofahl.algorithms.baselines.pymoo_algorithms import platemo_variation
from tests.models import solve


@pytest.mark.parametrize(
    ("quick", "stock", "n_obj"),
    [
        (pymoo_algorithms.spea2, SPEA2(21, **platemo_variation()), 2),
        (pymoo_algorithms.spea2, SPEA2(21, **platemo_variation()), 3),
        (pymoo_algorithms.smsemoa, SMSEMOA(21), 5),
    ],
)
def test_a_shortcut_changes_no_bit(quick, stock, n_obj):
    problem = get_problem("dtlz2", n_var=6, n_obj=n_obj)
    ours, theirs = solve(problem, quick(21, n_obj), 420), solve(problem, stock, 420)
    np.testing.assert_array_equal(ours.pop.get("X"), theirs.pop.get("X"))
    assert ours.algorithm.evaluator.n_eval == theirs.algorithm.evaluator.n_eval


@pytest.mark.filterwarnings("ignore:invalid value")  # pymoo's SPEA2, with one feasible point
@pytest.mark.parametrize("name", registry.ALGORITHMS)
def test_every_named_algorithm_follows_its_seed(name):
    problem = get_problem("zdt1", n_var=2) if name in ("moead", "cmopso") else get_problem("osy")
    evals = 40 if name == "surrogate" else 360  # It fits a model for each design.
    first, second = (solve(problem, registry.factory(name)(12, 2), evals) for _ in range(2))
    np.testing.assert_array_equal(first.pop.get("F"), second.pop.get("F"))


def test_moead_gets_the_papers_weights():
    assert [len(pymoo_algorithms.moead(*size).ref_dirs) for size in [(100, 2), (200, 3)]] == [
        100,
        190,
    ]
