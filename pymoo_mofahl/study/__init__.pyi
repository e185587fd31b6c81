from .plan import Study as Study
from .reporting import report as report
from .sweeps import sweep as sweep
