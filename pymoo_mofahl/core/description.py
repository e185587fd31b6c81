"""The one description of a problem. F, G and H are derived from it and from what was measured."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any, Literal, NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from pymoo_mofahl.core.column_names import column_names, numbered
from pymoo_mofahl.core.declarations import Output
from pymoo_mofahl.core.variables import Variable, described_variables, is_keyed
from pymoo_mofahl.named import expressions
from pymoo_mofahl.named.candidates import Candidates
from pymoo_mofahl.named.expression_parser import parse, parse_condition
from pymoo_mofahl.named.expressions import Node, Scope, degree, names_in, parts_of
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Mask
from pymoo_mofahl.support.files import plain
from pymoo_mofahl.support.fingerprint import Fingerprint, stored_fingerprint

Form = Literal["vectors", "dictionaries", "named"]
"""A plain pymoo problem has one of the first two; a `NamedProblem` has the last."""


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
    model: Fingerprint | None = field(default=None, compare=False)
    candidates: Candidates | None = None

    # What is wanted.

    @cached_property
    def names(self) -> list[str]:
        """The variables' columns in tables."""
        if self.form == "vectors":
            return [f"x{j + 1}" for j in range(len(self.variables))]
        return [str(variable.name) for variable in self.variables]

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

    @property
    def sizes(self) -> tuple[int, int, int]:
        """The widths of F, G and H."""
        return len(self.goals), len(self.limits) + len(self.rules), self.n_eq

    @cached_property
    def judged(self) -> list[str]:
        """The outputs that F, G and H are made of."""
        wanted = {*self.goals, *self.equalities, *(limit.output for limit in self.limits)}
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

    def labels_of(self, X: Floats) -> dict[str, list[Any]]:
        """Return the other columns of the list of candidates, for these designs."""
        return {} if self.candidates is None else self.candidates.labels_of(X)

    # Expressions.

    @cached_property
    def by_name(self) -> dict[str, Variable]:
        return dict(zip(self.names, self.variables, strict=True))

    @cached_property
    def formulas(self) -> dict[str, Node]:
        """Each formula's tree, after those that it uses."""
        trees = {}
        for name, output in self.outputs.items():
            if (text := output.formula) is not None:
                with placed(f"the formula of {name}", text, "outputs", name, "formula"):
                    trees[name] = parse(text, self.by_name, self.outputs)
        return in_order(trees, "formulas", "outputs")

    @cached_property
    def sources(self) -> dict[str, set[str]]:
        """The measured outputs behind each output. A formula of variables alone has none."""
        found = {name: {name} for name in self.measured}
        for name, tree in self.formulas.items():
            found[name] = set().union(*(found.get(used, ()) for used in names_in(tree)))
        return found

    @cached_property
    def conditions(self) -> dict[str, Node]:
        """Each `when` as a tree, after those of the variables that it uses."""
        trees = {}
        for name, variable in self.by_name.items():
            if (text := variable.when) is not None:
                with placed(f"the when of {name}", text, "variables", name, "when"):
                    trees[name] = parse_condition(text, self.by_name, ())
        return in_order(trees, "conditions", "variables")

    @cached_property
    def rule_trees(self) -> list[Node]:
        return self.parsed_rules(self.rules)

    def parsed_rules(self, texts: Iterable[str]) -> list[Node]:
        trees = []
        for text in texts:
            with placed("the rule", text, "rules", str(text)):
                trees.append(tree := parse_condition(text, self.by_name, self.outputs))
                if used := [name for name in names_in(tree) if self.sources.get(name)]:
                    raise ValueError(
                        f"uses {used[0]}, which is known only after a trial; "
                        "give an output at_least or at_most instead"
                    )
                equated = (side for n in parts_of(tree) if n[0] == "==" for side in n[1:])
                if any(self.degree(side) > 1 and side[0] != "nonzero" for side in equated):
                    raise ValueError("must be linear on both sides of ==; use <= and >= instead")
        return trees

    def degree(self, tree: Node) -> int:
        degrees: dict[str, int] = {}
        for name, formula in self.formulas.items():
            degrees[name] = degree(formula, lambda used: degrees.get(used, 1))
        return degree(tree, lambda used: degrees.get(used, 1))

    def scope(self, X: Floats, measured: Mapping[str, Floats] | None = None) -> Scope:
        """Return the values that expressions see for the designs `X`."""
        known: dict[str, tuple[Any, Any]] = {
            name: (column, False) for name, column in zip(self.names, X.T, strict=True)
        }
        look_up: Callable[..., Any] = known.__getitem__
        with np.errstate(all="ignore"):
            for name, tree in self.conditions.items():
                is_active = expressions.margin(tree, look_up, if_idle=False) <= 0
                known[name] = known[name][0], ~is_active
            known |= {name: (values, False) for name, values in (measured or {}).items()}
            for name, tree in self.formulas.items():
                if measured is not None or not self.sources[name]:
                    known[name] = expressions.evaluate(tree, look_up)[0] + np.zeros(len(X)), False
        return look_up

    def idle(self, X: Floats) -> Mask:
        """Mark the variables whose `when` is false."""
        idle = np.zeros(X.shape, dtype=bool)
        if self.conditions:
            scope = self.scope(X)
            for name in self.conditions:
                idle[:, self.names.index(name)] = scope(name)[1]
        return idle

    # From what was measured to what pymoo needs.

    def with_formulas(self, X: Floats, measured: Mapping[str, Floats]) -> dict[str, Floats]:
        """Return a column for every output."""
        if not self.formulas:
            return dict(measured)
        scope = self.scope(X, measured)
        return {name: scope(name)[0] for name in self.outputs}

    def values(self, X: Floats, outputs: Mapping[str, Floats]) -> tuple[Floats, Floats, Floats]:
        """Return F, G and H from a column for every judged output."""
        with np.errstate(all="ignore"):
            F = [self.outputs[name].objective(outputs[name]) for name in self.goals]
            G = [limit.side * (outputs[limit.output] - limit.value) for limit in self.limits]
            for column, limit in zip(G, self.limits, strict=True):
                if self.outputs[limit.output].formula:  # 0.1 + 0.2 is not above 0.3.
                    column[np.abs(column) <= 2 * expressions.ROUNDING * abs(limit.value)] = 0.0
        G += list(self.margins(self.rule_trees, X).T)
        H = [outputs[name] for name in self.equalities]
        F_, G_, H_ = (np.array(M, dtype=float).reshape(len(M), len(X)).T.copy() for M in (F, G, H))
        return F_, G_, H_

    def margins(self, rules: list[Node], X: Floats) -> Floats:
        """Return by how much each design (a row) breaks each rule. No number counts as broken."""
        found = np.empty((len(X), len(rules)))
        if rules:
            scope = self.scope(X)
            with np.errstate(all="ignore"):
                for column, tree in enumerate(rules):
                    found[:, column] = expressions.margin(tree, scope, if_idle=True)
            found[np.isnan(found)] = 1e15
        return found.clip(-1e15, 1e15)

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

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Description":
        variables = []
        for given in stored["variables"]:
            exact = {key: float(given[key]) for key in ("lower", "upper")}
            listed = {key: tuple(given.get(key, ())) for key in ("options", "levels", "span")}
            variables.append(Variable(**{"name": "", **given, **exact, **listed}))
        outputs = {name: Output(**given) for name, given in stored["outputs"].items()}
        model = stored_fingerprint(stored["model"])
        rules = tuple(stored["rules"])
        rows = stored.get("candidates") and Candidates.from_json(stored["candidates"], variables)
        return cls(
            stored["form"], tuple(variables), outputs, rules, int(stored["n_eq"]), model, rows
        )

    def with_model(self, model: Fingerprint | None) -> "Description":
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


@contextmanager
def placed(place: str, text: Any, *key: str) -> Iterator[None]:
    try:
        yield
    except Mistake:
        raise
    except ValueError as error:
        shown = (
            f' "{text[:77] + ("..." if len(text) > 77 else "")}"' if isinstance(text, str) else ""
        )
        raise Mistake(f"{place}{' '.join(['', *shown.split()])} {error}", *key) from None


def in_order(trees: dict[str, Node], what: str, table: str) -> dict[str, Node]:
    uses = {name: [n for n in names_in(tree) if n in trees] for name, tree in trees.items()}
    try:
        return {name: trees[name] for name in TopologicalSorter(uses).static_order()}
    except CycleError as error:
        circle = error.args[1]
        message = f"the {what} go in a circle: {' needs '.join(reversed(circle))}"
        raise Mistake(message, table, circle[0]) from None
