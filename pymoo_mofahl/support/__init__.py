"""Tools that know nothing of optimisation."""
