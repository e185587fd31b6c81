"""`SwarmAlgorithm`: the bridge between our algorithms, which work on arrays, and pymoo's."""

from abc import abstractmethod

from pymoo.core.survival import Survival

from pymoo_mofahl.core.lanes import Lanes
from pymoo_mofahl.core.ledger import Labelled
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.support.arrays import Indices, Positions


class SwarmAlgorithm(Lanes):
    """A pymoo algorithm whose solutions are arrays.

    An algorithm writes only `begin`, `move` and `select`. Those rebind attributes and never write
    into an array, which lets a failed generation be undone. Whatever must outlast a generation is
    named in `memory`, for checkpoints.
    """

    @abstractmethod
    def begin(self, swarm: Swarm) -> None:
        """Set up `memory` from the evaluated first generation, which may be of any size."""

    @abstractmethod
    def move(self) -> Positions | Labelled:
        """Propose the next positions. They are clipped, repaired and evaluated as one batch."""

    @abstractmethod
    def select(self, offspring: Swarm, origin: Indices) -> None:
        """Update `memory`. `origin` has each one's label, or -1 if `move` did not make it."""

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

    def survivors(self, survival: Survival, swarm: Swarm) -> Swarm:
        """Return the `pop_size` members of `swarm` that `survival` keeps."""
        return self.call.survive(survival, swarm, self.pop_size)[1]
