"""Solutions as arrays, the proposing of a batch, and the bridge to pymoo's `Algorithm`."""
