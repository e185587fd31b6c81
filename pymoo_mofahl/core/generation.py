"""One generation on arrays: propose a batch, then accept its evaluation."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DuplicateElimination, NoDuplicateElimination
from pymoo.core.individual import Individual
from pymoo.core.repair import Repair

from pymoo_mofahl.core import arguments, checks
from pymoo_mofahl.core.arrays import Indices, Positions
from pymoo_mofahl.core.batch import Batch, next_batch
from pymoo_mofahl.core.duplicates import Fingerprints, remember
from pymoo_mofahl.core.populations import to_swarm
from pymoo_mofahl.core.space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.core.views import PopulationView, forget


class Generational(Algorithm):
    """The state of a run, and the steps that every algorithm and both lanes share.

    An algorithm writes only `begin`, `move` and `select`. Those rebind attributes and never write
    into an array, which lets a failed generation be undone. Whatever must outlast a generation is
    named in `memory`, for checkpoints.
    """

    memory: ClassVar[tuple[str, ...]] = ("swarm",)
    swarm: Swarm
    space: SearchSpace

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

    # What is the same for all.

    def optimum(self, *, is_final: bool = False) -> Swarm:
        """Return the solutions that `opt` shows: the result, once the run is over."""
        if not is_final and self.has_next():
            return self.best()
        if self.answer is None:
            self.answer = self.final()
        return self.answer

    def take_up_edits(self) -> None:
        """Take over whatever a callback has done to `pop`."""
        if not self.is_initialized:
            return
        if (pop := vars(self).get("pop")) is not None:
            if len(pop) == 0:
                raise ValueError("algorithm.pop must keep at least 1 solution, got none")
            before = self.swarm
            self.swarm = to_swarm(pop, self.problem, self.space, "algorithm.pop")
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
