"""The algorithms that the paper compares against: four of our own making, and pymoo's."""
