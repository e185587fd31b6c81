"""The multi-objective firefly algorithm with hierarchical learning, as a pymoo plugin."""

from pymoo_mofahl.algorithms.adaptive import AdaptiveMOFAHL
from pymoo_mofahl.algorithms.mofahl import MOFAHL
from pymoo_mofahl.baselines.cfmofa import CFMOFA
from pymoo_mofahl.baselines.mofa import MOFA
from pymoo_mofahl.baselines.mopso import MOPSO
from pymoo_mofahl.baselines.nmpso import NMPSO
from pymoo_mofahl.callbacks import Checkpoint, ConvergenceLog
from pymoo_mofahl.core.outcome import RunWarning
from pymoo_mofahl.indicators import Spacing
from pymoo_mofahl.operators.energy import EnergySurvival
from pymoo_mofahl.operators.learning import HierarchicalLearning
from pymoo_mofahl.operators.mutation import LocalMutation

__version__ = "0.1.0"

__all__ = [
    "CFMOFA",
    "MOFA",
    "MOFAHL",
    "MOPSO",
    "NMPSO",
    "AdaptiveMOFAHL",
    "Checkpoint",
    "ConvergenceLog",
    "EnergySurvival",
    "HierarchicalLearning",
    "LocalMutation",
    "RunWarning",
    "Spacing",
]
