"""`SwarmAlgorithm`: the bridge between our algorithms, which work on arrays, and pymoo's.

One generation, in the order of this file:

1. pymoo calls `next`. It notes the state, to return to it after an error.
2. `propose` has the algorithm `move`, repairs the designs, replaces repeats, and cuts the batch to
   the budget.
3. The problem evaluates the batch, and its outputs become a `Swarm`.
4. `_accept` has the algorithm `select` the survivors, or `begin` in the first generation.
5. `_post_advance` updates the termination, prints, and runs the callback.
6. After the last one, `result` returns what `final` picks.

A `Ledger`, a `Swarm` and a `SearchSpace` carry the state, and none is changed in place. pymoo's
populations are built only if someone reads them, and `Views` owns those.
"""

import copy
import time
from abc import abstractmethod
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from pymoo.constraints.adaptive import AttachConfigEvaluator
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.core.duplicate import DuplicateElimination, NoDuplicateElimination
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.result import Result
from pymoo.core.sampling import Sampling
from pymoo.core.survival import Survival
from pymoo.util.display.display import Display

from pymoo_mofahl.core import (
    arguments,
    first_generation,
    messages,
    own_state,
    populations,
    result,
    terminations,
)
from pymoo_mofahl.core.arguments import Names
from pymoo_mofahl.core.driver import PLAIN, Driver, driving
from pymoo_mofahl.core.duplicates import Tried, without_repeats
from pymoo_mofahl.core.evaluation import evaluate
from pymoo_mofahl.core.ledger import Batch, Labelled, Ledger, fingerprints, is_among, remember
from pymoo_mofahl.core.operator_calls import OperatorCaller
from pymoo_mofahl.core.search_space import SearchSpace, Structure
from pymoo_mofahl.core.swarm import Swarm, with_tolerance
from pymoo_mofahl.core.views import Views
from pymoo_mofahl.description.readings import OUTSIDE, VALUES
from pymoo_mofahl.description.variables import Declared, Region
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Indices, Positions
from pymoo_mofahl.support.checks import warn

MOST_KEPT = 4000
KEPT = ("evaluated", "given", "alternatives")
"""The swarms that the core keeps for the result, beside an algorithm's `memory`."""


