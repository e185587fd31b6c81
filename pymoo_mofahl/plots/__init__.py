"""Matplotlib helpers. Each draws on `ax`, or on a new figure, and returns the axes."""

from pymoo_mofahl.plots.attainment import plot_attainment
from pymoo_mofahl.plots.convergence import plot_convergence
from pymoo_mofahl.plots.designs import plot_designs
from pymoo_mofahl.plots.fronts import plot_front
from pymoo_mofahl.plots.layers import plot_layers

__all__ = ["plot_attainment", "plot_convergence", "plot_designs", "plot_front", "plot_layers"]
