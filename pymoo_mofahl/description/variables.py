"""One decision variable, read from any of the ways in which pymoo declares it."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from numbers import Real
from typing import Any, Literal, Protocol

import numpy as np
from numpy.random import Generator
from pymoo.core import variable as declared
from pymoo.core.problem import Problem

from pymoo_mofahl.description.declarations import Levels, Range, as_decimal, n_steps
from pymoo_mofahl.support.arrays import Floats, Mask
from pymoo_mofahl.support.text import first_few

Kind = Literal["real", "integer", "binary", "choice", "stepped", "levels"]

LARGEST_INTEGER = 2**49
"""Up to here an integer survives the trip to the unit cube and back."""
PLAIN_TYPES = (str, int, float, bool)
NO_OBJECTS = (
    "Designs that are arbitrary objects, such as strings or trees, cannot be searched. "
    "Describe a design by numbers with bounds, by options in vars=, or as a permutation"
)
NEAR_A_LEVEL = 0.25
"""A setting that misses a level by up to this share of the gap still counts as that level's."""


@dataclass(frozen=True)
class Variable:
    """A variable whose values are coded as floats: a number as itself, an option by its index.

    The search works on its *scale*: the logarithm, the number of the step or level, or the code.
    """

    name: Any
    kind: Kind
    lower: float
    upper: float
    options: tuple[Any, ...] = ()
    levels: tuple[float, ...] = ()
    """The values of `Levels` that are numbers. Words are `options`."""
    log: bool = False
    step: float | None = None
    unit: str | None = None
    when: str | None = None
    digits: int | None = None
    """A real value is rounded to about so many digits of its range, for a person to set."""
    span: tuple[float, ...] = ()
    """The declared bounds of a variable that is given. Then `lower` and `upper` are its value."""

    @property
    def declared(self) -> "Variable":
        """The variable with its declared bounds, whether or not it is given."""
        return replace(self, lower=self.span[0], upper=self.span[1], span=()) if self.span else self

    def given(self, value: Any) -> "Variable":
        """Return the variable held at `value`. Text may stand for a number or a truth."""
        free = self.declared
        try:
            code = (
                free.code(value)
                if free.options and not isinstance(value, str)
                else free.stored_code(value)
            )
        except (TypeError, ValueError):
            code = math.nan
        is_any_number = free.kind in ("real", "stepped")
        is_on_a_value = is_any_number or (code in free.levels if free.levels else code % 1 == 0)
        if not (free.lower <= code <= free.upper and is_on_a_value):
            values = free.labels or [f"{level:g}" for level in free.levels]
            number = "a number" if is_any_number else "a whole number"
            valid = (
                f"one of {first_few(values, 10)}"
                if values
                else f"{number} from {free.lower:g} to {free.upper:g}"
            )
            raise ValueError(f"the given value of {self.name} must be {valid}, got {value!r}")
        return replace(free, lower=code, upper=code, span=(free.lower, free.upper))

    @cached_property
    def labels(self) -> list[str]:
        """A distinct text for each option, the same in every process."""
        texts = [label(o) if " at 0x" in str(o) else str(o) for o in self.options]
        uses = Counter(texts)
        return [text if uses[text] == 1 else f"{text} #{i}" for i, text in enumerate(texts)]

    @cached_property
    def index_of_label(self) -> dict[str, int]:
        return {text: index for index, text in enumerate(self.labels)}

    @cached_property
    def index_of_plain(self) -> dict[Any, int]:
        """The words and numbers among the options, by type and value, and then by value alone."""
        plain = [(o, i) for i, o in enumerate(self.options) if type(o) in PLAIN_TYPES][::-1]
        return {**dict(plain), **{(type(option), option): index for option, index in plain}}

    def stored_code(self, stored: Any) -> float:
        """Return the code of a value from a file, however the variable was declared then."""
        number = {"True": 1.0, "False": 0.0}.get(str(stored), stored)
        if not self.options:
            return float(number)
        if (index := self.index_of_label.get(str(stored))) is not None:
            return index
        return self.index_of_plain.get(float(number), math.nan)

    @property
    def is_linear(self) -> bool:
        """True if the scale is the code itself, and no value but a whole one is rounded to."""
        return not (self.log or self.step or self.levels or self.digits)

    @cached_property
    def count(self) -> float:
        """How many values it can take."""
        if self.span:
            return 1
        if self.step:
            return n_steps(self.lower, self.upper, self.step) + 1
        if self.kind == "real":
            return math.inf if self.lower < self.upper else 1
        return len(self.levels) or self.upper - self.lower + 1

    @cached_property
    def grain(self) -> float:
        """The gap between neighbouring values, if it is the same everywhere; else 0."""
        if self.digits and not self.log and self.lower < self.upper:
            return 10.0 ** (
                math.floor(math.log10(self.upper - self.lower) + 1e-9) - self.digits + 1
            )
        return self.step or float(self.kind in ("integer", "binary"))

    @cached_property
    def extent(self) -> tuple[float, float]:
        """The start and the width on the scale. A discrete value owns half a cell on each side."""
        if self.log:
            half = (self.step or 0) / 2
            start = math.log(max(self.lower - half, self.lower / 2))
            return start, math.log(self.upper + half) - start
        if self.step or self.levels:
            return -0.5, self.count
        is_discrete = self.kind != "real"
        return self.lower - 0.5 * is_discrete, self.upper - self.lower + is_discrete

    def to_scale(self, codes: Floats) -> Floats:
        if self.log:
            return np.log(np.maximum(codes, 1e-9 * self.lower))
        if len(levels := self.levels) > 1:
            below = np.minimum(codes - levels[0], 0) / (levels[1] - levels[0])
            above = np.maximum(codes - levels[-1], 0) / (levels[-1] - levels[-2])
            return np.interp(codes, levels, np.arange(len(levels))) + below + above
        return (codes - self.lower) / (self.step or 1) if self.step or self.levels else codes

    def from_scale(self, scaled: Floats) -> Floats:
        if self.log:
            return np.exp(scaled)
        if self.levels:
            return np.interp(scaled, np.arange(len(self.levels)), self.levels)
        return self.lower + scaled * self.step if self.step else scaled

    def snap(self, codes: Floats) -> Floats:
        """Return the nearest values that it can take, as clean decimals."""
        codes = np.clip(codes, self.lower, self.upper)
        if self.levels:
            return self.from_scale(np.rint(self.to_scale(codes)))
        if self.step:
            steps = np.rint((codes - self.lower) / self.step)
            codes = rounded(self.lower + steps * self.step, self.places)
        elif self.log and self.digits:
            codes = np.array([float(f"{code:.{self.digits}g}") for code in codes.tolist()])
        elif self.grain:
            codes = rounded(codes, -round(math.log10(self.grain)))
        elif self.log:  # exp(log(x)) misses x by a rounding error.
            codes = np.where(codes > self.upper * (1 - 1e-14), self.upper, codes)
            codes = np.where(codes < self.lower * (1 + 1e-14), self.lower, codes)
        elif self.options:
            codes = np.rint(codes)
        return np.clip(codes, self.lower, self.upper) + 0.0

    @cached_property
    def places(self) -> int:
        """The decimal places of a stepped variable's values."""
        return max(-int(as_decimal(x).as_tuple().exponent) for x in (self.lower, self.step or 1))

    @cached_property
    def middle(self) -> float:
        """The one code that it has while it is idle."""
        centre = np.array([self.extent[0] + self.extent[1] / 2])
        return (
            self.lower
            if self.kind == "choice" or self.span
            else float(self.snap(self.from_scale(centre))[0])
        )

    def every_code(self) -> Floats:
        if self.levels:
            return np.array(self.levels, dtype=float)
        return self.snap(self.lower + (self.step or 1) * np.arange(self.count))

    def excludes(self, codes: Floats) -> Mask:
        """Mark the codes that lie beyond the bounds, or far from every level."""
        slack = 1e-14 * np.abs(codes)  # A spreadsheet keeps 15 digits.
        beyond = (codes < self.lower - slack) | (codes > self.upper + slack)
        if len(self.levels) > 1 and not self.span:
            scaled = self.to_scale(codes)
            return beyond | (np.abs(scaled - np.rint(scaled)) > NEAR_A_LEVEL)
        return beyond

    def value(self, code: float) -> Any:
        if self.options:
            return self.options[int(code)]
        if self.levels:
            return self.levels[self.levels.index(code)] if code in self.levels else code
        if self.step:
            return int(code) if self.places <= 0 and code % 1 == 0 else float(code)
        return {"real": float, "integer": int, "binary": bool}[self.kind](code)

    def code(self, value: Any) -> float:
        if not self.options:
            return float(value)
        if type(value) in PLAIN_TYPES and (type(value), value) in self.index_of_plain:
            return self.index_of_plain[type(value), value]
        # The strictest match goes first, to tell 1 from True and from 1.0.
        for matches in (identical, equal):
            for index, option in enumerate(self.options):
                if matches(option, value):
                    return index
        raise ValueError(f"{value!r} is not an option of variable {self.name!r}")

    def label_of(self, value: Any) -> str:
        """An option that is idle is empty, and one that is gone keeps its own name."""
        try:
            return self.labels[int(self.code(value))]
        except ValueError:
            return "" if value is None else label(value)

    def stored(self, code: float) -> Any:
        """Return the value as files hold it: an option as its label."""
        return self.labels[int(code)] if self.options else self.value(code)


