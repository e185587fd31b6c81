"""Tells whether a row's numbers are a statistic of the rows above it."""

import re

import numpy as np

NAME = re.compile(
    r"((grand |sub)?totals?|sum\w*|gesamt|mean|average|avg|median|mittelwert|moyenne|promedio"
    r"|std|stdev|sd|standard|var\w*|count|min|max|m..imum|best|range)\b"
)
"""A label that a summary may have. It never decides alone."""


def is_statistic(row: list[float], above: list[list[float]], has_label: bool) -> bool:
    """Without a label only a mean or a sum counts, of three rows or more, and to three digits."""
    values, known = np.array(row), np.ma.masked_invalid(np.array(above))
    if len(above) < (2 if has_label else 3) or (
        not has_label and (row in above or np.isnan(row).any())
    ):
        return False
    found = [known.mean(0), known.sum(0)]
    if has_label:
        found += [
            np.ma.median(known, 0),
            known.min(0),
            known.max(0),
            np.ma.ptp(known, 0),
            known.count(0),
        ]
        found += [spread(0, ddof=n) for spread in (known.std, known.var) for n in (0, 1)]
    tolerance = (0.02 if has_label else 0.002) * np.ma.ptp(known, 0) + 1e-9 * np.abs(values)
    is_near = np.ma.filled(np.abs(np.ma.array(found) - values) <= tolerance, False)
    # A row of totals may hold the sum of one column and the mean of another.
    is_near = np.vstack([is_near, is_near[:2].any(0)]) | np.isnan(values)
    return bool(is_near.all(1).any()) and not np.isnan(values).all()
