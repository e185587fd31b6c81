"""Gaussian process regression in the unit cube (Rasmussen and Williams, 2006, chapters 2 and 5).

    x            n x d    the points
    y            n        their values
    K            n x n    smooth + additivity * additive + roughness * Matern 3/2 + noise * I
    L_inv        n x n    the inverse of K's Cholesky factor
    alpha        n        K^-1 (y - mean)
    log_params   d + 3    the logarithms of the length scales, additivity, roughness and noise

The covariance is K times a variance. `smooth` is the squared exponential, with the same length
scales as the Matern kernel. `additive` is a sum of curves in one variable each.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Literal, NamedTuple

import numpy as np
import scipy.linalg  # noqa: F401  It brings a BLAS of its own, which must be found too.
from numpy.polynomial import legendre
from scipy.linalg import lapack
from scipy.optimize import minimize
from threadpoolctl import ThreadpoolController

from pymoo_mofahl.support.arrays import Floats, blocks, squared_norm

SPREAD_OF_LENGTHS, SPREAD_OF_THEIR_MEAN = 0.6, 1.0
"""Of the normal prior on the logarithms of the length scales."""
NOISY, SPREAD_OF_NOISE = 0.02, 2.0
"""The prior on the noise of an output that is declared noisy, and the spread of its logarithm."""
NOISE_SHARE, SPREAD_OF_SHARE = 0.3, 0.9
"""The prior behind error bars: the noise's deviation as a share of that of the readings."""


class Hyperparameters(NamedTuple):
    length_scales: Floats
    additivity: float
    roughness: float
    noise: float

    @classmethod
    def of(cls, log_params: Floats) -> "Hyperparameters":
        *lengths, additivity, roughness, noise = np.exp(log_params)
        return cls(np.array(lengths), additivity, roughness, noise)

    def logarithms(self) -> Floats:
        return np.log([*self.length_scales, self.additivity, self.roughness, self.noise])


LEAST_NOISE = 1e-10
AT_A_TIME = 2000
N_DRAWS = 600
"""The length of the chain from which plausible hyperparameters are taken."""


def initial_params(d: int, noise: float = 1e-3) -> Floats:
    return Hyperparameters(np.full(d, 0.6 * np.sqrt(d)), 0.3, 1.0, noise).logarithms()


def squared_distances(a: Floats, b: Floats) -> Floats:
    squared = a @ (-2 * b.T)
    squared += squared_norm(a)[:, None]
    squared += squared_norm(b)
    return np.maximum(squared, 0.0, out=squared)


