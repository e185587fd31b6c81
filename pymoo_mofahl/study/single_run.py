"""One run of one algorithm, kept as raw fronts so that scoring can come later."""

import copy
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.control import can_be_asked, changed_values
from pymoo_mofahl.core.current_front import current_front
from pymoo_mofahl.description.description import describe
from pymoo_mofahl.description.variables import is_keyed
from pymoo_mofahl.named.designs import native, stored
from pymoo_mofahl.parallel.model_calls import batch_of
from pymoo_mofahl.parallel.problem_copies import fresh_copy
from pymoo_mofahl.support.arrays import Floats, normalised

CURVE_POINTS = 20


@dataclass(frozen=True)
class Trace:
    """The fronts of a run at evenly spaced evaluation counts. The last one is its result."""

    n_eval: list[int]
    fronts: list[Floats]
    seconds: float
    designs: Any = None
    """The result's: a matrix, or dictionaries as a journal stores them. Old runs lack them."""
    sizes: Sequence[int] = ()
    """The least and the most members that its population had."""


def measure(
    algorithm: Algorithm,
    problem: Problem,
    evals: int,
    size: int,
    seed: int,
) -> Trace:
    """Run a copy of `algorithm`. A generation that overshoots `evals` is not counted."""
    fronts: dict[int, tuple[int, Floats]] = {}
    watching, best, sizes = 0.0, Population(), set()
    algorithm, problem = copy.deepcopy(algorithm), fresh_copy(problem)
    own_callback = algorithm.callback

    def watch(running: Algorithm) -> None:
        nonlocal watching, best
        own_callback(running)
        began, n_eval = time.perf_counter(), running.evaluator.n_eval
        if n_eval <= evals:
            # Each stretch of the budget keeps its last generation; the start is kept as well.
            stretch = -(-n_eval * CURVE_POINTS // evals) if fronts else -1
            fronts[stretch] = (n_eval, current_front(running))
            is_ours = isinstance(running, SwarmAlgorithm)
            sizes.add(
                len(running.swarm if is_ours else running.pop if running.pop is not None else ())
            )
            if not (is_ours and running.has_next()):  # It takes time.
                best = running.opt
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
    cut = [thinned(front, size) for front in kept]
    members = {tuple(member.F): member for member in sorted(best, key=lambda m: -m.cv)}
    description = describe(problem)
    designs = [stored(description, members[tuple(f)].X) for f in cut[-1]]
    X = designs if is_keyed(problem) else np.array(designs)
    return Trace(list(counts), cut, seconds, X, [min(sizes), max(sizes)])


def first_that_holds(cell: Any, earlier: list[tuple[int, Trace]]) -> int:
    """Return the place of the first stored run, with its seed, that the cell still gives."""

    @cache
    def fronts(seed: int, turn: int) -> Floats:
        trace = measure(cell.algorithm, cell.problem, cell.evals, cell.pop_size, seed)
        return np.concatenate(trace.fronts)

    def are_same(a: Floats, b: Floats) -> bool:
        return a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0)

    for place, (seed, trace) in enumerate(earlier):
        if are_same(fronts(seed, 0), np.concatenate(trace.fronts)):
            return place
        if (
            len(trace.fronts[-1])
            and trace.designs is not None
            and not are_same(fronts(seed, 0), fronts(seed, 1))
        ):
            # The pair does not repeat itself, so only its designs can tell.
            problem, description = fresh_copy(cell.problem), describe(cell.problem)
            designs = batch_of(description, [native(description, x) for x in trace.designs])
            if not can_be_asked(problem) or not changed_values(problem, designs, trace.fronts[-1]):
                return place
    return len(earlier)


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
