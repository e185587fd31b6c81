"""How the hypervolume has grown, on a scale that does not move as the run goes on."""

import math
from typing import NamedTuple

import moocore
import numpy as np

from pymoo_mofahl.campaign.report.standing import Standing
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.indicators import HV_UP_TO
from pymoo_mofahl.support.arrays import Floats
from pymoo_mofahl.support.text import as_figure, first_few

FIRST_TRIALS = 10
CURVE_POINTS = 60


def reference_point(description: Description, first: Floats) -> Floats:
    """Return each goal's limit, or else a round value behind its worst among the `first` F."""
    point = []
    for name, f in zip(description.goals, first.T, strict=True):
        output, spread = description.outputs[name], np.ptp(f) or abs(f[0]) or 1.0
        limit = {"min": output.at_most, "max": output.at_least}.get(str(output.goal))
        unit = 10.0 ** math.floor(math.log10(spread))
        point.append(
            unit * math.ceil((f.max() + 0.1 * spread) / unit)
            if limit is None
            else output.sign * limit
        )
    return np.array(point, dtype=float)


def point_in_words(description: Description, point: Floats) -> str:
    words = []
    for name, value in zip(description.goals, point.tolist(), strict=True):
        output = description.outputs[name]
        off = "" if output.target is None else f" off {output.target:g}"
        words.append(f"{name} = {as_figure(output.sign * value)}{off}")
    return first_few(words)


def volume(F: Floats, point: Floats, scale: Floats) -> float:
    """Return the hypervolume in the goals' own units. With many goals it is a fixed estimate."""
    F = (F[(point > F).all(axis=1), :HV_UP_TO] - point[:HV_UP_TO]) / scale[:HV_UP_TO]
    if len(F) == 0:
        return 0.0
    origin = np.zeros(F.shape[1])
    if F.shape[1] <= 4:
        return float(moocore.hypervolume(F, ref=origin) * scale.prod())
    return float(moocore.hv_approx(F, ref=origin, nsamples=2048) * scale[:HV_UP_TO].prod())


class Progress(NamedTuple):
    n_trials: list[int]
    volumes: list[float]
    scale: str
    """What the hypervolume is measured from."""
    n_last: int
    gain: float
    """The share of the hypervolume that the last quarter of the trials has added."""
    gain_at_front: float
    """The same, counted from just behind the front, where a far point would hide it."""

    def last_quarter(self) -> str:
        return (
            f"The last quarter of the results ({self.n_last:,}) added {self.gain:.1%} of the "
            f"hypervolume, and {self.gain_at_front:.1%} of its part near the front."
        )


def progress_of(standing: Standing) -> Progress | None:
    """Return None while nothing is feasible."""
    if not standing.is_feasible.any():
        return None
    # Failures, partial rows and repeats could not have improved the front, so they do not count.
    ended = np.sort(standing.numbers[standing.is_judged])
    when = ended.searchsorted(standing.numbers, "right")[standing.is_feasible]
    F = standing.swarm.F[standing.is_feasible]
    F, when, n = F[order := when.argsort()], when[order], len(ended)
    first = standing.measured.F[standing.is_feasible][order][:FIRST_TRIALS]
    point, n_last = reference_point(standing.description, first), -(-n // 4)
    scale = np.maximum(point - first.min(axis=0), 1e-6 * np.abs(point) + 1e-100)
    counts = np.unique([*np.linspace(1, n, CURVE_POINTS).round(), max(n - n_last, 1)]).astype(int)
    front, fronts = F[:0], {0: F[:0]}
    for before, count in zip([0, *counts], counts, strict=False):
        front = np.concatenate((front, F[(when > before) & (when <= count)]))
        fronts[count] = front = moocore.filter_dominated(front) if len(front) else front
    volumes = {count: volume(front, point, scale) for count, front in fronts.items()}
    extent = np.maximum(np.ptp(front, axis=0), 0.05 * scale)
    near = front.max(axis=0) + np.maximum(0.1 * extent, 0.05 * scale * (len(front) == 1))
    earlier, now = (volume(fronts[count], near, extent) for count in (n - n_last, n))
    gain = 1 - volumes[n - n_last] / volumes[n] if volumes[n] else 0.0
    scale_text = point_in_words(standing.description, point)
    gains = max(gain, 0.0), max(1 - earlier / now, 0.0) if now else 0.0
    return Progress(counts.tolist(), [volumes[c] for c in counts], scale_text, n_last, *gains)
