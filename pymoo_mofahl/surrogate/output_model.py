"""The model of one output: a change of scale and a Gaussian process, or a known formula."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import erf

from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.named.terms import terms_of
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, farthest_first
from pymoo_mofahl.surrogate.gaussian_process import (
    NOISY,
    GaussianProcess,
    covariance_with_jitter,
    fitted_params,
    initial_params,
    sampled_params,
)

FIT_STEPS = 20
FIT_POINTS = 150
FEW_POINTS = 40
"""Up to here a fit also starts afresh, since the last one knew too little to be a good start."""
FEW_FOR_ONE_FIT = 60
MISFIT = 1.2
"""A smoothed optimum is a little off, so a noisy fit's variance is raised by this factor."""
FEWEST_TO_JUDGE, MOST_OUTLIERS = 12, 0.15
SUSPECT, OUTLIER = 3.0, 4.0
"""A reading this many deviations off is set aside; and stays out, if the rest then agree."""
WARP_PENALTY = 0.55
"""A curved warp must gain this much log likelihood a point over the straight one.

A small gain may only mean that many values lie near the least one, as with many objectives.
Warping such an output gives a worse front.
"""


class Warp(NamedTuple):
    """`asinh((y - origin) / unit)`: a straight line for a large unit, else a logarithm."""

    origin: float
    unit: float

    def __call__(self, y: Floats) -> Floats:
        return np.arcsinh((y - self.origin) / self.unit)

    def inverse(self, warped: Floats) -> Floats:
        return self.origin + self.unit * np.sinh(warped)

    def in_units(self, mean: Floats, deviation: Floats) -> tuple[Floats, Floats]:
        """Return a prediction and its standard error on the output's own scale."""
        return self.inverse(mean), (
            self.inverse(mean + deviation) - self.inverse(mean - deviation)
        ) / 2

    def log_slope(self, y: Floats) -> float:
        return -float(np.log(np.hypot(y - self.origin, self.unit)).sum())


def at_floor(y: Floats) -> Mask:
    """Mark the least values, if there are several: the output probably cannot go lower."""
    lowest = y <= y.min() + 1e-9 * np.ptp(y)
    return lowest & (lowest.sum() > 1)


def warps_for(y: Floats) -> list[Warp]:
    """Engineering outputs often span many decades, counted from 0 or from their least value.

    The first warp is the straight one.
    """
    low, span = y.min(), np.ptp(y)
    if span == 0:
        return [Warp(low, 1e3 * max(abs(low), 1.0))]
    typical = np.median(y[(y > low) & ~at_floor(y)] - low)
    warps = [Warp(low, 1e3 * span), *(Warp(low - s * typical, s * typical) for s in (0.5, 0.05))]
    nearest_zero = np.abs(y).min()
    return warps + ([Warp(0.0, nearest_zero)] if nearest_zero > 1e-4 * typical else [])


