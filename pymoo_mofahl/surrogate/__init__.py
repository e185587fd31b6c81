"""Fits Gaussian processes to evaluations, predicts from them, and proposes designs."""
