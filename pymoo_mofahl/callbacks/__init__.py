"""pymoo callbacks. They act in `_update`, the only hook that `CallbackCollection` passes on."""

from pymoo_mofahl.callbacks.checkpoint import Checkpoint
from pymoo_mofahl.callbacks.convergence import ConvergenceLog

__all__ = ["Checkpoint", "ConvergenceLog"]
