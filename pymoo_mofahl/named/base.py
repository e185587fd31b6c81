"""`NamedProblem`: a pymoo problem in the user's own names, signs and units."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from pymoo.core import variable as pymoos

from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.description.declarations import Output
from pymoo_mofahl.description.description import Description, Mistake
from pymoo_mofahl.description.readings import ERROR, READINGS, STAND_IN, attachable, output_columns
from pymoo_mofahl.description.variables import Declared, Variable, from_declaration
from pymoo_mofahl.named.candidates import Candidates
from pymoo_mofahl.named.changes import in_words
from pymoo_mofahl.named.listed_rules import ListedRules, region_of
from pymoo_mofahl.named.rounding import broken_rules, forgiving
from pymoo_mofahl.named.rules import Rules
from pymoo_mofahl.named.terms import Terms
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Mask, as_objects
from pymoo_mofahl.support.files import number_or_nan, plain
from pymoo_mofahl.support.text import as_call, as_card

Named = TypeVar("Named", bound="NamedBase")
MOST_RULES = 2000
BEGUN: "WeakKeyDictionary[Any, Program]" = WeakKeyDictionary()


class TrialFailed(RuntimeError):
    """The model gave no usable outputs for one design."""

    def __init__(self, reason: str, status: int = 0) -> None:
        super().__init__(reason)
        self.status = status


class Unreadable(TrialFailed):
    """The model answered, but not with a number for each output."""


class BrokenModel(RuntimeError):
    """The first designs all failed."""


class UnsafeToGoOn(ValueError):
    """No design is at fault, but further results could be wrong."""


class Program(ABC):
    """A model that runs in a folder. `Command` is the one kind there is."""

    @abstractmethod
    def check(self, variables: Collection[str]) -> None:
        """Refuse a mistake in its declaration."""

    @abstractmethod
    def begin(self, variables: Sequence[Variable]) -> None:
        """Read what must stay the same throughout a run."""

    @abstractmethod
    def program(self) -> str:
        """Return the program's path, or say that there is none."""

    @abstractmethod
    def run(
        self,
        design: Mapping[str, Any],
        folder: Path | None,
        declared: Collection[str],
        needed: Collection[str],
    ) -> dict[str, Any]:
        """Return the outputs of one design."""