def kernels(squared: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the smooth kernel, the Matern kernel, and the latter's derivative by -squared / 2."""
    r = np.sqrt(3 * squared)
    decay = np.exp(-r)
    return np.exp(-0.5 * squared), (1 + r) * decay, 3 * decay


class Covariance:
    """K and its factor: the part of a process that needs no values. It takes O(n^3) time."""

    def __init__(self, x: Floats, log_params: Floats) -> None:
        self.lengths, self.additivity, self.roughness, self.noise = Hyperparameters.of(log_params)
        self.scaled, self.curves = (x - 0.5) / self.lengths, curves(x)
        self.additive = self.additivity * (self.curves @ self.curves.T)
        self.kernels = kernels(squared_distances(self.scaled, self.scaled))
        K = self.kernels[0] + self.additive + self.roughness * self.kernels[1]
        K.flat[:: len(x) + 1] += self.noise
        L, failed = lapack.dpotrf(K.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        self.half_log_determinant = np.log(L.diagonal()).sum()
        self.L_inv = lapack.dtrtri(L, lower=True, overwrite_c=True)[0]


def covariance_with_jitter(x: Floats, log_params: Floats) -> Covariance:
    """New points that lie very close to old ones can need more noise than was fitted."""
    try:
        return Covariance(x, log_params)
    except np.linalg.LinAlgError:
        params = Hyperparameters.of(log_params)
        return Covariance(x, params._replace(noise=max(150 * params.noise, 6e-6)).logarithms())


class GaussianProcess:
    """The constant mean and the variance take their most likely values.

    >>> x = np.linspace(0, 1, 12)[:, None]
    >>> y = np.sin(3 * x[:, 0])
    >>> covariance = Covariance(x, fitted_params(x, y, initial_params(1), n_steps=60))
    >>> mean, deviation = GaussianProcess(covariance, y).predict(np.array([[0.5]]))
    >>> round(float(mean[0]), 3), bool(deviation[0] < 0.01)
    (0.997, True)
    """

    def __init__(self, covariance: Covariance, y: Floats) -> None:
        self.covariance, L_inv = covariance, covariance.L_inv
        ones, white = L_inv.sum(axis=1), L_inv @ (y - y.mean())
        shift = ones @ white / (ones @ ones)
        white -= shift * ones
        self.mean, self.variance = y.mean() + shift, max(white @ white / len(y), 1e-200)
        self.alpha = L_inv.T @ white
        self.neg_log_likelihood = (
            0.5 * len(y) * np.log(self.variance) + covariance.half_log_determinant
        )
        """But for a constant."""

    def cross_covariance(self, x: Floats) -> Floats:
        c = self.covariance
        smooth, rough, _ = kernels(squared_distances((x - 0.5) / c.lengths, c.scaled))
        return smooth + c.additivity * (curves(x) @ c.curves.T) + c.roughness * rough

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation at each row of `x`, noise left out."""
        if len(x) > AT_A_TIME:
            return tuple(np.hstack([self.predict(block) for block in blocks(x, AT_A_TIME)]))
        c, cross = self.covariance, self.cross_covariance(x)
        left = 1 + c.additivity * squared_norm(curves(x)) + c.roughness
        left -= squared_norm(cross @ c.L_inv.T)
        return self.mean + cross @ self.alpha, np.sqrt(
            self.variance * np.maximum(left, LEAST_NOISE)
        )

    def mean_and_slope(self, x: Floats) -> tuple[Floats, Floats]:
        c, scaled = self.covariance, (x - 0.5) / self.covariance.lengths
        smooth, rough, steepness = kernels(squared_distances(scaled, c.scaled))
        pull = (smooth + c.roughness * steepness) * self.alpha
        slope = (pull @ c.scaled - pull.sum(axis=1)[:, None] * scaled) / c.lengths
        mean = self.mean + (smooth + c.roughness * rough) @ self.alpha
        of_curves = c.additivity * self.alpha @ c.curves
        return mean + curves(x) @ of_curves, slope + slope_of_curves(x, of_curves)

    @property
    def noise_deviation(self) -> float:
        return float(np.sqrt(self.variance * self.covariance.noise))

    def noise_in_data(self) -> Floats:
        return self.covariance.noise * self.alpha

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Return each value's residual when it is left out, and its deviation (their eq. 5.12)."""
        precision = squared_norm(self.covariance.L_inv.T)
        return self.alpha / precision, np.sqrt(self.variance / precision)


def length_prior(log_params: Floats, d: int) -> tuple[float, Floats]:
    """Return the negative log prior of the length scales, and its gradient."""
    offsets = (log_params - initial_params(d))[:d]
    own, shared = offsets - offsets.mean(), offsets.mean()
    prior = own @ own / SPREAD_OF_LENGTHS**2 + (shared / SPREAD_OF_THEIR_MEAN) ** 2
    return 0.5 * prior, own / SPREAD_OF_LENGTHS**2 + shared / SPREAD_OF_THEIR_MEAN**2 / d


def neg_log_posterior(
    log_params: Floats, x: Floats, y: Floats, noisy: bool = False
) -> tuple[float, Floats]:
    """Return it with its gradient (their equation 5.9)."""
    try:
        c = Covariance(x, log_params)
    except np.linalg.LinAlgError:
        return 1e6, -np.eye(len(log_params))[-1]
    process, (smooth, rough, steepness) = GaussianProcess(c, y), c.kernels
    W = np.outer(process.alpha / process.variance, process.alpha) - c.L_inv.T @ c.L_inv
    pull, scaled = W * (smooth + c.roughness * steepness), c.scaled
    by_length = (scaled * (pull @ scaled)).sum(axis=0) - pull.sum(axis=1) @ scaled**2
    by_additivity = -0.5 * (W * c.additive).sum()
    by_roughness = -0.5 * c.roughness * (W * rough).sum()
    by_noise = -0.5 * c.noise * W.trace()
    prior, by_prior = length_prior(log_params, x.shape[1])
    by_length += by_prior
    if noisy:
        prior += 0.5 * (np.log(c.noise / NOISY) / SPREAD_OF_NOISE) ** 2
        by_noise += np.log(c.noise / NOISY) / SPREAD_OF_NOISE**2
    gradient = np.append(by_length, [by_additivity, by_roughness, by_noise])
    return process.neg_log_likelihood + prior, gradient


def param_bounds(d: int) -> tuple[Floats, Floats]:
    return (
        Hyperparameters(np.full(d, 0.02), 1e-5, 1e-5, LEAST_NOISE).logarithms(),
        Hyperparameters(np.full(d, 500.0), 1e4, 100.0, 3.0).logarithms(),
    )


def sampled_params(x: Floats, y: Floats, best: Floats, noisy: bool) -> list[Floats]:
    """Return hyperparameters that explain the standardised `y` too, by Metropolis' method.

    The stream is fixed, as the nodes of a quadrature are: the same data give the same answer.
    """
    rng, (lowest, highest) = np.random.default_rng(0), param_bounds(x.shape[1])
    steps = np.append(np.full(x.shape[1], 0.5 / np.sqrt(x.shape[1])), [1.5, 1.5, 1.5])

    def cost_of(params: Floats) -> float:
        try:
            process = GaussianProcess(Covariance(x, params), y)
        except np.linalg.LinAlgError:
            return np.inf
        noise = np.log(process.noise_deviation / NOISE_SHARE) / SPREAD_OF_SHARE if noisy else 0.0
        return process.neg_log_likelihood + length_prior(params, x.shape[1])[0] + 0.5 * noise**2

    # The likeliest fit of noisy readings may pass through them all, and is then hard to leave.
    params = initial_params(x.shape[1], noise=0.1) if noisy and len(y) < 30 else best
    cost, found = cost_of(params), []
    for _ in range(N_DRAWS):
        tried = params + steps * rng.standard_normal(len(best)) * (rng.random(len(best)) < 0.6)
        if ((lowest <= tried) & (tried <= highest) | (tried == params)).all():
            new = cost_of(tried)
            if new < cost + rng.exponential():
                params, cost = tried, new
        found.append(params)
    return found[N_DRAWS // 3 :: 20]


def fitted_params(x: Floats, y: Floats, start: Floats, n_steps: int, noisy: bool = False) -> Floats:
    d, y = x.shape[1], y / (y.std() or 1.0)
    # Near 0 the likelihood hardly feels these three, so a search would never raise them.
    start = np.maximum(start, Hyperparameters(np.full(d, 0.02), 1e-2, 1e-2, 1e-5).logarithms())
    bounds, options = np.transpose(param_bounds(d)), {"maxfun": n_steps, "ftol": 1e-4}
    found = minimize(
        neg_log_posterior, start, (x, y, noisy), "L-BFGS-B", True, bounds=bounds, options=options
    )
    return found.x


SIZES = 1 / np.repeat([1.0, 2.0, 3.0, 4.0], 2)
"""Of the Legendre polynomials of degrees 1 to 8. A wavier one is expected to matter less."""
DERIVATIVES = legendre.legder(np.eye(len(SIZES) + 1), scl=2)[:, 1:]


def curves(x: Floats) -> Floats:
    """Return one row for each point of the unit cube, with every curve of every variable."""
    return curves_at(np.asarray(x, dtype=float).tobytes(), *x.shape)


@lru_cache(maxsize=1)  # Each output, and each step of a fit, asks for the same points in turn.
def curves_at(points: bytes, n: int, d: int) -> Floats:
    x = np.frombuffer(points).reshape(n, d)
    values = legendre.legvander(2 * x - 1, len(SIZES))[..., 1:] * (SIZES / np.sqrt(d))
    shared = values.reshape(n, d * len(SIZES))
    shared.flags.writeable = False
    return shared


def slope_of_curves(x: Floats, weights: Floats) -> Floats:
    """Return the gradient of `curves(x) @ weights` at each point."""
    coefficients = weights.reshape(x.shape[1], len(SIZES)) * (SIZES / np.sqrt(x.shape[1]))
    return legendre.legval(2 * x - 1, DERIVATIVES @ coefficients.T, tensor=False)


NUMERICAL_FAILURES = (np.linalg.LinAlgError, FloatingPointError)


@cache
def blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def modelling(faults: Literal["ignore", "raise"] = "ignore") -> Iterator[None]:
    """Our matrices are small, so more threads only wait for cores that the user's model needs.

    They would also round differently, and a run would depend on the number of cores.
    """
    with blas().limit(limits=1), np.errstate(all=faults, under="ignore"):
        yield


@contextmanager
def fitting(what: str, warn: Callable[[str], None]) -> Iterator[None]:
    """If the arithmetic of a fit breaks down, say so and go on without it."""
    try:
        with modelling("raise"):
            yield
    except NUMERICAL_FAILURES as error:
        warn(f"The model of {what} could not be fitted ({error}), so a batch did without it.")
