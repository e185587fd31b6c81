"""`DurableEvaluator`: the pymoo evaluator for slow models that hang and crash."""

import copy
import weakref
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_mofahl.campaign.run.drivers import PymooDriver, SwarmDriver
from pymoo_mofahl.campaign.run.run import Run, Settings
from pymoo_mofahl.core.arguments import parameters
from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.driver import DrivingEvaluator, not_asynchronous
from pymoo_mofahl.parallel.pools import size_of
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.files import FileName
from pymoo_mofahl.support.ownership import named_output
from pymoo_mofahl.support.text import as_call

MOST_JOBS = 4096


class DurableEvaluator(DrivingEvaluator, Settings):
    """Writes each evaluation to a journal as it ends, so that running again goes on from there.

    An exception, a NaN, a dead worker or a time-out costs one design, which then ranks last.
    It works with any pymoo algorithm: `minimize(..., evaluator=DurableEvaluator("run.jsonl"))`.

    Args:
        journal: A JSON Lines file. With None, nothing is kept.
        jobs: Local processes; 1 is this process, unless there is a `timeout`. Beside an
            `executor`, how many designs it runs at once, if it does not say so itself.
        executor: A `concurrent.futures.Executor` to use instead, such as Dask's.
        timeout: Seconds that one evaluation may take. Then it is ended, with its programs.
        retries: How many more times a failed design is tried. Retries cost no budget.
        asynchronous: Give a free worker a new design at once, without waiting for its batch.
        resume: Accept the journal's rows although the model has changed.
        **kwargs: The keywords of pymoo's `Evaluator`.
    """

    def __init__(
        self,
        journal: FileName | None = None,
        *,
        jobs: int = 1,
        executor: Executor | None = None,
        timeout: float | None = None,
        retries: int = 0,
        asynchronous: bool = False,
        resume: bool = False,
        **kwargs: Any,
    ) -> None:
        kind: type = type(self)
        checks.keywords("DurableEvaluator()", kwargs, parameters(kind))
        super().__init__(**kwargs)
        self.journal = (
            None if journal is None else named_output("journal", journal, ".jsonl").resolve()
        )
        self.jobs = checks.count("jobs", jobs, at_most=MOST_JOBS)
        self.executor = executor
        self.timeout = None if timeout is None else checks.number("timeout", timeout, positive=True)
        self.retries = checks.count("retries", retries, at_least=0)
        self.asynchronous = checks.flag("asynchronous", asynchronous)
        self.resume = checks.flag("resume", resume)
        self._driver: SwarmDriver | PymooDriver | None = None
        self._owner: Callable[[], Algorithm | None] = type(None)
        if executor is not None:
            checks.operator("executor", executor, Executor)
            if timeout is not None:
                raise ValueError(
                    f"a timeout cannot be enforced on a {type(executor).__name__}; use jobs, or "
                    "give the model its own, as in subprocess.run(..., timeout=)"
                )
            if asynchronous and jobs == 1 and size_of(executor) is None:
                raise ValueError("this executor does not say how many workers it has; pass jobs")

    def __repr__(self) -> str:
        return as_call(
            self, {name: getattr(self, name) for name in parameters(DurableEvaluator)[:7]}
        )

    def close(self) -> None:
        """End the workers and free the journal. The end of a run does that by itself."""
        if self._driver is not None:
            self._driver.run.close()

    def __enter__(self) -> "DurableEvaluator":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_driver": None, "_owner": type(None), "executor": None}

    def __deepcopy__(self, memo: dict[int, Any]) -> "DurableEvaluator":
        copied = copy.copy(self)
        copied.executor = self.executor
        return copied

    # As pymoo's evaluator.

    def eval(self, problem: Problem, pop: Population, *args: Any, **kwargs: Any) -> Population:
        algorithm = kwargs.get("algorithm")
        driver = self._driver_for(problem, algorithm)
        if algorithm is None or not isinstance(driver, PymooDriver):
            return super().eval(problem, pop, *args, **kwargs)
        is_whole = isinstance(pop, Population)  # MOEA/D comes with one solution at a time.
        driver.before(algorithm, pop if is_whole else Population.create(pop))
        pop = super().eval(problem, pop, *args, **kwargs)
        if is_whole:
            driver.after(algorithm, self.n_eval)
        return pop

    def _eval(
        self, problem: Problem, pop: Population, evaluate_values_of: list[str], **kwargs: Any
    ) -> None:
        run = self._driver_for(problem, kwargs.get("algorithm")).run
        run.submit(list(pop), list(evaluate_values_of), kwargs)
        run.collect(everything=True)

    # For our algorithms.

    def prepare(self, algorithm: SwarmAlgorithm) -> None:
        if self.asynchronous and not algorithm.overlaps:
            raise not_asynchronous(algorithm)
        self.close()  # It may have served another run.
        self.n_eval = 0

    def n_stored(self) -> int:
        return len(self._driver.run.paid) if self._driver else 0

    def _run_of(self, algorithm: Algorithm) -> Run | None:
        """Return the run that it last served, if that was `algorithm`'s."""
        return self._driver.run if self._driver and self._owner() is algorithm else None

    def driver(self, algorithm: Algorithm) -> Any:
        """Return the driver of `algorithm`'s run, and open the run if need be."""
        return self._driver_for(algorithm.problem, algorithm)

    def _driver_for(
        self, problem: Problem, algorithm: Algorithm | None
    ) -> SwarmDriver | PymooDriver:
        if (driver := self._driver) is not None and not driver.run.is_closed:
            owner, is_same_problem = self._owner(), driver.run.problem is problem
            if (algorithm is owner and is_same_problem) or (
                algorithm is None and (owner or is_same_problem)
            ):
                return driver
        self.close()
        settings = copy.deepcopy(self)  # The run must not keep its own evaluator alive.
        if isinstance(algorithm, SwarmAlgorithm):
            self._driver = driver = SwarmDriver(algorithm, settings, self.asynchronous)
        elif algorithm is not None and self.asynchronous:
            raise not_asynchronous(algorithm)
        else:
            self._driver = driver = PymooDriver(problem, algorithm, settings)
        self._owner = type(None) if algorithm is None else weakref.ref(algorithm)
        return driver
