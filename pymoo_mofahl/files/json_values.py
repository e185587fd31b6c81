"""Any value as strict JSON, and back."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """Return `value` in strict JSON, where a number that is not finite must be text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return value if isinstance(value, int | str | None) else repr(value)


def revived(value: Any) -> Any:
    """Return a stored output as pymoo would give it: as floats, where that is possible."""
    try:
        return value if value is None else np.array(value, dtype=float)[()]
    except (TypeError, ValueError, OverflowError):
        return value


def number_or_nan(value: Any) -> float:
    """Return an output as one float, or NaN if it is missing or anything else."""
    try:
        return float(value.item() if isinstance(value, np.ndarray) else value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
