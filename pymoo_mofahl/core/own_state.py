"""The state that a subclass or an operator keeps for itself: whatever a run changes in them."""

import inspect
import pickle
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

DEEPEST = 5


@cache
def names_of(base: Any) -> frozenset[str]:
    """Name the attributes that the core looks after itself."""
    return frozenset({*dir(base), *vars(base()), *base.__annotations__, "pf"} - {"archive"})


def attributes(algorithm: Any, base: type) -> dict[str, Any]:
    ours = names_of(base).union(algorithm.memory)
    return {k: v for k, v in vars(algorithm).items() if k not in ours and not k.startswith("__")}


def parts(value: Any) -> Mapping[Any, Any] | None:
    """Return what a dictionary, a list or an object holds. Python's own objects count as whole."""
    if isinstance(value, dict | list):
        return value if isinstance(value, dict) else dict(enumerate(value))
    is_pythons = type(value).__module__.partition(".")[0] in sys.stdlib_module_names
    return None if is_pythons or hasattr(value, "shape") else getattr(value, "__dict__", None)


def outline(value: Any, depth: int = DEEPEST) -> Any:
    """Return nested dictionaries of hashes, which differ wherever two values do."""
    if inspect.isroutine(value) or isinstance(value, Algorithm | Problem):
        return "constant"
    if depth and (held := parts(value)) is not None:
        return {key: outline(part, depth - 1) for key, part in held.items()}
    with suppress(Exception):  # A lock or a file, which is no state.
        return blake2b(pickle.dumps(value)).digest()
    return "constant"
