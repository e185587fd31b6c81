"""The life of a costly problem: its trials, its journal, its run and its next experiments."""
