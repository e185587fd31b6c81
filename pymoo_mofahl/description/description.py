"""The one description of a problem. F, G and H are derived from it and from what was measured."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from pymoo_mofahl.description.declarations import Output
from pymoo_mofahl.description.variables import Variable, described_variables, is_keyed
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Mask
from pymoo_mofahl.support.files import plain

Columns = dict[str, list[Any]]
Form = Literal["vectors", "dictionaries", "named"]
"""A plain pymoo problem has one of the first two; a `NamedProblem` has the last."""
SIZES = ("n_obj", "n_ieq_constr", "n_eq_constr")
"""What pymoo calls the widths of F, G and H."""
ROUNDING = 1e-13
"""Two sides this close, relative to their size, count as equal: 0.1 + 0.2 <= 0.3 holds."""


class Mistake(ValueError):
    """An error in a declaration. `key` leads to it, as in a problem file."""

    def __init__(self, message: str, *key: str) -> None:
        super().__init__(message)
        self.key = key


class Limit(NamedTuple):
    """`side * (output - value)` must be at most 0."""

    output: str
    side: int
    value: float

    def __str__(self) -> str:
        return f"{self.output} {'<=' if self.side > 0 else '>='} {self.value:g}"


@dataclass(frozen=True)
class Description:
    """Variables, outputs, and what is wanted of them.

    A plain problem's outputs are its objectives, then its inequalities, then its `n_eq` equalities.
    G has a column for each limit, and then one for each rule.
    """

    form: Form
    variables: tuple[Variable, ...]
    outputs: Mapping[str, Output]
    rules: tuple[str, ...] = ()
    n_eq: int = 0
    model: dict[str, str] | None = field(default=None, compare=False)
    candidates: Any = None
    """The `Candidates`, if only listed designs exist."""

    # What is wanted.

    @cached_property
    def names(self) -> list[str]:
        """The variables' columns in tables."""
        if self.form == "vectors":
            return [f"x{j + 1}" for j in range(len(self.variables))]
        return [str(variable.name) for variable in self.variables]

    @cached_property
    def middle(self) -> list[float]:
        """The code of each variable while it is idle."""
        return [variable.middle for variable in self.variables]

    @cached_property
    def goals(self) -> list[str]:
        return [name for name, output in self.outputs.items() if output.goal is not None]

    @cached_property
    def equalities(self) -> list[str]:
        return list(self.outputs)[len(self.outputs) - self.n_eq :]

    @cached_property
    def limits(self) -> list[Limit]:
        return [
            Limit(name, side, value)
            for name, output in self.outputs.items()
            for side, value in ((-1, output.at_least), (1, output.at_most))
            if value is not None
        ]

    @cached_property
    def limited(self) -> list[str]:
        """The output of each limit."""
        return [limit.output for limit in self.limits]

    @cached_property
    def constraints(self) -> list[str]:
        """The columns of G, in words."""
        return [*map(str, self.limits), *self.rules]

    @property
    def sizes(self) -> tuple[int, int, int]:
        """The widths of F, G and H."""
        return len(self.goals), len(self.constraints), self.n_eq

    @cached_property
    def judged(self) -> list[str]:
        """The outputs that F, G and H are made of."""
        wanted = {*self.goals, *self.equalities, *self.limited}
        return [name for name in self.outputs if name in wanted]

    @cached_property
    def measured(self) -> list[str]:
        """The outputs that come from the model or the bench."""
        return [name for name, output in self.outputs.items() if output.formula is None]

    @cached_property
    def needed(self) -> list[str]:
        """The measured outputs without which a trial cannot be judged."""
        used = {source for name in self.judged for source in self.sources[name]}
        return [name for name in self.measured if name in used]

    @cached_property
    def noisy(self) -> list[str]:
        """The judged outputs that are noisy."""
        return list(filter(self.is_noisy, self.judged))

    def is_noisy(self, name: str) -> bool:
        """Say whether an output is marked as noisy, or is worked out from one that is."""
        sources = self.sources[name]
        return bool(sources) and any(self.outputs[n].noisy for n in (name, *sources))

    def title(self, name: str) -> str:
        """Return the name of a variable or an output, with its unit."""
        unit = (self.outputs.get(name) or self.variables[self.names.index(name)]).unit
        return f"{name} ({unit})" if unit else name

    @cached_property
    def given(self) -> dict[str, Any]:
        """The value in force of each variable that the search does not choose."""
        return {name: v.stored(v.lower) for name, v in self.by_name.items() if v.span}

    def with_given(self, values: Mapping[str, Any]) -> "Description":
        variables = dict(self.by_name)
        for name, value in values.items():
            if name not in variables:
                raise Mistake(
                    f"given names no variable {name!r}; {checks.suggestion(str(name), variables)}"
                )
            try:
                variables[name] = variables[name].given(value)
            except ValueError as error:
                raise Mistake(str(error), "variables", name, "given") from None
        return replace(self, variables=tuple(variables.values()))

    def labels_of(self, X: Floats) -> Columns:
        """Return the other columns of the list of candidates, for these designs."""
        return {} if self.candidates is None else self.candidates.labels_of(X)

    @cached_property
    def by_name(self) -> dict[str, Variable]:
        return dict(zip(self.names, self.variables, strict=True))

    # A plain problem has no formulas, conditions or rules. `Terms` adds them.

    @cached_property
    def formulas(self) -> dict[str, Any]:
        return {}

    @cached_property
    def conditions(self) -> dict[str, Any]:
        return {}

    @cached_property
    def rule_trees(self) -> list[Any]:
        return []

    @cached_property
    def sources(self) -> dict[str, set[str]]:
        return {name: {name} for name in self.measured}

    def idle(self, X: Floats) -> Mask:
        return np.zeros(X.shape, dtype=bool)

    def with_formulas(self, X: Floats, measured: Mapping[str, Floats]) -> dict[str, Floats]:
        return dict(measured)

    def margins(self, rules: list[Any], X: Floats) -> Floats:
        return np.empty((len(X), 0))

    # From what was measured to what pymoo needs.

    def values(self, X: Floats, outputs: Mapping[str, Floats]) -> tuple[Floats, ...]:
        """Return F, G and H from a column for every judged output."""
        with np.errstate(all="ignore"):
            F = [self.outputs[name].objective(outputs[name]) for name in self.goals]
            G = [limit.side * (outputs[limit.output] - limit.value) for limit in self.limits]
            for column, limit in zip(G, self.limits, strict=True):
                if self.outputs[limit.output].formula:  # 0.1 + 0.2 is not above 0.3.
                    column[np.abs(column) <= 2 * ROUNDING * abs(limit.value)] = 0.0
        G += list(self.margins(self.rule_trees, X).T)
        H = [outputs[name] for name in self.equalities]
        return tuple(np.array(M, float).reshape(len(M), len(X)).T.copy() for M in (F, G, H))

    def outputs_behind(self, F: Any, G: Any, H: Any) -> dict[str, Any]:
        """Undo `values`, for one design or for columns. A distance from a target has no side."""
        found = dict(zip(self.equalities, H, strict=False))
        for (name, side, value), g in zip(self.limits, G, strict=False):
            found[name] = value + side * g
        for name, f in zip(self.goals, F, strict=False):
            found[name] = self.outputs[name].sign * f + (self.outputs[name].target or 0)
        return found

    # As files hold it.

    def as_json(self) -> dict[str, Any]:
        variables = []
        for v in self.variables:
            given = {f.name: getattr(v, f.name) for f in fields(v)}
            given |= {"name": str(v.name), "options": v.labels}
            variables.append({k: x for k, x in given.items() if x or k in ("lower", "upper")})
            if v.options and all(isinstance(o, str | int | float | None) for o in v.options):
                variables[-1]["options"] = v.options
        outputs = {
            name: {k: x for k, x in asdict(output).items() if x is not None and x is not False}
            for name, output in self.outputs.items()
        }
        whole = {"form": self.form, "variables": variables, "outputs": outputs, "rules": self.rules}
        whole = plain({**whole, "n_eq": self.n_eq, "model": self.model and {"hashes": self.model}})
        return whole | ({} if self.candidates is None else {"candidates": self.candidates.as_json})

    def with_model(self, model: dict[str, str] | None) -> "Description":
        return replace(self, model=model)


