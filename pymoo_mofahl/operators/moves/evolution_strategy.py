"""One run of CMA-ES, the evolution strategy that adapts its covariance matrix.

The update and its constants are those of Hansen's tutorial (2016, arXiv:1604.00772), with its
negative weights. The names are the tutorial's, and d is the number of variables.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.support.arrays import Floats, squared_norm


@storable
class Strategy(NamedTuple):
    mean: Floats
    sigma: float
    covariance: Floats
    root: Floats
    """The symmetric square root of `covariance`."""
    path: Floats
    sigma_path: Floats

    @classmethod
    def at(cls, mean: Floats, sigma: float) -> "Strategy":
        d = len(mean)
        return cls(mean, sigma, np.eye(d), np.eye(d), np.zeros(d), np.zeros(d))

    def sample(self, n: int, rng: Generator) -> Floats:
        return self.mean + self.sigma * rng.standard_normal((n, len(self.mean))) @ self.root

    def updated(self, x: Floats) -> "Strategy":
        """Learn from at least four samples, the best first."""
        n, d = x.shape
        raw = np.log((n + 1) / 2 / np.arange(1, n + 1))
        w = np.maximum(raw, 0) / np.maximum(raw, 0).sum()
        mu_eff = 1 / (w @ w)
        c_sigma, c_c = (mu_eff + 2) / (d + mu_eff + 5), (4 + mu_eff / d) / (d + 4 + 2 * mu_eff / d)
        c_1 = 2 / ((d + 1.3) ** 2 + mu_eff)
        c_mu = min(1 - c_1, 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((d + 2) ** 2 + mu_eff))
        damping = 1 + c_sigma + 2 * max(0, np.sqrt((mu_eff - 1) / (d + 1)) - 1)

        # A sample may have been repaired, or drawn before the last update. So its length is capped.
        y = (x - self.mean) / self.sigma
        z: Floats = np.asarray(np.linalg.solve(self.root, y.T).T, dtype=float)
        cap = np.minimum(1, (np.sqrt(d) + 2) / np.sqrt(squared_norm(z) + 1e-20))[:, None]
        y, z = cap * y, cap * z

        sigma_path = (1 - c_sigma) * self.sigma_path
        sigma_path += np.sqrt(c_sigma * (2 - c_sigma) * mu_eff) * (w @ z)
        ratio = np.linalg.norm(sigma_path) / (np.sqrt(d) * (1 - 1 / (4 * d)))
        path = (1 - c_c) * self.path
        if ratio < 1.4 + 2 / (d + 1):
            path += np.sqrt(c_c * (2 - c_c) * mu_eff) * (w @ y)
        negative = min(1 + c_1 / c_mu, (1 - c_1 - c_mu) / (d * c_mu))
        w_minus = negative * np.minimum(raw, 0) / np.maximum(-raw, 0).sum()
        covariance = (1 - c_1 - c_mu * (1 - negative)) * self.covariance + c_1 * np.outer(
            path, path
        )
        covariance += c_mu * (y.T * (w + w_minus * d / (squared_norm(z) + 1e-12))) @ y
        levels, axes = np.linalg.eigh(covariance)
        root = (axes * np.sqrt(np.maximum(levels, 1e-12 * levels[-1] + 1e-100))) @ axes.T
        sigma = float(self.sigma * np.exp(min(1, c_sigma / damping * (ratio - 1))))
        return Strategy(self.mean + self.sigma * (w @ y), sigma, covariance, root, path, sigma_path)
