"""The evaluation limits inside a pymoo termination."""

import math
from collections.abc import Iterator

from pymoo.core.termination import Termination
from pymoo.termination.max_eval import MaximumFunctionCallTermination


def evaluation_limits(termination: Termination) -> Iterator[float]:
    """Yield every evaluation limit, however deeply the termination nests it."""
    pending, visited = [termination], set()
    while pending:
        part = pending.pop()
        if id(part) in visited:
            continue
        visited.add(id(part))
        if isinstance(part, MaximumFunctionCallTermination) and part.n_max_evals is not None:
            yield part.n_max_evals
        for value in vars(part).values():
            if isinstance(value, Termination):
                pending.append(value)
            elif isinstance(value, list | tuple):
                pending.extend(item for item in value if isinstance(item, Termination))


def evaluations_left(termination: Termination, n_eval: int) -> int | None:
    """Return the distance to the next limit. Whether the run ends there is up to `termination`."""
    ahead = [limit for limit in evaluation_limits(termination) if n_eval < limit < math.inf]
    return math.ceil(min(ahead)) - n_eval if ahead else None
