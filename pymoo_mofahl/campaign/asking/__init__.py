"""Questions to the results so far: what to run next, and what a design would give."""
