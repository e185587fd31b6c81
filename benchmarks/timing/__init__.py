"""Time and memory, as ratios from one run. These need an idle machine."""
