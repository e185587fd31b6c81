import numpy as np
import pytest
from scipy.spatial.distance import cdist

from pymoo_mofahl.core.swarm import nearest


@pytest.mark.parametrize("spread", [1.0, 1e-9])
@pytest.mark.parametrize("decimals", [1, 15], ids=["ties", "distinct"])
def test_the_screened_search_finds_exactly_what_the_direct_one_does(spread, decimals):
    rng = np.random.default_rng(1)
    points, targets = 0.7 + spread * rng.random((2, 700, 4)).round(decimals)
    targets[0] = 0
    expected = cdist(points, targets, "sqeuclidean").argmin(axis=1)
    np.testing.assert_array_equal(nearest(points, targets), expected)