class OutputModel:
    """Predicts on the scale of `warp`, which is the likeliest of a few.

    If the output is `noisy`, readings that the others contradict by far are left out. One is
    kept if a repeat backs it: if its `backing`, from `Observations`, is small beside that gap.
    """

    def __init__(
        self,
        x: Floats,
        y: Floats,
        log_params: Floats,
        refit: bool,
        noisy: bool = False,
        backing: Any = np.inf,
    ) -> None:
        self.x, self.all_y, self.log_params, self.noisy = x, y, log_params, noisy
        self.backing = np.full(len(y), backing)
        self.is_outlier = np.zeros(len(y), dtype=bool)
        self.plausible: list[GaussianProcess] = []
        self.learn(refit)
        if noisy and len(y) >= FEWEST_TO_JUDGE:
            self.leave_out_outliers(refit)

    def learn(self, refit: bool) -> None:
        x = self.x[~self.is_outlier]
        y = self.y = self.all_y[~self.is_outlier]
        if refit and np.ptp(y) > 0:
            rows = evenly(len(y), FIT_POINTS)
            afresh = initial_params(x.shape[1], NOISY) if self.noisy else initial_params(x.shape[1])
            starts = [self.log_params] + ([afresh] if len(y) <= FEW_POINTS or self.noisy else [])
            fits = []
            for start in np.unique(starts, axis=0):
                self.condition(x[rows], y[rows], start)
                found = fitted_params(x[rows], self.warp(y[rows]), start, FIT_STEPS, self.noisy)
                fits.append((self.condition(x[rows], y[rows], found), found))
            self.log_params = min(fits, key=lambda fit: fit[0])[1]
        self.condition(x, y, self.log_params)

    def condition(self, x: Floats, y: Floats, log_params: Floats) -> float:
        """Choose the warp, and return the negative log likelihood of `y` under it."""
        covariance = covariance_with_jitter(x, log_params)
        processes = {warp: GaussianProcess(covariance, warp(y)) for warp in self.warps(y)}
        # A heap of equal values would reward any warp that is steep just there.
        spread = np.where(at_floor(y), y.mean(), y)
        costs = {
            warp: process.neg_log_likelihood
            - warp.log_slope(spread)
            + WARP_PENALTY * len(y) * (place > 0)
            for place, (warp, process) in enumerate(processes.items())
        }
        self.warp = min(costs, key=costs.__getitem__)
        self.process = processes[self.warp]
        return costs[self.warp]

    def warps(self, y: Floats) -> list[Warp]:
        return warps_for(y)

    def leave_out_outliers(self, refit: bool) -> None:
        """Outliers hide each other by inflating the noise. So all suspects go, and some return."""
        n = len(self.all_y)
        for _ in range(4):
            residual, deviation = self.process.leave_one_out()
            score = np.abs(residual / deviation)
            room = max(int(MOST_OUTLIERS * n) - self.is_outlier.sum(), 0)
            worst = np.argsort(-score)[: min(room, 2 + n // 50)]
            worst = worst[score[worst] > SUSPECT * 1.48 * np.median(score)]
            if len(worst) == 0:
                break
            self.is_outlier[np.flatnonzero(~self.is_outlier)[worst]] = True
            self.learn(refit)
        for _ in range(3):
            suspects = np.flatnonzero(self.is_outlier)
            mean, deviation = self.predict(self.x[suspects])
            gap = np.abs(self.warp(self.all_y[suspects]) - mean)
            is_cleared = gap < (OUTLIER + 15 / n) * np.hypot(
                deviation, self.process.noise_deviation
            )
            off = np.abs(self.all_y[suspects] - self.warp.inverse(mean))
            is_cleared |= self.backing[suspects] < 0.5 * off
            if not is_cleared.any():
                break
            self.is_outlier[suspects[is_cleared]] = False
            self.learn(refit)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        if not self.plausible:
            return self.process.predict(x)
        means, deviations = np.array([p.predict(x) for p in self.plausible]).transpose(1, 0, 2)
        # The mean, the variance and the warp were estimated too, at a cost of some readings.
        widened = np.mean(deviations**2, axis=0) * len(self.y) / max(len(self.y) - 5, 2)
        widened *= MISFIT if self.noisy else 1
        return means.mean(axis=0), np.sqrt(widened + means.var(axis=0))

    def allow_for_doubt(self) -> None:
        """Predict by many plausible fits. Of few readings, the likeliest one is far too sure."""
        self.plausible = [self.process]
        if len(self.y) <= FEW_FOR_ONE_FIT and np.ptp(self.y) > 0:
            x, warped = self.x[~self.is_outlier], self.warp(self.y)
            samples = sampled_params(x, warped / warped.std(), self.log_params, self.noisy)
            self.plausible = [
                GaussianProcess(covariance_with_jitter(x, p), warped) for p in samples
            ]

    def slope(self, x: Floats) -> Floats:
        return self.process.mean_and_slope(x)[1]

    def denoised(self) -> Floats:
        """Return every reading without its noise, which leaves an exact model's as they are."""
        if self.is_outlier.any():
            return self.warp.inverse(self.predict(self.x)[0])
        return self.warp.inverse(self.warp(self.y) - self.process.noise_in_data())

    def trust(self) -> float:
        """Return R^2 on the warped scale, with each value predicted from all the others."""
        warped = self.warp(self.y)
        return 1 - np.mean(self.process.leave_one_out()[0] ** 2) / (warped.var() or np.inf)


class LoneGoal(OutputModel):
    """The only goal may come nearer to 0 by many decades, which only its logarithm follows."""

    def warps(self, y: Floats) -> list[Warp]:
        return warps_for(y) + ([Warp(0.0, 1e-6 * y.min())] if y.min() > 1e-100 else [])


class WholeBoxOutput(OutputModel):
    """Takes the warp that suits the scattered readings.

    A search heaps its readings at the optimum. The warp that suits that heap is a poor one
    everywhere else.
    """

    def learn(self, refit: bool) -> None:
        x, y = self.x[~self.is_outlier], self.all_y[~self.is_outlier]
        rows = scattered(x)
        probe = OutputModel(x[rows], y[rows], self.log_params, refit, self.noisy)
        self.kind = warps_for(probe.y).index(probe.warp)
        super().learn(refit)

    def warps(self, y: Floats) -> list[Warp]:
        return warps_for(y)[: self.kind + 1][-1:]


def scattered(x: Floats) -> Indices:
    """Return the third of the points that lie farthest apart."""
    return farthest_first(x, max(len(x) // 3, 12))


def evenly(n: int, at_most: int) -> Indices:
    """Return at most so many of the rows 0 to n - 1, spread evenly."""
    return np.linspace(0, n - 1, min(n, at_most)).round().astype(np.intp)


SHARPNESS = 2e-3
"""The deviation that a formula is given, as a share of its spread. It keeps chances smooth."""


def straight(values: Floats) -> Warp:
    return Warp(0.0, 1e3 * (float(np.nanmax(np.abs(values))) or 1.0))


class Formula:
    """A formula of variables alone. It takes designs, where the other models take features."""

    def __init__(self, space: SearchSpace, name: str, X: Floats, as_goal: bool = False) -> None:
        self.space, self.name, self.as_goal = space, name, as_goal
        self.y = self.values(X)
        known = self.y[np.isfinite(self.y)]
        self.warp = straight(np.append(known, 0.0))
        spread = np.subtract(*np.quantile(self.warp(known), [0.75, 0.25])) if len(known) else 0.0
        self.deviation = SHARPNESS * (spread or 1e-3)

    def values(self, X: Floats) -> Floats:
        output = self.space.description.outputs[self.name]
        values = terms_of(self.space.description).scope(X)(self.name)[0]
        return output.objective(values) if self.as_goal else output.sign * values

    def predict(self, X: Floats) -> tuple[Floats, Floats]:
        mean = np.nan_to_num(self.warp(self.values(X)), nan=1e3, posinf=1e3, neginf=1e3)
        return mean, np.full(len(X), self.deviation)

    def slope(self, X: Floats) -> Floats:
        """Differences over a fair width see the trend of a stepped formula too."""
        space, at = self.space, self.space.encode(X)
        nudges = 0.02 * np.eye(at.shape[1])[space.is_ordered]
        ends = [
            (at[:, None] + side * nudges).clip(0, 1).reshape(-1, at.shape[1]) for side in (1, -1)
        ]
        up, down = (self.predict(space.unrounded(end))[0].reshape(len(X), -1) for end in ends)
        return (up - down) / 0.04

    def denoised(self) -> Floats:
        return self.y

    def trust(self) -> float:
        return 1.0


class Distance:
    """`|y - target|`. It has a kink where it matters most, so `y` is what is modelled."""

    def __init__(self, model: OutputModel, target: float) -> None:
        self.model, self.target = model, target
        self.warp = straight(model.y - target)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the moments of a folded normal distribution."""
        value, error = self.model.warp.in_units(*self.model.predict(x))
        gap, error = (value - self.target) / self.warp.unit, error / self.warp.unit + 1e-15
        z = (gap / error).clip(-30, 30)
        mean = error * np.sqrt(2 / np.pi) * np.exp(-0.5 * z**2) + gap * erf(z / np.sqrt(2))
        return mean, np.sqrt(np.maximum(gap**2 + error**2 - mean**2, 0.3 * error**2))

    def slope(self, x: Floats) -> Floats:
        warp, (mean, slope) = self.model.warp, self.model.process.mean_and_slope(x)
        stretch = np.sign(warp.inverse(mean) - self.target) * warp.unit * np.cosh(mean)
        return (stretch / self.warp.unit)[:, None] * slope
