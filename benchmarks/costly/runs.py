"""One run on a problem of the costly suite, kept as the objectives of every evaluated design."""

import time
import warnings

import moocore
import numpy as np

from pymoo_mofahl.indicators import Scorer, box_around
from pymoo_mofahl.support.arrays import normalised


def watched(optimise, problem, evals: int, seed: int) -> dict:
    """An infeasible or failed design gets NaN. `model_seconds` is the problem's own time."""
    batches, spent = [], []
    evaluate = problem.do

    def noting(X, *args, **kwargs):
        start = time.process_time()
        with np.errstate(all="ignore"):
            out = evaluate(X, *args, **kwargs)
        F = np.array(out.get("exact", out["F"]), dtype=float)
        is_usable = np.isfinite(F).all(axis=1)
        if problem.n_ieq_constr:
            is_usable &= (out["G"] <= 0).all(axis=1)
        batches.append(np.where(is_usable[:, None], F, np.nan))
        spent.append(time.process_time() - start)
        return out

    problem.do = noting
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        optimise(problem, evals, seed)
    return {"F": np.concatenate(batches)[:evals], "model_seconds": sum(spent)}


def yardstick(F) -> dict:
    """From the evaluations of a long run: its front's ideal and nadir point, and its volume."""
    front = moocore.filter_dominated(F[np.isfinite(F).all(axis=1)])
    # A point that is best in one objective by a hair, and far off in another, must not set the box.
    scaled = normalised(front)
    core = front[moocore.is_nondominated(scaled + 1e-3 * scaled.sum(axis=1, keepdims=True))]
    box = box_around([core], F.shape[1])
    return {"box": box.tolist(), "hv": Scorer(None, box).hypervolume(front)}


def share(F, long_run: dict) -> float:
    front = F[np.isfinite(F).all(axis=1)]
    front = moocore.filter_dominated(front) if len(front) else front
    return Scorer(None, np.array(long_run["box"])).hypervolume(front) / long_run["hv"]
