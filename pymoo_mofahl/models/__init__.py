"""Gaussian processes, and the model of a problem. None of them needs an algorithm."""
