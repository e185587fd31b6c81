"""What the paper's two operators share: the random number epsilon of equations 8 and 9."""

from typing import Any

import numpy as np
from numpy.random import Generator

from pymoo_mofahl.core.arguments import Rebuildable
from pymoo_mofahl.support.arrays import Floats


class NoisyOperator(Rebuildable):
    repair: Any

    def noise(self, shape: tuple[int, ...], rng: Generator) -> Floats:
        """Return epsilon, a standard normal. Override this for another distribution."""
        return rng.standard_normal(shape)

    def epsilon(self, shape: tuple[int, ...], rng: Generator) -> Floats:
        """Return `noise`, checked if it is the user's."""
        drawn = self.noise(shape, rng)
        if is_overridden(self.noise, NoisyOperator.noise):
            drawn, name = np.asarray(drawn, dtype=float), f"{type(self).__name__}.noise"
            if drawn.shape != shape:
                raise ValueError(f"{name} must return the shape {shape}, got {drawn.shape}")
            if np.isnan(drawn).any():
                raise ValueError(f"{name} must return numbers, got NaN")
        return drawn

    def has_stock_parts(self) -> bool:
        return self.repair is None and not any(map(callable, vars(self).values()))


def is_overridden(method: Any, original: Any) -> bool:
    return getattr(method, "__func__", None) is not original
