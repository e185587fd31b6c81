"""Works out parsed expressions, for many designs at once.

A node is a tuple: its kind, then its parts. An idle variable is like an empty cell of a
spreadsheet: a sum skips it, and a comparison that has nothing else on one side does not apply.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np

from pymoo_mofahl.description.description import ROUNDING

Node = tuple[Any, ...]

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


def remainder(a: Any, b: Any) -> Any:
    """0.3 % 0.1 is 0, though the floats leave nearly 0.1."""
    rest = np.mod(a, b)
    return np.where(np.minimum(np.abs(rest), np.abs(b - rest)) <= ROUNDING * np.abs(a), 0.0, rest)


OPERATIONS: dict[str, Callable[..., Any]] = {
    **{"*": np.multiply, "/": np.divide, "**": np.power, "%": remainder, "negative": np.negative},
    "sum": lambda *terms: reduce(np.add, terms),
    **FUNCTIONS,
}
SKIPPED_AS = {"sum": 0.0, "nonzero": 0.0, "min": np.inf, "max": -np.inf}


Scope = Callable[[Any], tuple[Any, Any]]
"""Returns a name's values, and where it is idle (or plain False)."""


def evaluate(node: Node, scope: Scope) -> tuple[Any, Any]:
    """Return the values of `node`, and where all that it depends on is idle."""
    return with_size(node, scope)[:2]


def with_size(node: Node, scope: Scope) -> tuple[Any, Any, Any]:
    """Also return the size of the terms behind each value. Its rounding error goes with that."""
    kind = node[0]
    if kind == "number":
        return np.float64(node[1]), False, abs(node[1])
    if kind in ("name", "option"):
        values, idle = scope(node[1])
        values = values if kind == "name" else np.take(node[2], values.astype(np.intp))
        values = values if idle is False else np.where(idle, 0.0, values)
        return values, idle, np.abs(values)
    if kind not in OPERATIONS:
        missed = margin(node, scope, if_idle=False)
        return np.where(np.isnan(missed), np.nan, missed <= 0), False, 1.0 * (missed <= 0)
    values, idles, sizes = zip(*(with_size(part, scope) for part in node[1:]), strict=True)
    result, idle = combined(node, values, idles)
    size = np.abs(result)
    if kind in ("sum", "negative", "abs", "%"):
        size = reduce(np.maximum, sizes, size)
    elif kind in ("*", "/"):
        size = sizes[0] * sizes[1] if kind == "*" else sizes[0] / np.abs(values[1])
        size = np.where(np.isfinite(size) & np.logical_not(idle), size, np.abs(result))
    if kind == "sum":  # 0.1 + 0.2 - 0.3 is 0.
        result = np.where(np.abs(result) < ROUNDING * size, 0.0, result)
    return result, idle, size


def combined(node: Node, values: tuple[Any, ...], idles: tuple[Any, ...]) -> tuple[Any, Any]:
    """Apply the node's operation to its parts' values, and say where the result is idle."""
    kind = node[0]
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
    left, left_idle, left_size = with_size(node[1], scope)
    right, right_idle, right_size = with_size(node[2], scope)
    sign = OPPOSITES[kind] if negated else kind
    gap, size = left - right, np.fmin(np.maximum(left_size, right_size), 1e300)
    if sign in ("==", "!="):
        missed = np.abs(gap) - EQUAL * size
        missed = missed if sign == "==" else np.where(missed <= 0, 1.0, -missed)
    else:
        slack = ROUNDING * size if "=" in sign else -ROUNDING * size - BARELY
        missed = (gap if sign[0] == "<" else -gap) - slack
    if left_idle is False and right_idle is False:
        return missed
    return np.where(left_idle | right_idle, -1.0 if if_idle or negated else 1.0, missed)


def constant(node: Node) -> float:
    with np.errstate(all="ignore"):
        return float(evaluate(node, {}.__getitem__)[0])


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
