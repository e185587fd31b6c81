"""An algorithm's numeric parameters, as users and pymoo's tuners both expect them."""

import math
from typing import Any

from pymoo.core.variable import Real, Variable

from pymoo_mofahl.support import checks


class Parameter:
    """An attribute that reads as a float, and refuses a bad value.

    The object's `__dict__` holds it as a pymoo `Real`, which is what `get_params` looks for.
    `bounds` is the range that a tuner searches.
    """

    def __init__(
        self, bounds: tuple[float, float], *, at_most: float = math.inf, positive: bool = False
    ) -> None:
        self.bounds, self.at_most, self.positive = bounds, at_most, positive

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, holder: Any, owner: type | None = None) -> float:
        if holder is None:
            return self  # type: ignore[return-value]
        return self.checked(holder.__dict__[self.name])  # pymoo's `set_params` checks nothing.

    def __set__(self, holder: Any, value: float | Real) -> None:
        number = self.checked(value)
        if isinstance(value, Real):
            vars(holder)[self.name] = value
        elif isinstance(known := vars(holder).get(self.name), Real):
            known.set(number)
        else:
            vars(holder)[self.name] = Real(number, self.bounds, (0.0, self.at_most))

    def checked(self, value: Any) -> float:
        value = value.value if isinstance(value, Variable) else value
        if type(value) is float and 0 < value < self.at_most:  # Each generation reads it.
            return value
        return checks.number(self.name, value, at_most=self.at_most, positive=self.positive)


class OfOperator:
    """An attribute of an algorithm that stands for its operator's parameter of the same name."""

    def __init__(self, role: str) -> None:
        self.role = role

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, algorithm: Any, owner: type | None = None) -> float:
        if algorithm is None:
            return self  # type: ignore[return-value]
        value = getattr(self.operator_of(algorithm), self.name)
        return value.get() if isinstance(value, Variable) else value

    def __set__(self, algorithm: Any, value: float) -> None:
        operator = self.operator_of(algorithm)
        if not isinstance(getattr(type(operator), self.name, None), Parameter):
            value = checks.number(self.name, value)
        if isinstance(known := getattr(operator, self.name), Variable):
            known.set(value)
        else:
            setattr(operator, self.name, value)

    def operator_of(self, algorithm: Any) -> Any:
        operator = getattr(algorithm, self.role, None)
        if operator is None:
            raise AttributeError(f"{self.name} exists only after super().__init__()")
        if self.name not in vars(operator) and not hasattr(operator, self.name):
            raise AttributeError(
                f"{self.name} belongs to the {self.role}, and {type(operator).__name__} has none"
            )
        return operator


def parameter_values(algorithm: Any) -> dict[str, float]:
    """Return the parameters that `algorithm` has today. Reading them also checks them."""
    kinds = type(algorithm).__mro__
    names = (n for k in kinds for n, a in vars(k).items() if isinstance(a, Parameter | OfOperator))
    values = {name: getattr(algorithm, name, None) for name in names}
    return {name: value for name, value in values.items() if isinstance(value, int | float)}
