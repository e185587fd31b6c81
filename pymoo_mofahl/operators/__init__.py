"""Learning, mutation and survival, as pymoo operators that also work on plain arrays."""
