"""A description with formulas, conditions, rules and candidates."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from pymoo_mofahl.description.declarations import Output
from pymoo_mofahl.description.description import Description, Mistake
from pymoo_mofahl.description.variables import Variable
from pymoo_mofahl.named import expressions
from pymoo_mofahl.named.candidates import Candidates
from pymoo_mofahl.named.expression_parser import parse, parse_condition
from pymoo_mofahl.named.expressions import Node, Scope, degree, names_in, parts_of
from pymoo_mofahl.support.arrays import Floats, Mask
from pymoo_mofahl.support.fingerprint import stored_fingerprint


class Terms(Description):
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
        look_up = known.__getitem__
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
        idle = super().idle(X)
        if self.conditions:
            scope = self.scope(X)
            for name in self.conditions:
                idle[:, self.names.index(name)] = scope(name)[1]
        return idle

    def with_formulas(self, X: Floats, measured: Mapping[str, Floats]) -> dict[str, Floats]:
        """Return a column for every output."""
        if not self.formulas:
            return dict(measured)
        scope = self.scope(X, measured)
        return {name: scope(name)[0] for name in self.outputs}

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

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Terms":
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


def terms_of(description: Description) -> Terms:
    """Only a named problem has expressions, so whoever holds one knows that it has `Terms`."""
    assert isinstance(description, Terms)
    return description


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
