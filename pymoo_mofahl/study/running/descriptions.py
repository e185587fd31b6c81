"""An algorithm's settings and versions, as `results.csv` shows them."""

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.variable import Variable

from pymoo_mofahl.core.arguments import parameters
from pymoo_mofahl.study.running.run_keys import provider

OPERATORS = {"learning", "crossover", "mutation", "moves", "survival", "decomposition", "repair"}


def versions(algorithm: Algorithm) -> str:
    found = {provider(kind.__module__) for kind in type(algorithm).__mro__} - {None, "python"}
    return " + ".join(sorted(map(str, found)))


def readable(value: Any, nested: bool = False) -> str:
    """Write an algorithm's numeric settings and operators as a call, for people to read."""
    value = value.get() if isinstance(value, Variable) else value
    if isinstance(value, int | float | np.number):
        return f"{value:g}"
    shown = []
    for name in parameters(value.__class__):
        setting = getattr(value, name, getattr(getattr(value, "mating", None), name, None))
        is_number = isinstance(
            setting.get() if isinstance(setting, Variable) else setting, int | float
        )
        is_operator = not nested and name in OPERATORS and setting is not None
        if setting is True and name in getattr(value, "stored_settings", ()):
            shown.append(f"{name}=True")
        elif is_operator or (is_number and not isinstance(setting, bool)):
            shown.append(f"{name}={readable(setting, nested=True)}")
    return f"{type(value).__name__}({' '.join(shown)})"
