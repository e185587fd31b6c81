"""`sweep`: one algorithm over a grid of settings."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

from pymoo.core.algorithm import Algorithm

from pymoo_mofahl import registry
from pymoo_mofahl.study.csv_columns import is_ours
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import scalar
from pymoo_mofahl.support.checks import is_number
from pymoo_mofahl.support.python_files import Reference

MOST_SETTINGS = 1000


@dataclass(frozen=True)
class GridPoint:
    """Builds an algorithm from `(pop_size, n_obj)`, as any function in a study does."""

    algorithm: Any
    name: str
    settings: Mapping[str, Any]
    shown: Mapping[str, Any]
    """The settings as a table holds them."""

    def __call__(self, pop_size: int | None, n_obj: int) -> Algorithm:
        settings = dict(self.settings)
        size = settings.pop("pop_size", pop_size)
        if isinstance(self.algorithm, str):
            return registry.factory(self.algorithm, **settings)(size, n_obj)
        return registry.factory_of(self.algorithm)(size, n_obj, **settings)

    @property
    def columns(self) -> dict[str, Any]:
        """`sweep` tells a report which rows belong together, and which columns they vary."""
        return {"sweep": f"{self.name}: {', '.join(self.shown)}", **self.shown}


def sweep(algorithm: Any, /, **settings: Iterable[Any]) -> dict[str, GridPoint]:
    """Return an entry for a `Study` for every combination of the settings.

    >>> list(sweep("mofahl", alpha=[0.1, 0.2], mu=[0.5]))
    ['mofahl(alpha=0.1, mu=0.5)', 'mofahl(alpha=0.2, mu=0.5)']

    Args:
        algorithm: A name, a class, or a function of `(pop_size, n_obj, **settings)`.
        **settings: A list of values for each keyword. A dictionary gives the values labels.
    """
    if not isinstance(algorithm, str) and not callable(algorithm):
        raise ValueError(f"sweep needs an algorithm's name or class, got {algorithm!r}")
    name = (
        registry.label(algorithm)
        if isinstance(algorithm, str)
        else getattr(algorithm, "__name__", "algorithm")
    )
    axes = {key: labelled_values(key, values) for key, values in settings.items()}
    if not axes:
        raise ValueError("sweep needs at least 1 setting, as in alpha=[0.1, 0.2]")
    checks.count(
        "the number of settings", math.prod(map(len, axes.values())), at_most=MOST_SETTINGS
    )
    base, grid = Reference.of(name), {}
    if twice := base.arguments.keys() & axes.keys():
        raise ValueError(f"{twice.pop()} is both fixed in {name} and swept")
    # The column pop_size holds a whole number for every run, so other labels need their own.
    columns = [
        "swept pop_size" if key == "pop_size" and set(map(type, axis)) != {int} else key
        for key, axis in axes.items()
    ]
    for labels in product(*axes.values()):
        shown = dict(zip(axes, labels, strict=True))
        words = ", ".join(f"{key}={value}" for key, value in (base.arguments | shown).items())
        values = {key: axes[key][label] for key, label in shown.items()}
        grid[f"{base.name}({words})"] = GridPoint(
            algorithm, name, values, dict(zip(columns, labels, strict=True))
        )
    return grid


def labelled_values(key: str, values: Any) -> dict[Any, Any]:
    if key != "pop_size" and is_ours(key):
        raise ValueError(f"{key} cannot be swept, since a study's results have such a column")
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ValueError(f"{key} must be a list of values, such as [{values!r}]")
    if isinstance(values, Mapping):
        pairs = [(str(label), value) for label, value in values.items()]
    else:
        pairs = [(label_of(value), value) for value in map(scalar, values)]
    if not pairs or len(dict(pairs)) < len(pairs):
        raise ValueError(
            f"{key} needs at least 1 value, and a label of its own for each, got "
            f"{[label for label, _ in pairs]}; a dictionary sets the labels"
        )
    return dict(pairs)


def label_of(value: Any) -> Any:
    if is_number(value):
        return value if isinstance(value, int) else float(f"{value:.12g}")  # 0.1 + 0.2 is 0.3.
    return type(value).__name__ if repr(value) == object.__repr__(value) else str(value)
