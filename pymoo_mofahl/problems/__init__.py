"""Test problems by name, and their reference fronts."""

from pymoo_mofahl.problems.catalog import PAPER, WIDE, benchmark
from pymoo_mofahl.problems.fronts import reference_front

__all__ = ["PAPER", "WIDE", "benchmark", "reference_front"]
