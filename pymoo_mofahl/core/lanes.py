"""The loops behind `SwarmAlgorithm`: one on arrays, and one on pymoo's populations.

One generation:

1. `step` notes the state, to return to it after an error, and picks a lane.
2. The algorithm's `move` proposes positions.
3. proposing.py clips them, brings them within the rules, replaces repeats, and cuts the batch to
   the budget.
4. evaluation.py, or the evaluator, calls the problem. The outputs become a `Swarm`.
5. The algorithm's `select`, or `begin`, keeps the survivors.
6. `_post_advance` updates the termination, prints, and runs the callback. If nobody watches, it
   does so only at the end.

A `Ledger`, a `Swarm` and a `SearchSpace` carry the state. None is changed in place, and helpers
get these, not the algorithm.
"""

import copy
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np
from pymoo.constraints.adaptive import AttachConfigEvaluator
from pymoo.core.callback import Callback
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.util.display.display import Display

from pymoo_mofahl.core import arguments, first_generation, messages
from pymoo_mofahl.core.arguments import STOCK_CLASSES, Rebuildable, parameter_values
from pymoo_mofahl.core.driver import PLAIN, Driver, driving
from pymoo_mofahl.core.evaluation import evaluate
from pymoo_mofahl.core.ledger import (
    Batch,
)
from pymoo_mofahl.core.messages import ProgressBar
from pymoo_mofahl.core.populations import (
    mark_failed,
    to_population,
    to_swarm,
    unevaluated,
    write_values,
)
from pymoo_mofahl.core.proposing import Proposer
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.core.terminations import (
    OptColumns,
    plain_limits,
    reads_only_columns,
)
from pymoo_mofahl.core.views import (
    Members,
    PopulationView,
    ShownAsPop,
    forget,
    is_unedited,
    set_standing,
)
from pymoo_mofahl.description.readings import OUTSIDE, VALUES
from pymoo_mofahl.description.variables import Declared
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Indices
from pymoo_mofahl.support.checks import RunWarning
from pymoo_mofahl.support.text import as_card, as_setting


