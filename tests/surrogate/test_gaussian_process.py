"""Our process against scikit-learn's, and its shortcuts against plain versions."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import eval_legendre
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern, PairwiseKernel

from pymoo_mofahl.surrogate.gaussian_process import (
    Covariance,
    GaussianProcess,
    fitted_params,
    initial_params,
    neg_log_posterior,
)

pytestmark = pytest.mark.in_full

RNG = np.random.default_rng(1)
X, NEW = RNG.random((40, 3)), RNG.random((7, 3))
Y = np.sin(4 * X[:, 0]) + X[:, 0] * X[:, 1]
LENGTHS, ADDITIVITY, ROUGHNESS, NOISE = [0.4, 0.9, 2.0], 0.2, 0.3, 1e-3
THETA = np.log([*LENGTHS, ADDITIVITY, ROUGHNESS, NOISE])


@pytest.fixture
def ours():
    return GaussianProcess(Covariance(X, THETA), Y)


def additive(a, b, gamma):
    degrees = np.arange(1, 9)[:, None]
    products = eval_legendre(degrees, 2 * a - 1) * eval_legendre(degrees, 2 * b - 1)
    return (products / np.ceil(degrees / 2) ** 2).sum() / len(a)


def theirs(ours, rows=slice(None)):
    kernel = RBF(LENGTHS) + ROUGHNESS * Matern(LENGTHS, nu=1.5)
    kernel = ours.variance * (kernel + ADDITIVITY * PairwiseKernel(metric=additive))
    process = GaussianProcessRegressor(kernel, alpha=ours.variance * NOISE, optimizer=None)
    return process.fit(X[rows], Y[rows] - ours.mean)


def test_predictions_and_likelihood_are_scikit_learns(ours):
    mean, deviation = theirs(ours).predict(NEW, return_std=True)
    np.testing.assert_allclose(ours.predict(NEW), [ours.mean + mean, deviation], rtol=1e-6)
    constant = len(Y) / 2 * (1 + np.log(2 * np.pi))
    assert -ours.neg_log_likelihood - constant == pytest.approx(
        theirs(ours).log_marginal_likelihood()
    )


def test_left_out_errors_are_those_of_a_fit_without_the_point(ours):
    without_first = ours.mean + theirs(ours, slice(1, None)).predict(X[:1])[0]
    assert ours.leave_one_out()[0][0] == pytest.approx(Y[0] - without_first)


def test_slopes_are_those_of_finite_differences(ours):
    by_x = approx_fprime(NEW[0], lambda x: ours.predict(x[None])[0][0], 1e-7)
    np.testing.assert_allclose(ours.mean_and_slope(NEW)[0], ours.predict(NEW)[0])
    np.testing.assert_allclose(ours.mean_and_slope(NEW)[1][0], by_x, atol=1e-4)
    by_theta = approx_fprime(THETA, lambda theta: neg_log_posterior(theta, X, Y)[0], 1e-6)
    np.testing.assert_allclose(neg_log_posterior(THETA, X, Y)[1], by_theta, atol=1e-3)


def test_a_fit_finds_the_idle_variable_and_the_noise():
    exact = fitted_params(X, Y, initial_params(3), 60)
    noisy = fitted_params(X, Y + 0.2 * np.random.default_rng(2).normal(size=40), exact, 60)
    assert exact[:3].argmax() == 2
    assert noisy[-1] > exact[-1] + 4


def test_a_wavy_sum_over_many_variables_is_learnt_from_few_points():
    x = np.random.default_rng(3).random((300, 10))
    y = np.cos(7 * x).sum(axis=1)
    theta = fitted_params(x[:100], y[:100] / y.std(), initial_params(10), 60)
    predicted = GaussianProcess(Covariance(x[:100], theta), y[:100]).predict(x[100:])[0]
    assert np.std(predicted - y[100:]) < 0.1 * y.std()