class NamedBase(Declared):
    """All of the public class but its reading of files."""

    def __init__(
        self,
        variables: Mapping[str, Any],
        outputs: Mapping[str, Output],
        model: Callable[[dict[str, Any]], Mapping[str, Any]] | None = None,
        *,
        rules: Iterable[str] = (),
        when: Mapping[str, str] | None = None,
        model_version: Any = None,
        given: Mapping[str, Any] | None = None,
        candidates: Any = None,
    ) -> None:
        if not (model is None or callable(model)):
            raise ValueError(f"model must be a function or a Command, got {model!r}")
        description = described(variables, outputs, rules, when or {})
        if not isinstance(given, Mapping | None):
            raise Mistake(f'given must be a dictionary, such as {{"mesh": "fine"}}, got {given!r}')
        if candidates is not None:
            description = replace(description, candidates=self._listed(candidates, description))
        self.adopt(description.with_given(given or {}))
        self.model, self.model_version = model, model_version
        if isinstance(model, Program):
            model.check(self.description.names)

    def __repr__(self) -> str:
        description = self.description
        names = {"variables": description.names, "outputs": list(description.outputs)}
        return as_call(self, {**names, "model": self.model, "rules": description.rules or None})

    def _repr_html_(self) -> str:
        description = self.description
        rows = [(name, "variable", in_words(v)) for name, v in description.by_name.items()]
        for name, terms in description.as_json()["outputs"].items():
            rows.append((name, "output", ", ".join(f"{k} {v}" for k, v in terms.items())))
        rows += [("", "rule", rule) for rule in description.rules]
        shown = rows if len(rows) <= 40 else [*rows[:20], ("...", "", ""), *rows[-19:]]
        return as_card(type(self).__name__, [("name", "is", "terms"), *shown])

    def adopt(self, description: Description) -> None:
        before, (n_obj, n_ieq, _) = set(vars(self)), description.sizes
        declared = {v.name: as_pymoos(v) for v in description.variables}
        super().__init__(vars=declared, n_obj=n_obj, n_ieq_constr=n_ieq, requires_kwargs=True)
        self.description, self.variables = description, description.variables
        self.space = SearchSpace(description)
        self.region: Rules | None = region_of(self.space)
        self.objective_names = list(description.goals)
        self.constraint_names = description.constraints
        self.terms = {*vars(self), "terms", "cache", "model_version"} - before
        """The attributes that are no part of the model."""

    def with_given(self: Named, values: Mapping[str, Any]) -> Named:
        """Return the same problem, with these values in force."""
        if not values:
            return self
        problem = self.__new__(type(self))
        problem.adopt(self.description.with_given(values))
        problem.model, problem.model_version = self.model, self.model_version
        return problem

    @abstractmethod
    def _listed(self, table: Any, description: Description) -> Candidates:
        """Read a table of candidates."""

    def broken_rules(self, X: Floats) -> dict[str, Mask]:
        return broken_rules(self.description, X)

    def _model_parts(self) -> tuple[dict[str, Any], list[Path]]:
        settings = {name: item for name, item in vars(self).items() if name not in self.terms}
        return settings | {"the class": type(self)}, []

    def check_model(self) -> None:
        """Refuse to start a run that could evaluate nothing."""
        if self.model is None:
            raise Mistake(
                "the problem has no model to run; give it one, or see suggest for work by hand"
            )
        if isinstance(self.model, Program):
            self.model.program()

    def begin_run(self, algorithm: Any = None) -> None:
        """Let a program read its templates: once for each `algorithm`, or else now."""
        if isinstance(self.model, Program) and (
            algorithm is None or BEGUN.get(algorithm) is not self.model
        ):
            self.model.begin(self.variables)
            if algorithm is not None:
                BEGUN[algorithm] = self.model

    def measure(self, design: dict[str, Any], folder: Path | None = None) -> dict[str, Any]:
        """Return all that the model gives for one design."""
        needed = self.description.needed
        if isinstance(self.model, Program):
            found = self.model.run(design, folder, self.description.measured, needed)
        else:
            self.check_model()
            found = self.model(dict(design))  # type: ignore[misc]
        if not hasattr(found, "keys"):
            raise TypeError(f"the model must return a dictionary of outputs, got {found!r}")
        found = {str(name): value for name, value in dict(found).items()}
        for name in needed:
            if name not in found:
                hint = checks.suggestion(name, found, f"it gave {', '.join(found) or 'nothing'}")
                raise Unreadable(f"the model gave no output {name!r}; {hint}")
            if not np.isfinite(number_or_nan(found[name])):
                kind = TrialFailed if isinstance(found[name], Real | None) else Unreadable
                raise kind(f"{name} must be a finite number, got {found[name]!r}")
        X = self.space.from_native([design], "the design")
        for name, values in output_columns(self.description, X, [found]).items():
            if name in self.description.judged and not np.isfinite(values[0]):
                raise TrialFailed(f"the formula of {name} gives {values[0]}")
        return found

    def on_steps(self, designs: Any) -> Floats:
        """Return the designs as `X`. pymoo's operators know neither steps nor candidates."""
        X = self.space.from_native(designs, "X")
        for column, v in zip(X.T, self.variables, strict=True):
            if v.step:
                column[:] = np.where(v.excludes(column), column, v.snap(column))
        if isinstance(self.region, ListedRules):
            return self.region.on_list(X)
        return self.space.with_idle_fixed(X)

    def evaluate(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        """As pymoo's, but it also takes one dictionary. A failed design gives NaN."""
        is_one = isinstance(X, Mapping)
        found = super().evaluate([X] if is_one else X, *args, **kwargs)
        if isinstance(found, dict):  # An evaluator asks so, and its algorithm cannot rank NaN.
            return {key: values[0] for key, values in found.items()} if is_one else found

        def shown(values: Any) -> Any:
            if values.dtype == float:
                values[values == STAND_IN] = np.nan
            return values[0] if is_one else values

        return tuple(map(shown, found)) if isinstance(found, tuple) else shown(found)

    def _evaluate(self, designs: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        description = self.description
        self.begin_run(kwargs.get("algorithm"))
        is_as_given = is_exact(kwargs) or (description.candidates and "algorithm" not in kwargs)
        X = self.space.from_native(designs, "X") if is_as_given else self.on_steps(designs)
        designs = self.space.to_native(X)
        is_forbidden: Any = (description.margins(description.rule_trees, X) > 0).any(axis=1)
        rows: list[dict[str, Any]] = [{} for _ in designs]
        errors, n_unreadable = [""] * len(X), 0
        for row, design in enumerate(designs):
            try:
                rows[row] = self.measure(design)
            except Exception as error:
                # Only pymoo's algorithms ask for forbidden designs. The model need not cope.
                is_excused = is_forbidden[row] and not isinstance(error, UnsafeToGoOn)
                if not isinstance(error, TrialFailed) and not is_excused:
                    raise
                errors[row] = str(error) or type(error).__name__
                n_unreadable += isinstance(error, Unreadable)
        spent = getattr(getattr(kwargs.get("algorithm"), "evaluator", None), "n_eval", None)
        if spent == 0 and 0 < n_unreadable == len(X):
            raise BrokenModel(f"No answer of the first {len(X)} could be read: {errors[0]}")
        columns = output_columns(description, X, rows)
        F, G, _ = description.values(X, columns)
        G = forgiving(description, X, G) if is_exact(kwargs) else G
        failed = np.array(errors, dtype=bool)
        F[failed], G[failed, : len(description.limits)] = STAND_IN, STAND_IN
        out.update({name: values for name, values in columns.items() if attachable(name)})
        out.update(F=F, X=designs, **({"G": G} if G.size else {}))
        out[READINGS] = as_objects(
            [
                {"outputs": [plain(r)], "trials": [None], "error": e}
                for r, e in zip(rows, errors, strict=True)
            ]
        )
        if failed.any():
            out[ERROR] = as_objects(errors)
            with np.errstate(over="ignore"):
                out["CV"] = np.maximum(G, 0).sum(axis=1, keepdims=True)
            out["CV"][failed] = np.inf


def is_exact(keywords: Mapping[str, Any]) -> bool:
    """Our algorithms keep to the steps, so a design of theirs that does not is the user's own."""
    return isinstance(getattr(keywords.get("algorithm"), "space", None), SearchSpace)


def described(variables: Any, outputs: Any, rules: Any, when: Any) -> Description:
    for what, given in {"variables": variables, "outputs": outputs, "when": when}.items():
        if not isinstance(given, Mapping) or not (given or what == "when"):
            raise Mistake(f"{what} must be a dictionary with at least 1 name, got {given!r}", what)
        for name in given:
            if not isinstance(name, str) or not name.strip():
                raise Mistake(f"the names of {what} must be text, got {name!r}", what)
    for name in when:
        if name not in variables:
            raise Mistake(f"when names no variable {name!r}; {checks.suggestion(name, variables)}")
    for name, output in outputs.items():
        checks.operator(f"output {name!r}", output, Output)
        if name in variables:
            raise Mistake(f"{name!r} is both a variable and an output; rename one", "outputs", name)
    if isinstance(rules, str | Mapping) or not isinstance(rules, Iterable):
        raise Mistake(f'rules must be a list, such as ["a + b <= 1"], got {rules!r}', "rules")
    read = (
        replace(from_declaration(name, v), when=when.get(name)) for name, v in variables.items()
    )
    description = Terms("named", tuple(read), dict(outputs), tuple(rules))
    if len(description.rules) > MOST_RULES:
        raise Mistake(
            f"there are {len(description.rules):,} rules; the limit is {MOST_RULES:,}", "rules"
        )
    if not description.goals:
        raise Mistake('at least 1 output needs a goal: "min", "max" or a number', "outputs")
    _ = description.conditions, description.formulas, description.rule_trees
    return description


def as_pymoos(variable: Variable) -> pymoos.Variable:
    """pymoo's mixed-variable operators go by a variable's exact class."""
    if variable.span and variable.kind != "real":
        return pymoos.Choice(options=[variable.value(variable.lower)])
    if variable.options or variable.levels:
        return pymoos.Choice(options=list(variable.options or variable.levels))
    if variable.kind == "binary":
        return pymoos.Binary()
    if variable.kind == "integer" or (variable.step == 1 and variable.lower % 1 == 0):
        return pymoos.Integer(bounds=(int(variable.lower), int(variable.upper)))
    return pymoos.Real(bounds=(variable.lower, variable.upper))
