"""The map between a problem's variables and the unit cube in which fireflies fly."""

import copy
import itertools
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pymoo.core.problem import Problem
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling import rnd

from pymoo_mofahl.description.description import Description, describe
from pymoo_mofahl.description.variables import (
    NO_OBJECTS,
    Variable,
    is_keyed,
    per_variable,
    read_variables,
)
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, Positions, as_objects, farthest_first

Structure = Literal["declared", "permutation", "integer", "binary"]

COINCIDENCE = 1e-6


def implied(problem: Problem, operators: list[Any], has_repair: bool) -> Structure:
    """A declared type, or a repair that sees to it, has the last word on integers and bits."""

    def any_is(*kinds: type) -> bool:
        parts = (*operators, *(getattr(operator, "repair", None) for operator in operators))
        return any(isinstance(part, kinds) for part in parts)

    says_so = getattr(problem, "permutation", problem.data.get("permutation")) is True
    if says_so or any_is(rnd.PermutationRandomSampling, InversionMutation):
        return "permutation"
    if problem.vtype is None and not is_keyed(problem) and not has_repair:
        if any_is(rnd.BinaryRandomSampling, BitflipMutation):
            return "binary"
        if any_is(rnd.IntegerRandomSampling, RoundingRepair):
            return "integer"
    return "declared"


def variables_under(problem: Problem, structure: Structure) -> list[Variable]:
    if structure != "permutation":
        return read_variables(problem, None if structure == "declared" else structure)
    if is_keyed(problem):
        raise ValueError("a permutation must be the whole solution, so it cannot go with vars=")
    n, (lower, upper) = problem.n_var, (per_variable(problem, side) for side in ("xl", "xu"))
    first = 0 if lower[0] is None else lower[0]
    if (
        set(lower) - {first, None}
        or first % 1
        or any(u is not None and u < first + n - 1 for u in upper)
    ):
        raise ValueError(
            f"a permutation of {n} items needs one whole number as xl, and xu of at least "
            f"xl + {n - 1}; got xl from {min(lower, key=str)} and xu from {min(upper, key=str)}"
        )
    return [Variable(f"x[{i}]", "integer", first, first + n - 1) for i in range(n)]


def are_permutations(X: Floats, lower: Floats) -> bool:
    """Say whether every row is a permutation, and too many of them for a coincidence."""
    n_rows, n = X.shape
    chance = n_rows * (math.lgamma(n + 1) - n * math.log(n))
    is_unlikely = chance < math.log(COINCIDENCE) and np.ptp(lower) == 0
    return bool(is_unlikely and (np.sort(X, axis=1) == lower + np.arange(n)).all())


class Design(dict[str, Any]):
    """A design without its idle variables. Indexing still gives those, for pymoo's operators."""

    idle: Mapping[str, Any] = {}

    def __missing__(self, name: str) -> Any:
        return self.idle[name]


