"""What a problem is: its variables, outputs and rules, and what has changed in it."""