class Lanes(Proposer, Rebuildable):
    """`SwarmAlgorithm`, in bridge.py, says what the steps that are only declared here must do."""

    memory: ClassVar[tuple[str, ...]] = ("swarm",)
    needs_budget: ClassVar[bool] = False
    begin: Callable[..., None]
    select: Callable[..., None]
    edited: Callable[..., None]
    best: Callable[..., Swarm]
    final: Callable[..., Swarm]
    bytes_needed: Callable[..., float]
    output: Any
    callback: Any
    start_time: Any
    termination: Any

    swarm: Swarm = ShownAsPop()  # type: ignore[assignment]
    pop = PopulationView(lambda self: self._build_pop())
    opt = PopulationView(lambda self: self._build_opt())
    off = PopulationView(lambda self: self._beside_pop(self.offspring))

    first_parameters: dict[str, float]
    """The parameters as the run began, since a callback may change them."""
    offspring: Swarm | None = None
    answer: Swarm | None = None
    remarks: Mapping[str, str] = {}
    """A sentence for each kind of thing that the user should know about the result."""
    warned: frozenset[str] = frozenset()
    control: Callable[[Any], None] | None = None
    """A checkpoint's check of the model, which waits until the run goes on."""
    built_opt: Population | None = None
    """Tells an `opt` that was built here from one that someone has assigned."""

    @property
    def generation(self) -> int:
        """How many generations are complete."""
        return self.ledger.generation

    def warn_once(self, kind: str, text: str) -> None:
        if kind not in self.warned:
            self.warned |= {kind}
            warnings.warn(text, RunWarning, stacklevel=3)

    # What users see and edit.

    def optimum(self, *, is_final: bool = False) -> Swarm:
        """Return the solutions that `opt` shows: the result, once the run is over."""
        self.take_up_edits()
        if self._has_own_opt():
            return to_swarm(self.opt, self.space, "algorithm.opt").best()
        if not is_final and self.has_next():
            return self.best()
        if self.answer is None:
            self.answer = self._answer()
        return self.answer

    def _answer(self) -> Swarm:
        return self.final()

    def _has_own_opt(self) -> bool:
        opt = vars(self).get("opt")
        return opt is not None and opt is not self.built_opt and len(opt) > 0

    def _build_pop(self) -> Population:
        pop = self.members.of(self.swarm, self.space, self.cv_config)
        set_standing(pop.tolist(), self.swarm, getattr(self, "survival", None))
        return pop

    def _build_opt(self, *, is_final: bool = False) -> Population | None:
        self.built_opt = self._beside_pop(self.optimum(is_final=is_final))
        return self.built_opt

    def _beside_pop(self, swarm: Swarm | None) -> Population | None:
        """Show `swarm`. A member that `pop` has too keeps its standing there."""
        if swarm is None:
            return None
        shown, survivors = (
            self.members.of(swarm, self.space, self.cv_config),
            set(self.pop.tolist()),
        )
        if not survivors.issuperset(members := shown.tolist()):
            others = [Individual(self.cv_config) if m in survivors else m for m in members]
            set_standing(others, swarm, getattr(self, "survival", None))
        return shown

    def take_up_edits(self) -> None:
        """Take over whatever a callback or a subclass has done to `pop`."""
        if not self.is_initialized:
            return
        if (pop := vars(self).get("pop")) is not None:
            if len(pop) == 0:
                raise ValueError("algorithm.pop must keep at least 1 solution, got none")
            if "swarm" not in vars(self):  # A subclass has taken the first generation itself.
                self.begin(to_swarm(pop, self.space, "algorithm.pop"))
            if not is_unedited(pop, self.swarm, self.space):
                self._read_back(pop)
        self._apply_tolerance()

    def _read_back(self, pop: Population) -> None:
        swarm = to_swarm(pop, self.space, "algorithm.pop")
        self.members.adopt(pop, swarm)
        for member in pop:  # Tables show a tag as they show an extra output.
            member.evaluated.update(swarm.extras)
        if swarm.same_as(self.swarm):
            self.__dict__["swarm"] = self.swarm.with_extras(swarm.extras)
            return
        self.__dict__["swarm"], self.answer = swarm, None
        self.edited()
        self._forget_opt()

    def _forget_opt(self) -> None:
        if not self._has_own_opt():
            forget(self, "opt")

    def _apply_tolerance(self) -> None:
        if self.swarm.cv_eps == self.cv_config["cv_eps"] == 0:
            return
        for name in self.memory:
            if isinstance(value := getattr(self, name), Swarm):
                self.__dict__[name] = value.tolerating(self.cv_config["cv_eps"])

    # Handing out a batch, and accepting its evaluation.

    def _next_batch(self, driver: Driver) -> Batch:
        """An empty batch means that the run waits for what is out, or that nothing is left."""
        if not self.overlaps:
            self.write_off()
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

    def _accept(self, offspring: Swarm | None, origin: Indices, cost: int) -> None:
        if offspring is not None:
            if self.is_initialized:
                self.select(offspring, origin)
            else:
                self.begin(offspring)
            self.ledger = self.ledger.counting(offspring, cost)
            if self.eliminate_duplicates:
                # A costly run has its own setting for trying again.
                retries = self.space.size < np.inf and not self.driver.is_costly
                self.ledger = self.ledger.remembering(offspring, self.space, retries)
            # Whoever evaluated the solutions, they count against the budget, and only once.
            self.evaluator.n_eval = max(self.evaluator.n_eval, self.ledger.n_spent)
        if self.ledger.ran_out:
            self.termination.terminate()
        self.offspring, self.answer = offspring, None
        forget(self, "pop", "opt", "off")

    # Setting up and ending. Not in `_setup`, which pymoo's wrappers replace without calling it.

    def setup(self, problem: Problem, **kwargs: Any) -> "Lanes":
        arguments.check_setup(problem, kwargs)
        self.first_parameters = parameter_values(self)
        checks.fits_in_memory(
            f"pop_size={self.pop_size} on {problem.n_var} variables",
            self.bytes_needed(problem.n_var or 0, problem.n_obj),
        )
        mutation, has_repair = getattr(self, "mutation", None), self.repair is not None
        space = first_generation.search_space(
            problem, self.structure, self.sampling, mutation, has_repair
        )
        if self.needs_budget and kwargs.get("termination", self.termination) is None:
            raise ValueError(
                f'{type(self).__name__} needs a budget, as in minimize(..., ("n_eval", 200)); '
                "pymoo's default termination would spend thousands of evaluations"
            )
        if (evaluator := driving(kwargs.get("evaluator") or self.evaluator)) is not None:
            evaluator.prepare(self)
        self.space, self.n_wanted = space, self.n_offsprings
        self.rules = problem.region if isinstance(problem, Declared) else None
        if self.eliminate_duplicates is None:
            has_repeats = bool(space.discrete.any()) or len(space.free) == 0
            is_named = space.description.form == "named"
            self.eliminate_duplicates = has_repeats or is_named or evaluator is not None
        self.output = kwargs.pop("output", self.output) or messages.default_output(problem)
        self.callback = kwargs.pop("callback", None) or self.callback
        kwargs.setdefault("verbose", self.verbose)
        self.members = Members()
        shows_progress = kwargs.pop("progress", False)
        super().setup(problem, **kwargs)
        if shows_progress:
            self.display.progress = ProgressBar()
        # pymoo's constraint wrappers vary the tolerance through their evaluator's settings.
        if isinstance(self.evaluator, AttachConfigEvaluator):
            self.cv_config = self.evaluator.config
        return self

    def result(self) -> Result:
        if not self.is_initialized:
            raise RuntimeError("there is no result before the first generation is evaluated")
        best = self.optimum(is_final=True)
        if not self._has_own_opt():
            self.opt = self._build_opt(is_final=True)
        res = super().result()
        res.pop, res.opt = (p if p is None else p.view(Population) for p in (res.pop, res.opt))
        if best.cv[0] >= OUTSIDE and (best.failed[0] or self.space.excludes(best.X)[0]):
            res.opt = res.X = res.F = res.CV = res.G = res.H = None
        troubles = messages.troubles(self.ledger, best, self.return_least_infeasible) | dict(
            self.remarks
        )
        res.success = bool(best.violation[0] == 0)
        ending = messages.ending(self.ledger, self.termination, self.evaluator.n_eval)
        res.message = " ".join([ending, *troubles.values()])
        if self.return_least_infeasible:
            troubles.pop("infeasible", None)
        for kind in sorted(troubles):
            self.warn_once(kind, troubles[kind])
        return res

    def _repr_html_(self) -> str:
        settings = (*("pop_size", "sampling", "repair"), *getattr(self, "stored_settings", ()))
        found = {name: getattr(self, name, None) for name in settings}
        rows = [(k, as_setting(v)) for k, v in found.items() if v is not None]
        if self.is_initialized:
            rows.append(
                ("so far", f"{self.generation} generations, {self.evaluator.n_eval} evaluations")
            )
        return as_card(type(self).__name__, [("setting", "value"), *rows])

    def finalize(self) -> Any:
        self.driver.finish()
        return super().finalize()

    def _close_progress(self) -> None:
        if isinstance(bar := getattr(self.display, "progress", None), ProgressBar):
            bar.close()

    def next(self) -> None:
        if self.problem is None:
            raise RuntimeError("call setup(problem) before running the algorithm")
        self.driver.step(self)

    def step(self) -> None:
        """Run one whole generation."""
        self.write_off()  # Nobody is going to tell them.
        self._all_or_nothing(self._next_on_arrays if self._is_stock() else super().next)

    # The array lane.

    def _is_stock(self) -> bool:
        """True if no user code can see this generation's `Population`, so it need not be built."""
        kind: type = type(self)
        evaluator = self.evaluator
        return (
            self.archive is None
            and (self.is_initialized or not isinstance(self.sampling, Population))
            and type(evaluator) is Evaluator
            and "eval" not in vars(evaluator)
            and evaluator.callback is None
            and evaluator.evaluate_values_of == VALUES
            and not arguments.overrides_steps(kind, Lanes)
        )

    def run(self) -> Result:
        if self.is_initialized:
            self._check_it_can_go_on()
        try:
            while self.has_next():
                if self.is_initialized and (limits := self._limits_if_unwatched()):
                    self._run_unwatched(*limits)
                else:
                    self.next()
        finally:
            self._close_progress()
        return self.result()

    def _check_it_can_go_on(self) -> None:
        """Take up a termination that was replaced or edited, and say so if it is met already."""
        self.termination = arguments.as_termination(self.termination)
        if plain_limits(self.termination):
            self.termination.update(
                SimpleNamespace(n_gen=self.generation, evaluator=self.evaluator)
            )
        if not self.has_next():
            spent = self.evaluator.n_eval
            warnings.warn(
                f"This {type(self).__name__} has finished, after {spent} evaluations, and "
                "minimize() ignores a new termination for it. To extend the run, set "
                f'algorithm.termination = ("n_eval", {2 * spent}) and run it again.',
                RunWarning,
                stacklevel=4,
            )

    def _limits_if_unwatched(self) -> tuple[float, float] | None:
        """Return the most evaluations and generations, if no user code runs between generations."""
        is_unwatched = (
            type(self.callback) is Callback
            and type(self.display) is Display
            and not (self.display.verbose or self.display.progress or self.save_history)
            and not (self.eliminate_duplicates or self.repair or self.rules or self.ledger.out)
            and not (self.problem.requires_kwargs or "pop" in vars(self))
            and len(self.space.free) > 0
            and type(self) in STOCK_CLASSES.values()
            and self._is_stock()
        )
        return plain_limits(self.termination) if is_unwatched else None

    def _run_unwatched(self, most_evaluations: float, most_generations: float) -> None:
        """Do what `next` would, but ask the termination and show the state only at the end."""
        evaluator, termination, problem = self.evaluator, self.termination, self.problem

        def generation() -> bool:
            X, origin = self._moved()
            if len(X) > (room := most_evaluations - evaluator.n_eval):
                X, origin = X[: int(room)], origin[: int(room)]
            self.offspring = evaluate(problem, self.space, X, self.n_iter, self.cv_config)
            self.select(self.offspring, origin)
            evaluator.n_eval += len(X)
            goes_on = len(X) < room and self.n_iter < most_generations
            goes_on = goes_on and not termination.force_termination
            self.ledger = self.ledger.counting(self.offspring, len(X), generations=goes_on)
            return goes_on

        self.ledger, self.answer = self.ledger._replace(n_spent=evaluator.n_eval), None
        forget(self, "opt", "off")
        while self._all_or_nothing(generation):
            pass
        self._post_advance()
        self.finalize()

    def _next_on_arrays(self) -> None:
        if not self.is_initialized:
            self._initialize()
        batch, offspring = self._next_batch(PLAIN), None
        if len(batch.X):
            offspring = evaluate(
                self.problem, self.space, batch.X, self.n_iter, self.cv_config, algorithm=self
            )
        self._accept(offspring, batch.origin, len(batch.X))
        self.is_initialized = True
        self._post_advance()
        if not self.has_next():
            self.finalize()

    # The Population lane: the same steps, converted at the edge.

    def infill(self) -> Population:
        return self._all_or_nothing(super().infill)

    def ask(self) -> Population:
        pop = self.infill()
        self.driver.asked(pop)
        return pop

    def advance(self, infills: Population | None = None, **kwargs: Any) -> Population | Result:
        if isinstance(infills, Individual):
            infills = Population.create(infills)
        if not isinstance(infills, Population):
            raise ValueError(f"tell() needs the evaluated Population from ask(), got {infills!r}")
        if len(infills) == 0 and self.ledger.is_waiting:  # The user gives up on what is out.
            self.write_off()
            return self.opt
        if self.start_time is None:
            self.start_time = time.time()
        return self._all_or_nothing(lambda: super(Lanes, self).advance(infills, **kwargs))

    def _infill(self) -> Population:
        batch = self._next_batch(self.driver)
        self.ledger = self.ledger.handing_out(batch)
        pop = unevaluated(batch.X, self.space)
        if batch.known is None:
            return pop
        return Population.merge(to_population(batch.known, self.space, self.cv_config), pop)

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        if not self.ledger.out and self.offspring is None:
            self._ask_again()
        if len(infills) == 0:
            if not self.ledger.ran_out:
                raise ValueError("tell() needs at least 1 evaluated solution, got none")
            return self._accept(None, np.empty(0, dtype=np.intp), 0)
        told = to_swarm(infills, self.space, "the population given to tell()")
        self.cv_config = infills[0].config
        mark_failed(infills, told)
        self.take_up_edits()
        in_parts = self.n_offsprings is not None or self.driver.in_parts
        self.ledger, origin, is_paid = self.ledger.taking_back(told.X, in_parts)
        self.driver.told(infills[is_paid])
        born = np.full(len(told), self.n_iter)
        told = replace(told, born=born, cv_eps=self.cv_config["cv_eps"])
        # A failed one holds stand-ins for pymoo's algorithms, where ours show NaN.
        rows = np.flatnonzero(~told.failed)
        write_values(infills[rows].tolist(), told[rows], self.space)
        self.members.adopt(infills[rows], told[rows])
        return self._accept(told, origin, int(is_paid.sum()))

    def _ask_again(self) -> None:
        """Recover an earlier process's batch, or each generation would draw the same numbers."""
        n_eval, self.evaluator.n_eval = self.evaluator.n_eval, self.ledger.n_spent
        batch = self._next_batch(self.driver)
        self.ledger = self.ledger.handing_out(batch)
        self.evaluator.n_eval = n_eval

    _initialize_infill = _infill
    _initialize_advance = _advance

    # Around each generation, in both lanes.

    def check_stored(self) -> None:
        if self.control is not None:
            self.control(self)
            self.control = None

    def _all_or_nothing(self, step: Callable[[], Any]) -> Any:
        """Run `step`. If anything stops it, Ctrl-C too, return to the last whole generation."""
        if self.problem is None:
            raise RuntimeError("call setup(problem) before running the algorithm")
        self.check_stored()
        # pymoo counts after the callback, so a copy that was made in there is one behind.
        self.n_iter = self.ledger.generation + 1
        before, n_eval, perc = vars(self).copy(), self.evaluator.n_eval, self.termination.perc
        random_state = self.random_state.bit_generator.state
        try:
            return step()
        except BaseException:
            self._close_progress()
            if self.generation == before["ledger"].generation:
                self.__dict__.clear()
                self.__dict__.update(before)
                self.evaluator.n_eval, self.termination.perc = n_eval, perc
                self.random_state.bit_generator.state = random_state
            raise

    def _as_the_termination_sees_it(self) -> Any:
        if self._has_own_opt() or not reads_only_columns(self.termination):
            return self
        opt = OptColumns(self.optimum(), self.space)
        return SimpleNamespace(
            opt=opt, problem=self.problem, evaluator=self.evaluator, n_gen=self.n_gen
        )

    def _set_optimum(self) -> None:
        forget(self, "opt")

    def _post_advance(self) -> None:
        """pymoo's own steps, with a point after which the generation is no longer undone."""
        self.take_up_edits()
        self._set_optimum()
        try:
            with np.errstate(over="ignore", invalid="ignore"):  # pymoo subtracts extreme values.
                self.termination.update(self._as_the_termination_sees_it())
                if not self.has_next():
                    self._forget_opt()  # The termination may have read it before the end.
                self.ledger = self.ledger._replace(generation=self.generation + 1)
                self.display(self)
            if len(self.members.known) > (0 if self.save_history else 4 * len(self.swarm)):
                self.members.keep_only(self.swarm, self.offspring, self.best())
            if self.save_history:
                self.history.append(self._snapshot())
            self.callback(self)
        finally:
            self.n_iter = self.generation + 1

    def _snapshot(self) -> "Lanes":
        """Return a copy that can go on, with no history, callback or printing of its own."""
        left_out = {
            id(self.history): [],
            id(self.callback): Callback(),
            id(self.display): Display(),
        }
        return copy.deepcopy(self, left_out)
