"""Outputs that need no process of their own: a known formula, and the distance to a target."""

import numpy as np
from scipy.special import erf

from pymoo_mofahl.arrays import Floats
from pymoo_mofahl.description.search_space import SearchSpace
from pymoo_mofahl.models.output_model import OutputModel, Warp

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
        values = self.space.description.scope(X)(self.name)[0]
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
