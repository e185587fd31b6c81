"""Works out parsed expressions, for many designs at once.

A node is a tuple: its kind, then its parts. An idle variable is like an empty cell of a
spreadsheet: a sum skips it, and a comparison that has nothing else on one side does not apply.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any, Protocol

import numpy as np

Node = tuple[Any, ...]

ROUNDING = 1e-13
"""Two sides this close, relative to their size, count as equal: 0.1 + 0.2 <= 0.3 holds."""
EQUAL = 1e-10
"""The same for `==`, whose sides come from solving an equation."""
BARELY = 1e-200

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
OPPOSITES = dict(zip(COMPARISONS, (">=", ">", "<=", "<", "!=", "=="), strict=True))
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log")},
    "ceil": lambda x: np.ceil(x - ROUNDING * np.abs(x)),
    "floor": lambda x: np.floor(x + ROUNDING * np.abs(x)),
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "nonzero": lambda *values: sum(1.0 * (value != 0) for value in values),
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{"*": np.multiply, "/": np.divide, "**": np.power, "%": np.mod, "negative": np.negative},
    "sum": lambda *terms: reduce(np.add, terms),
    **FUNCTIONS,
}
SKIPPED_AS = {"sum": 0.0, "nonzero": 0.0, "min": np.inf, "max": -np.inf}


class Scope(Protocol):
    def __call__(self, name: str) -> tuple[Any, Any]:
        """Return a name's values, and where it is idle (or plain False)."""


def evaluate(node: Node, scope: Scope) -> tuple[Any, Any]:
    """Return the values of `node`, and where all that it depends on is idle."""
    kind = node[0]
    if kind == "number":
        return np.float64(node[1]), False
    if kind in ("name", "option"):
        values, idle = scope(node[1])
        values = values if kind == "name" else np.take(node[2], values.astype(np.intp))
        return values if idle is False else np.where(idle, 0.0, values), idle
    if kind not in OPERATIONS:
        missed = margin(node, scope, if_idle=False)
        return np.where(np.isnan(missed), np.nan, missed <= 0), False
    values, idles = zip(*(evaluate(part, scope) for part in node[1:]), strict=True)
    if all(idle is False for idle in idles):
        return OPERATIONS[kind](*values), False
    if kind not in SKIPPED_AS:
        idle = reduce(np.logical_or, idles)
        return np.where(idle, 0.0, OPERATIONS[kind](*values)), idle
    if kind in ("min", "max"):
        values = tuple(np.where(i, SKIPPED_AS[kind], v) for v, i in zip(values, idles, strict=True))
    varying = (idle for idle, part in zip(idles, node[1:], strict=True) if degree(part))
    result = OPERATIONS[kind](*values)
    idle = kind != "nonzero" and reduce(np.logical_and, varying)
    return np.where(idle & np.isinf(result), 0.0, result), idle


def margin(node: Node, scope: Scope, if_idle: bool, negated: bool = False) -> Any:
    """Return by how much a condition is missed. It holds where that is 0 or less.

    A comparison with an idle side counts as `if_idle`.
    """
    kind = node[0]
    if kind == "not":
        return margin(node[1], scope, if_idle, not negated)
    if kind in ("and", "or"):
        parts = (margin(part, scope, if_idle, negated) for part in node[1:])
        return reduce(np.maximum if (kind == "and") != negated else np.fmin, parts)
    if kind not in COMPARISONS:
        return margin(("!=", node, ("number", 0.0)), scope, if_idle, negated)
    (left, left_idle), (right, right_idle) = evaluate(node[1], scope), evaluate(node[2], scope)
    sign = OPPOSITES[kind] if negated else kind
    gap, size = left - right, np.minimum(np.maximum(np.abs(left), np.abs(right)), 1e300)
    if sign in ("==", "!="):
        if node[1][0] == "sum":  # Terms that cancel leave errors as large as themselves.
            size = size + np.abs(evaluate(node[1][1], scope)[0])
        missed = np.abs(gap) - EQUAL * size
        missed = missed if sign == "==" else np.where(missed <= 0, 1.0, -missed)
    else:
        slack = ROUNDING * size if "=" in sign else -ROUNDING * size - BARELY
        missed = (gap if sign[0] == "<" else -gap) - slack
    if left_idle is False and right_idle is False:
        return missed
    return np.where(left_idle | right_idle, -1.0 if if_idle or negated else 1.0, missed)


def constant(node: Node) -> float:
    def no_names(name: str) -> tuple[Any, Any]:
        raise KeyError(name)

    with np.errstate(all="ignore"):
        return float(evaluate(node, no_names)[0])


def parts_of(node: Node) -> Iterator[Node]:
    """Yield `node` and every node below it."""
    yield node
    if node[0] not in ("number", "name", "option"):
        for part in node[1:]:
            yield from parts_of(part)


def names_in(node: Node) -> list[str]:
    return list(dict.fromkeys(part[1] for part in parts_of(node) if part[0] in ("name", "option")))


def degree(node: Node, of_name: Callable[[str], int] = lambda name: 1) -> int:
    """Return 0 for a constant, 1 for a linear expression, and 2 for any other."""
    kind = node[0]
    if kind in ("number", "name", "option"):
        return 0 if kind == "number" else of_name(node[1])
    degrees = [degree(part, of_name) for part in node[1:]]
    if kind in ("sum", "negative") or (kind == "/" and degrees[1] == 0):
        return max(degrees)
    return min(sum(degrees), 2) if kind == "*" else 2 * any(degrees)
