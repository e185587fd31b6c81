"""`Range`, `Levels` and `Output`: a problem's variables and outputs in their own terms."""

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from numbers import Integral
from typing import Any

from numpy.random import Generator
from pymoo.core.variable import BoundedVariable, Variable

from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import as_objects, log_uniform, scalar
from pymoo_mofahl.support.checks import is_number

MOST_STEPS = 10**9
SENSES = {"min": 1, "max": -1}


def finite(name: str, value: Any) -> float:
    """Return `value` as a plain int or float."""
    if not (is_number(value) and abs(value) < 1e300):
        raise ValueError(f"{name} must be a finite number, got {value!r}")
    return int(value) if isinstance(value, Integral) else float(value)


def text_or_none(name: str, value: Any) -> str | None:
    if not isinstance(value, str | None):
        raise ValueError(f"{name} must be text, got {value!r}")
    return value


def as_decimal(number: float) -> Decimal:
    """Return the decimal that was typed: 0.1, not the binary fraction nearest to it."""
    return Decimal(repr(float(number))).normalize()


def n_steps(low: float, high: float, step: float) -> int:
    return math.floor((as_decimal(high) - as_decimal(low)) / as_decimal(step) + Decimal("1e-9"))


class Range(BoundedVariable):
    """A number from `low` to `high`.

    Args:
        log: Search its logarithm. Use it if the range spans decades.
        step: Take only `low`, `low + step`, and so on. If both are whole, the values are `int`s.
        unit: Shown in plots and reports.
    """

    def __init__(
        self,
        low: float,
        high: float,
        *,
        log: bool = False,
        step: float | None = None,
        unit: str | None = None,
    ) -> None:
        self.low, self.high = finite("low", low), finite("high", high)
        self.log, self.unit = checks.flag("log", log), text_or_none("unit", unit)
        self.step = None if step is None else finite("step", step)
        super().__init__(bounds=(self.low, self.high))
        if low > high:
            raise ValueError(f"low must be at most high, got {low:g} and {high:g}")
        if log and low <= 0:
            raise ValueError(f"low must be above 0 on a log scale, got {low:g}")
        if step is None:
            return
        if step <= 0 or 0 < high - low < step * (1 - 1e-9):
            raise ValueError(f"step must be above 0 and at most high - low, got {step:g}")
        if n_steps(low, high, step) > MOST_STEPS:
            raise ValueError(
                f"step {step:g} gives more than the limit of {MOST_STEPS:,} values; leave it out"
            )

    def _sample(self, n: int, random_state: Generator) -> Any:
        if self.step is not None:
            steps = random_state.integers(n_steps(self.low, self.high, self.step) + 1, size=n)
            return self.low + self.step * steps
        if self.log:
            return log_uniform(self.low, self.high, random_state, n)
        return random_state.uniform(self.low, self.high, n)

    def __repr__(self) -> str:
        given = (f", {k}={v!r}" for k in ("log", "step", "unit") if (v := getattr(self, k)))
        return f"Range({self.low!r}, {self.high!r}{''.join(given)})"


class Levels(Variable):
    """One of a few values that have an order: sizes from a catalogue, or "low" and "high".

    Numbers are sorted. Words keep the order in which they are given.
    """

    def __init__(self, values: Iterable[Any], *, unit: str | None = None) -> None:
        super().__init__()
        if isinstance(values, str | Set | Mapping) or not isinstance(values, Iterable):
            raise ValueError(f"levels must be a list, got {values!r}")
        listed = list(map(scalar, values))
        if not listed:
            raise ValueError("levels must hold at least 1 value, got none")
        self.is_numeric = all(map(is_number, listed))
        if self.is_numeric:
            listed = sorted(finite("each level", value) for value in listed)
        if twice := [a for i, a in enumerate(listed) if a in listed[max(i - 1000, 0) : i]]:
            raise ValueError(f"levels must differ from each other, got {twice[0]!r} twice")
        self.values, self.unit = tuple(listed), text_or_none("unit", unit)

    def _sample(self, n: int, random_state: Generator) -> Any:
        return as_objects(self.values)[random_state.integers(len(self.values), size=n)]

    def __repr__(self) -> str:
        unit = f", unit={self.unit!r}" if self.unit else ""
        return f"Levels({list(self.values)!r}{unit})"


@dataclass(frozen=True)
class Output:
    """Something that is measured, or worked out by a `formula`, and what is wanted of it.

    Args:
        goal: "min", "max", or a number to come close to. With none it is a limit, or only recorded.
        at_least, at_most: Limits. On a goal they say which part of the front matters.
        formula: An expression of the variables and the other outputs.
        noisy: Measuring a design again would give another value.
        unit: Shown in plots and reports.
    """

    goal: str | float | None = None
    _: KW_ONLY
    at_least: float | None = None
    at_most: float | None = None
    formula: str | None = None
    noisy: bool = False
    unit: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.goal, str) and self.goal not in SENSES:
            hint = checks.suggestion(self.goal[:3], SENSES)
            raise ValueError(f'goal must be "min", "max" or a number, got {self.goal!r}; {hint}')
        for name in ("at_least", "at_most", "goal"):
            value = getattr(self, name)
            if value is not None and not (name == "goal" and isinstance(value, str)):
                object.__setattr__(self, name, finite(name, value))
        text_or_none("formula", self.formula)
        text_or_none("unit", self.unit)
        object.__setattr__(self, "noisy", checks.flag("noisy", self.noisy))
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError(
                f"at_least must not exceed at_most, got {self.at_least:g} and {self.at_most:g}"
            )

    @property
    def sign(self) -> int:
        """-1 for an output to maximise, and otherwise 1."""
        return -1 if self.goal == "max" else 1

    @property
    def target(self) -> float | None:
        return None if isinstance(self.goal, str) else self.goal

    def objective(self, values: Any) -> Any:
        """Return what pymoo minimises for this goal."""
        return self.sign * values if self.target is None else abs(values - self.target)
