"""Scores of a front: the paper's SP, a quick IGD, and all of them on one scale for a problem."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from math import comb
from typing import Any, Literal

import moocore
import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.indicator import Indicator
from pymoo.indicators.igd import IGD
from pymoo.util.ref_dirs import get_reference_directions
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pymoo_mofahl.core.swarm import BLOCK
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Indices, blocks, normalised
from pymoo_mofahl.support.text import as_call

MINKOWSKI_ORDER = {"euclidean": 2, "cityblock": 1}


class Spacing(Indicator):
    """SP (equations 11-12): the standard deviation of the distances to each nearest neighbour.

    0 means evenly spaced. Fewer than two points have no spacing, and give NaN. pymoo's own
    `SpacingIndicator` differs: it is city-block, and divides by n where the paper has n - 1.

    >>> round(Spacing()([[0, 0], [3, 4], [9, 12]]), 4)  # distances 5, 5 and 10
    2.8868

    Args:
        metric: "euclidean", as the paper defines it, or "cityblock".
        **kwargs: pymoo's `zero_to_one`, `ideal` and `nadir`, to normalise first.
    """

    def __init__(
        self, metric: Literal["euclidean", "cityblock"] = "euclidean", **kwargs: Any
    ) -> None:
        checks.keywords("Spacing()", kwargs, ("metric", "zero_to_one", "ideal", "nadir"))
        if metric not in MINKOWSKI_ORDER:
            raise ValueError(f"metric must be 'euclidean' or 'cityblock', got {metric!r}")
        super().__init__(**kwargs)
        self.metric = metric
        self.default_if_empty = np.nan

    def __repr__(self) -> str:
        return as_call(self, {"metric": self.metric})

    def do(self, F: ArrayLike, *args: Any, **kwargs: Any) -> float:
        return super().do(checks.points("F", F), *args, **kwargs)

    def _do(self, F: Floats, *args: Any, **kwargs: Any) -> float:
        if len(F) < 2:
            return np.nan
        # Scaling by a power of two is exact, and keeps squares of huge values finite.
        exponent = np.frexp(np.abs(F).max())[1]
        scaled = np.ldexp(F, -exponent)
        nearest = KDTree(scaled).query(scaled, k=[2], p=MINKOWSKI_ORDER[self.metric])[0]
        return float(np.ldexp(nearest.std(ddof=1), exponent))


class RunningIGD(IGD):
    """pymoo's `IGD`, which measures anew only where the front changed since the last call."""

    def __init__(self, reference: Floats) -> None:
        super().__init__(reference)
        self.previous: list[bytes] = []
        self.nearest: Indices = np.full(len(reference), -1)
        self.squared = np.full(len(reference), np.inf)

    def _do(self, front: Floats) -> float:
        points = [point.tobytes() for point in front]
        row_of = {point: row for row, point in enumerate(points)}
        now_at = np.array([*(row_of.pop(point, -1) for point in self.previous), -1])
        nearest, squared = now_at[self.nearest], self.squared.copy()
        outdated, arrivals = nearest < 0, front[list(row_of.values())]
        for block in blocks(arrivals, BLOCK // len(nearest)):
            distance = cdist(block, self.pf, "sqeuclidean")
            outdated |= distance.min(axis=0) < squared
        for rows in blocks(np.flatnonzero(outdated), BLOCK // len(front)):
            distance = cdist(self.pf[rows], front, "sqeuclidean")
            nearest[rows] = distance.argmin(axis=1)
            squared[rows] = distance[np.arange(len(rows)), nearest[rows]]
        self.previous, self.nearest, self.squared = points, nearest, squared
        return float(np.sqrt(squared).mean())


HV_CORNER = 1.1
EXACT_HV_UP_TO = 6
"""With more objectives, exact hypervolume takes too long and a fixed approximation stands in."""
MANY_POINTS = 500
"""Beyond so many, that is so from five objectives on."""
HV_UP_TO = 31
"""moocore takes no more objectives."""
NAMES = {"igd": "IGD", "igd_plus": "IGD+", "sp": "SP", "hv": "hypervolume"}


def box_around(fronts: Iterable[Floats], n_obj: int) -> Floats:
    """Return the ideal and the nadir point of all `fronts`, as two rows."""
    F = np.concatenate([np.empty((0, n_obj)), *fronts])
    return np.array([F.min(axis=0), F.max(axis=0)]) if len(F) else np.zeros((2, n_obj))


@dataclass(frozen=True)
class Scorer:
    """Hypervolume is always measured with `box` scaled to 0..1; IGD and SP if `normalise`."""

    reference: Floats | None
    box: Floats
    normalise: bool = False
    igd_plus: bool = False
    own: Mapping[str, Callable[[Floats, Floats | None], float]] = field(default_factory=dict)

    def __call__(self, front: Floats) -> dict[str, float]:
        """Score `front`. An empty one has infinite IGD and no volume, so it ranks last."""
        scores = {"igd": np.nan, "sp": Spacing()(self.scaled(front)), "hv": self.hypervolume(front)}
        known, indicators = None, dict[str, Any](self.own)
        if self.reference is not None:
            known, indicators["igd"] = self.scaled(self.reference), lambda F, points: IGD(points)(F)
            indicators = (
                {"igd_plus": moocore.igd_plus} | indicators if self.igd_plus else indicators
            )
        for name, indicator in indicators.items():
            try:
                arguments = map(copy.copy, (self.scaled(front), known))
                scores[name] = float(indicator(*arguments)) if len(front) else np.inf
            except Exception as error:
                why = " with reference=None, since no front is known" * (known is None)
                raise ValueError(f"the indicator {name!r} failed{why}: {error!r}") from error
        return scores

    def scaled(self, F: Floats) -> Floats:
        return normalised(F, by=self.box) if self.normalise else F

    def hypervolume(self, front: Floats) -> float:
        if self.box.shape[1] > HV_UP_TO:
            return np.nan
        F = normalised(front, by=self.box)
        F = F[(F < HV_CORNER).all(axis=1)]
        if len(F) == 0:
            return 0.0
        is_quick = F.shape[1] <= (EXACT_HV_UP_TO if len(F) <= MANY_POINTS else 4)
        volume = moocore.hypervolume if is_quick else moocore.hv_approx
        return float(volume(F, ref=np.full(F.shape[1], HV_CORNER)))


def box_text(box: Floats) -> str:
    """Write the ideal and nadir points that hypervolume was normalised by."""
    return " to ".join(f"({' '.join(f'{value:.6g}' for value in point)})" for point in box)


def das_dennis(n_obj: int, at_most: int) -> Floats:
    """Return the densest Das-Dennis lattice on the unit simplex with at most `at_most` points."""
    if n_obj < 2 or at_most < n_obj:
        raise ValueError(
            "reference directions need at least 2 objectives and as many points, "
            f"got {n_obj} objectives and {at_most} points"
        )
    partitions = 1
    while comb(partitions + n_obj, n_obj - 1) <= at_most:
        partitions += 1
    return get_reference_directions("das-dennis", n_obj, n_partitions=partitions)
