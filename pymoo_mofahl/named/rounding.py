"""Judges designs that a person has typed: 33.33 + 33.33 + 33.33 keeps a sum of 100."""

import numpy as np

from pymoo_mofahl.description.declarations import as_decimal
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.named.expressions import parts_of
from pymoo_mofahl.named.rules import rules_of
from pymoo_mofahl.support.arrays import Floats, Indices, Mask

DOSING = 0.005
"""No blend is dosed exactly. In an equality, each amount may be off by this share."""
SAMPLE, TYPED_PLACES = 1000, 8
"""So many rows show how a column is typed. A value with more decimals was calculated."""


def broken_rules(description: Description, X: Floats) -> dict[str, Mask]:
    """Return each rule that some design breaks by more than its last digits could explain."""
    rules = rules_of(description)
    margins = description.margins(list(rules.values()), X)
    rows = np.flatnonzero((margins > 0).any(axis=1))
    slack, halves = np.zeros_like(margins), half_digits(description, X, rows)
    is_equality = [any(part[0] == "==" for part in parts_of(tree)) for tree in rules.values()]
    is_dosed = [
        variable.kind == "real" and not variable.levels for variable in description.variables
    ]
    dosed = np.maximum(halves, DOSING * np.abs(X[rows]) * is_dosed) if any(is_equality) else halves
    for shifts, applies in ((halves, np.logical_not(is_equality)), (dosed, np.array(is_equality))):
        for j in np.flatnonzero(shifts.any(axis=0) & applies.any()):
            shift = shifts * (np.arange(X.shape[1]) == j)
            moved = [
                description.margins(list(rules.values()), X[rows] + s * shift) for s in (1, -1)
            ]
            slack[rows] += applies * np.abs(np.array(moved) - margins[rows]).max(axis=0)
    is_broken = (margins > 0) & (margins >= slack * (1 - 1e-6)) | (slack > 1e14)
    return {text: mask for text, mask in zip(rules, is_broken.T, strict=True) if mask.any()}


def half_digits(description: Description, X: Floats, rows: Indices) -> Floats:
    """Return how far the `rows` may have been rounded. 0, an option and a step are exact."""
    n, X = len(rows), np.vstack([X[rows], X[: SAMPLE * bool(len(rows))]])
    places = np.array(
        [[int(as_decimal(x).as_tuple().exponent) for x in row] for row in np.nan_to_num(X).tolist()]
    )
    places = np.minimum(places.reshape(X.shape), 0)
    # A float forgets the zeros of 0.5000, so a value gets the finest digit typed in its column.
    # A column of whole numbers gets that of the row.
    places = np.minimum(places, places.min(axis=0, initial=0, where=places >= -TYPED_PLACES))[:n]
    places = np.where(places < 0, places, places.min(axis=1, keepdims=True, initial=0))
    X = X[:n]
    halves = 0.5 * 10.0**places * (X != 0)
    for j, variable in enumerate(description.variables):
        if variable.count < np.inf:
            halves[variable.snap(X[:, j]) == X[:, j], j] = 0.0
    return halves


def forgiving(description: Description, X: Floats, G: Floats) -> Floats:
    """Return G with 0 for each rule that a design keeps to its digits."""
    texts = description.constraints
    rules = rules_of(description)
    columns = [j for j, text in enumerate(texts) if text in rules]
    rows = np.flatnonzero((G[:, columns] > 0).any(axis=1))
    if len(rows) == 0:
        return G
    G, broken = G.copy(), broken_rules(description, X)
    for j in columns:
        kept = rows[~broken[texts[j]][rows]] if texts[j] in broken else rows
        G[kept, j] = np.minimum(G[kept, j], 0.0)
    return G
