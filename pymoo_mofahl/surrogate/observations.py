"""What a model learns from: one row a reading, with every judged output in the user's terms."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.description.readings import READINGS, averaged, output_columns
from pymoo_mofahl.support.arrays import Floats, Indices, Mask

PENALTY_GAP = 1e4
MOST_READINGS = 400
"""Beyond so many, the readings of one design are averaged in groups."""


class Observations(NamedTuple):
    X: Floats
    outputs: dict[str, Floats]
    """NaN where a reading lacks the output."""
    failed: Mask
    violation: Floats
    row: Indices
    """The design of the swarm that each reading is of."""
    trial: list[int | None]
    backing: Mapping[str, Floats] = {}
    """For a noisy output, how near to each row's value two readings of its design lie."""

    def can_be_modelled(self) -> bool:
        return all(np.isfinite(y[~self.failed]).any() for y in self.outputs.values())


def observations(
    swarm: Swarm, description: Description, names: Sequence[str] | None = None
) -> Observations:
    """`names` are the outputs to learn. Default: the judged ones."""
    n = len(swarm)
    failed = unusable(swarm)
    outputs = description.outputs_behind(swarm.F.T, swarm.G.T, swarm.H.T)
    names = description.judged if names is None else names
    outputs = {name: np.where(failed, np.nan, outputs.get(name, np.nan)) for name in names}
    if READINGS not in swarm.extras:
        return Observations(swarm.X, outputs, failed, swarm.violation, np.arange(n), [None] * n)
    given: list[dict[str, Any]] = [
        found if found and any(found["outputs"]) else {} for found in swarm.extras[READINGS]
    ]
    n_readings = sum(len(found.get("outputs", [0])) for found in given)
    most = n_readings if n_readings <= MOST_READINGS else max(MOST_READINGS // n, 1)
    rows, readings, trials = [], [], []
    for row, found in enumerate(given):
        own = found.get("outputs", [{}])
        for first in range(min(len(own), most)):
            rows.append(row)
            readings.append(averaged(own[first::most]))
            trials.append(found["trials"][first] if found else None)
    at, is_read = np.array(rows), np.array(list(map(bool, readings)))
    columns = output_columns(description, swarm.X[at], readings)
    failed = failed[at] & ~(is_read & swarm.failed[at])  # A partial row has not failed.
    outputs = {
        name: np.where(is_read & ~failed, columns[name], y[at]) for name, y in outputs.items()
    }
    backing = {name: np.full(len(at), np.inf) for name in outputs if description.is_noisy(name)}
    for row, found in enumerate(given if backing else ()):
        if len(own := found.get("outputs", ())) > 1:
            repeats = output_columns(description, swarm.X[[row] * len(own)], own)
            for name, gaps in backing.items():
                distances = np.abs(outputs[name][at == row, None] - repeats[name])
                gaps[at == row] = np.sort(distances, axis=1)[:, 1]
    return Observations(swarm.X[at], outputs, failed, swarm.violation[at], at, trials, backing)


def penalised(F: Floats) -> Mask:
    """Mark the rows with a value such as 1e12, by which a model says that it has failed."""
    marked = np.zeros(len(F), dtype=bool)
    for y in F.T:
        values = np.unique(y)
        above, below = values[1:], np.maximum.accumulate(np.abs(values))[:-1]
        is_flag = (above >= 1e9) | (above > 0.99 * values[-1:]) & (above >= 1e4)
        jumps = above[is_flag & (above / PENALTY_GAP > below) & (below > 0)]
        marked |= y >= jumps.min(initial=np.inf)
    return marked


def unusable(data: Swarm) -> Mask:
    found = data.failed.copy()
    found[~found] = penalised(data.F[~found])
    return found
