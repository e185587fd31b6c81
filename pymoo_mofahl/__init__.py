"""The multi-objective firefly algorithm with hierarchical learning, as a pymoo plugin."""

from pymoo_mofahl.algorithms.adaptive.algorithm import AdaptiveMOFAHL
from pymoo_mofahl.algorithms.mofahl import MOFAHL
from pymoo_mofahl.algorithms.surrogate.algorithm import SurrogateMOFAHL
from pymoo_mofahl.baselines.cfmofa import CFMOFA
from pymoo_mofahl.baselines.mofa import MOFA
from pymoo_mofahl.baselines.mopso import MOPSO
from pymoo_mofahl.baselines.nmpso import NMPSO
from pymoo_mofahl.callbacks import Checkpoint, ConvergenceLog
from pymoo_mofahl.checks import RunWarning
from pymoo_mofahl.description.command import Command
from pymoo_mofahl.description.declarations import Levels, Output, Range
from pymoo_mofahl.description.named_problem import NamedProblem
from pymoo_mofahl.execution.durable_evaluator import DurableEvaluator
from pymoo_mofahl.execution.suggestions import suggest
from pymoo_mofahl.history.earlier_data import read_evaluations
from pymoo_mofahl.history.solution_tables import solutions_table, write_solutions
from pymoo_mofahl.indicators import Spacing
from pymoo_mofahl.operators.adaptive.energy_survival import EnergySurvival
from pymoo_mofahl.operators.paper.learning import HierarchicalLearning
from pymoo_mofahl.operators.paper.mutation import LocalMutation
from pymoo_mofahl.report.page import write_report
from pymoo_mofahl.version import __version__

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
    "read_evaluations",
    "solutions_table",
    "suggest",
    "write_report",
    "write_solutions",
]