def rounded(values: Floats, places: int) -> Floats:
    if places <= 15 and np.abs(values).max(initial=0) * 10.0**places < 2**53:
        return np.round(values, places)
    return np.array([round(value, places) for value in values.tolist()])


def label(option: Any) -> str:
    """Name a Choice's option in a way that is the same in every process."""
    if isinstance(option, tuple | list):
        return f"({', '.join(map(label, option))})"
    if isinstance(option, Real | str | Enum | None):
        return str(option)
    return getattr(option, "__name__", type(option).__name__)


def equal(a: Any, b: Any) -> bool:
    try:
        return bool(a == b)
    except ValueError:
        return np.array_equal(a, b)


def identical(a: Any, b: Any) -> bool:
    return a is b or (type(a) is type(b) and equal(a, b))


def distinct(options: Iterable[Any]) -> list[Any]:
    """Drop repeats. Only options that are no plain word or number need comparing in pairs."""
    found, others = dict[Any, Any](), list[Any]()
    for place, option in enumerate(options):
        if type(option) in PLAIN_TYPES or isinstance(option, np.generic):
            found.setdefault((type(option), option), option)
        elif not any(identical(option, known) for known in others):
            others.append(found.setdefault(place, option))
    return list(found.values())


class Region(Protocol):
    """Where designs may go. The core knows no more than this of rules and candidates."""

    @property
    def everything(self) -> Floats | None:
        """All allowed designs, if they can be listed."""

    def allows(self, X: Floats) -> Mask: ...

    def repaired(self, X: Floats) -> Floats: ...

    def with_alternatives(self, X: Floats, rng: Generator) -> Floats: ...

    def spread(self, n: int, taken: Floats, rng: Generator) -> Floats: ...


