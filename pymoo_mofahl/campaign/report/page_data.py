"""What the page's script gets: the designs as columns, and the effects of the variables."""

from typing import Any, NamedTuple

import numpy as np

from pymoo_mofahl.campaign.report import effects
from pymoo_mofahl.campaign.report.standing import Standing
from pymoo_mofahl.campaign.trials import State
from pymoo_mofahl.description.readings import OUTSIDE
from pymoo_mofahl.support.arrays import Floats, Indices
from pymoo_mofahl.surrogate.gaussian_process import NUMERICAL_FAILURES, modelling
from pymoo_mofahl.surrogate.output_model import evenly
from pymoo_mofahl.surrogate.predictions import fitted_model
from pymoo_mofahl.surrogate.problem_model import NothingToLearn

MOST_DESIGNS, MOST_CELLS = 2500, 150_000
FEWEST_TO_FIT, FITTED_DESIGNS = 8, 300


def numbers(values: Any, digits: int = 15) -> list[float | None]:
    return [
        float(f"{x:.{digits}g}") if np.isfinite(x) else None for x in np.asarray(values).tolist()
    ]


def shown_rows(standing: Standing, named: list[int]) -> Indices:
    """Return all designs; or of too many, the named ones and samples of the front and the rest."""
    n, description = len(standing.swarm), standing.description
    most = max(
        min(MOST_DESIGNS, MOST_CELLS // (len(description.names) + len(description.outputs))), 400
    )
    if n <= most:
        return np.arange(n)
    front = standing.front[standing.swarm.F[standing.front, 0].argsort()]
    front, rest = front[evenly(len(front), most * 3 // 5)], np.setdiff1d(np.arange(n), front)
    return np.unique([*named, *front, *rest[evenly(len(rest), most - len(front))]]).astype(np.intp)


def designs(standing: Standing, rows: Indices) -> dict[str, Any]:
    description, swarm, columns = standing.description, standing.swarm, []
    X = np.where(description.idle(swarm.X[rows]), np.nan, swarm.X[rows])
    for name, v, x in zip(description.names, description.variables, X.T, strict=True):
        labels = ["false", "true"] if v.kind == "binary" else v.labels or None
        is_log = v.log or bool(v.levels and 0 < 30 * v.lower < v.upper)
        columns.append({"name": name, "title": description.title(name), "isVariable": True})
        columns[-1] |= {"labels": labels, "log": is_log, "values": numbers(x)}
    for name, output in description.outputs.items():
        y = standing.values[name][rows]
        known = y[np.isfinite(y)]
        is_log = len(known) > 0 and 0 < 300 * known.min() < known.max() > 20 * np.median(known)
        column: dict[str, Any] = {
            "name": name,
            "title": description.title(name),
            "log": bool(is_log),
        }
        column |= {"goal": output.goal, "atLeast": output.at_least, "atMost": output.at_most}
        if name in standing.fits:
            column |= {
                "errors": numbers(standing.fits[name][1][rows], 3),
                "means": numbers(standing.means[name][rows]),
            }
        columns.append(column | {"values": numbers(y)})
    outcomes = [standing.outcomes[row] for row in rows]
    first = [(outcome.successes or outcome.trials)[0] for outcome in outcomes]
    is_failed = np.array([outcome.state is State.FAILED for outcome in outcomes], dtype=bool)
    kinds = {
        "failed": is_failed,
        "partial": swarm.failed[rows],
        "outside": swarm.cv[rows] >= OUTSIDE,
    }
    kinds |= {"misses": swarm.cv[rows] > 0}
    return {
        "columns": columns,
        "trial": standing.numbers[rows].tolist(),
        "state": np.select(list(kinds.values()), list(kinds), "feasible").tolist(),
        "onFront": np.isin(rows, standing.front).tolist(),
        "readings": [len(outcome.successes) for outcome in outcomes],
        "folder": [trial.folder for trial in first],
        "error": [trial.error and trial.error[:300] for trial in first],
    }


class Insight(NamedTuple):
    importance: dict[str, Floats]
    trust: dict[str, float]
    curves: dict[str, dict[int, Any]]
    note: str
    """Why there is no fit, or what it rests on."""


def insight(standing: Standing, centre: int | None) -> Insight:
    """Fit every output. Curves pass through the design `centre`."""
    n = int(np.count_nonzero(~standing.swarm.failed))
    if n < FEWEST_TO_FIT or centre is None or len(standing.space.free) == 0:
        return Insight(
            {},
            {},
            {},
            f"A fit needs {FEWEST_TO_FIT} results, and there are {n}. Nothing can be said yet.",
        )
    description, data = standing.description, standing.measured
    names = [
        name
        for name, values in standing.means.items()
        if name in description.judged or np.isfinite(values).sum() >= FEWEST_TO_FIT
    ]
    try:
        with modelling():
            model = fitted_model(data, standing.space, FITTED_DESIGNS, names)
            importance = effects.importances(model, standing.space)
            trust = {
                name: float(fitted.trust()) if np.ptp(fitted.y) else 1.0
                for name, fitted in model.models.items()
            }
            top = {
                name: np.argsort(-shares, kind="stable")[: effects.MOST_CURVES]
                for name, shares in importance.items()
            }
            wanted = set(standing.space.free.tolist()) & {int(j) for js in top.values() for j in js}
            along = {j: effects.curves(model, held_design(standing, centre, j), j) for j in wanted}
    except (NothingToLearn, *NUMERICAL_FAILURES) as error:
        return Insight(
            {}, {}, {}, f"The outputs could not be fitted ({error}), so nothing can be said."
        )
    curves = {
        name: {int(j): [numbers(part, 5) for part in along[j][name]] for j in js if j in along}
        for name, js in top.items()
    }
    basis = (
        f"{FITTED_DESIGNS} or fewer of the {n:,} results"
        if len(data) > FITTED_DESIGNS
        else f"{n} results"
    )
    return Insight(importance, trust, curves, f"From a Gaussian process fitted to {basis}.")


def held_design(standing: Standing, centre: int, j: int) -> Floats:
    """Return the design `centre`; or if variable `j` is idle there, the best where it is not."""
    swarm = standing.swarm
    if not standing.description.idle(swarm.X[[centre]])[0, j]:
        return swarm.X[centre]
    return swarm.X[(swarm.rank + len(swarm) * standing.description.idle(swarm.X)[:, j]).argmin()]
