"""Which algorithm and which problem a checkpoint belongs to."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from pymoo.core.problem import Problem
from pymoo.core.variable import get

from pymoo_mofahl.core.arguments import STOCK_CLASSES, stock_class
from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.description.description import (
    SIZES,
    Description,
    Form,
    describe,
    numbered,
    plain_description,
)
from pymoo_mofahl.description.variables import Variable, label
from pymoo_mofahl.named.changes import Kind, diff
from pymoo_mofahl.named.terms import Terms
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.fingerprint import fingerprint, stored_fingerprint

SHARED_SETTINGS = ("pop_size", "eliminate_duplicates", "repair")


class Mismatch(Exception):
    """The checkpoint does not go with what it was given. The text follows the file's name."""


def of_algorithm(value: Any) -> Any:
    """Describe an algorithm or one of its settings. Other people's classes are only named."""
    value = get(value)
    if isinstance(value, bool | int | float | str | None):
        return value
    if isinstance(value, list):
        return [of_algorithm(item) for item in value]
    ours = stock_class(type(value))
    shared = SHARED_SETTINGS if isinstance(value, SwarmAlgorithm) else ()
    names = (*shared, *ours.stored_settings) if ours else ()
    settings = {name: of_algorithm(getattr(value, name)) for name in names}
    is_stock = ours is type(value) and (shared or value.has_stock_parts())
    return {"class" if is_stock else "custom": type(value).__name__, **settings}


def rebuild(described: Any) -> Any:
    if isinstance(described, list):
        return [rebuild(item) for item in described]
    if not isinstance(described, dict):
        return described
    if "custom" in described:
        raise Mismatch(
            f"was saved with a {described['custom']}, which a checkpoint cannot hold; "
            "pass algorithm=, built as for the first run"
        )
    if described["class"] not in STOCK_CLASSES:  # The package loads its classes on first use.
        for name in ("AdaptiveMOFAHL", described["class"]):
            getattr(import_module("pymoo_mofahl"), name, None)
    settings = {name: rebuild(value) for name, value in described.items() if name != "class"}
    return STOCK_CLASSES[described["class"]](**settings)


def check_algorithm(saved: dict[str, Any], algorithm: SwarmAlgorithm) -> None:
    if found := difference(saved, of_algorithm(algorithm)):
        raise Mismatch(f"was saved by another algorithm: {found}")


def of_problem(problem: Problem) -> dict[str, Any]:
    return {"class": type(problem).__name__, "description": describe(problem).as_json()}


def saved_description(header: dict[str, Any]) -> Description:
    """Releases up to 0.2.0 wrote sizes and variables."""
    saved = header["problem"]
    if "description" in saved:
        model = stored_fingerprint(header["model"])
        return Terms.from_json(saved["description"]).with_model(model)
    listed = (item for item in saved.items() if item[0].startswith("variable "))
    variables = [
        Variable(key.removeprefix("variable "), kind, lower, upper, tuple(options))
        for key, (kind, lower, upper, *options) in listed
    ]
    sizes = (saved[name] for name in SIZES)
    form: Form = "dictionaries" if saved["order of variables"] else "vectors"
    return plain_description(form, variables, *map(numbered, "fgh", sizes))


def check_problem(header: dict[str, Any], problem: Problem) -> list[str]:
    """Refuse another problem. Return the parts of the model that have changed."""
    old, new = saved_description(header), describe(checks.operator("problem", problem, Problem))
    if "description" not in header["problem"]:  # Its options have the labels of that time.
        relabelled = (replace(v, options=tuple(map(label, v.options))) for v in new.variables)
        new = replace(new, variables=tuple(relabelled))
    changes = diff(old, new.with_model(fingerprint(problem, False)))
    found = changes.of(Kind.SHAPE, Kind.TERMS)
    if (was := header["problem"]["class"]) != type(problem).__name__:
        found.insert(0, f"class was {was!r}, got {type(problem).__name__!r}")
    if old.names != new.names:
        found.append(f"the order of variables was {old.names}, got {new.names}")
    if found:
        hint = ". A checkpoint holds F and G; a journal's trials count under new terms"
        raise Mismatch(
            f"was saved for another problem: {found[0]}{(hint if new.form == 'named' else '')}"
        )
    return changes.of(Kind.MODEL, Kind.NAMES)


def difference(saved: dict[str, Any], given: dict[str, Any]) -> str | None:
    """Word the first difference. Settings that a later release adds are not compared."""
    for key, value in saved.items():
        if isinstance(value, dict) and isinstance(given.get(key), dict):
            if found := difference(value, given[key]):
                return f"in {key}, {found}"
        elif value != given.get(key):
            return f"{key} was {value!r}, got {given.get(key)!r}"
    return None
