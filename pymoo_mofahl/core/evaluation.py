"""A problem's outputs as a `Swarm`, from one call and with no `Individual` objects."""

from typing import Any

import numpy as np
from pymoo.core.individual import calc_cv, default_config
from pymoo.core.problem import Problem

from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm, no_columns
from pymoo_mofahl.description.readings import (
    ERROR,
    RESERVED,
    VALUES,
)
from pymoo_mofahl.support.arrays import Column, Floats, Mask, finite_rows

STOCK = default_config()


def evaluate(
    problem: Problem, space: SearchSpace, X: Floats, born: int, config: dict[str, Any], **kw: Any
) -> Swarm:
    """Evaluate `X` as pymoo's `Evaluator` would."""
    # pymoo fills in every output that is asked for, but its wrappers need to be asked for all.
    is_bare = not (problem.n_ieq_constr or problem.n_eq_constr) and problem.callback is None
    wanted = ["F"] if is_bare and type(problem).do is Problem.do else list(VALUES)
    native = space.to_native(X)
    out = problem.evaluate(native, return_values_of=wanted, return_as_dictionary=True, **kw)
    if space.description.form == "dictionaries":  # pymoo copies arrays, and shares dictionaries.
        X = space.as_left(X, native)
    F, births = as_numbers("F", out["F"]), np.array([born]).repeat(len(X))
    if len(out) == 1 and np.count_nonzero(np.isfinite(F)) == F.size:  # The usual cheap problem.
        empty = no_columns(len(X))
        return Swarm(X, F, empty, empty, np.zeros(len(X)), births, {}, config["cv_eps"])
    G, H = (as_numbers(key, out.get(key, no_columns(len(X)))) for key in "GH")
    out = {key: values for key, values in out.items() if key not in VALUES}
    if ERROR in out:
        failed = out.pop(ERROR).astype(bool)
        F[failed] = G[failed] = np.nan
    if "X" in out:
        X = space.from_native(out.pop("X"), 'out["X"]')
    cv = out.pop("CV").reshape(len(X)) if "CV" in out else total_violation(G, H, config)
    cv = with_failures(cv, F, G, H)
    for key in out:  # Else only building the result would fail, with the whole budget spent.
        if not isinstance(key, str) or key in RESERVED:
            raise ValueError(f"out[{key!r}] needs another name: pymoo's Individual cannot hold it")
    extras = {key: per_solution(key, values, cv < np.inf) for key, values in out.items()}
    return Swarm(X, F, G, H, cv, births, extras, config["cv_eps"])


def as_numbers(key: str, values: Any) -> Floats:
    try:
        return np.ascontiguousarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{key} must hold equally many numbers a solution: {error}") from None


def total_violation(G: Floats, H: Floats, config: dict[str, Any]) -> Floats:
    """pymoo's constraint violation, for all rows at once where its settings are the stock ones."""
    with np.errstate(over="ignore", invalid="ignore"):
        if any(config[kind] != STOCK[kind] for kind in ("cv_ieq", "cv_eq")):
            return np.array([calc_cv(g, h, config) for g, h in zip(G, H, strict=True)])
        missed = np.abs(H) - STOCK["cv_eq"]["eps"]
        return np.maximum(G, 0.0).sum(axis=1) + np.maximum(missed, 0.0).sum(axis=1)


def with_failures(cv: Floats, *values: Floats) -> Floats:
    """Make `cv` infinite where any of `values` is not finite, and nowhere else."""
    cv = np.fmin(np.maximum(cv, 0.0), np.finfo(float).max)
    for matrix in values:
        if matrix.size and not np.isfinite(matrix).all():
            cv[~finite_rows(matrix)] = np.inf
    return cv


def per_solution(key: str, values: Column, succeeded: Mask) -> Column:
    """Line an extra output up with the solutions, though a failed one may have left it out."""
    if values.ndim == 0:
        return np.full(len(succeeded), values)
    if len(values) == len(succeeded):
        return values
    if len(values) != succeeded.sum():
        raise ValueError(
            f'out["{key}"] must have one entry for each of {len(succeeded)} solutions, '
            f"got {len(values)}"
        )
    blank = np.nan if values.dtype.kind == "f" else None
    padded = np.full((len(succeeded), *values.shape[1:]), blank)
    padded[succeeded] = values
    return padded
