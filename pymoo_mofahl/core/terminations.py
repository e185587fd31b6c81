"""pymoo's terminations: the limits inside them, and what they read of `opt`."""

import math
from types import SimpleNamespace
from typing import Any

from pymoo.core import termination as combined
from pymoo.core.termination import Termination
from pymoo.termination import collection, cv, default, ftol, robust, xtol
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination

from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm

PLAIN_LIMITS = (MaximumFunctionCallTermination, MaximumGenerationTermination)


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


def evaluations_left(termination: Termination, n_eval: int, n_out: int = 0) -> float:
    """Return the room below the next limit. Whether the run ends there is up to `termination`."""
    ahead = [limit for limit in evaluation_limits(termination) if n_eval < limit < math.inf]
    return max(math.ceil(min(ahead)) - n_eval - n_out, 0) if ahead else math.inf


def update_limit(termination: Termination, n_gen: int, evaluator: Any) -> None:
    """Update a plain limit. Other terminations would count the same generation twice."""
    if type(termination) in PLAIN_LIMITS:
        termination.update(SimpleNamespace(n_gen=n_gen, evaluator=evaluator))


def reaches_a_limit(termination: Termination, n_eval: int, n_gen: int) -> bool:
    found = (c for c in criteria(termination) if isinstance(c, MaximumGenerationTermination))
    is_last_generation = any(n_gen >= (c.n_max_gen or math.inf) for c in found)
    return is_last_generation or any(n_eval >= limit for limit in evaluation_limits(termination))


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
    return SimpleNamespace(
        opt=OptColumns(algorithm.optimum(), algorithm.space),
        problem=algorithm.problem,
        evaluator=algorithm.evaluator,
        n_gen=algorithm.n_gen,
    )


class OptColumns:
    """Answers `get` as the `Population` of these solutions would."""

    def __init__(self, swarm: Swarm, space: SearchSpace) -> None:
        self.swarm, self.space = swarm, space

    def get(self, *keys: str) -> Any:
        found = [self.column(key) for key in keys]
        return found[0] if len(keys) == 1 else tuple(found)

    def column(self, key: str) -> Any:
        swarm = self.swarm
        if key == "X":
            return self.space.to_native(swarm.X)
        if key == "feas":
            return swarm.violation == 0
        return {"F": swarm.F, "f": swarm.F[:, 0], "CV": swarm.cv[:, None]}[key].copy()
