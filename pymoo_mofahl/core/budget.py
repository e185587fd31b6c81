"""The evaluation limits inside a pymoo termination."""

import math

from pymoo.core.termination import Termination
from pymoo.termination.max_eval import MaximumFunctionCallTermination


def evaluation_limits(termination: Termination) -> list[float]:
    """List every evaluation limit, however deeply the termination nests it."""
    if isinstance(termination, MaximumFunctionCallTermination):
        return [] if termination.n_max_evals is None else [termination.n_max_evals]
    held = (v if isinstance(v, list | tuple) else [v] for v in vars(termination).values())
    parts = (part for values in held for part in values if isinstance(part, Termination))
    return [limit for part in parts for limit in evaluation_limits(part)]


def evaluations_left(termination: Termination, n_eval: int) -> int | None:
    """Return the distance to the next limit. Whether the run ends there is up to `termination`."""
    ahead = [limit for limit in evaluation_limits(termination) if n_eval < limit < math.inf]
    return math.ceil(min(ahead)) - n_eval if ahead else None
