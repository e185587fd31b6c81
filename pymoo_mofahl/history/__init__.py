"""What was tried: trials, the journal that keeps them, and tables in and out."""
