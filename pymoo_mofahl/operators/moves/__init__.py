"""Our own operators, which are not the paper's: a file for each move, and their survival."""

from pymoo_mofahl.operators.moves.borrowing import Borrowing
from pymoo_mofahl.operators.moves.covariance_search import CovarianceSearch
from pymoo_mofahl.operators.moves.crossing import Crossing
from pymoo_mofahl.operators.moves.flock import Flock, Move
from pymoo_mofahl.operators.moves.guided_flight import GuidedFlight
from pymoo_mofahl.operators.moves.newton_step import NewtonStep
from pymoo_mofahl.operators.moves.scaled_mutation import ScaledMutation

__all__ = [
    "Borrowing",
    "CovarianceSearch",
    "Crossing",
    "Flock",
    "GuidedFlight",
    "Move",
    "NewtonStep",
    "ScaledMutation",
    "usual_moves",
]


def plain_moves() -> list[Move]:
    """The moves that use only the order of solutions."""
    return [GuidedFlight(), ScaledMutation(), Borrowing(), Crossing()]


def usual_moves() -> list[Move]:
    return [*plain_moves(), NewtonStep(), CovarianceSearch()]
