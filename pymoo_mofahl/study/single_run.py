"""One run of one algorithm, kept as raw fronts so that scoring can come later."""

import copy
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_mofahl.core.current_front import current_front
from pymoo_mofahl.description.description import describe
from pymoo_mofahl.parallel.problem_copies import fresh_copy
from pymoo_mofahl.study.controls import witness
from pymoo_mofahl.support.arrays import Floats, normalised

CURVE_POINTS = 20


@dataclass(frozen=True)
class Trace:
    """The fronts of a run at evenly spaced evaluation counts. The last one is its result."""

    n_eval: list[int]
    fronts: list[Floats]
    seconds: float
    witness: list[Any] | None = None
    """A design for the control evaluation. Run files do not hold it."""


def measure(
    algorithm: Algorithm,
    problem: Problem,
    evals: int,
    size: int,
    seed: int,
    is_controlled: bool = False,
) -> Trace:
    """Run a copy of `algorithm`. A generation that overshoots `evals` is not counted."""
    fronts: dict[int, tuple[int, Floats]] = {}
    watching = 0.0
    algorithm, problem = copy.deepcopy(algorithm), fresh_copy(problem)
    own_callback = algorithm.callback

    def watch(running: Algorithm) -> None:
        nonlocal watching
        own_callback(running)
        began, n_eval = time.perf_counter(), running.evaluator.n_eval
        if n_eval <= evals:
            # Each stretch of the budget keeps its last generation; the start is kept as well.
            stretch = -(-n_eval * CURVE_POINTS // evals) if fronts else -1
            fronts[stretch] = (n_eval, current_front(running))
        watching += time.perf_counter() - began

    start = time.perf_counter()
    algorithm.setup(problem, termination=("n_eval", evals), seed=seed, callback=watch)
    algorithm.run()
    seconds = time.perf_counter() - start - watching
    if not fronts:
        raise ValueError(
            f"the first generation took {algorithm.evaluator.n_eval} evaluations, "
            f"more than the budget of {evals}"
        )
    counts, kept = zip(*fronts.values(), strict=True)
    design = witness(algorithm.opt, describe(problem)) if is_controlled else None
    return Trace(list(counts), [thinned(front, size) for front in kept], seconds, design)


def thinned(front: Floats, size: int) -> Floats:
    """Drop the most crowded point, again and again, until `size` are left.

    pymoo's compiled version of this pruning can crash the process on ties, and on few survivors.
    """
    n, n_obj = front.shape
    if n <= size:
        return front
    # In each objective the points form a linked list, between two far ends: rows n and n + 1.
    far, objectives = np.full((1, n_obj), n_obj + 1.0), np.arange(n_obj)
    values = np.vstack([normalised(front), -far, far]) * (front != front[0]).any(axis=0)
    order = np.vstack([[n] * n_obj, front.argsort(axis=0, kind="stable"), [n + 1] * n_obj])
    below, above = np.zeros((2, n + 2, n_obj), dtype=np.intp)
    below[order[1:], objectives], above[order[:-1], objectives] = order[:-1], order[1:]
    room, changed = np.full(n + 2, np.inf), np.arange(n)
    for _ in range(n - size):
        gaps = values[above[changed], objectives] - values[below[changed], objectives]
        room[changed] = gaps.sum(axis=1)
        gone = room.argmin()
        low, high = below[gone], above[gone]
        above[low, objectives], below[high, objectives], room[gone] = high, low, np.inf
        changed = np.concatenate((low[low < n], high[high < n]))
    return front[room[:n] < np.inf]