class SwarmAlgorithm(Algorithm):
    """A pymoo algorithm whose solutions are arrays.

    An algorithm writes only `begin`, `move` and `select`. Those rebind attributes and never write
    into an array, which lets a failed generation be undone. Whatever must outlast a generation is
    named in `memory`, for checkpoints.
    """

    memory: ClassVar[Names] = ("swarm",)
    stored_settings: ClassVar[Names] = ()
    overlaps: ClassVar[bool] = False
    """Whether several batches may be out at once. Then `move` makes `n_wanted` positions."""
    needs_budget: ClassVar[bool] = False
    needs_evaluations: ClassVar[bool] = False
    """Whether the run keeps `evaluated`. For a noisy problem it always does."""
    bytes_a_pair = 0
    """The memory that it takes for each pair of parents and offspring."""

    swarm: Swarm = None  # type: ignore[assignment]
    offspring: Swarm | None = None
    evaluated: Swarm = None  # type: ignore[assignment]
    """All evaluations, or else the latest and a sample of the rest."""
    given: Swarm | None = None
    """The best of the designs that the user started from."""
    alternatives: Swarm | None = None
    """Of a discrete problem, the latest designs that none beats, also those that tie."""
    answer: Swarm | None = None
    as_built: Any = None
    """An outline of the attributes as the run began, which shows a checkpoint what has changed."""
    space: SearchSpace
    structure: Structure | None = None
    rules: Region | None = None
    first_parameters: dict[str, float]
    """The parameters as the run began, since a callback may change them."""
    remarks: Mapping[str, str] = {}
    """A sentence for each kind of thing that the user should know about the result."""
    warned: frozenset[str] = frozenset()
    control: Callable[[Any], None] | None = None
    """A checkpoint's check of the model, which waits until the run goes on."""
    output: Any
    callback: Any
    start_time: Any
    termination: Any
    is_initialized: bool

    def __init__(
        self,
        pop_size: int = 100,
        *,
        n_offsprings: int | None = None,
        sampling: Any = None,
        repair: Repair | None = None,
        eliminate_duplicates: bool | DuplicateElimination | None = None,
        permutation: bool | None = None,
        **kwargs: Any,
    ) -> None:
        arguments.check_constructor(
            type(self), n_offsprings, sampling, eliminate_duplicates, kwargs
        )
        self.views = Views()
        super().__init__(**kwargs)
        self.pop_size = checks.count("pop_size", pop_size)
        self.n_offsprings = n_offsprings
        if n_offsprings is not None:
            self.n_offsprings = checks.count("n_offsprings", n_offsprings)
        self.sampling = sampling
        if permutation is not None:
            is_order = checks.flag("permutation", permutation)
            self.structure = "permutation" if is_order else "declared"
        self.repair = None if repair is None else checks.operator("repair", repair, Repair)
        is_off = isinstance(eliminate_duplicates, NoDuplicateElimination)
        self.eliminate_duplicates = False if is_off else eliminate_duplicates
        self.cv_config = Individual.default_config()
        self.ledger = Ledger()
        self.n_wanted: int | None = None

    __repr__ = arguments.with_settings
    _repr_html_ = messages.card

    # What an algorithm writes.

    @abstractmethod
    def begin(self, swarm: Swarm) -> None:
        """Set up `memory` from the evaluated first generation, which may be of any size."""

    @abstractmethod
    def move(self) -> Positions | Labelled:
        """Propose the next positions. They are clipped, repaired and evaluated as one batch."""

    @abstractmethod
    def select(self, offspring: Swarm, origin: Indices) -> None:
        """Update `memory`. `origin` has each one's label, or -1 if `move` did not make it."""

    # What it may override.

    def start_size(self) -> int:
        return self.pop_size

    def scatter(self, n: int) -> Positions:
        """Return `n` starting positions."""
        return self.space.uniform(n, self.random_state)

    def starting_designs(self, n: int, taken: Floats) -> Floats:
        """Return `n` designs to begin with, beside those that are already `taken`."""
        if self.rules is None:
            return self.space.decode(self.scatter(n))
        return self.rules.spread(n, taken, self.random_state)

    def best(self) -> Swarm:
        """Return the best solutions so far. It may be asked every generation, so keep it cheap."""
        return self.swarm.best()

    def final(self) -> Swarm:
        """Return the result. It must change nothing, and draw no random numbers."""
        return self.best()

    def edited(self) -> None:
        """Bring `memory` in line with a swarm that a callback has changed."""

    # What it may use.

    @property
    def generation(self) -> int:
        """How many generations are complete."""
        return self.ledger.generation

    @property
    def call(self) -> OperatorCaller:
        """Runs any pymoo operator on arrays."""
        return OperatorCaller(self.problem, self.space, self.random_state, self)

    @property
    def driver(self) -> Driver:
        evaluator = driving(self.evaluator)
        return PLAIN if evaluator is None else evaluator.driver(self)

    def survivors(self, survival: Survival, swarm: Swarm) -> Swarm:
        """Return the `pop_size` members of `swarm` that `survival` keeps."""
        return self.call.survive(survival, swarm, self.pop_size)[1]

    def repaired(self, X: Floats) -> Floats:
        """Bring designs within the problem's rules, and then through the user's repair."""
        X = X if self.rules is None else self.rules.repaired(X)
        return X if self.repair is None else self.call.repair(self.repair, X)

    def warn_once(self, text: str, kind: str = "fit") -> None:
        if kind not in self.warned:
            self.warned |= {kind}
            warn(text)

    # A run. It is not set up in `_setup`, which pymoo's wrappers replace without calling it.

    def setup(self, problem: Problem, **kwargs: Any) -> "SwarmAlgorithm":
        arguments.check_setup(self, problem, kwargs)
        self.first_parameters = arguments.parameter_values(self)
        mutation, has_repair = getattr(self, "mutation", None), self.repair is not None
        space = first_generation.search_space(
            problem, self.structure, self.sampling, mutation, has_repair
        )
        arguments.check_budget(self, kwargs)
        if (evaluator := driving(kwargs.get("evaluator") or self.evaluator)) is not None:
            evaluator.prepare(self)
        self.space, self.n_wanted = space, self.n_offsprings
        self.rules = problem.region if isinstance(problem, Declared) else None
        if self.eliminate_duplicates is None:
            has_repeats = space.is_discrete or space.size == 1
            is_named = space.description.form == "named"
            self.eliminate_duplicates = has_repeats or is_named or evaluator is not None
        self.output = kwargs.pop("output", self.output) or messages.default_output(problem)
        self.callback = kwargs.pop("callback", None) or self.callback
        kwargs.setdefault("verbose", self.verbose)
        shows_progress = kwargs.pop("progress", False)
        super().setup(problem, **kwargs)
        if shows_progress:
            self.display.progress = messages.ProgressBar()
        # pymoo's constraint wrappers vary the tolerance through their evaluator's settings.
        if isinstance(self.evaluator, AttachConfigEvaluator):
            self.cv_config = self.evaluator.config
        self.as_built = own_state.outline(own_state.attributes(self, SwarmAlgorithm))
        return self

    def run(self) -> Result:
        if self.is_initialized:  # The termination may have been replaced or edited.
            self.termination = arguments.as_termination(self.termination)
            terminations.update_limit(self.termination, self.generation, self.evaluator)
            if not self.has_next():
                warn(messages.has_finished(self))
        try:
            return super().run()
        finally:
            messages.close_progress(self.display)

    # 1. One generation.

    def next(self) -> None:
        arguments.check_is_set_up(self)
        self.driver.step(self)

    def step(self) -> None:
        """Run one whole generation: on arrays, unless the user's code must see a `Population`."""
        self.ledger = self.ledger.written_off()  # Nobody is going to tell what is out.
        kind: type = type(self)
        evaluator = self.evaluator
        is_on_arrays = (
            self.archive is None
            and (self.is_initialized or not isinstance(self.sampling, Population))
            and type(evaluator) is Evaluator
            and "eval" not in vars(evaluator)
            and evaluator.callback is None
            and evaluator.evaluate_values_of == VALUES
            and not arguments.overrides_steps(kind, SwarmAlgorithm)
        )
        self._all_or_nothing(self._next_on_arrays if is_on_arrays else self._next_on_populations)

    def _all_or_nothing(self, step: Callable[[], Any]) -> Any:
        """Run `step`. If anything stops it, Ctrl-C too, return to the last whole generation."""
        arguments.check_is_set_up(self)
        self.check_stored()
        # pymoo counts after the callback, so a copy that was made in there is one behind.
        self.n_iter = self.ledger.generation + 1
        state, views = vars(self).copy(), vars(self.views).copy()
        n_eval, perc = self.evaluator.n_eval, self.termination.perc
        random_state = self.random_state.bit_generator.state
        try:
            return step()
        except BaseException:
            messages.close_progress(self.display)
            if self.generation == state["ledger"].generation:
                self.__dict__.clear()
                self.__dict__.update(state)
                vars(self.views).update(views)
                self.evaluator.n_eval, self.termination.perc = n_eval, perc
                self.random_state.bit_generator.state = random_state
            raise

    def check_stored(self) -> None:
        if self.control is not None:
            began = time.time()
            self.control(self)
            self.start_time += time.time() - began  # The check is free of budget.
            self.control = None

    def _next_on_arrays(self) -> None:
        if not self.is_initialized:
            self._initialize()
        batch, offspring = self._next_batch(PLAIN), None
        for rows in terminations.timely_parts(self, len(batch.X), is_counted=False):
            part = evaluate(
                self.problem, self.space, batch.X[rows], self.n_iter, self.cv_config, algorithm=self
            )
            offspring = part if offspring is None else offspring + part
        n = 0 if offspring is None else len(offspring.X)
        self._accept(offspring, batch.origin[:n], n)
        self.is_initialized = True
        self._post_advance()
        if not self.has_next():
            self.finalize()

    # 2. Proposing a batch.

    def _next_batch(self, driver: Driver) -> Batch:
        """Return the next batch. It is empty if the run waits for what is out, or none is left."""
        if not self.overlaps:
            self.ledger = self.ledger.written_off()
        self.take_up_edits()
        batch = driver.batch(self)
        is_empty, ledger = len(batch.X) == 0 and batch.known is None, self.ledger
        if is_empty and not ledger.out and ledger.can_retry:
            self.ledger = ledger.with_failures_untried()
            return self._next_batch(driver)
        if is_empty or ledger.ran_out or ledger.is_waiting:
            is_waiting = is_empty and bool(ledger.out)
            self.ledger = ledger._replace(
                ran_out=is_empty and not is_waiting, is_waiting=is_waiting
            )
        return batch

    def propose(self, stored: Floats | None = None) -> Batch:
        """Return valid, new designs within the budget. A start holds all the `stored` ones."""
        n_eval, stored = self.evaluator.n_eval, self.space.nothing if stored is None else stored
        self.ledger = ledger = self.ledger.having_spent(n_eval)
        room = terminations.evaluations_left(self.termination, n_eval, ledger.n_due(n_eval))
        if (in_time := terminations.evaluations_in_time(self)) < room:
            room = min(room, max(round(in_time), self.driver.n_workers()))
        if room == 0 and ledger.out and not len(stored):
            return Batch.of(stored)
        self.space = self.space.shuffled(self.random_state)
        exact, X, origin = (None, *self._moved()) if self.is_initialized else self._start(stored)
        X = self.repaired(X)
        if self.eliminate_duplicates:
            tried = self._tried(exact)
            X, new = without_repeats(X, tried, self.space, self.repaired, self.random_state)
            X, origin = X[new], origin[new]
        elif self.rules is not None:  # The user's repair may have undone ours.
            X, origin = X[allowed := self.rules.allows(X)], origin[allowed]
        if exact is not None:
            return Batch.of(np.vstack((exact.X, X)), exact.known).cut(max(room, len(stored)))
        return Batch(X, origin).cut(room)

    def _moved(self) -> tuple[Floats, Indices]:
        """Return the designs that `move` leads to, and their origins."""
        # If all variables are fixed, there is nowhere to go.
        moved = self.move() if len(self.space.free) else np.empty((0, 0))
        if isinstance(moved, Labelled):
            return self.space.decode(moved.positions), moved.origin
        return self.space.decode(moved), np.arange(len(moved))

    def _start(self, stored: Floats) -> tuple[Batch, Floats, Indices]:
        """Return the starting designs that must stay exactly as they are, and then the others."""
        is_extra = bool(self.ledger.out)  # The start is out, and nothing has come back.
        sampling = None if is_extra else self.sampling
        size = (is_extra and self.n_wanted) or self.start_size()
        X, known = first_generation.supplied(sampling, self.space)
        known = known if is_extra else self.driver.earlier_data(self, known)
        X = given = first_generation.within_rules(X, self.problem, self.space, self.rules)
        if isinstance(sampling, Sampling):
            X = first_generation.drawn_by(sampling, size, self.call)
            first_generation.check_is_no_ordering(X, self.space, self.structure)
            X = X[: max(size - len(stored), 0)] if len(stored) else X
        X = X[~is_among(fingerprints(X), np.sort(fingerprints(stored)))]
        taken = [stored, X, self.ledger.designs_out(X.shape[1]), *([known.X] if known else [])]
        n_missing = size - len(known or ()) - len(stored) - len(X)
        if self.rules is not None and len(given):  # What still breaks a rule does so by rounding.
            is_rounded = ~self.rules.allows(X)
            stored, X = np.vstack((stored, X[is_rounded])), X[~is_rounded]
        if n_missing > 0:
            X = np.vstack((X, self.starting_designs(n_missing, np.vstack(taken))))
        return Batch.of(stored, known), X, Batch.of(X).origin

    def _tried(self, exact: Batch | None) -> Tried:
        also = [self.ledger.designs_out(len(self.space.variables))]
        if exact is not None:
            also += [exact.X, *([exact.known.X] if exact.known else [])]
        tried = Tried(remember(self.ledger.seen, np.vstack(also)), rules=self.rules)
        if isinstance(self.eliminate_duplicates, DuplicateElimination):
            current = (self.pop,) if self.is_initialized else ()
            tried = tried._replace(users_rule=self.eliminate_duplicates, current=current)
        if self.is_initialized and (self.driver.is_costly or self.space.scaled or self.rules):
            tried = tried._replace(parents=self.space.encode(self.swarm.X))
        return tried

    # 3. If others evaluate: the same steps, with a `Population` at the edge.

    def _next_on_populations(self) -> None:
        pop = self.infill()
        end = n_known = sum("F" in member.evaluated for member in pop)  # Those come first.
        for rows in terminations.timely_parts(self, len(pop) - n_known, is_counted=True):
            # A wrapper's evaluator must see the known ones too.
            part = pop[end if rows.start else 0 : (end := n_known + rows.stop)]
            self.evaluator.eval(self.problem, part, algorithm=self)
        self.advance(infills=pop[:end])

    def infill(self) -> Population:
        return self._all_or_nothing(super().infill)

    def ask(self) -> Population:
        pop = self.infill()
        self.driver.asked(pop)
        return pop

    def _infill(self) -> Population:
        batch = self._next_batch(self.driver)
        self.ledger = self.ledger.handing_out(batch)
        pop = populations.unevaluated(batch.X, self.space)
        if batch.known is None:
            return pop
        known = populations.to_population(batch.known, self.space, self.cv_config)
        return Population.merge(known, pop)

    def advance(self, infills: Population | None = None, **kwargs: Any) -> Population | Result:
        if isinstance(infills, Individual):
            infills = Population.create(infills)
        if not isinstance(infills, Population):
            raise ValueError(f"tell() needs the evaluated Population from ask(), got {infills!r}")
        if len(infills) == 0 and self.ledger.is_waiting:  # The user gives up on what is out.
            self.ledger = self.ledger.written_off()
            return self.opt
        if self.start_time is None:
            self.start_time = time.time()
        advance = super().advance
        return self._all_or_nothing(lambda: advance(infills, **kwargs))

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        if not self.ledger.out and self.offspring is None:
            # Recover an earlier process's batch, or each generation would draw the same numbers.
            n_eval, self.evaluator.n_eval = self.evaluator.n_eval, self.ledger.n_spent
            batch = self._next_batch(self.driver)
            self.ledger, self.evaluator.n_eval = self.ledger.handing_out(batch), n_eval
        if len(infills) == 0:
            if not self.ledger.ran_out:
                raise ValueError("tell() needs at least 1 evaluated solution, got none")
            return self._accept(None, np.arange(0), 0)
        told = populations.to_swarm(infills, self.space, "the population given to tell()")
        self.cv_config = infills[0].config
        populations.mark_failed(infills, told)
        self.take_up_edits()
        in_parts = self.n_offsprings is not None or self.driver.in_parts
        self.ledger, origin, is_paid = self.ledger.taking_back(told.X, in_parts)
        self.driver.told(infills[is_paid])
        told = replace(told, born=np.full(len(told), self.n_iter), cv_eps=self.cv_config["cv_eps"])
        # A failed one holds stand-ins for pymoo's algorithms, where ours show NaN.
        rows = np.flatnonzero(~told.failed)
        populations.write_values(infills[rows].tolist(), told[rows], self.space)
        self.views.adopt(infills[rows], told[rows])
        return self._accept(told, origin, int(is_paid.sum()))

    _initialize_infill = _infill
    _initialize_advance = _advance

    # 4. Accepting the evaluations.

    def _accept(self, offspring: Swarm | None, origin: Indices, cost: int) -> None:
        if offspring is not None:
            if self.is_initialized:
                self.select(offspring, origin)
            else:
                self.begin(offspring)
                if cost < len(offspring) or not isinstance(self.sampling, Sampling | None):
                    self.given = self.best()
            self.ledger = self.ledger.counting(offspring, cost, self.space)
            if self.eliminate_duplicates:
                # A costly run has its own setting for trying again.
                retries = self.space.size < np.inf and not self.driver.is_costly
                self.ledger = self.ledger.remembering(offspring, self.space, retries)
            if self.needs_evaluations or self.space.description.noisy:
                kept = offspring if self.evaluated is None else self.evaluated + offspring
                self.evaluated = kept.thinned() if len(kept) > MOST_KEPT else kept
            if self.space.is_discrete:
                self.alternatives = result.alternatives(self.alternatives, offspring, self.pop_size)
            # Whoever evaluated the solutions, they count against the budget, and only once.
            self.evaluator.n_eval = max(self.evaluator.n_eval, self.ledger.n_spent)
        if self.ledger.ran_out:
            self.termination.terminate()
        self.offspring, self.answer = offspring, None
        self.views.forget()

    # 5. After a generation.

    def _post_advance(self) -> None:
        """Do pymoo's own steps, with a point after which the generation is no longer undone."""
        self.take_up_edits()
        self._set_optimum()
        views = self.views
        only_counts = type(self.termination) in terminations.PLAIN_LIMITS and not self.verbose
        try:  # Otherwise pymoo subtracts extreme values.
            with nullcontext() if only_counts else np.errstate(over="ignore", invalid="ignore"):
                is_quick = not views.has_own_opt and terminations.reads_only_opt(self.termination)
                self.termination.update(
                    terminations.without_individuals(self) if is_quick else self
                )
                if not self.has_next() and not views.has_own_opt:
                    views.opt = None  # The termination may have read it before the end.
                self.ledger = Ledger(self.ledger.generation + 1, *self.ledger[1:])
                self.display(self)
            if len(views.members) > (0 if self.save_history else 4 * len(self.swarm.X)):
                views.keep_only(self.swarm, self.offspring, self.best())
            if self.save_history:  # A copy can go on, with no history, callback or printing.
                plain = {id(self.history): [], id(self.callback): Callback()}
                self.history.append(copy.deepcopy(self, plain | {id(self.display): Display()}))
            self.callback(self)
        finally:
            self.n_iter = self.ledger.generation + 1

    def _set_optimum(self) -> None:
        self.views.opt, self.views.has_own_opt = None, False

    def finalize(self) -> Any:
        self.driver.finish()
        return super().finalize()

    # 6. The result.

    def optimum(self, *, is_final: bool = False) -> Swarm:
        """Return the solutions that `opt` shows: the result, once the run is over."""
        self.take_up_edits()
        if self.views.has_own_opt:
            return populations.to_swarm(self.opt, self.space, "algorithm.opt").best()
        if not is_final and self.has_next():
            return self.best()
        if self.answer is None:
            self.answer = self._answer()
        return self.answer

    def _answer(self) -> Swarm:
        survival, size = getattr(self, "survival", None), self.pop_size
        is_users = survival is not None and type(survival) not in arguments.STOCK_CLASSES.values()
        if self.space.description.noisy:
            fitted, self.remarks = self.problem._denoised(self.evaluated or self.swarm, self.space)
            return result.by_fit(fitted, self.swarm if is_users else None, size)
        found = self.final()
        if self.given is not None and not is_users:
            found = result.no_worse_than(self.given, found, size)
        return result.with_ties(found, self.alternatives, self.space, size)

    def result(self) -> Result:
        if not self.is_initialized:
            raise RuntimeError("there is no result before the first generation is evaluated")
        best = self.optimum(is_final=True)
        if not self.views.has_own_opt:
            self.views.opt = self.views.beside(best, self)
        res = super().result()
        res.pop, res.opt = (p if p is None else p.view(Population) for p in (res.pop, res.opt))
        if best.cv[0] >= OUTSIDE and (best.failed[0] or self.space.excludes(best.X)[0]):
            res.opt = res.X = res.F = res.CV = res.G = res.H = None
        troubles = messages.troubles(self.ledger, self.swarm, best, self.return_least_infeasible)
        troubles |= self.remarks
        res.success = bool(best.violation[0] == 0)
        ending = messages.ending(self.ledger, self.termination, self.evaluator.n_eval)
        res.message = " ".join([ending, *troubles.values()])
        if self.return_least_infeasible:
            troubles.pop("infeasible", None)
        for kind in sorted(troubles):
            self.warn_once(troubles[kind], kind)
        return res

    # What users read and edit at any time.

    @property
    def pop(self) -> Population:
        if self.views.source is not self.swarm:
            self.views.show(self)
        return self.views.pop

    @pop.setter
    def pop(self, pop: Population) -> None:
        self.views.pop, self.views.source = pop, self.swarm

    @property
    def opt(self) -> Population:
        if self.views.opt is None and self.is_initialized:
            self.views.opt = self.views.beside(self.optimum(), self)
        return self.views.opt

    @opt.setter
    def opt(self, opt: Population | None) -> None:
        if opt is not self.views.opt:
            self.views.opt, self.views.has_own_opt = opt, opt is not None and len(opt) > 0

    @property
    def off(self) -> Population:
        if self.views.off is None and self.offspring is not None:
            self.views.off = self.views.beside(self.offspring, self)
        return self.views.off

    @off.setter
    def off(self, off: Population | None) -> None:
        self.views.off = off

    def take_up_edits(self) -> None:
        """Take over whatever a callback or a subclass has done to `pop`, or to the tolerance."""
        views, cv_eps = self.views, self.cv_config["cv_eps"]
        if not self.is_initialized:
            return
        if views.source is self.swarm and (swarm := views.read_back(self.space)) is not None:
            if self.swarm is None:  # A subclass has taken the first generation itself.
                self.begin(swarm)
            if swarm.same_as(self.swarm):
                self.swarm = views.source = self.swarm.with_extras(swarm.extras)
            else:
                self.swarm = views.source = swarm
                self.answer, views.opt = None, views.opt if views.has_own_opt else None
                self.given = self.alternatives = None
                self.edited()
        if cv_eps or self.swarm.cv_eps:
            is_shown = views.source is self.swarm
            for name in (*self.memory, *KEPT):
                setattr(self, name, with_tolerance(getattr(self, name), cv_eps))
            views.source = self.swarm if is_shown else None