class Declared(Problem):
    """A problem that holds its variables ready, since `vars=` cannot say all about them."""

    variables: tuple[Variable, ...]
    region: Region | None

    def broken_rules(self, X: Floats) -> dict[str, Mask]:
        """Return each rule that some design breaks by more than rounding."""
        return {}


def is_keyed(problem: Problem) -> bool:
    """Say whether the problem's designs are dictionaries, and not vectors."""
    return getattr(problem, "vars", None) is not None


def read_variables(problem: Problem, kind: Kind | None = None) -> list[Variable]:
    """Return the problem's variables, or say which one cannot be searched."""
    if isinstance(problem, Declared):
        return list(problem.variables)
    if is_keyed(problem):
        if not problem.vars:
            raise ValueError("the problem's vars must hold at least 1 variable, got none")
        return [from_declaration(name, variable) for name, variable in problem.vars.items()]
    if problem.n_var is None or problem.n_var < 1:
        raise ValueError(f"the problem's n_var must be at least 1, got {problem.n_var}")
    kind = kind or kind_of(problem.vtype)
    if problem.xl is None and problem.xu is None and kind == "real":
        raise ValueError(f"the problem has no bounds xl and xu for x[0]. {NO_OBJECTS}")
    lower, upper = (per_variable(problem, side) for side in ("xl", "xu"))
    return [bounded(f"x[{i}]", kind, lower[i], upper[i]) for i in range(problem.n_var)]


