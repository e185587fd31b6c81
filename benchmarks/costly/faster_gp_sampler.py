"""The integral in which Optuna's `GPSampler` spends most of its time, as one compiled loop.

Optuna builds an array of candidates x samples x boxes x objectives, which for five objectives needs
tens of gigabytes. This gives the same values and gradients up to rounding, and `check` shows it.
It is used for the sampler's scores, never for its time.
"""

from unittest.mock import patch

import numba
import numpy as np
import torch
from optuna._gp import acqf

LEAST = 1e-12


@numba.njit(fastmath=True)
def volumes(Y, corners, sides, with_slopes):
    """`Y` is candidates x objectives x samples. Sum each sample's overlap with each box."""
    n, n_obj, n_samples = Y.shape
    totals, slopes = np.zeros(n), np.zeros(Y.shape)
    volume = np.empty(n_samples)
    for c in range(n):
        for b in range(len(corners)):
            volume[:] = 1.0
            for i in range(n_obj):
                y, corner, side = Y[c, i], corners[b, i], sides[b, i]
                for s in range(n_samples):
                    volume[s] *= min(max(y[s] - corner, LEAST), side)
            totals[c] += volume.sum()
            for i in range(n_obj if with_slopes else 0):
                y, slope, corner, side = Y[c, i], slopes[c, i], corners[b, i], sides[b, i]
                for s in range(n_samples):
                    edge = y[s] - corner
                    if LEAST <= edge <= side:
                        slope[s] += volume[s] / edge
    return totals, slopes


class LogVolume(torch.autograd.Function):
    @staticmethod
    def forward(ctx, Y, corners, sides):
        flat = Y.detach().numpy().reshape(-1, *Y.shape[-2:]).transpose(0, 2, 1).copy()
        boxes = (np.ascontiguousarray(part.numpy()) for part in (corners, sides))
        totals, slopes = volumes(flat, *boxes, ctx.needs_input_grad[0])
        ctx.slopes = (slopes / totals[:, None, None]).transpose(0, 2, 1).reshape(Y.shape)
        return torch.from_numpy(np.log(totals / Y.shape[-2]).reshape(Y.shape[:-2]))

    @staticmethod
    def backward(ctx, outer):
        return outer[..., None, None] * torch.from_numpy(ctx.slopes), None, None


def logehvi(Y_post, non_dominated_box_lower_bounds, non_dominated_box_intervals):
    return LogVolume.apply(Y_post, non_dominated_box_lower_bounds, non_dominated_box_intervals)


def check():
    rng = np.random.default_rng(1)
    Y = torch.tensor(rng.normal(size=(4, 16, 3)), requires_grad=True)
    boxes = torch.tensor(rng.normal(size=(9, 3))), torch.tensor(rng.random((9, 3)))
    ours, theirs = logehvi(Y, *boxes), acqf.logehvi(Y, *boxes)
    torch.testing.assert_close(ours, theirs)
    torch.testing.assert_close(*(torch.autograd.grad(v.sum(), Y)[0] for v in (ours, theirs)))


def shortened():
    """Return a context in which `GPSampler` uses the loop above."""
    check()
    return patch.object(acqf, "logehvi", logehvi)