class SearchSpace:
    """Converts between the three forms of a solution.

    - *native*: what the problem sees; typed rows, or dictionaries under `vars=`.
    - `X`: the same values as one float matrix, which is what a swarm stores.
    - *positions*: the free columns of `X`, each on its scale, in the unit cube. Each value of a
      discrete variable owns an equal cell.
    """

    def __init__(self, source: Problem | Description, structure: Structure = "declared") -> None:
        if isinstance(source, Problem):
            variables = tuple(variables_under(source, structure))
            if (source := describe(source)).variables != variables:
                source = replace(source, variables=variables)
        self.description, self.variables = source, source.variables
        self.structure, self.is_permutation = structure, structure == "permutation"
        self.is_keyed = source.form != "vectors"
        self.lower = np.array([variable.lower for variable in self.variables], dtype=float)
        self.upper = np.array([variable.upper for variable in self.variables], dtype=float)
        self.discrete = np.array([variable.kind != "real" for variable in self.variables])
        self.is_discrete = bool(self.discrete.any())
        self.scaled = [j for j, variable in enumerate(self.variables) if not variable.is_linear]
        self.is_whole = self.discrete & [variable.is_linear for variable in self.variables]
        self.free = np.flatnonzero(self.lower < self.upper)
        self.origin, width = np.array([v.extent for v in self.variables], dtype=float)[self.free].T
        with np.errstate(invalid="ignore"):  # pymoo's own algorithms may do without bounds.
            falls_short = (self.origin + width < self.upper[self.free]) & ~np.isin(
                self.free, self.scaled
            )
        self.width = np.where(falls_short, np.nextafter(width, np.inf), width)
        counts = np.array([variable.count for variable in self.variables], dtype=float)
        self.cell_of = self.discrete / counts
        self.cell = self.cell_of[self.free]
        is_plain = (self.lower == 0) & (self.upper == 1) & ~self.discrete
        self.is_unit_cube = bool(is_plain.all()) and not self.scaled and not source.conditions
        self.choices = [j for j in self.free.tolist() if self.variables[j].kind == "choice"]
        self.is_ordered = ~np.isin(self.free, self.choices)
        self.order: dict[int, Indices] = {}
        self.nothing = np.empty((0, len(self.variables)))
        self.size: float = math.prod(counts.tolist())
        """The number of designs, with those that break a rule or differ in idle variables."""
        if self.is_permutation:
            self.size = math.factorial(min(len(self.variables), 100))

    def shuffled(self, rng: Generator) -> "SearchSpace":
        """Lay each Choice's options out anew, so that no option has lasting neighbours."""
        if not self.choices:
            return self
        space = copy.copy(self)
        space.order = {j: rng.permutation(len(self.variables[j].options)) for j in self.choices}
        return space

    def uniform(self, n: int, rng: Generator) -> Positions:
        return rng.random((n, len(self.free)))

    def far_apart(self, X: Floats, n: int, taken: Floats | None = None) -> Floats:
        """Return up to `n` of `X` that lie far from each other, and from those that are `taken`."""
        return X[farthest_first(self.encode(X), n, () if taken is None else self.encode(taken))]

    def encode(self, X: Floats) -> Positions:
        """Return the positions of `X`. This may be `X` itself: do not write to it."""
        if self.is_unit_cube:
            return X
        X = X.copy() if self.order or self.scaled else X
        for j, order in self.order.items():
            X[:, j] = order[X[:, j].astype(int)]
        for j in self.scaled:
            X[:, j] = self.variables[j].to_scale(X[:, j])
        return (X.take(self.free, axis=1) - self.origin) / self.width

    def decode(self, positions: Positions) -> Floats:
        """Return the valid solutions nearest to `positions`."""
        inside = positions.clip(0.0, 1.0)
        return inside if self.is_unit_cube else self.snap(self.unrounded(inside))

    def unrounded(self, positions: Positions) -> Floats:
        """Return the codes at `positions`, with only the options rounded."""
        X = np.tile(self.lower, (len(positions), 1))
        X[:, self.free] = self.origin + positions * self.width
        for j in self.scaled:
            if self.lower[j] < self.upper[j]:
                X[:, j] = self.variables[j].from_scale(X[:, j])
        for j, variable in enumerate(self.variables if self.is_keyed else ()):
            if variable.options or variable.kind == "binary":
                X[:, j] = variable.snap(X[:, j])
        for j, order in self.order.items():
            X[:, j] = np.argsort(order)[X[:, j].astype(int)]
        return X

    def snap(self, X: Floats) -> Floats:
        """Round discrete variables and clip to the bounds. For a permutation, rank the values."""
        if self.is_permutation:
            return self.lower + X.argsort(axis=1, kind="stable").argsort(axis=1)
        if self.is_whole.any():
            X = np.where(self.is_whole, np.rint(X) + 0.0, X)  # Adding 0 turns -0.0 into 0.0.
        X = X.clip(self.lower, self.upper)
        for j in self.scaled:
            X[:, j] = self.variables[j].snap(X[:, j])
        return self.with_idle_fixed(X)

    def with_idle_fixed(self, X: Floats) -> Floats:
        """Give each idle variable its one code, so that it cannot tell two designs apart."""
        if not self.description.conditions:
            return X
        return np.where(self.description.idle(X), self.description.middle, X)

    def excludes(self, X: Floats) -> Mask:
        """Mark the designs that lie outside today's bounds, levels, given values or candidates."""
        if self.is_permutation:
            return (self.snap(X) != X).any(axis=1)
        columns = zip(self.variables, X.T, strict=True)
        found = np.any([variable.excludes(codes) for variable, codes in columns], axis=0)
        listed = self.description.candidates
        return np.asarray(found if listed is None else found | ~listed.has(X))

    def to_native(self, X: Floats) -> NDArray[Any]:
        """Return a copy of `X` as the problem expects it."""
        if not self.is_keyed:
            kind = self.variables[0].kind
            return X.astype({"integer": int, "binary": bool}.get(kind, float))
        rows: list[dict[str, Any]] = [
            {v.name: v.value(code) for v, code in zip(self.variables, row, strict=True)}
            for row in X.tolist()
        ]
        if self.description.conditions:
            for place, is_idle in enumerate(self.description.idle(X)):
                rows[place] = design = Design(rows[place])
                idle = itertools.compress(self.description.names, is_idle)
                design.idle = {name: design.pop(name) for name in idle}
        return as_objects(rows)

    def from_native(self, rows: Any, source: str) -> Floats:
        """Return native `rows` as a new float matrix. An error blames `source`."""
        n_var = len(self.variables)
        if len(rows) == 0:
            return self.nothing
        try:
            X = np.array([self._codes(row) for row in rows] if self.is_keyed else rows, dtype=float)
        except (TypeError, ValueError) as error:
            why = "" if self.is_keyed else f". {NO_OBJECTS}"
            raise ValueError(
                f"{source} must hold rows of {n_var} variables: {error}{why}"
            ) from None
        if X.shape != (len(X), n_var):
            raise ValueError(f"{source} must have shape (n, {n_var}), got {X.shape}")
        return self.with_idle_fixed(X)

    def as_left(self, X: Floats, designs: Any) -> Floats:
        """Return `X` with the edits that a model has made to its `designs`, which are dictionaries.

        An edit that leaves no valid design, such as a change of units, is the model's own affair.
        """
        left = X.copy()
        for row, design in zip(left, designs, strict=True):
            with suppress(TypeError, ValueError):
                row[:] = self._codes(design)
        if np.array_equal(left, X):
            return X
        is_valid = (self.snap(np.nan_to_num(left)) == left).all(axis=1, keepdims=True)
        return np.where(is_valid, left, X)

    def from_rows(self, rows: Any, source: str) -> Floats:
        """As `from_native`, but a single solution may come on its own."""
        is_single = isinstance(rows, Mapping) or (len(rows) > 0 and np.isscalar(rows[0]))
        return self.from_native([rows] if is_single else rows, source)

    def _codes(self, row: Any) -> list[float]:
        names = [variable.name for variable in self.variables if variable.when is None]
        if not isinstance(row, Mapping) or any(name not in row for name in names):
            raise ValueError(f"expected a dictionary with the keys {names}, got {row!r}")
        return [
            v.middle if v.when and row.get(v.name) is None else v.code(row[v.name])
            for v in self.variables
        ]

    def everything(self) -> Floats:
        """List every solution of a finite space."""
        if self.is_permutation:
            return self.lower + list(itertools.permutations(range(len(self.variables))))
        X = np.tile(self.lower, (int(self.size), 1))
        X[:, self.free] = list(
            itertools.product(*(self.variables[j].every_code() for j in self.free))
        )
        return self.with_idle_fixed(X)
