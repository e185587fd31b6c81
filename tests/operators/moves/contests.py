"""Random inputs for the tests of survivals."""

import numpy as np
from hypothesis import strategies as st

SEEDS = st.integers(0, 2**32 - 1)


@st.composite
def contests(draw):
    """Objectives and violations with or without ties, and how many survive."""
    rng, n = np.random.default_rng(draw(SEEDS)), draw(st.integers(1, 40))
    F = rng.dirichlet(np.ones(draw(st.integers(1, 9))), n) + draw(
        st.sampled_from([0, 1])
    ) * rng.random((n, 1))
    G = draw(st.sampled_from([0, 1])) * rng.integers(3, size=n).astype(float)
    return F.round(draw(st.sampled_from([1, 15]))), G, draw(st.integers(1, n))
