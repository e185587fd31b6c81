"""The one bridge between our algorithms, which work on arrays, and pymoo's `Algorithm`."""

import copy
import time
import warnings
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DuplicateElimination, NoDuplicateElimination
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.result import Result

from pymoo_mofahl.core import arguments, checks, outcome, start
from pymoo_mofahl.core.arrays import Indices, Positions
from pymoo_mofahl.core.batch import Batch, next_batch
from pymoo_mofahl.core.duplicates import Fingerprints, remember
from pymoo_mofahl.core.evaluation import VALUES, evaluate
from pymoo_mofahl.core.populations import mark_failed, to_population, to_swarm, unevaluated
from pymoo_mofahl.core.space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.core.views import PopulationView, forget


class SwarmAlgorithm(Algorithm):
    """A pymoo algorithm whose subclass writes only `begin`, `move` and `select`.

    Those rebind attributes and never write into an array, which lets a failed generation be
    undone. Whatever must outlast a generation is named in `memory`, for checkpoints.
    """

    memory: ClassVar[tuple[str, ...]] = ("swarm",)
    swarm: Swarm
    space: SearchSpace
    output: Any
    callback: Any
    start_time: Any
    is_initialized: bool

    pop = PopulationView(lambda self: self.swarm)
    opt = PopulationView(lambda self: self.optimum())
    off = PopulationView(lambda self: self.offspring)

    def __init__(
        self,
        pop_size: int = 100,
        *,
        sampling: Any = None,
        repair: Repair | None = None,
        eliminate_duplicates: bool | DuplicateElimination | None = None,
        **kwargs: Any,
    ) -> None:
        arguments.check_constructor(type(self), sampling, eliminate_duplicates, kwargs)
        super().__init__(**kwargs)
        self.pop_size = checks.count("pop_size", pop_size)
        self.sampling = sampling
        self.repair = None if repair is None else checks.operator("repair", repair, Repair)
        is_off = isinstance(eliminate_duplicates, NoDuplicateElimination)
        self.eliminate_duplicates = False if is_off else eliminate_duplicates
        self.cv_config = Individual.default_config()
        self.generation = self.n_spent = self.n_told = self.n_failed = 0
        self.seen: Fingerprints = np.empty(0, dtype=np.uint64)
        self.ran_out = False
        self.batch: Batch | None = None
        self.offspring: Swarm | None = None
        self.answer: Swarm | None = None
        self.warned: frozenset[str] = frozenset()

    # What a subclass provides.

    @abstractmethod
    def begin(self, swarm: Swarm) -> None:
        """Set up `memory` from the evaluated first generation, which may be of any size."""

    @abstractmethod
    def move(self) -> Positions:
        """Propose the next positions. They are clipped, repaired and evaluated as one batch."""

    @abstractmethod
    def select(self, offspring: Swarm, origin: Indices) -> None:
        """Update `memory`. `origin` is each offspring's row in `move`, or -1 for a stranger."""

    def scatter(self, n: int) -> Positions:
        """Return `n` starting positions."""
        return self.random_state.random((n, len(self.space.free)))

    def best(self) -> Swarm:
        """Return the best solutions so far. It may be asked every generation, so keep it cheap."""
        return self.swarm.best()

    def final(self) -> Swarm:
        """Return the result. It must change nothing, and draw no random numbers."""
        return self.best()

    def edited(self) -> None:
        """Bring `memory` in line with a swarm that a callback has changed."""

    def bytes_needed(self, n_var: int, n_obj: int) -> float:
        """Roughly estimate a run's peak memory."""
        return self.pop_size * (1500 + 80 * (n_var + n_obj))

    # Setting up and ending. Not in `_setup`, which pymoo's wrappers replace without calling it.

    def setup(self, problem: Problem, **kwargs: Any) -> "SwarmAlgorithm":
        arguments.check_setup(self, problem, kwargs)
        space = SearchSpace(problem)
        start.supplied(self.sampling, problem, space)
        self.space = space
        if self.eliminate_duplicates is None:
            self.eliminate_duplicates = bool(space.discrete.any()) or len(space.free) == 0
        self.output = kwargs.pop("output", self.output) or outcome.default_output(problem)
        self.callback = kwargs.pop("callback", None) or self.callback
        kwargs.setdefault("verbose", self.verbose)
        return super().setup(problem, **kwargs)

    def optimum(self, *, is_final: bool = False) -> Swarm:
        """Return the solutions that `opt` shows: the result, once the run is over."""
        if not is_final and self.has_next():
            return self.best()
        if self.answer is None:
            self.answer = self.final()
        return self.answer

    def result(self) -> Result:
        if not self.is_initialized:
            raise RuntimeError("there is no result before the first generation is evaluated")
        self.take_up_edits()
        best = self.optimum(is_final=True)
        self.opt = to_population(best, self.space, self.cv_config)
        res = super().result()
        if best.failed[0]:
            res.opt = res.X = res.F = res.CV = res.G = res.H = None
        troubles = outcome.troubles(self)
        res.success = bool(best.violation[0] == 0)
        res.message = " ".join([outcome.ending(self), *troubles.values()])
        if self.return_least_infeasible:
            troubles.pop("infeasible", None)
        for kind in sorted(troubles.keys() - self.warned):
            self.warned |= {kind}
            warnings.warn(troubles[kind], outcome.RunWarning, stacklevel=2)
        return res

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        if getattr(self.display, "progress", None) is not None:
            state["display"] = copy.copy(self.display)
            state["display"].progress = None  # It holds a generator and a thread.
        return state

    # The array lane.

    def next(self) -> None:
        self._all_or_nothing(self._next_on_arrays if self._is_stock() else super().next)

    def _is_stock(self) -> bool:
        """Say whether nobody could tell that this generation builds no `Population`."""
        kind: type = type(self)
        evaluator = self.evaluator
        return (
            self.problem is not None
            and self.archive is None
            and (self.is_initialized or not isinstance(self.sampling, Population))
            and type(evaluator) is Evaluator
            and "eval" not in vars(evaluator)
            and evaluator.callback is None
            and evaluator.evaluate_values_of == VALUES
            and not arguments.overrides_steps(kind, SwarmAlgorithm)
        )

    def _next_on_arrays(self) -> None:
        if not self.is_initialized:
            self._initialize()
        batch, offspring = self._propose(), None
        if len(batch.X):
            offspring = evaluate(
                self.problem, self.space, batch.X, self.n_iter, self.cv_config, algorithm=self
            )
        self._accept(offspring, batch.origin)
        forget(self, "off")
        self.is_initialized = True
        self._post_advance()
        if not self.has_next():
            self.finalize()

    # The Population lane: the same steps, converted at the edge.

    def infill(self) -> Population:
        return self._all_or_nothing(super().infill)

    def advance(self, infills: Population | None = None, **kwargs: Any) -> Population | Result:
        if isinstance(infills, Individual):
            infills = Population.create(infills)
        if not isinstance(infills, Population):
            raise ValueError(f"tell() needs the evaluated Population from ask(), got {infills!r}")
        if self.start_time is None:
            self.start_time = time.time()
        return self._all_or_nothing(lambda: super(SwarmAlgorithm, self).advance(infills, **kwargs))

    def _infill(self) -> Population:
        batch = self._propose()
        pop = unevaluated(batch.X, self.space)
        if batch.known is None:
            return pop
        return Population.merge(to_population(batch.known, self.space, self.cv_config), pop)

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        if len(infills) == 0:
            if not self.ran_out:
                raise ValueError("tell() needs at least 1 evaluated solution, got none")
            return self._accept(None, np.empty(0, dtype=np.intp))
        told = to_swarm(infills, self.problem, self.space, "the population given to tell()")
        self.cv_config = infills[0].config
        mark_failed(infills, told)
        self.take_up_edits()
        origin = np.full(len(told), -1) if self.batch is None else self.batch.trace(told.X)
        born = np.full(len(told), self.n_iter)
        return self._accept(replace(told, born=born, cv_eps=self.cv_config["cv_eps"]), origin)

    _initialize_infill = _infill
    _initialize_advance = _advance

    # The steps that both lanes share.

    def _all_or_nothing(self, step: Callable[[], Any]) -> Any:
        """Run `step`. If anything stops it, Ctrl-C too, return to the last whole generation."""
        if self.problem is None:
            raise RuntimeError("call setup(problem) before running the algorithm")
        # pymoo counts after the callback, so a copy that was made in there is one behind.
        self.n_iter = self.generation + 1
        before, n_eval, perc = dict(vars(self)), self.evaluator.n_eval, self.termination.perc
        dice = self.random_state.bit_generator.state
        try:
            return step()
        except BaseException:
            if self.generation == before["generation"]:
                self.__dict__.clear()
                self.__dict__.update(before)
                self.evaluator.n_eval, self.termination.perc = n_eval, perc
                self.random_state.bit_generator.state = dice
            raise

    def take_up_edits(self) -> None:
        """Take over whatever a callback has done to `pop`."""
        if not self.is_initialized:
            return
        if (pop := vars(self).get("pop")) is not None:
            if len(pop) == 0:
                raise ValueError("algorithm.pop must keep at least 1 solution, got none")
            before, self.swarm = (
                self.swarm,
                to_swarm(pop, self.problem, self.space, "algorithm.pop"),
            )
            self.answer = None
            if not self.swarm.same_as(before):
                self.edited()
        self._apply_tolerance()

    def _apply_tolerance(self) -> None:
        for name in self.memory:
            if isinstance(value := getattr(self, name), Swarm):
                setattr(self, name, value.tolerating(self.cv_config["cv_eps"]))

    def _propose(self) -> Batch:
        self.take_up_edits()
        self.space = self.space.shuffled(self.random_state)
        self.batch = next_batch(self)
        self.ran_out = len(self.batch.X) == 0 and self.batch.known is None
        return self.batch

    def _accept(self, offspring: Swarm | None, origin: Indices) -> None:
        if offspring is not None:
            if self.is_initialized:
                self.select(offspring, origin)
            else:
                self.begin(offspring)
            self._count(offspring)
        if self.ran_out:
            self.termination.terminate()
        self.offspring, self.batch, self.answer = offspring, None, None
        forget(self, "pop")

    def _count(self, offspring: Swarm) -> None:
        self.n_told += len(offspring)
        self.n_failed += int(np.count_nonzero(offspring.failed))
        # Whoever evaluated the solutions, they count against the budget, and only once.
        before = self.n_spent if self.batch is None else self.batch.n_eval_before
        n_known = 0 if self.batch is None else len(self.batch.known or ())
        self.n_spent = max(self.evaluator.n_eval, before + len(offspring) - n_known)
        self.evaluator.n_eval = self.n_spent
        if self.eliminate_duplicates:
            self.seen = remember(self.seen, offspring.X)
            self.ran_out = len(self.seen) >= self.space.size

    def _set_optimum(self) -> None:
        self._apply_tolerance()
        forget(self, "opt")

    def _post_advance(self) -> None:
        """pymoo's own steps, with a point after which the generation is no longer undone."""
        self._set_optimum()
        with np.errstate(over="ignore", invalid="ignore"):  # It subtracts extreme values.
            self.termination.update(self)
        if not self.has_next():
            forget(self, "opt")  # The termination may have read it before the run was over.
        self.generation += 1
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                self.display(self)
            if self.save_history:
                left_out = dict.fromkeys(map(id, (self.history, self.callback, self.display)))
                self.history.append(copy.deepcopy(self, left_out))
            self.callback(self)
        finally:
            self.n_iter = self.generation + 1
