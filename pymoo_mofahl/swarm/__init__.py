"""Values alone: solutions and neighbours. Nothing here knows an `Algorithm`."""
