"""What the page's script gets: the designs as columns, and the effects of the variables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pymoo_mofahl.campaign.report import effects
from pymoo_mofahl.campaign.report.evidence import Evidence
from pymoo_mofahl.campaign.report.sources import Source
from pymoo_mofahl.campaign.report.standing import STATES, Standing, error_in_words
from pymoo_mofahl.support.arrays import Floats, Indices
from pymoo_mofahl.surrogate.output_model import evenly

MOST_DESIGNS, MOST_CELLS = 2500, 150_000


def numbers(values: Any, digits: int = 17) -> list[float | None]:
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


def designs(standing: Standing, rows: Indices, source: Source) -> dict[str, Any]:
    description, swarm, columns = standing.description, standing.swarm, []
    X = np.where(description.idle(swarm.X[rows]), np.nan, swarm.X[rows])
    for j, (name, v) in enumerate(description.by_name.items()):
        columns.append(
            {
                "name": name,
                "title": description.title(name),
                "isVariable": True,
                "labels": ["false", "true"] if v.kind == "binary" else v.labels or None,
                "log": v.log or bool(v.levels and 0 < 30 * v.lower < v.upper),
                "values": numbers(X[:, j]),
                "digits": standing.digits(swarm.X[:, j]),
                "isNumeric": all(type(option) in (int, float) for option in v.options),
            }
        )
    for name, output in description.outputs.items():
        y = standing.values[name][rows]
        known = y[np.isfinite(y)]
        is_log = len(known) > 0 and 0 < 300 * known.min() < known.max() > 20 * np.median(known)
        column: dict[str, Any] = {
            "name": name,
            "title": description.title(name),
            "log": bool(is_log),
            "goal": output.goal,
            "atLeast": output.at_least,
            "atMost": output.at_most,
            "values": numbers(y),
            "digits": standing.digits(standing.values[name]),
        }
        if name in standing.fits:
            column |= {
                "errors": numbers(np.where(swarm.failed, np.nan, standing.fits[name][1])[rows], 3),
                "measured": [standing.measured_in_words(name, row) for row in rows],
                "n": [len(standing.readings(name, row)) for row in rows],
                "aside": np.nan_to_num(standing.fits[name][2][rows]).astype(int).tolist(),
                "means": numbers(standing.means[name][rows]),
            }
        columns.append(column)
    for name, cells in description.labels_of(swarm.X[rows]).items():
        texts = sorted({str(cell) for cell in cells if cell is not None})
        index = {text: i for i, text in enumerate(texts)}
        codes = [None if cell is None else index[str(cell)] for cell in cells]
        columns.append(
            {"name": name, "title": name, "isLabel": True, "labels": texts, "values": codes}
        )
    outcomes = [standing.outcomes[row] for row in rows]
    first = [(outcome.successes or outcome.trials)[0] for outcome in outcomes]
    return {
        "columns": columns,
        "trial": source.numbers(standing.numbers[rows]),
        "state": [standing.states[row] for row in rows],
        "stateWords": STATES,
        "onFront": np.isin(rows, standing.front).tolist(),
        "repeats": [
            source.numbers(t.number for t in o.trials[:50]) if len(o.trials) > 1 else None
            for o in outcomes
        ],
        "where": [t.folder and f"folder {t.folder}" for t in first],
        "error": [trial.error and error_in_words(trial.error, in_full=False) for trial in first],
    }


def what_matters(
    evidence: Evidence, importance: Mapping[str, Floats], centre: int, source: Source
) -> dict[str, Any]:
    """Return the importances, and for the variables that matter most, curves through `centre`."""
    standing, curves = evidence.standing, {}
    top = {
        name: [j for j in np.argsort(-shares, kind="stable").tolist() if evidence.is_varied[j]][
            : effects.MOST_CURVES
        ]
        for name, shares in importance.items()
    }
    held = {j: held_row(standing, centre, j) for js in top.values() for j in js}
    if model := evidence.model:
        curves = {j: effects.curves(model, standing.swarm.X[row], j) for j, row in held.items()}
    return {
        "importance": {name: numbers(shares, 3) for name, shares in importance.items()},
        "trust": {name: round(float(evidence.trust[name]), 2) for name in importance},
        "curves": {
            name: {j: [numbers(part, 9) for part in curves[j][name]] for j in js}
            for name, js in top.items()
        },
        "held": {j: source.numbers([standing.numbers[row]])[0] for j, row in held.items()},
    }


def held_row(standing: Standing, centre: int, j: int) -> int:
    """Return `centre`; or if variable `j` is idle there, the best design in which it is not."""
    swarm = standing.swarm
    is_idle = standing.description.idle(swarm.X)[:, j]
    return int((swarm.rank + len(swarm) * is_idle).argmin()) if is_idle[centre] else centre