def described_variables(problem: Problem) -> list[Variable]:
    """As `read_variables`, for a file's header: bits and permutations may come without bounds."""
    try:
        return read_variables(problem)
    except ValueError:
        if is_keyed(problem):
            raise
        return [Variable(f"x[{i}]", "real", -math.inf, math.inf) for i in range(problem.n_var)]


def kind_of(vtype: Any) -> Kind:
    kinds: dict[str, Kind] = {"f": "real", "i": "integer", "u": "integer", "b": "binary"}
    try:
        return kinds[np.dtype(getattr(vtype, "vtype", vtype)).kind]
    except (KeyError, TypeError):
        raise ValueError(f"vtype must be float, int or bool, got {vtype!r}. {NO_OBJECTS}") from None


def per_variable(problem: Problem, side: str) -> Sequence[Any]:
    bounds = np.asarray(getattr(problem, side))
    if bounds.shape not in [(), (1,), (problem.n_var,)]:
        raise ValueError(
            f"{side} must hold one bound for each variable x[0] to x[{problem.n_var - 1}], "
            f"got shape {bounds.shape}"
        )
    return np.broadcast_to(bounds, problem.n_var).tolist()


def from_declaration(name: Any, variable: Any) -> Variable:
    if isinstance(variable, Range):
        low, high, step = variable.low, variable.high, variable.step
        if step:
            high = float(as_decimal(low) + n_steps(low, high, step) * as_decimal(step))
        scale: dict[str, Any] = {"log": variable.log, "step": step, "unit": variable.unit}
        return Variable(name, "stepped" if step else "real", float(low), float(high), **scale)
    if isinstance(variable, Levels):
        values, unit = variable.values, variable.unit
        if variable.is_numeric:
            return Variable(name, "levels", values[0], values[-1], levels=values, unit=unit)
        return Variable(name, "levels", 0, len(values) - 1, values, unit=unit)
    if isinstance(variable, declared.Choice):
        if isinstance(variable.options, set | frozenset):
            raise ValueError(f"variable {name!r} needs its options in a list: a set has no index")
        options = distinct(() if variable.options is None else variable.options)
        if not options:
            raise ValueError(f"variable {name!r} needs at least 1 option, got none")
        return Variable(name, "choice", 0, len(options) - 1, tuple(options))
    if isinstance(variable, declared.Real | declared.Integer | declared.Binary):
        return bounded(name, kind_of(variable.vtype), *(variable.bounds or (None, None)))
    raise ValueError(
        f"variable {name!r} must be Range, Levels, or pymoo's Real, Integer, Binary or Choice, "
        f"got {variable!r}"
    )


def bounded(name: Any, kind: Kind, lower: Any, upper: Any) -> Variable:
    def unusable(need: str) -> ValueError:
        return ValueError(f"variable {name!r} needs {need}, got bounds {lower!r} and {upper!r}")

    if kind == "binary":
        lower, upper = 0 if lower is None else lower, 1 if upper is None else upper
    try:
        low, high = float(lower), float(upper)
    except (TypeError, ValueError, OverflowError):
        raise unusable("a number for each bound") from None
    if not math.isfinite(high - low):
        raise unusable("finite bounds that are a finite distance apart")
    if low > high:
        raise unusable("a lower bound that is at most its upper bound")
    if kind == "binary":
        low, high = max(low, 0), min(high, 1)
    if kind != "real":
        low, high = math.ceil(low), math.floor(high)
        if low > high:
            raise unusable(f"at least one {kind} value between its bounds")
        if max(-low, high) > LARGEST_INTEGER:
            raise unusable(f"bounds within {LARGEST_INTEGER:,} of zero")
    return Variable(name, kind, low, high)
