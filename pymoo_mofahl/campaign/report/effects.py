"""What matters: each variable's importance for each output, and its effect, from the surrogate."""

from typing import NamedTuple

import numpy as np

from pymoo_mofahl.description.rules import Rules, rules_of
from pymoo_mofahl.description.search_space import SearchSpace
from pymoo_mofahl.support.arrays import Floats
from pymoo_mofahl.surrogate.output_model import Formula
from pymoo_mofahl.surrogate.problem_model import ProblemModel

CURVE_POINTS = 15
MOST_CURVES = 12


class Curve(NamedTuple):
    """An output along one variable, with the others held at one design."""

    codes: Floats
    values: Floats
    errors: Floats


def mean_outputs(model: ProblemModel, X: Floats) -> dict[str, Floats]:
    x, found = model.features(X), {}
    for name, fitted in model.models.items():
        if isinstance(fitted, Formula):
            found[name] = np.nan_to_num(fitted.values(X), posinf=0.0, neginf=0.0)
        else:
            process = fitted.process
            warped = process.mean + process.cross_covariance(x) @ process.alpha
            # A guess far beyond all readings would, once unwarped, outweigh everything else.
            known = fitted.warp(fitted.y)
            room = 0.3 * np.ptp(known)
            found[name] = fitted.warp.inverse(warped.clip(known.min() - room, known.max() + room))
    return found


def importances(model: ProblemModel, space: SearchSpace) -> dict[str, Floats]:
    """Return Sobol's total indices of the fit, by Jansen's (1999) estimator.

    An index is the share of an output's variance that involves the variable, alone or with others.
    """
    from scipy.stats import qmc  # Only here: it takes a while to load.

    d = len(space.free)
    n = 1024 if d <= 12 else 256 if d <= 40 else 64
    both = qmc.Sobol(2 * d, seed=0).random(n)
    A, B = both[:, :d], both[:, d:]
    # The fit knows nothing beyond the rules, so samples are brought within them.
    rules = Rules(space) if rules_of(space.description) else None
    if rules is not None:
        A = space.encode(allowed(rules, space.decode(A)))
    base = mean_outputs(model, space.decode(A))
    found = {name: np.zeros(len(space.variables)) for name in base}
    for column, j in enumerate(space.free):
        X = space.decode(np.where(np.arange(d) == column, B, A))
        rows = np.ones(n, dtype=bool)
        if rules is not None and (
            rules.A[:, j].any() or np.count_nonzero(rows := rules.allows(X)) < n / 8
        ):
            X, rows = allowed(rules, X), np.ones(n, dtype=bool)
        for name, values in mean_outputs(model, X).items():
            variance = base[name].var()
            if variance > 1e-24 * np.mean(base[name] ** 2):
                found[name][j] = min(
                    0.5 * np.mean((values - base[name])[rows] ** 2) / variance, 1.0
                )
    return found


def allowed(rules: Rules, X: Floats) -> Floats:
    try:
        return rules.repaired(X)
    except ValueError:  # No design meets the rules of a journal that was edited by hand.
        return X


def curves(model: ProblemModel, design: Floats, j: int) -> dict[str, Curve]:
    space: SearchSpace = model.space
    variable = space.variables[j]
    if variable.count <= 2 * CURVE_POINTS or variable.options:
        codes = variable.every_code()[:60]
    else:
        start, width = variable.extent
        codes = np.unique(
            variable.snap(variable.from_scale(start + width * np.linspace(0, 1, CURVE_POINTS)))
        )
    X = np.tile(design, (len(codes), 1))
    X[:, j] = codes
    values, errors = model.outputs(space.with_idle_fixed(X))
    return {name: Curve(codes, values[name], errors[name]) for name in values}
