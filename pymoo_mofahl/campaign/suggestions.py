"""`suggest`: the next experiments to run by hand. The data are the only state."""

import os
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_mofahl.campaign.earlier_data import read_history
from pymoo_mofahl.campaign.members import evaluated
from pymoo_mofahl.campaign.trials import History, State
from pymoo_mofahl.description.description import Mistake, describe
from pymoo_mofahl.description.named_problem import NamedProblem
from pymoo_mofahl.description.search_space import SearchSpace
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.checks import RunWarning
from pymoo_mofahl.surrogate.gaussian_process import NUMERICAL_FAILURES
from pymoo_mofahl.surrogate.predictions import Prediction, outliers
from pymoo_mofahl.surrogate.problem_model import NothingToLearn
from pymoo_mofahl.surrogate.search import Surrogate

DIGITS = 3
"""A variable without a step gets 100 to 1,000 settings, or three digits on a log scale."""
MOST_SUGGESTIONS = 1000


def suggest(
    problem: Problem, data: Any, n: int, *, seed: int | None = None
) -> list[dict[str, Any]]:
    """Return `n` new designs; or fewer, with a warning, if no more exist. It writes nothing.

    Args:
        problem: It needs no model.
        data: The experiments so far: a CSV file, a workbook, a journal, a DataFrame, a dictionary
            of columns, or a list of dictionaries. None, or a file that does not exist, is no data.
        n: How many designs.
        seed: The same seed and the same data give the same designs.
    """
    is_missing = isinstance(data, str | os.PathLike) and not Path(data).expanduser().exists()
    history = read_history([] if data is None or is_missing else data, problem)
    return Bench(problem, history, n, seed).designs


class Bench:
    """The next `n` designs after `history`."""

    def __init__(self, problem: Problem, history: History, n: int, seed: int | None) -> None:
        n = checks.count("n", n, at_most=MOST_SUGGESTIONS)
        # With the rows in the seed, the same seed every day does not draw the same numbers.
        entropy = (
            None if seed is None else [checks.count("seed", seed, at_least=0), len(history.trials)]
        )
        rng = np.random.default_rng(np.random.default_rng(entropy).integers(2**63))
        problem = settable(problem)
        self.space = space = SearchSpace(problem)
        rules = problem.region if isinstance(problem, NamedProblem) else None
        self.surrogate = surrogate = Surrogate(space, rules, rng)
        if len(data := evaluated(history)):
            surrogate.add_data(data)
        self.X = surrogate.generate(
            n, history.X[history.in_state(State.PENDING) & history.is_coded]
        )
        self.designs = [
            dict(x)
            if space.is_keyed
            else dict(zip(space.description.names, x.tolist(), strict=True))
            for x in space.to_native(self.X)
        ]
        for text in outliers(surrogate.model).values() if surrogate.model else ():
            warnings.warn(text, RunWarning, stacklevel=3)
        if len(self.X) < n:
            warnings.warn(
                f"Only {len(self.X)} of {n} designs could be given: every other allowed one has "
                "been run or is under way.",
                RunWarning,
                stacklevel=3,
            )

    def prediction(self) -> Prediction | None:
        """Return None while there are too few results to predict from."""
        if len(self.X) and np.count_nonzero(~self.surrogate.evaluated.failed) > 1:
            with suppress(NothingToLearn, *NUMERICAL_FAILURES):
                return self.surrogate.predict(self.X)
        return None


def settable(problem: Problem) -> Problem:
    """Return the problem with its real variables rounded as coarsely as its rules allow."""
    description = describe(problem)
    if description.form != "named":
        return problem
    for digits in range(DIGITS, 13, 3):
        variables = (
            replace(v, digits=digits) if v.kind == "real" else v for v in description.variables
        )
        rounded = NamedProblem._of(replace(description, variables=tuple(variables)))
        with suppress(Mistake):
            if rounded.region is None or len(rounded.region.anchors):
                return rounded
    return problem
