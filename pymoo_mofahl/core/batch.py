"""From an algorithm's proposal to the solutions that are really evaluated."""

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pymoo_mofahl.core import adapters
from pymoo_mofahl.core.arrays import Floats, Indices
from pymoo_mofahl.core.budget import evaluations_left
from pymoo_mofahl.core.duplicates import remember, without_repeats
from pymoo_mofahl.core.start import first_generation
from pymoo_mofahl.core.swarm import Swarm

if TYPE_CHECKING:
    from pymoo_mofahl.core.generation import Generational


@dataclass
class Batch:
    """The solutions that one generation evaluates."""

    X: Floats
    origin: Indices
    """Each solution's row in the algorithm's proposal."""
    known: Swarm | None
    """Starting solutions that need no evaluation."""
    n_eval_before: int

    def trace(self, told: Floats) -> Indices:
        """Return the origin of each told solution, though some be reordered, dropped or added."""
        waiting = defaultdict(list)
        for x, origin in zip(self.X[::-1], self.origin[::-1], strict=True):
            waiting[x.tobytes()].append(origin)
        found = np.array([(waiting[x.tobytes()] or [-1]).pop() for x in told], dtype=np.intp)
        # A solution that was edited on the way takes the place of one that is missing.
        missing = np.setdiff1d(self.origin, found)
        edited = np.flatnonzero(found < 0)[: len(missing)]
        found[edited] = missing[: len(edited)]
        return found


def next_batch(algorithm: "Generational") -> Batch:
    """Clip and repair the algorithm's proposal, remove repeats, and cut it to the budget."""
    space, known = algorithm.space, None
    if not algorithm.is_initialized:
        X, known = first_generation(algorithm)
    elif len(space.free):
        X = space.decode(algorithm.move())
    else:
        X = space.from_native([], "")  # All variables are fixed, so there is nowhere to go.
    X, origin = adapters.repair(algorithm, X), np.arange(len(X))
    if algorithm.eliminate_duplicates:
        if known is not None:
            algorithm.seen = remember(algorithm.seen, known.X)
        X, origin = without_repeats(algorithm, X)
    n_eval = algorithm.evaluator.n_eval
    origin = origin[: evaluations_left(algorithm.termination, n_eval)]
    return Batch(X if len(origin) == len(X) else X[origin], origin, known, n_eval)
