"""`suggest`: the next experiments to run by hand. The data are the only state."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_mofahl.campaign.asking.what_if import model_of, predictions
from pymoo_mofahl.campaign.history.members import evaluated
from pymoo_mofahl.campaign.history.trials import History, State
from pymoo_mofahl.campaign.run.earlier_data import read_history
from pymoo_mofahl.campaign.sheets.design_tables import without_the_list
from pymoo_mofahl.campaign.sheets.updates import with_waiting_rows
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.description.description import Columns, Mistake, describe
from pymoo_mofahl.named.listed_rules import region_of
from pymoo_mofahl.named.rules import Rules
from pymoo_mofahl.named.terms import terms_of
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.checks import RunWarning, warn
from pymoo_mofahl.support.files import as_path
from pymoo_mofahl.surrogate.predictions import outliers
from pymoo_mofahl.surrogate.search import Surrogate

DIGITS = 3
"""A variable without a step gets 100 to 1,000 settings, or three digits on a log scale."""
MOST_SUGGESTIONS = 1000


def suggest(
    problem: Problem, data: Any, n: int, *, seed: int | None = None, only: Iterable[str] = ()
) -> list[dict[str, Any]]:
    """Return `n` new designs; or fewer, with a warning, if no more exist. It writes nothing.

    Args:
        problem: It needs no model.
        data: The experiments so far: a CSV file, a workbook, a journal, a DataFrame, a dictionary
            of columns, or a list of dictionaries. None, or a file that does not exist, is no data.
        n: How many designs.
        seed: The same seed and the same data give the same designs.
        only: Rules for this batch alone, such as "oven == 80". They need a `NamedProblem`.
    """
    path = as_path(data)
    history = read_history([] if data is None or (path and not path.exists()) else data, problem)
    history = with_waiting_rows(path, history) if path else history
    return Bench(problem, history, n, seed, only).designs


class Bench:
    """The next `n` designs after `history`."""

    def __init__(
        self, problem: Problem, history: History, n: int, seed: int | None, only: Iterable[str] = ()
    ) -> None:
        n = checks.count("n", n, at_most=MOST_SUGGESTIONS)
        # With the rows in the seed, the same seed every day does not draw the same numbers.
        entropy = (
            None if seed is None else [checks.count("seed", seed, at_least=0), len(history.trials)]
        )
        rng = np.random.default_rng(np.random.default_rng(entropy).integers(2**63))
        texts = [only] if isinstance(only, str) else list(only)
        space, rules = settable(problem, texts)
        self.space = space
        listed, history = history, without_the_list(history)
        self.history, self.is_the_list = history, history is not listed
        is_pending = history.in_state(State.PENDING)
        surrogate = Surrogate(space, rules, rng, is_restricted=bool(texts))
        if len(data := evaluated(history)):
            surrogate.add_data(data)
        self.X = surrogate.generate(n, history.X[is_pending & history.is_coded])
        self.designs = [
            dict(x)
            if space.is_keyed
            else dict(zip(space.description.names, x.tolist(), strict=True))
            for x in space.to_native(self.X)
        ]
        for name, cells in space.description.labels_of(self.X).items():
            for design, cell in zip(self.designs, cells, strict=True):
                design[name] = cell
        for text in outliers(surrogate.model).values() if surrogate.model else ():
            warn(text)
        if len(self.X) < n:
            is_a_list = is_pending.sum() > max(n, 20) and space.description.candidates is None
            hint = " If the open rows list what could be run, name the sheet as `candidates`."
            warn(
                f"Only {len(self.X)} of {n} designs could be given: every other allowed one has "
                f"been run or is under way.{hint if is_a_list else ''}"
            )

    def prediction(self) -> tuple[Columns, list[str]] | None:
        """Return what `predict` would, and the poorly fitted outputs. That needs a few results."""
        with suppress(ValueError), warnings.catch_warnings():
            warnings.simplefilter("ignore", RunWarning)
            model = model_of(self.history, fewest=2)
            poor = [name for name, fitted in model.models.items() if fitted.trust() < 0.5]
            return predictions(self.history, self.X, model), poor
        return None


def settable(problem: Problem, texts: list[str]) -> tuple[SearchSpace, Rules | None]:
    """Return where designs may go, with real variables rounded as coarsely as the rules allow."""
    description = describe(problem)
    if description.form != "named":
        if texts:
            raise ValueError("only needs a NamedProblem, whose variables a rule can name")
        return SearchSpace(problem), None
    more = dict(zip(texts, terms_of(description).parsed_rules(texts), strict=True))
    listed = description.candidates.columns if description.candidates else ()

    def rounded_to(digits: int | None) -> tuple[SearchSpace, Rules | None]:
        variables = (
            replace(v, digits=digits) if v.kind == "real" and v.count > 1 and j not in listed else v
            for j, v in enumerate(description.variables)
        )
        space = SearchSpace(replace(description, variables=tuple(variables)))
        return space, region_of(space, more)

    for digits in range(DIGITS, 13, 3):
        with suppress(Mistake):
            return rounded_to(digits)
    return rounded_to(None)
