"""Local quadratic models of a problem's outputs.

Notation: m evaluations, d variables, k outputs and n steps. The outputs are the objectives, then
the inequality constraints, then the equalities.

A model has far more terms than the few evaluations near its centre. So it is a kernel regression,
which changes the curvature of the last model as little as the evaluations allow. Over many fits
that finds the whole curvature, as in Powell's NEWUOA, while the slope stays local.
"""

from typing import NamedTuple

import numpy as np

from pymoo_mofahl.support.arrays import Floats, Mask, squared_norm

LINEAR = 100.0
"""How much more readily a model takes a slope than a cross term."""
RIDGES = np.geomspace(1e-7, 1e2, 10)
"""The levels of noise among which each output's likelihood chooses."""
CLIFF = 30
"""A change that is this many times the next smaller one is no slope."""
DIAGONAL = 3.0
"""How much more readily a model takes a variable's square."""


class QuadraticModel(NamedTuple):
    """Each output is in units of its spread around `centre`."""

    centre: Floats  # (d,)
    value: Floats  # (k,)
    slope: Floats  # (k, d)
    curvature: Floats  # (k, d, d)
    whiten: Floats
    """(d, d). An offset times this has length 1 at the typical evaluation of the fit."""

    def at(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the values (n, k) and the gradients (n, k, d)."""
        offset = x - self.centre
        bend = (offset @ self.curvature).transpose(1, 0, 2)
        return self.value + ((self.slope + bend / 2) @ offset[..., None])[..., 0], self.slope + bend


def n_points(d: int) -> int:
    """How many evaluations a fit uses. Its time grows with the cube of that."""
    return max(min(5 * d + 10, 110), 2 * d)


def fitted(x: Floats, Y: Floats, centre: Floats, earlier: Floats) -> QuadraticModel | None:
    """Fit the outputs `Y` at the `x` nearest to `centre`, starting from an `earlier` curvature."""
    d = x.shape[1]
    rows = squared_norm(x - centre).argsort(kind="stable")[: n_points(d)]
    base = Y[rows[0]] / 2  # Halved, no difference overflows.
    rows = rows[before_cliffs(Y[rows] / 2 - base)]
    offset, Y = x[rows] - centre, Y[rows] / 2 - base
    if len(rows) < d + 2 or np.abs(offset).max() < 1e-12:
        return None
    scale = np.maximum(np.abs(Y).max(axis=0), 1e-12 * np.abs(base) + 1e-300)
    width, whiten = whitening(offset)
    z, squares = offset @ whiten, (offset / width) ** 2 / d
    inner = z @ z.T
    kernel = LINEAR * (1 + inner) + inner**2 + DIAGONAL * squares @ squares.T
    guess = 0.5 * ((offset @ earlier) * offset).sum(axis=2).T
    dual, trust = regression(kernel, 1 / (0.1 + squared_norm(z)), Y / scale, guess)
    pulled = z @ whiten.T
    curvature = 2 * (pulled.T * dual[:, None]) @ pulled + trust[:, None, None] * earlier
    curvature[:, range(d), range(d)] += 2 * DIAGONAL * (dual @ squares) / width**2 / d
    value = base / scale + LINEAR * dual.sum(axis=1)
    return QuadraticModel(centre, value, LINEAR * dual @ pulled, curvature, whiten)


def before_cliffs(changes: Floats) -> Mask:
    """Leave out rows beyond a wide gap in an output's changes: those are penalties, not slopes."""
    size = np.abs(changes)
    ordered = np.sort(size, axis=0)
    first = np.maximum(len(size) // 4, (size == 0).sum(axis=0) + 2)
    is_cliff = (ordered[1:] / CLIFF > ordered[:-1]) & (np.arange(len(size) - 1)[:, None] >= first)
    return (size < np.where(is_cliff, ordered[1:], np.inf).min(axis=0, initial=np.inf)).all(axis=1)


def whitening(offset: Floats) -> tuple[Floats, Floats]:
    """Return each variable's spread, and a map that takes half of the correlations out."""
    moments = offset.T @ offset / len(offset)
    width = np.sqrt(moments.diagonal() + 1e-6 * moments.diagonal().mean())
    spread, axes = np.linalg.eigh(moments / width / width[:, None])
    whiten = (axes * (np.maximum(spread, 0) + 0.01) ** -0.25) @ axes.T / width[:, None]
    return width, whiten / np.sqrt(squared_norm(offset @ whiten).mean())


def regression(kernel: Floats, weight: Floats, Y: Floats, guess: Floats) -> tuple[Floats, Floats]:
    """Explain `Y` by a multiple of `guess`, the kernel and noise.

    Return the dual weights (k, m), and the multiples (k,).
    """
    levels, modes = np.linalg.eigh(kernel * weight * weight[:, None])
    modes *= weight[:, None]
    size = np.abs(guess).max(axis=0) + 1e-100
    y, q = modes.T @ Y, modes.T @ (guess / size)
    precision = 1 / (np.maximum(levels, 0) + RIDGES[:, None])
    overlap = precision @ (q * y)
    trust = np.maximum(overlap, 0) / (precision @ q**2 + 1e-9)
    misfit = np.maximum(precision @ y**2 - trust * overlap, 1e-300)
    best = (len(Y) * np.log(misfit) - np.log(precision).sum(axis=1, keepdims=True)).argmin(axis=0)
    trust = trust[best, range(len(best))]
    return (modes @ (precision[best].T * (y - trust * q))).T, trust / size