def describe(problem: Problem) -> Description:
    """Return the description of any pymoo problem, without its model's fingerprint."""
    sizes = (problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr)
    own = getattr(problem, "description", None)
    # pymoo's wrappers copy a problem's attributes, and then change its outputs.
    if isinstance(own, Description) and own.sizes == sizes:
        return own
    try:
        _, F, G, H = column_names(problem)
    except ValueError:
        F, G, H = map(numbered, "fgh", sizes)
    form: Form = "dictionaries" if is_keyed(problem) else "vectors"
    return plain_description(form, described_variables(problem), F, G, H)


def plain_description(
    form: Form, variables: list[Variable], F: list[str], G: list[str], H: list[str]
) -> Description:
    outputs = dict.fromkeys(F, Output("min")) | dict.fromkeys(G, Output(at_most=0))
    return Description(form, tuple(variables), outputs | dict.fromkeys(H, Output()), (), len(H))


def numbered(letter: str, n: int) -> list[str]:
    return [f"{letter}{i + 1}" for i in range(n)]


def declared(problem: Problem, attribute: str, *sizes: int) -> list[str]:
    """Return the problem's `objective_names` or `constraint_names`; none if it has none."""
    given = getattr(problem, attribute, problem.data.get(attribute))
    if given is None:
        return []
    names = [] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if len(names) not in sizes:
        raise ValueError(f"{attribute} must be a list of {sizes[0]} names, got {given!r}")
    return [str(name) for name in names]


def column_names(problem: Problem) -> tuple[list[str], ...]:
    """Name the columns of X, F, G and H, all differently.

    `constraint_names` lists the inequalities first.
    """
    n_ieq, n_eq = problem.n_ieq_constr, problem.n_eq_constr
    constraints = declared(problem, "constraint_names", n_ieq + n_eq, n_ieq)
    groups = (
        [str(name) for name in problem.vars] if is_keyed(problem) else numbered("x", problem.n_var),
        declared(problem, "objective_names", problem.n_obj) or numbered("f", problem.n_obj),
        constraints[:n_ieq] or numbered("g", n_ieq),
        constraints[n_ieq:] or numbered("h", n_eq),
    )
    taken: set[str] = set()
    for names in groups:
        for i, name in enumerate(names):
            names[i] = unlike(name, taken)
            taken.add(names[i])
    return groups


def unlike(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += " (2)"
    return name
