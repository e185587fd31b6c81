"""What all algorithms share: the swarm as arrays, the search space, the bridge to pymoo."""
