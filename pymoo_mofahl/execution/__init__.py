"""Costly runs: the driver that owns one, and the workers that call the model."""
