"""What was measured: trials, their journal, and the folder of a run."""
