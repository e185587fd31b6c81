"""`predict`: what the results so far say about designs that were not run."""

from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from scipy.spatial import KDTree

from pymoo_mofahl.campaign.history.members import evaluated
from pymoo_mofahl.campaign.history.trials import History
from pymoo_mofahl.campaign.report.sources import open_source
from pymoo_mofahl.campaign.sheets.design_tables import designs_in
from pymoo_mofahl.description.description import Columns, describe, unlike
from pymoo_mofahl.support.arrays import Floats, Mask
from pymoo_mofahl.support.checks import warn
from pymoo_mofahl.support.text import first_few
from pymoo_mofahl.surrogate.gaussian_process import NUMERICAL_FAILURES, modelling
from pymoo_mofahl.surrogate.predictions import fitted_model, predicted
from pymoo_mofahl.surrogate.problem_model import NothingToLearn, ProblemModel, WholeBoxModel
from pymoo_mofahl.tables import as_table

FEWEST_RESULTS = 3
BEYOND_THE_DATA, WIDER_GAP = 0.15, 1.5
"""A design is far if it leaves the data's range by this share of it or beyond a bound, or if its
nearest result lies so many times as far off as any result's neighbour does.
"""


def predict(problem: Problem, data: Any, designs: Any) -> Columns:
    """Return columns for `pandas.DataFrame`. It runs no model, and writes nothing.

    The columns are the variables, `NAME predicted` and its standard `NAME error` for each output,
    the `chance` of meeting all limits, and `far`. A design that is far also gets a warning.

    Args:
        problem: It needs no model.
        data: The results so far: a table, a journal, a run folder or a result.
        designs: One design as a dictionary, a table, or a journal. Outputs in it are ignored.
    """
    history = open_source(data, problem).history
    return predictions(history, designs_in(designs, describe(problem)).X)


def predictions(history: History, X: Floats, model: ProblemModel | None = None) -> Columns:
    description, model = history.description, model or model_of(history)
    with modelling():
        found, chance = predicted(model, X), np.exp(model.forecast(X).log_feasible)
    # Rules, and limits on what is known without error, hold or do not.
    chance[((found.G > 0) & (found.error_G == 0)).any(axis=1)] = 0.0
    table = designs_table(history, X)
    for name in description.outputs:
        for ending, values in ("predicted", found.outputs), ("error", found.errors):
            column = values.get(name, np.full(len(X), np.nan))
            column[np.isinf(column)] = np.nan  # Very far from the data, a fit overflows.
            table[unlike(f"{name} {ending}", table)] = column.tolist()
    table[unlike("chance", table)] = chance.tolist()
    table[unlike("far", table)] = (is_far := far_from_the_data(model, X)).tolist()
    if is_far.any():
        which = first_few(1 + np.flatnonzero(is_far))
        subject = "The design" if len(X) == 1 else f"Design {which}"
        text = f"{subject} lies far from all the data, so its prediction and its error are guesses."
        warn(text)
    return table


def designs_table(history: History, X: Floats) -> Columns:
    table = as_table(history.description, history.space.to_native(X), [])
    return {name: cells for name, cells in table.items() if cells}


def model_of(history: History, fewest: int = FEWEST_RESULTS) -> ProblemModel:
    """Fit on the declared ranges. A question may be about any value of a given variable."""
    description = history.description
    variables = tuple(variable.declared for variable in description.variables)
    history = History(replace(description, variables=variables, candidates=None), history.trials)
    data = evaluated(history)
    if (n := int(np.count_nonzero(~data.failed))) < fewest:
        raise ValueError(f"a prediction needs the results of {fewest} designs, got {n}")
    names = [name for name, y in history.columns.items() if np.isfinite(y).sum() >= fewest]
    try:
        return fitted_model(data, history.space, names=names, kind=WholeBoxModel)
    except (NothingToLearn, *NUMERICAL_FAILURES) as error:
        raise ValueError(f"the outputs could not be fitted: {error}") from None


def far_from_the_data(model: ProblemModel, X: Floats) -> Mask:
    known, x = np.unique(model.x[~model.is_bad], axis=0), model.features(X)
    room = BEYOND_THE_DATA * np.maximum(np.ptp(known, axis=0), 0.1)
    low, high = known.min(axis=0), known.max(axis=0)
    # Behind a bound, the features' 0 or 1, there may be a pole that no trial has shown.
    is_beyond = (x < low - low.clip(0, room) - 1e-9) | (x > high + (1 - high).clip(0, room) + 1e-9)
    tree = KDTree(known)
    widest = max(tree.query(known, k=[2])[0].max(), 0.1)
    is_far = is_beyond.any(axis=1) | (tree.query(x)[0] > WIDER_GAP * widest)
    # The model has no feature for a variable that was the same in every trial and is fixed.
    unseen = np.setdiff1d(np.arange(X.shape[1]), [*model.space.free, *model.held])
    return is_far | (X[:, unseen] != model.space.lower[unseen]).any(axis=1)
