"""A problem in its own terms: formulas, rules and candidates."""
