import subprocess
import sys

import numpy as np
import pytest
from pymoo.operators.mutation.pm import PM

from pymoo_mofahl import (
    CFMOFA,
    MOFA,
    MOFAHL,
    MOPSO,
    AdaptiveMOFAHL,
    Checkpoint,
    ConvergenceLog,
    HierarchicalLearning,
    LocalMutation,
    Spacing,
)
from tests.models import Model, solve


@pytest.mark.parametrize(
    ("build", "typo", "meant"),
    [
        (MOFAHL, "alhpa", "alpha"),
        (MOFAHL, "terminaton", "termination"),
        (AdaptiveMOFAHL, "popsize", "pop_size"),
        (CFMOFA, "beta", "beta0"),
        (MOPSO, "samplin", "sampling"),
        (HierarchicalLearning, "gama", "gamma"),
        (LocalMutation, "sigm", "sigma"),
        (ConvergenceLog, "evry", "every"),
        (Spacing, "metrik", "metric"),
        (lambda **typo: Checkpoint("file", **typo), "evry", "every"),
        (lambda **typo: solve(Model(), MOFAHL(), **typo), "verbos", "verbose"),
    ],
)
def test_an_unknown_keyword_names_the_nearest_valid_one(build, typo, meant):
    with pytest.raises(TypeError, match=f"'{typo}'; did you mean '{meant}'"):
        build(**{typo: 1})


@pytest.mark.parametrize(
    ("build", "settings", "message"),
    [
        (MOFAHL, {"pop_size": 0}, "at least 1, got 0"),
        (MOFAHL, {"pop_size": 2.5}, "integer .* got 2.5"),
        (MOFAHL, {"pop_size": True}, "got True"),
        (MOFAHL, {"alpha": 1.5}, "at most 1, got 1.5"),
        (MOFAHL, {"beta0": -1}, "at least 0, got -1"),
        (MOFAHL, {"gamma": np.nan}, "finite .* got nan"),
        (MOFAHL, {"sigma": 0}, "above 0 .* got 0"),
        (MOFAHL, {"mu": "0.1"}, "got '0.1'"),
        (MOFAHL, {"mutation": PM}, r"did you mean PolynomialMutation\(\)|PM\(\)"),
        (MOFAHL, {"mutation": PM(), "sigma": 0.5}, "sigma=0.5 has no effect"),
        (MOFAHL, {"survival": "crowding"}, "survival .* got 'crowding'"),
        (MOFAHL, {"repair": len}, "repair"),
        (MOFAHL, {"sampling": "lhs"}, "got 'lhs'"),
        (MOFAHL, {"eliminate_duplicates": "yes"}, "got 'yes'"),
        (MOFAHL, {"termination": ("n_evl", 5)}, "n_evl"),
        (MOFAHL, {"termination": ("n_eval", 0)}, "above 0, got 0"),
        (MOFAHL, {"callback": ConvergenceLog}, "callback"),
        (AdaptiveMOFAHL, {"moves": []}, "at least 1"),
        (MOFA, {"alpha": -0.1}, "got -0.1"),
        (CFMOFA, {"m": 0}, "above 0, got 0"),
        (MOPSO, {"divisions": 0}, "at least 1, got 0"),
    ],
)
def test_a_bad_value_is_refused_at_once_with_the_limit_and_the_value(build, settings, message):
    with pytest.raises(ValueError, match=message):
        build(**settings)


def test_a_request_beyond_memory_is_refused_at_setup(kind):
    with pytest.raises(ValueError, match=r"GB of memory|n_initial must be at most"):
        kind(10**11).setup(Model())


def test_running_without_a_problem_says_so(kind):
    with pytest.raises(RuntimeError, match="setup"):
        kind().next()


def test_importing_the_package_loads_neither_pandas_nor_pyplot():
    script = (
        "import sys, pymoo_mofahl.cli; print({'pandas', 'matplotlib.pyplot'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
