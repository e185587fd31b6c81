"""Curves in one variable each, from which a process builds the additive part of an output.

An output that is nearly a sum over its variables is then learnt from far fewer points.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from pymoo_mofahl.arrays import Floats

SIZES = 1 / np.repeat([1.0, 2.0, 3.0, 4.0], 2)
"""Of the Legendre polynomials of degrees 1 to 8. A wavier one is expected to matter less."""
DERIVATIVES = legendre.legder(np.eye(len(SIZES) + 1), scl=2)[:, 1:]


def curves(x: Floats) -> Floats:
    """Return one row for each point of the unit cube, with every curve of every variable."""
    return curves_at(np.asarray(x, dtype=float).tobytes(), *x.shape)


@lru_cache(maxsize=1)  # Each output, and each step of a fit, asks for the same points in turn.
def curves_at(points: bytes, n: int, d: int) -> Floats:
    x = np.frombuffer(points).reshape(n, d)
    values = legendre.legvander(2 * x - 1, len(SIZES))[..., 1:] * (SIZES / np.sqrt(d))
    shared = values.reshape(n, d * len(SIZES))
    shared.flags.writeable = False
    return shared


def slope_of_curves(x: Floats, weights: Floats) -> Floats:
    """Return the gradient of `curves(x) @ weights` at each point."""
    coefficients = weights.reshape(x.shape[1], len(SIZES)) * (SIZES / np.sqrt(x.shape[1]))
    return legendre.legval(2 * x - 1, DERIVATIVES @ coefficients.T, tensor=False)
