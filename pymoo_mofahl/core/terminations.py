"""pymoo's terminations: the limits inside them, and what they read of `opt`."""

import math
import time
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

from pymoo.core import termination as combined
from pymoo.core.termination import Termination
from pymoo.termination import collection, cv, default, ftol, robust, xtol
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination

PLAIN_LIMITS = (MaximumFunctionCallTermination, MaximumGenerationTermination)
BUDGETS = {
    *(MaximumFunctionCallTermination, TimeBasedTermination),
    *(collection.TerminationCollection, combined.TerminateIfAny),
}


def criteria(termination: Termination) -> list[Termination]:
    """List `termination` and all that it holds, however deeply."""
    found = [termination]
    if type(termination) in PLAIN_LIMITS:  # Every generation asks.
        return found
    for criterion in found:
        for value in vars(criterion).values():
            parts = value if type(value) in (list, tuple) else (value,)
            found += [p for p in parts if isinstance(p, Termination) and p not in found]
    return found


def evaluation_limits(termination: Termination) -> list[float]:
    return [
        c.n_max_evals
        for c in criteria(termination)
        if isinstance(c, MaximumFunctionCallTermination) and c.n_max_evals is not None
    ]


def evaluation_limit(termination: Termination) -> float:
    return min(evaluation_limits(termination), default=math.inf)


def generation_limit(termination: Termination) -> float:
    found = (c for c in criteria(termination) if isinstance(c, MaximumGenerationTermination))
    return min((c.n_max_gen or math.inf for c in found), default=math.inf)


def is_budget(termination: Termination) -> bool:
    """Say whether evaluations and time are all that can end the run."""
    kinds = set(map(type, criteria(termination))) - {MaximumGenerationTermination}
    return kinds <= BUDGETS and generation_limit(termination) == math.inf


def evaluations_left(termination: Termination, n_eval: int, n_out: int = 0) -> float:
    """Return the room below the next limit. Whether the run ends there is up to `termination`."""
    if (
        type(termination) is MaximumFunctionCallTermination
        and n_eval < (most := termination.n_max_evals or 0) < math.inf
    ):
        return max(math.ceil(most) - n_eval - n_out, 0)  # Every generation asks.
    ahead = [limit for limit in evaluation_limits(termination) if n_eval < limit < math.inf]
    return max(math.ceil(min(ahead)) - n_eval - n_out, 0) if ahead else math.inf


def time_limit(termination: Termination) -> float:
    """Return the next limit in seconds."""
    if type(termination) in PLAIN_LIMITS:
        return math.inf
    timers = (c for c in criteria(termination) if isinstance(c, TimeBasedTermination))
    return min((c.max_time for c in timers if c.perc < 1), default=math.inf)


def evaluations_in_time(algorithm: Any, n_more: int = 0) -> float:
    """Estimate how many evaluations the time that is left allows, at the run's pace so far.

    `n_more` were made, but are not counted yet. A journal's stored ones say nothing of the pace.
    """
    if (limit := time_limit(algorithm.termination)) == math.inf:
        return math.inf
    n_timed = algorithm.evaluator.n_eval + n_more - algorithm.driver.n_stored
    seconds = time.time() - algorithm.start_time
    return n_timed * (limit - seconds) / max(seconds, 1e-3) if n_timed > 0 else math.inf


def timely_parts(algorithm: Any, n: int, is_counted: bool) -> Iterable[slice]:
    """Cut a batch of `n` designs into parts to evaluate in turn, and stop when the time is up.

    The pace is only an estimate. So a part is meant to take half of the time that is left, and is
    at most four times as large as all that has been timed. It is a multiple of the workers.
    """
    if (limit := time_limit(algorithm.termination)) == math.inf and n:
        yield slice(0, n)
        return
    driver, done = algorithm.driver, 0
    while done < n and (done == 0 or time.time() - algorithm.start_time < limit):
        n_more = 0 if is_counted else done
        n_timed = algorithm.evaluator.n_eval + n_more - driver.n_stored
        size = min(evaluations_in_time(algorithm, n_more) / 2, 4 * n_timed)
        size = max(size // (workers := driver.n_workers()), 1) * workers
        yield slice(done, done := min(done + int(max(size, -n_timed)), n))


def update_limit(termination: Termination, n_gen: int, evaluator: Any) -> None:
    """Update a plain limit. Other terminations would count the same generation twice."""
    if type(termination) in PLAIN_LIMITS:
        termination.update(SimpleNamespace(n_gen=n_gen, evaluator=evaluator))


def reaches_a_limit(termination: Termination, n_eval: int, n_gen: int) -> bool:
    return n_eval >= evaluation_limit(termination) or n_gen >= generation_limit(termination)


READERS = {xtol.DesignSpaceTermination, ftol.MultiObjectiveSpaceTermination}
KNOWN = {
    *READERS,
    *(ftol.SingleObjectiveSpaceTermination, cv.ConstraintViolationTermination),
    *(default.MaximumGenerationTermination, default.MaximumFunctionCallTermination),
    *(default.DefaultMultiObjectiveTermination, default.DefaultSingleObjectiveTermination),
    *(robust.RobustTermination, collection.TerminationCollection, combined.TerminateIfAny),
}


def reads_only_opt(termination: Termination) -> bool:
    """Say whether `termination` is pymoo's own, and reads columns of `opt`."""
    if type(termination) in PLAIN_LIMITS:
        return False
    kinds = set(map(type, criteria(termination)))
    return not kinds.isdisjoint(READERS) and kinds <= KNOWN


def without_individuals(algorithm: Any) -> SimpleNamespace:
    """Return all that such a termination reads of `algorithm`."""
    best = algorithm.optimum()
    X = algorithm.space.to_native(best.X)
    columns = {"X": X, "F": best.F, "f": best.F[:, 0], "CV": best.cv[:, None]}
    columns["feas"] = best.violation == 0

    def get(*keys: str) -> Any:
        found = [columns[key].copy() for key in keys]
        return found if len(keys) > 1 else found[0]

    return SimpleNamespace(
        opt=SimpleNamespace(get=get),
        problem=algorithm.problem,
        evaluator=algorithm.evaluator,
        n_gen=algorithm.n_gen,
    )
