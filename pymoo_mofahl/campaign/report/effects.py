"""What matters: each variable's importance for each output, and its effect, from the surrogate."""

from typing import NamedTuple

import numpy as np

from pymoo_mofahl.campaign.report.evidence import Evidence
from pymoo_mofahl.named.rules import Rules
from pymoo_mofahl.support.arrays import Floats
from pymoo_mofahl.surrogate.gaussian_process import modelling
from pymoo_mofahl.surrogate.output_model import Formula
from pymoo_mofahl.surrogate.problem_model import ProblemModel

CURVE_POINTS = 15
MOST_CURVES = 12
RESULTS_A_VARIABLE = 4
MOST_DOUBT = 0.05
"""The fit's variance over the whole box may be at most this share of the output's."""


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


def importances(evidence: Evidence) -> dict[str, Floats]:
    """Return Sobol's total indices, by Jansen's (1999) estimator, of the outputs that fit well.

    An index is the share of an output's variance that involves the variable, alone or with others.
    It is NaN for a variable that the trials do not cover. That one keeps to the values tried.
    """
    from scipy.stats import qmc  # Only here: it takes a while to load.

    model, space, rules = evidence.model, evidence.space, evidence.rules
    if model is None or evidence.n_results < RESULTS_A_VARIABLE * len(space.free):
        return {}
    d, is_varied = len(space.free), evidence.is_varied
    n = 1024 if d <= 12 else 256 if d <= 40 else 64
    both = qmc.Sobol(2 * d, seed=0).random(n)
    tried = space.encode(model.seen.X[~model.seen.failed])
    A = np.where(is_varied[space.free], both[:, :d], tried[np.arange(n) % len(tried)])
    A, B = space.encode(evidence.allowed(space.decode(A))), both[:, d:]
    with modelling():
        base, doubts = mean_outputs(model, space.decode(A)), model.outputs(space.decode(A))[1]
        found = {
            name: np.where(is_varied, 0.0, np.nan)
            for name, values in base.items()
            if evidence.is_fitted_well([name])
            and np.mean(doubts[name] ** 2) <= MOST_DOUBT * values.var() + 1e-12 * np.mean(values**2)
        }
        for column, j in enumerate(space.free) if found else ():
            X, rows = space.decode(np.where(np.arange(d) == column, B, A)), np.ones(n, dtype=bool)
            if rules is not None and not rules.A[:, j].any():
                rows = Rules.allows(rules, X)  # The rules alone, and not a list of candidates.
            if rules is not None and (rules.A[:, j].any() or np.count_nonzero(rows) < n / 8):
                X, rows = evidence.allowed(X), np.ones(n, dtype=bool)
            for name, values in mean_outputs(model, X).items() if is_varied[j] else ():
                if name in found and (variance := base[name].var()) > 1e-24 * np.mean(
                    base[name] ** 2
                ):
                    share = 0.5 * np.mean((values - base[name])[rows] ** 2) / variance
                    found[name][j] = min(share, 1.0)
    return found


def curves(model: ProblemModel, design: Floats, j: int) -> dict[str, Curve]:
    variable = model.space.variables[j]
    if variable.count <= 2 * CURVE_POINTS or variable.options:
        codes = variable.every_code()[:60]
    else:
        start, width = variable.extent
        codes = np.unique(
            variable.snap(variable.from_scale(start + width * np.linspace(0, 1, CURVE_POINTS)))
        )
    X = np.tile(design, (len(codes), 1))
    X[:, j] = codes
    values, errors = model.outputs(model.space.with_idle_fixed(X))
    return {name: Curve(codes, values[name], errors[name]) for name in values}
