"""Tells whether a row's numbers are a statistic of other rows."""

import re

import numpy as np

NAME = re.compile(
    r"((grand |sub)?totals?|sum\w*|gesamt|mean|average|avg|median|mittelwert|moyenne|promedio"
    r"|std|stdev|sd|standard|var(ian[cz]\w*)?|count|min|max|m..imum|best|range)\b"
)
"""A label that a summary may have. It never decides alone."""
SURE_NAME = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|mittelwert|moyenne|promedio"
    r"|std|stdev|sd|(std\.?|standard) ?dev\w*|variance)( values?| \(.*)?\W*"
)
"""A label that no experiment should have."""


def is_no_experiment(label: str, labels: list[str]) -> bool:
    """Among other initials, SD is a person."""
    are_initials = len(label) == 2 and sum(len(text) == 2 and text.isalpha() for text in labels) > 1
    return bool(SURE_NAME.fullmatch(label)) and not are_initials


def is_statistic(
    row: list[float], texts: list[str], above: list[list[float]], has_label: bool
) -> bool:
    """Without a label only a mean or a sum counts, and of three rows or more.

    A saved file holds a value as it was shown, so `texts` tell how far it was rounded.
    """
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
    places = np.array([len(m[1]) if (m := re.search(r"[.,](\d+)\D*$", t)) else 0 for t in texts])
    rounding = 0.5 * 10.0**-places * (has_label | (places > 0))
    tolerance = rounding + 0.002 * np.ma.ptp(known, 0) + 1e-9 * np.abs(values)
    is_near = np.ma.filled(np.abs(np.ma.array(found) - values) <= tolerance, False)
    # A row of totals may hold the sum of one column and the mean of another.
    is_near = np.vstack([is_near, is_near[:2].any(0)]) | np.isnan(values)
    return bool(is_near.all(1).any()) and not np.isnan(values).all()
