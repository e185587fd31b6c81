"""`suggest`: the next experiments to run by hand. The data are the only state."""

import os
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_mofahl.algorithms.surrogate import SurrogateMOFAHL
from pymoo_mofahl.campaign.earlier_data import read_history
from pymoo_mofahl.campaign.members import population
from pymoo_mofahl.campaign.trials import History, State
from pymoo_mofahl.core.ledger import STRANGER, Batch
from pymoo_mofahl.description.description import Mistake, describe
from pymoo_mofahl.description.named_problem import NamedProblem
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats
from pymoo_mofahl.support.checks import RunWarning
from pymoo_mofahl.surrogate.gaussian_process import NUMERICAL_FAILURES, modelling
from pymoo_mofahl.surrogate.predictions import Prediction, outliers, predicted
from pymoo_mofahl.surrogate.problem_model import NothingToLearn, ProblemModel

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


class BenchSearch(SurrogateMOFAHL):
    """It meets its data anew each time, so it has no record of which moves have paid."""

    last_model: ProblemModel | None = None

    def modelled(self, model: ProblemModel) -> None:
        self.last_model = model

    def n_plain(self, n: int) -> int:
        return 0


class Bench:
    def __init__(self, problem: Problem, history: History, n: int, seed: int | None) -> None:
        n = checks.count("n", n, at_most=MOST_SUGGESTIONS)
        # With the rows in the seed, the same seed every day does not draw the same numbers.
        entropy = (
            None if seed is None else [checks.count("seed", seed, at_least=0), len(history.trials)]
        )
        self.search = search = BenchSearch(seed=int(np.random.default_rng(entropy).integers(2**63)))
        search.setup(settable(problem), termination=("n_eval", np.inf))
        pop = population(history)
        is_done = np.array(["F" in member.evaluated for member in pop], dtype=bool)
        if is_done.any():
            search.n_initial, search.sampling = 1, pop[is_done]
            search.advance(search.infill())
            search.n_initial = None
        self.wait_for(history.X[history.in_state(State.PENDING) & history.is_coded])
        self.X = search.space.nothing
        while len(self.X) < n and len(X := self.next_designs(n - len(self.X))):
            self.X = np.concatenate((self.X, X))
        self.designs = list(map(self.as_dictionary, search.space.to_native(self.X)))
        for text in outliers(search.last_model).values() if search.last_model else ():
            warnings.warn(text, RunWarning, stacklevel=3)
        if len(self.X) < n:
            warnings.warn(
                f"Only {len(self.X)} of {n} designs could be given: every other allowed one has "
                "been run or is under way.",
                RunWarning,
                stacklevel=3,
            )

    def wait_for(self, X: Floats) -> None:
        if len(X):
            search = self.search
            search.ledger = search.ledger.handing_out(Batch(X, np.full(len(X), STRANGER), None))

    def next_designs(self, n: int) -> Floats:
        search = self.search
        search.n_wanted, search.n_initial = n, None if search.is_initialized else n
        batch = search.propose()
        self.wait_for(batch.X[:n])
        return batch.X[:n]

    def as_dictionary(self, design: Any) -> dict[str, Any]:
        names = self.search.space.description.names
        return (
            dict(design)
            if isinstance(design, dict)
            else dict(zip(names, design.tolist(), strict=True))
        )

    def prediction(self) -> Prediction | None:
        """Return None while there are too few results to predict from."""
        search, model = self.search, self.search.last_model
        if (
            not len(self.X)
            or not search.is_initialized
            or np.count_nonzero(~search.evaluated.failed) < 2
        ):
            return None
        try:
            with modelling():
                model = model or ProblemModel(
                    search.training_set(), search.space, search.thetas, True
                )
                return predicted(model, self.X)
        except (NothingToLearn, *NUMERICAL_FAILURES):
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
