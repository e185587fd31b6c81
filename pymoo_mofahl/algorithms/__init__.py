"""Our own algorithms, and the paper's rivals. The paper's algorithm is in mofahl.py."""
