"""What an algorithm's constructor and `setup` accept, and what a checkpoint keeps of that."""

import inspect
import math
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, ClassVar, TypeVar

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling
from pymoo.core.termination import Termination
from pymoo.core.variable import Real, Variable, get
from pymoo.util.misc import termination_from_tuple

from pymoo_mofahl.core.terminations import evaluation_limits, time_limit
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.text import as_call

Names = tuple[str, ...]

MAX_OBJECTIVES = 255
"""The most that moocore, and so pymoo, can sort."""

STEPS = (
    *("infill", "_infill", "_initialize_infill"),
    *("advance", "_advance", "_initialize_advance"),
)


def declared_by(kind: type) -> Iterator[inspect.Parameter]:
    """Yield what the constructors of `kind` and its ancestors take."""
    for ancestor in (k for k in kind.__mro__[:-1] if "__init__" in vars(k)):
        _, *listed = inspect.signature(vars(ancestor)["__init__"]).parameters.values()
        yield from (p for p in listed if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL))


@cache
def parameters(kind: type) -> Names:
    return tuple(dict.fromkeys(parameter.name for parameter in declared_by(kind)))


@cache
def overrides_steps(kind: type, base: type) -> bool:
    """Say whether a subclass or wrapper has its own version of a step that takes a Population."""
    return any(getattr(kind, step) is not getattr(base, step) for step in STEPS)


def check_constructor(
    kind: Any, n_offsprings: Any, sampling: Any, duplicates: Any, kwargs: dict[str, Any]
) -> None:
    for name in kwargs.keys() & {"crossover", "mutation"}:
        raise TypeError(
            f"{kind.__name__}() takes no {name}; use AdaptiveMOFAHL(moves=[...]) for it"
        )
    checks.keywords(f"{kind.__name__}()", kwargs, parameters(kind))
    if (
        n_offsprings is not None
        and stock_class(kind)
        and "n_offsprings" not in kind.stored_settings
    ):
        raise TypeError(f"{kind.__name__}() takes no n_offsprings, since it moves its whole swarm")
    check_run_options(kwargs)
    if not isinstance(sampling, np.ndarray | list | tuple | Mapping | Sampling | None):
        raise ValueError(
            f"sampling must be a pymoo Sampling object, a Population or an array, got {sampling!r}"
        )
    if not isinstance(duplicates, bool | np.bool_ | DuplicateElimination | None):
        raise ValueError(
            "eliminate_duplicates must be True, False, None or a pymoo DuplicateElimination "
            f"object, got {duplicates!r}"
        )


def check_setup(algorithm: Any, problem: Any, kwargs: dict[str, Any]) -> None:
    # `pf` does nothing, but pymoo's own examples pass it.
    checks.keywords("minimize()", kwargs, (*parameters(Algorithm), "progress", "pf"))
    check_run_options(kwargs)
    checks.operator("problem", problem, Problem)
    if not 1 <= problem.n_obj <= MAX_OBJECTIVES:
        raise ValueError(f"n_obj must be from 1 to {MAX_OBJECTIVES}, got {problem.n_obj}")
    size, n_var = algorithm.pop_size, problem.n_var or 0
    n_pairs = (size + (algorithm.n_offsprings or size)) ** 2
    n_bytes = size * (1500 + 80 * (n_var + problem.n_obj)) + algorithm.bytes_a_pair * n_pairs
    checks.fits_in_memory(f"pop_size={size} on {n_var} variables", n_bytes)


def check_budget(algorithm: Any, kwargs: dict[str, Any]) -> None:
    if algorithm.needs_budget and kwargs.get("termination", algorithm.termination) is None:
        raise ValueError(
            f'{type(algorithm).__name__} needs a budget, as in minimize(..., ("n_eval", 200)); '
            "pymoo's default termination would spend thousands of evaluations"
        )


def check_is_set_up(algorithm: Algorithm) -> None:
    if algorithm.problem is None:
        raise RuntimeError("call setup(problem) before running the algorithm")


def check_run_options(options: dict[str, Any]) -> None:
    checks.function("callback", options.get("callback"))
    if options.get("termination") is not None:
        as_termination(options["termination"])


def as_termination(given: Any) -> Termination:
    try:
        termination = termination_from_tuple(given)
    except Exception as error:  # pymoo raises the bare class.
        raise ValueError(
            f'termination must be a pymoo Termination or like ("n_eval", 1000), got {given!r}'
        ) from error
    for limit in evaluation_limits(termination):
        if limit != np.inf:
            checks.number("the evaluation limit", limit, positive=True)
    if time_limit(termination) <= 0:
        raise ValueError(f"the time limit must be above 0 seconds, got {time_limit(termination)}")
    return termination


STOCK_CLASSES: dict[str, Any] = {}
"""The only algorithms, operators and named tuples that a checkpoint can name."""
Class = TypeVar("Class", bound=type)


def storable(kind: Class) -> Class:
    """Let a checkpoint build this class by its name."""
    STOCK_CLASSES[kind.__name__] = kind
    return kind


def stock_class(kind: type) -> Any:
    """Return the class of ours that `kind` is, or is derived from."""
    return next((base for base in kind.__mro__ if base in STOCK_CLASSES.values()), None)


def with_settings(value: Any) -> str:
    """Show an algorithm or an operator as the call that builds it."""
    names = ("pop_size", *value.stored_settings)
    return as_call(value, {name: get(getattr(value, name, None)) for name in names})


class Rebuildable:
    """An operator that a checkpoint can build again from its settings."""

    stored_settings: ClassVar[Names] = ()
    """The constructor's own arguments that steer a run. Each is also an attribute."""

    __repr__ = with_settings

    def has_stock_parts(self) -> bool:
        """Say whether `stored_settings` are all that it takes to build this object again."""
        return True


class Attribute:
    """A descriptor that knows its name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name


class Parameter(Attribute):
    """An attribute that reads as a float, and refuses a bad value.

    The object's `__dict__` holds it as a pymoo `Real`, which is what `get_params` looks for.
    `bounds` is the range that a tuner searches.
    """

    def __init__(
        self, bounds: tuple[float, float], *, at_most: float = math.inf, positive: bool = False
    ) -> None:
        self.bounds, self.at_most, self.positive = bounds, at_most, positive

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


class OfOperator(Attribute):
    """An attribute of an algorithm that stands for its operator's parameter of the same name."""

    def __init__(self, role: str) -> None:
        self.role = role

    def __get__(self, algorithm: Any, owner: type | None = None) -> float:
        if algorithm is None:
            return self  # type: ignore[return-value]
        return get(getattr(self.operator_of(algorithm), self.name))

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
        if not hasattr(operator, self.name):
            raise AttributeError(
                f"{self.name} belongs to the {self.role}, and {type(operator).__name__} has none"
            )
        return operator


def parameter_values(algorithm: Any) -> dict[str, float]:
    """Return the parameters that `algorithm` has today. Reading them also checks them."""
    kinds = type(algorithm).__mro__
    names = (n for k in kinds for n, a in vars(k).items() if isinstance(a, Attribute))
    values = {name: getattr(algorithm, name, None) for name in names}
    return {name: value for name, value in values.items() if isinstance(value, int | float)}
