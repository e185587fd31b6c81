"""`SurrogateMOFAHL` with one part taken out or replaced, for its ablation."""

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from benchmarks.variants import with_setting
from pymoo_mofahl import SurrogateMOFAHL
from pymoo_mofahl.surrogate import flight, gaussian_process, output_model, targets
from pymoo_mofahl.surrogate.problem_model import ProblemModel


class LibraryModel(output_model.OutputModel):
    """Another library's regression on the warp that ours chooses, with slopes by differences."""

    def __init__(self, x, y, theta, refit, *noise):
        super().__init__(x, y, theta, refit=False)
        self.fit(self.warp(y), refit)

    def slope(self, x):
        nudged = x[:, None] + 1e-5 * np.vstack([np.zeros(x.shape[1]), np.eye(x.shape[1])])
        values = self.mean(nudged.reshape(-1, x.shape[1])).reshape(len(x), -1)
        return (values[:, 1:] - values[:, :1]) / 1e-5

    def denoised(self):
        return self.y


class Spline(LibraryModel):
    """It has no deviation of its own, so the distance to the data stands in."""

    def fit(self, y, refit):
        self.spread = y.std() + 1e-12
        self.mean = RBFInterpolator(self.x, y, kernel="cubic", smoothing=1e-8, degree=0)
        design = np.hstack([self.x, np.ones((len(y), 1))])
        if np.linalg.matrix_rank(design) == design.shape[1]:
            self.mean = RBFInterpolator(self.x, y, kernel="cubic", smoothing=1e-8)

    def predict(self, x):
        gap = cdist(x, self.x).min(axis=1) / np.sqrt(x.shape[1])
        return self.mean(x), self.spread * (gap + 1e-5)


class ScikitProcess(LibraryModel):
    def fit(self, y, refit):
        from sklearn.gaussian_process import GaussianProcessRegressor, kernels

        *lengths, _, size, noise = np.exp(self.log_params)
        kernel = kernels.ConstantKernel(size) * kernels.Matern(lengths, (0.02, 500), nu=2.5)
        kernel += kernels.WhiteKernel(noise, (1e-8, 3))
        optimiser = "fmin_l_bfgs_b" if refit and np.ptp(y) else None
        self.fitted = GaussianProcessRegressor(kernel, optimizer=optimiser, normalize_y=True)
        size, *lengths, noise = self.fitted.fit(self.x, y).kernel_.theta
        self.log_params, self.mean = np.array([*lengths, 0, size, noise]), self.fitted.predict

    def predict(self, x):
        mean, deviation = self.fitted.predict(x, return_std=True)
        return mean, deviation + 1e-12


def modelled_by(kind):
    return with_setting(SurrogateMOFAHL, ProblemModel, "output_model", kind)


class NoModel(SurrogateMOFAHL):
    def most_promising(self, surrogate, out, n):
        return self.space.nothing


def straight_warp(y, warps_for=output_model.warps_for):
    return warps_for(y)[:1]


VARIANTS = {
    "no model": NoModel,
    "no flight": with_setting(SurrogateMOFAHL, flight, "N_STEPS", 1),
    "no slopes": with_setting(SurrogateMOFAHL, flight, "SLOPE_EVERY", 1),
    "no blends": with_setting(SurrogateMOFAHL, flight, "N_BLENDS", 0),
    "no wide batches": with_setting(SurrogateMOFAHL, targets, "WIDE_BATCHES", 0.0),
    "no warps": with_setting(SurrogateMOFAHL, output_model, "warps_for", straight_warp),
    "no additive part": with_setting(SurrogateMOFAHL, gaussian_process, "SIZES", np.zeros(8)),
    "SciPy's RBFInterpolator": modelled_by(Spline),
    "scikit-learn's Gaussian process": modelled_by(ScikitProcess),
}
