"""The paper's algorithm, and our adaptive one."""
