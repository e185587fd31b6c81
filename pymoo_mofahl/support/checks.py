"""Checks on what users hand in. Each error names the cause, the limit and the value given."""

import math
import os
import warnings
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np

from pymoo_mofahl.support.arrays import Floats


class RunWarning(RuntimeWarning):
    """Something about a run that its user should know, such as failed evaluations."""


def warn(text: str, category: type[Warning] = RunWarning) -> None:
    warnings.warn(text, category, stacklevel=3)


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def number(name: str, value: Any, *, at_most: float = math.inf, positive: bool = False) -> float:
    """Return `value` as a finite float from 0 (excluded, if `positive`) to `at_most`."""
    is_finite = is_number(value) and math.isfinite(value)
    if not is_finite or not 0 <= value <= at_most or (positive and value == 0):
        limit = "above 0" if positive else "of at least 0"
        limit += f" and at most {at_most:g}" if at_most < math.inf else ""
        raise ValueError(f"{name} must be a finite number {limit}, got {value!r}")
    return float(value)


def count(name: str, value: Any, *, at_least: int = 1, at_most: float = math.inf) -> int:
    """Return `value` as an int from `at_least` to `at_most`."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < at_least:
        raise ValueError(f"{name} must be an integer of at least {at_least}, got {value!r}")
    if int(value) > at_most:
        raise ValueError(f"{name} must be at most {at_most:,}, got {int(value):,}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def points(name: str, value: Any) -> Floats:
    """Return `value` as a matrix of finite numbers; a single row may come as a vector."""
    if value is None:
        raise ValueError(f"{name} must be an array of points, got None")
    try:
        matrix = np.atleast_2d(np.asarray(value, dtype=float))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    if matrix.ndim != 2:
        raise ValueError(f"{name} must have one row a point, got shape {matrix.shape}")
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} must be finite, got {matrix[~np.isfinite(matrix)][0]}")
    return matrix


def operator(name: str, value: Any, kind: type) -> Any:
    """Return `value`, which must be an instance of `kind`."""
    if not isinstance(value, kind):
        hint = f"; did you mean {value.__name__}()?" if isinstance(value, type) else ""
        raise ValueError(f"{name} must be an instance of {kind.__name__}, got {value!r}{hint}")
    return value


def function(name: str, value: Any, optional: bool = True) -> Any:
    if not (optional and value is None) and (not callable(value) or isinstance(value, type)):
        hint = f"; did you mean {value.__name__}(...)?" if isinstance(value, type) else ""
        raise ValueError(f"{name} must be a function or an object to call, got {value!r}{hint}")
    return value


def suggestion(name: str, valid: Collection[str], otherwise: str = "") -> str:
    """Name the valid words that are close to `name`, or all of them if none is."""
    by_lower = {word.lower(): word for word in valid}
    close = [by_lower[word] for word in get_close_matches(name.lower(), sorted(by_lower), n=6)]
    if close:
        return f"did you mean {' or '.join(map(repr, close))}?"
    return otherwise or f"choose from {', '.join(sorted(valid))}"


def keywords(owner: str, given: Iterable[str], valid: Collection[str]) -> None:
    """Refuse the unknown keywords that pymoo would swallow."""
    for name in given:
        if name not in valid:
            raise TypeError(f"{owner} got an unknown keyword {name!r}; {suggestion(name, valid)}")


def fits_in_memory(request: str, n_bytes: float) -> None:
    """Refuse a request that needs more memory than the machine has."""
    try:
        installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):
        installed = 2**40  # The platform does not say: refuse only the absurd.
    if n_bytes > installed:
        raise ValueError(
            f"{request} needs about {n_bytes / 1e9:,.0f} GB of memory, but the limit is "
            f"{installed / 1e9:,.0f} GB; lower pop_size"
        )
