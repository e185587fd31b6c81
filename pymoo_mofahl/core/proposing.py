"""Proposes each generation's designs: valid, new, and within the budget."""

import warnings
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DuplicateElimination, NoDuplicateElimination
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling

from pymoo_mofahl.core import arguments, first_generation
from pymoo_mofahl.core.driver import PLAIN, Driver, driving
from pymoo_mofahl.core.duplicates import Tried, without_repeats
from pymoo_mofahl.core.ledger import (
    NO_ORIGIN,
    Batch,
    Fingerprints,
    Labelled,
    Ledger,
    fingerprints,
    is_among,
    remember,
)
from pymoo_mofahl.core.operator_calls import OperatorCaller
from pymoo_mofahl.core.search_space import SearchSpace, Structure
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.core.terminations import (
    evaluations_left,
)
from pymoo_mofahl.core.views import Members
from pymoo_mofahl.description.variables import Region
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, Positions
from pymoo_mofahl.support.checks import RunWarning
from pymoo_mofahl.support.text import first_few


class Proposer(Algorithm):
    """The half of `SwarmAlgorithm` that turns what `move` returns into a batch."""

    overlaps: ClassVar[bool] = False
    """Whether several batches may be out at once. Then `move` makes `n_wanted` positions."""
    n_offsprings: int | None = None
    move: Callable[..., Positions | Labelled]
    swarm: Swarm
    space: SearchSpace
    members: Members
    rules: Region | None = None
    is_initialized: bool

    def __init__(
        self,
        pop_size: int = 100,
        *,
        sampling: Any = None,
        repair: Repair | None = None,
        eliminate_duplicates: bool | DuplicateElimination | None = None,
        permutation: bool | None = None,
        **kwargs: Any,
    ) -> None:
        arguments.check_constructor(type(self), sampling, eliminate_duplicates, kwargs)
        super().__init__(**kwargs)
        self.pop_size = checks.count("pop_size", pop_size)
        self.sampling = sampling
        self.structure: Structure | None = None
        if permutation is not None:
            self.structure = (
                "permutation" if checks.flag("permutation", permutation) else "declared"
            )
        self.repair = None if repair is None else checks.operator("repair", repair, Repair)
        is_off = isinstance(eliminate_duplicates, NoDuplicateElimination)
        self.eliminate_duplicates = False if is_off else eliminate_duplicates
        self.cv_config = Individual.default_config()
        self.ledger = Ledger()
        self.n_wanted: int | None = None

    # What a subclass provides.

    def origins(self, n: int) -> Indices:
        """Label `n` positions that `move` has not labelled itself. By default, with their rows."""
        return np.arange(n)

    def start_size(self) -> int:
        return self.pop_size

    def scatter(self, n: int) -> Positions:
        """Return `n` starting positions."""
        return self.random_state.random((n, len(self.space.free)))

    def starting_designs(self, n: int, taken: Floats) -> Floats:
        """Return `n` designs to begin with, beside those that are already `taken`."""
        if self.rules is None:
            return self.space.decode(self.scatter(n))
        return self.rules.spread(n, taken, self.random_state)

    # What a subclass may use.

    @property
    def call(self) -> OperatorCaller:
        """Runs any pymoo operator on arrays."""
        return OperatorCaller(
            self.problem, self.space, self.random_state, self.cv_config, self.members, self
        )

    def repaired(self, X: Floats) -> Floats:
        """Bring designs within the problem's rules, and then through the user's repair."""
        X = X if self.rules is None else self.rules.repaired(X)
        return X if self.repair is None else self.call.repair(self.repair, X)

    # What a driver calls.

    @property
    def driver(self) -> Driver:
        evaluator = driving(self.evaluator)
        return PLAIN if evaluator is None else evaluator.driver(self)

    def write_off(self) -> None:
        """Stop waiting for the designs that are out."""
        if self.ledger.out:
            self.ledger = self.ledger._replace(out=(), is_waiting=False)

    def has_seen(self, X: Floats) -> Mask:
        """Mark the designs of an earlier run that were told. They come in that run's order."""
        if self.eliminate_duplicates:
            return is_among(fingerprints(X), self.ledger.seen)
        return np.arange(len(X)) < self.evaluator.n_eval

    def ask_for(self, n: int) -> Population:
        """`ask()`, for `n` designs unless `n_offsprings` is set."""
        self.n_wanted = self.n_offsprings or n
        try:
            return self.infill()
        finally:
            self.n_wanted = self.n_offsprings

    def propose(self, first: Floats | None = None) -> Batch:
        """Return valid, new designs within the budget; or `first`, which must be evaluated now."""
        first = self.space.nothing if first is None else first
        if len(first) and self.is_initialized:
            return Batch(first, np.full(len(first), NO_ORIGIN), None)
        n_eval, ledger = self.evaluator.n_eval, self.ledger
        if not ledger.out and ledger.n_spent != n_eval:  # Someone else has used the evaluator.
            self.ledger = ledger = ledger._replace(n_spent=n_eval)
        n_out = len(first) + (max(ledger.n_spent + ledger.n_owed - n_eval, 0) if ledger.out else 0)
        room = evaluations_left(self.termination, n_eval, n_out)
        if room == 0 and ledger.out and not len(first):
            return Batch(self.space.nothing, np.arange(0), None)
        X, origin, known = self._proposal(first)
        if self.rules is not None and not self.is_initialized:
            # `_start` has kept only those of the user's rows that break a rule by rounding.
            is_typed = ~self.rules.allows(X) & is_among(fingerprints(X), self._typed_rows())
            first = np.concatenate((first, X[is_typed][:room]))
            room = None if room is None else max(room - int(is_typed.sum()), 0)
            X, origin = X[~is_typed], origin[~is_typed]
        X = self.repaired(X)
        if self.eliminate_duplicates:
            tried = self._tried(first if known is None else np.concatenate((first, known.X)))
            X, new = without_repeats(X, tried, self.space, self.repaired, self.random_state)
            X, origin = X[new], origin[new]
        elif self.rules is not None:  # The user's repair may have undone ours.
            X, origin = X[allowed := self.rules.allows(X)], origin[allowed]
        if room is not None and room < len(X):
            X, origin = X[:room], origin[:room]
        if len(first):
            X, origin = np.concatenate((first, X)), np.full(len(first) + len(X), NO_ORIGIN)
        return Batch(X, origin, known)

    # The steps of a proposal.

    def _moved(self) -> tuple[Floats, Indices]:
        """Return the designs that `move` leads to, and their origins."""
        self.space = space = self.space.shuffled(self.random_state)
        if isinstance(moved := self.move(), Labelled):
            return space.decode(moved.positions), moved.origin
        return space.decode(moved), self.origins(len(moved))

    def _proposal(self, first: Floats) -> Batch:
        if self.is_initialized and len(self.space.free):
            return Batch(*self._moved(), None)
        self.space = space = self.space.shuffled(self.random_state)
        # If all variables are fixed, there is nowhere to go.
        X, known = (space.nothing, None) if self.is_initialized else self._start(first)
        return Batch(X, np.full(len(X), NO_ORIGIN), known)

    def _start(self, first: Floats) -> tuple[Floats, Swarm | None]:
        """Return the first solutions to evaluate, and those that arrive evaluated."""
        is_extra = bool(self.ledger.out)  # The start is out, and nothing has come back.
        sampling = None if is_extra else self.sampling
        size = (is_extra and self.n_wanted) or self.start_size()
        X, known = first_generation.supplied(sampling, self.problem, self.space)
        known = known if is_extra else self.driver.earlier_data(self, known)
        X = self._within_rules(X)
        if isinstance(sampling, Sampling):
            X = first_generation.drawn_by(sampling, size, self.call)
            if self.structure is None:
                self.space = first_generation.with_structure_of(X, None, self.space, self.problem)
            X = X[: max(size - len(first), 0)] if len(first) else X
        if len(first):
            X = X[~is_among(fingerprints(X), np.sort(fingerprints(first)))]
        taken = [first, X, self.ledger.designs_out(X.shape[1]), *([known.X] if known else [])]
        missing = size - len(known or ()) - len(first) - len(X)
        if missing > 0:
            X = np.concatenate((X, self.starting_designs(missing, np.concatenate(taken))))
        return X, known

    def _typed_rows(self) -> Fingerprints:
        return np.sort(
            fingerprints(first_generation.supplied(self.sampling, self.problem, self.space)[0])
        )

    def _within_rules(self, X: Floats) -> Floats:
        """Leave out the user's starting rows that break a rule, and say so."""
        is_broken = np.zeros(len(X), dtype=bool)
        for rule, mask in self.problem.broken_rules(X).items() if self.rules else ():
            rows = first_few(map(str, self.space.to_native(X[mask])), 3)
            text = f"A starting design that breaks the rule {rule} is not run: {rows}."
            warnings.warn(text, RunWarning, stacklevel=2)
            is_broken |= mask
        if (is_unlisted := self.space.excludes(X)).any():
            rows = first_few(map(str, self.space.to_native(X[is_unlisted])), 3)
            text = f"A starting design that is no candidate is not run: {rows}."
            warnings.warn(text, RunWarning, stacklevel=2)
        return X[~is_broken & ~is_unlisted]

    def _tried(self, also: Floats) -> Tried:
        also = np.concatenate((also, self.ledger.designs_out(also.shape[1])))
        seen = remember(self.ledger.seen, also) if len(also) else self.ledger.seen
        tried = Tried(seen, rules=self.rules)
        if isinstance(self.eliminate_duplicates, DuplicateElimination):
            current = (self.pop,) if self.is_initialized else ()
            tried = tried._replace(users_rule=self.eliminate_duplicates, current=current)
        if self.is_initialized and (self.driver.is_costly or self.space.scaled or self.rules):
            tried = tried._replace(parents=self.space.encode(self.swarm.X))
        return tried
