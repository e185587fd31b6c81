"""Who leads an algorithm through its run. Costly runs have a driver of their own."""

from abc import abstractmethod
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population

from pymoo_mofahl.core.ledger import Batch
from pymoo_mofahl.core.swarm import Swarm


class Driver:
    """The driver of a plain run: it lets the algorithm do as it proposes, and keeps nothing."""

    is_costly = False
    has_checked = False
    """Whether it has made the control evaluation of this start."""
    n_stored = 0
    """The designs that an earlier run has paid for, and that this one gets at once."""
    in_parts = False
    """Whether a batch comes back a few designs at a time."""

    def n_workers(self) -> int:
        return 1

    def step(self, algorithm: Any) -> None:
        algorithm.step()

    def batch(self, algorithm: Any) -> Batch:
        """Return the designs to evaluate next."""
        return algorithm.propose()

    def earlier_data(self, algorithm: Any, known: Swarm | None) -> Swarm | None:
        """Return the starting solutions that need no evaluation. `known` are the user's."""
        return known

    def asked(self, pop: Population) -> None:
        """`pop` is about to go out."""

    def told(self, pop: Population) -> None:
        """`pop` has come back, and counts against the budget."""

    def finish(self) -> None:
        """The termination is met."""


PLAIN = Driver()


class DrivingEvaluator(Evaluator):
    """An evaluator that brings its own driver."""

    @abstractmethod
    def prepare(self, algorithm: Any) -> None:
        """Get ready for a new run of `algorithm`, or refuse it. Nothing is opened yet."""

    @abstractmethod
    def n_stored(self) -> int:
        """Count the trials that its journal held when the present run began."""

    @abstractmethod
    def driver(self, algorithm: Any) -> Driver: ...


def driving(evaluator: Evaluator) -> DrivingEvaluator | None:
    """Return `evaluator` if it is one, also from inside pymoo's constraint wrappers."""
    evaluator = getattr(evaluator, "wrapped", evaluator)
    return evaluator if isinstance(evaluator, DrivingEvaluator) else None


def not_asynchronous(algorithm: Algorithm) -> ValueError:
    return ValueError(
        f"{type(algorithm).__name__} needs whole generations, so it cannot run with "
        "asynchronous=True; leave that out, or use SurrogateMOFAHL or AdaptiveMOFAHL"
    )
