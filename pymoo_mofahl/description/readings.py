"""What an evaluated pymoo individual carries, and how that follows from what was measured."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pymoo.core.individual import Individual

from pymoo_mofahl.description.description import Description
from pymoo_mofahl.support.arrays import Floats
from pymoo_mofahl.support.files import number_or_nan

VALUES = ["F", "G", "H"]
RESERVED = frozenset(dir(Individual())) - {"dF", "dG", "dH", "ddF", "ddG", "ddH"}
"""Names under which an `Individual` cannot hold an extra output."""
ERROR = "evaluation_error"
"""Under this key an individual says that its values only stand in for a failed evaluation."""
READINGS = "readings_of_design"
"""The key of `{"outputs": [...], "trials": [...]}`: each time that the design was measured."""
FITTED = "fitted_outputs"
"""The key of a dictionary from each noisy output to its fitted value, that value's error, and the
number of readings that the fit has set aside.
"""
BOOKKEEPING = {"rank", "n_gen", "n_iter", ERROR}
PARTIAL = "some outputs are missing"
SETTABLE = {"X", "CV"}
"""Reserved names that a problem may set all the same."""
STAND_IN = 1e30
"""Worse than any real value. pymoo's algorithms can rank it, which they cannot do with NaN."""
OUTSIDE = 1e20
"""The violation of a design beyond today's bounds: it ranks behind all but the failures."""

Outputs = Mapping[str, Any]


def averaged(readings: Sequence[Outputs]) -> Outputs:
    """Return the mean of each output over the readings that have it; of other values, the last."""
    if len(readings) == 1:
        return readings[0]
    found = {name: value for reading in readings for name, value in reading.items()}
    for name in found:
        given = (reading.get(name) for reading in readings)
        numbers = [x for x in map(number_or_nan, given) if np.isfinite(x)]
        if numbers and not isinstance(found[name], str):
            found[name] = numbers[0] if np.ptp(numbers) == 0 else float(np.mean(numbers))
    return found


def readings_in(description: Description, name: str, x: Floats, rows: Sequence[Outputs]) -> Floats:
    """Return the values of one output in the `rows` that were measured at the design `x`."""
    values = output_columns(description, np.tile(x, (len(rows), 1)), rows)[name]
    return values[np.isfinite(values)]


def mean_in_use(readings: Floats, fitted: float, n_aside: int) -> float:
    """Return the mean without the readings that the fit has set aside, unless that is all."""
    nearest = sorted(readings, key=lambda y: abs(y - fitted))
    return float(np.mean(nearest[: len(readings) - n_aside] or nearest))


def output_columns(
    description: Description, X: Floats, rows: Sequence[Outputs]
) -> dict[str, Floats]:
    """Return a column for every declared output, with NaN where a row lacks it."""
    measured = {
        name: np.array([number_or_nan(row.get(name)) for row in rows], dtype=float)
        for name in description.measured
    }
    return description.with_formulas(X, measured)


def attachable(name: str) -> bool:
    return name not in RESERVED and name not in BOOKKEEPING


def by_name(description: Description, values: dict[str, Any]) -> dict[str, Any]:
    """Turn pymoo's F, G, H and extra outputs of one design into outputs by name."""
    behind = description.outputs_behind(*(np.ravel(values.get(key, ())).tolist() for key in VALUES))
    known = (name for name in description.measured if description.outputs[name].target is None)
    found = {name: behind[name] for name in known if name in behind}
    is_named = description.form == "named"
    for key, value in values.items():
        if key not in (*VALUES, READINGS, FITTED, ERROR):
            is_taken = key in description.outputs and not is_named
            found[f"{key} (extra)" if is_taken else key] = value
    return found


def readings_of(
    member: Individual, description: Description
) -> tuple[list[tuple[int, Outputs]], str | None]:
    """Return each reading with its trial's number, or 0; and the error, if the design failed."""
    readings, error = member.data.get(READINGS), member.data.get(ERROR)
    if readings and all(readings["outputs"]) and error in (None, "", PARTIAL):
        numbers = (number or 0 for number in readings["trials"])
        return list(zip(numbers, readings["outputs"], strict=True)), None
    keys = {*member.evaluated, *member.data, *VALUES} - {*BOOKKEEPING, *SETTABLE, "crowding"}
    values = {key: member.get(key) for key in sorted(keys)}
    outputs = by_name(description, {key: v for key, v in values.items() if v is not None})
    if not error and not np.isfinite([outputs.get(n, np.nan) for n in description.needed]).all():
        error = "an output is NaN, infinite or missing"
    return ([(0, {})], error) if error else ([(0, outputs)], None)
