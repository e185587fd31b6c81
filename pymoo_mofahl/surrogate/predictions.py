"""Predictions for users, and the result of a noisy problem."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from pymoo_mofahl.core.ledger import fingerprints
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.description.readings import FITTED, OUTSIDE
from pymoo_mofahl.support.arrays import Floats, as_objects, grouped
from pymoo_mofahl.support.text import as_figure, first_few
from pymoo_mofahl.surrogate.gaussian_process import NUMERICAL_FAILURES, modelling
from pymoo_mofahl.surrogate.output_model import OutputModel, evenly
from pymoo_mofahl.surrogate.problem_model import NothingToLearn, ProblemModel

PROBABLY = 0.9
"""The least chance, by the fit, that a recommended design is within all limits on noisy outputs."""
MOST_DESIGNS = 400


@dataclass(frozen=True)
class Prediction:
    """Predicted outputs in the problem's units, one row a design.

    `trust_F` and `trust_G` have a leave-one-out R^2 for each output: 1 is exact, and 0 or less
    is no better than the average. `error_F` and `error_G` are standard errors. `outputs`, `errors`
    and `trust` hold the same by name, with the user's signs.
    """

    F: Floats
    G: Floats
    trust_F: Floats
    trust_G: Floats
    error_F: Floats
    error_G: Floats
    outputs: dict[str, Floats]
    errors: dict[str, Floats]
    trust: dict[str, float]


def predicted(model: ProblemModel, X: Floats) -> Prediction:
    description, seen = model.description, model.seen
    outputs, errors = model.outputs(X)
    rows_of = grouped(fingerprints(seen.X))
    for i, rows in enumerate(map(rows_of.__getitem__, fingerprints(X))):
        for name in outputs.keys() - description.noisy if description.form == "named" else ():
            if len(y := seen.outputs[name][rows]) == 1 and np.isfinite(y[0]):
                outputs[name][i], errors[name][i] = y[0], 0.0  # However surprising it is.
    trust = {name: float(fitted.trust()) for name, fitted in model.models.items()}
    F, G, _ = description.values(X, outputs)
    limited, exact = description.limited, len(description.rules)
    trust_G = [*(trust[name] for name in limited), *[1.0] * exact]
    trust_F = [trust[name] for name in description.goals]
    error_F = np.column_stack([errors[name] for name in description.goals])
    error_G = np.column_stack([*(errors[name] for name in limited), np.zeros((len(X), exact))])
    return Prediction(
        F, G, np.array(trust_F), np.array(trust_G), error_F, error_G, outputs, errors, trust
    )


def fitted_model(
    data: Swarm,
    space: SearchSpace,
    most: int = MOST_DESIGNS,
    names: Sequence[str] | None = None,
    kind: type[ProblemModel] = ProblemModel,
) -> ProblemModel:
    """Fit a model from nothing: on all the data, or else on the best half and a sample.

    The best noisy readings are the luckiest, so the latest stand in for them.
    """
    if len(data) > most:
        best = np.argsort(data.rank, kind="stable")[
            : max(np.count_nonzero(data.rank == 0), most // 2)
        ]
        best = np.arange(len(data))[-most // 2 :] if space.description.noisy else best
        rows = np.union1d(best[evenly(len(best), most // 2)], evenly(len(data), most // 2))
        data = data[rows]
    with modelling():
        first = kind(data, space, np.empty((0, 0)), refit=True, names=names)
        model = kind(data, space, first.log_params, refit=True, names=names)
        for fitted in model.models.values():
            if isinstance(fitted, OutputModel):
                fitted.allow_for_doubt()
    return model


def by_fitted_values(data: Swarm, space: SearchSpace) -> tuple[Swarm, dict[str, str]]:
    """Return `data` with noisy outputs as the fit has them, and remarks on the readings.

    A design then counts as within the limits only if it probably is.
    """
    description = space.description
    if not description.noisy or data.failed.all():
        return data, {}
    try:
        model = fitted_model(data, space)
    except (NothingToLearn, *NUMERICAL_FAILURES) as error:
        return data, {
            "unfitted": f"The result is chosen by raw readings: the fit failed ({error})."
        }
    values, errors = model.outputs(data.X)
    F, G, _ = description.values(data.X, values)
    F = np.where([name in description.noisy for name in description.goals], F, data.F)
    names = description.limited + [""] * len(description.rules)
    is_noisy = np.isin(names, description.noisy)
    G, chance = np.where(is_noisy, G, data.G), np.ones(len(data))
    for column in np.flatnonzero(is_noisy):
        chance *= ndtr(-G[:, column] / (errors[names[column]] + 1e-300))
    cv = np.maximum(G, 0).sum(axis=1) + np.maximum(PROBABLY - chance, 0)
    aside = Counter(
        (name, model.seen.X[row].tobytes())
        for name in description.noisy
        for row in model.rows[name][model.models[name].is_outlier]
    )
    fits = [
        {
            n: (float(values[n][i]), float(errors[n][i]), aside[n, x.tobytes()])
            for n in description.noisy
        }
        for i, x in enumerate(data.X)
    ]
    extras = {**data.extras, FITTED: as_objects(fits)}
    return replace(
        data, F=F, G=G, cv=np.where(data.cv >= OUTSIDE, data.cv, cv), extras=extras
    ), outliers(model)


def outliers(model: ProblemModel) -> dict[str, str]:
    """Name the readings that the others contradict."""
    seen, space, found = model.seen, model.space, []
    for name in model.description.noisy:
        for row in model.rows[name][model.models[name].is_outlier]:
            X = seen.X[[row]]
            design = ", ".join(f"{k} = {as_figure(v)}" for k, v in space.to_native(X)[0].items())
            place = f"trial {seen.trial[row]} ({design})" if seen.trial[row] else design
            value = as_figure(seen.outputs[name][row])
            expected = as_figure(model.outputs(X)[0][name][0], 3)
            found.append(f"{name} = {value} at {place}, where about {expected} is expected")
    listed = first_few(found, 10, "; ")
    text = f"The other readings contradict {listed}. Such a reading is not used; check it."
    return {"outliers": text} if found else {}
