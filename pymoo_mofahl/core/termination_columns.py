"""What pymoo's own terminations read of `opt`, served from arrays.

They read it every generation, and building its individuals costs more than MOFA-HL does.
"""

from typing import Any

from pymoo.core import termination as combined
from pymoo.termination import collection, cv, default, ftol, robust, xtol

from pymoo_mofahl.core.budget import criteria
from pymoo_mofahl.description.search_space import SearchSpace
from pymoo_mofahl.swarm.solutions import Swarm

READERS = {xtol.DesignSpaceTermination, ftol.MultiObjectiveSpaceTermination}
KNOWN = {
    *READERS,
    *(ftol.SingleObjectiveSpaceTermination, cv.ConstraintViolationTermination),
    *(default.MaximumGenerationTermination, default.MaximumFunctionCallTermination),
    *(default.DefaultMultiObjectiveTermination, default.DefaultSingleObjectiveTermination),
    *(robust.RobustTermination, collection.TerminationCollection, combined.TerminateIfAny),
}


def reads_only_columns(termination: combined.Termination) -> bool:
    kinds = set(map(type, criteria(termination)))
    return not kinds.isdisjoint(READERS) and kinds <= KNOWN


class Columns:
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
