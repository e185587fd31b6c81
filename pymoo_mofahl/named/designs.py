"""A design as files hold it: a list, or a dictionary with options as labels."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from pymoo_mofahl.description.description import Description
from pymoo_mofahl.support.arrays import Floats
from pymoo_mofahl.support.files import plain


def stored(description: Description, design: Any) -> Any:
    """Return a design, given as the problem takes it, as a trial holds it."""
    if description.form == "vectors":
        return plain(design)
    return {
        name: v.label_of(design[v.name]) if v.options else plain(design[v.name])
        for name, v in description.by_name.items()
        if v.name in design
    }


def design_key(x: Any) -> Hashable:
    """Return what equal stored designs have in common."""
    if isinstance(x, Mapping):
        return frozenset(x.items())
    return tuple(str(value) if isinstance(value, list | dict) else value for value in x)


def codes(description: Description, x: Any) -> list[float]:
    """Return a stored design as a row of `X`, with NaN for a value that has no code today."""
    values: Any = [x.get(name) for name in description.names] if isinstance(x, Mapping) else x
    found = []
    for variable, value in zip(description.variables, values, strict=True):
        try:
            found.append(variable.stored_code(value))
        except (TypeError, ValueError):
            found.append(np.nan)
    return found


def native(description: Description, x: Any) -> Any:
    """Return a stored design as the problem takes it. An option that is gone stays text."""
    if description.form == "vectors":
        return np.array(x)
    given = ((v, x[name]) for name, v in description.by_name.items() if name in x)
    return {
        v.name: v.options[v.index_of_label[x]] if x in v.index_of_label else x for v, x in given
    }


def as_matrix(description: Description, designs: Sequence[Any]) -> Floats:
    """Return stored designs as `X`. An idle variable gets its one code, and an unknown one NaN."""
    X = np.array([codes(description, x) for x in designs], dtype=float)
    X = X.reshape(len(designs), len(description.variables))
    if description.conditions:
        is_idle = description.idle(filled_in(description, X))
        X = np.where(is_idle, description.middle, X)
    return X if description.candidates is None else description.candidates.exact(X)


def filled_in(description: Description, X: Floats) -> Floats:
    return np.where(np.isnan(X), description.middle, X)
