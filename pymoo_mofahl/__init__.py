"""The multi-objective firefly algorithm with hierarchical learning, as a pymoo plugin."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pymoo_mofahl.callbacks.convergence_log import ConvergenceLog
from pymoo_mofahl.core.declarations import Levels, Output, Range
from pymoo_mofahl.indicators import Spacing
from pymoo_mofahl.mofahl import MOFAHL
from pymoo_mofahl.named.named_problem import NamedProblem
from pymoo_mofahl.operators.crowding import CrowdingDistance
from pymoo_mofahl.operators.learning import HierarchicalLearning
from pymoo_mofahl.operators.mutation import LocalMutation
from pymoo_mofahl.support.checks import RunWarning
from pymoo_mofahl.version import __version__

if TYPE_CHECKING:
    from pymoo_mofahl.algorithms.adaptive import AdaptiveMOFAHL
    from pymoo_mofahl.algorithms.baselines.mofa import CFMOFA, MOFA
    from pymoo_mofahl.algorithms.baselines.mopso import MOPSO
    from pymoo_mofahl.algorithms.baselines.nmpso import NMPSO
    from pymoo_mofahl.algorithms.surrogate import SurrogateMOFAHL
    from pymoo_mofahl.callbacks.checkpoint import Checkpoint
    from pymoo_mofahl.campaign.asking.suggestions import suggest
    from pymoo_mofahl.campaign.asking.what_if import predict
    from pymoo_mofahl.campaign.programs.command import Command
    from pymoo_mofahl.campaign.report.page import write_report
    from pymoo_mofahl.campaign.run.durable_evaluator import DurableEvaluator
    from pymoo_mofahl.campaign.run.earlier_data import read_evaluations
    from pymoo_mofahl.operators.energy_survival import EnergySurvival
    from pymoo_mofahl.tables import solutions_table, write_solutions

__all__ = [
    "CFMOFA",
    "MOFA",
    "MOFAHL",
    "MOPSO",
    "NMPSO",
    "AdaptiveMOFAHL",
    "Checkpoint",
    "Command",
    "ConvergenceLog",
    "CrowdingDistance",
    "DurableEvaluator",
    "EnergySurvival",
    "HierarchicalLearning",
    "Levels",
    "LocalMutation",
    "NamedProblem",
    "Output",
    "Range",
    "RunWarning",
    "Spacing",
    "SurrogateMOFAHL",
    "__version__",
    "predict",
    "read_evaluations",
    "solutions_table",
    "suggest",
    "write_report",
    "write_solutions",
]

# These load on first use, so that the paper's algorithm comes without them.
_MODULE_OF = {
    "AdaptiveMOFAHL": "algorithms.adaptive",
    "CFMOFA": "algorithms.baselines.mofa",
    "MOFA": "algorithms.baselines.mofa",
    "MOPSO": "algorithms.baselines.mopso",
    "NMPSO": "algorithms.baselines.nmpso",
    "SurrogateMOFAHL": "algorithms.surrogate",
    "Checkpoint": "callbacks.checkpoint",
    "Command": "campaign.programs.command",
    "DurableEvaluator": "campaign.run.durable_evaluator",
    "read_evaluations": "campaign.run.earlier_data",
    "write_report": "campaign.report.page",
    "predict": "campaign.asking.what_if",
    "suggest": "campaign.asking.suggestions",
    "EnergySurvival": "operators.energy_survival",
    "solutions_table": "tables",
    "write_solutions": "tables",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
