"""BoTorch's qLogNEHVI, with 128 samples, and 10 restarts from 512 points as in its tutorial."""

import warnings

import numpy as np
import torch
from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
from botorch.fit import fit_gpytorch_mll
from botorch.models import ModelListGP, SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.multi_objective.hypervolume import infer_reference_point
from botorch.utils.multi_objective.pareto import is_non_dominated
from gpytorch.mlls import SumMarginalLogLikelihood
from scipy.stats import qmc

torch.set_num_threads(1)


def fitted(x, Y):
    """`Y` holds the objectives, minimised, and then the constraints. A failure is its worst."""
    Y = np.where(np.isfinite(Y).all(axis=1, keepdims=True), Y, np.nanmax(Y, axis=0))
    model = ModelListGP(*(SingleTaskGP(torch.tensor(x), torch.tensor(-y[:, None])) for y in Y.T))
    fit_gpytorch_mll(SumMarginalLogLikelihood(model.likelihood, model))
    return model, Y


def next_batch(x, Y, n_obj, n):
    """Return `n` points of the unit cube. The reference point comes from the data alone."""
    model, Y = fitted(x, Y)
    is_feasible = (Y[:, n_obj:] <= 0).all(axis=1)
    gains = torch.tensor(-Y[is_feasible if is_feasible.sum() > 1 else slice(None), :n_obj])
    front = gains[is_non_dominated(gains)]
    acquisition = qLogNoisyExpectedHypervolumeImprovement(
        model,
        ref_point=infer_reference_point(front if len(front) > 1 else gains),
        X_baseline=torch.tensor(x),
        sampler=SobolQMCNormalSampler(torch.Size([128])),
        prune_baseline=True,
        objective=IdentityMCMultiOutputObjective(list(range(n_obj))),
        constraints=[lambda Z, j=j: -Z[..., j] for j in range(n_obj, Y.shape[1])] or None,
    )
    bounds = torch.tensor([[0.0], [1.0]]).double().repeat(1, x.shape[1])
    found, _ = optimize_acqf(
        acquisition, bounds, n, 10, 512, options={"maxiter": 200}, sequential=True
    )
    return found.numpy()


def search(measure, n_var, n_obj, evals, seed, batch):
    """Return all the points and their outputs. The start is 2 (d + 1) Sobol points."""
    warnings.simplefilter("ignore")
    torch.manual_seed(seed)
    Y = measure(x := qmc.Sobol(n_var, seed=seed).random(2 * (n_var + 1)))
    while len(x) < evals:
        new = next_batch(x, Y, n_obj, min(batch, evals - len(x)))
        x, Y = np.vstack([x, new]), np.vstack([Y, measure(new)])
    return x, Y


def qlognehvi(problem, evals, seed):
    def measure(x):
        X = problem.xl + x * (problem.xu - problem.xl)
        return np.hstack(problem.evaluate(X, return_values_of=["F", "G"]))

    search(measure, problem.n_var, problem.n_obj, evals, seed, batch=2)


def posterior_means(x, Y):
    return -fitted(x, Y)[0].posterior(torch.tensor(x)).mean.detach().numpy()
