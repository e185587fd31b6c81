"""`AdaptiveMOFAHL` against the specialist for each kind of hard problem.

The ablation takes out the part that serves each kind.
"""

import moocore
import numpy as np
from pymoo.optimize import minimize

from benchmarks import harness
from benchmarks.search.kind_peers import PEERS, SIZE
from benchmarks.search.kind_problems import HELD_OUT, KIND_OF, PROBLEMS, OffCentre
from benchmarks.variants import OF_KINDS
from pymoo_mofahl import AdaptiveMOFAHL
from pymoo_mofahl.core.current_front import current_front
from pymoo_mofahl.indicators import Scorer, box_around
from pymoo_mofahl.problems import reference_front

SEEDS = 5
# For each study: the rivals on each kind, and their number of seeds.
STUDIES = {"problem-kinds": (PEERS, 3), "problem-kinds-ablation": (OF_KINDS, SEEDS)}


def budget(kind):
    return 40_000 if kind == "many variables" else 20_000


def solve(name, problem_name, seed):
    kind, problem = KIND_OF[problem_name], PROBLEMS[problem_name]()
    ours = {"adaptive": AdaptiveMOFAHL, **OF_KINDS.get(kind, {})}
    if name in ours:
        algorithm = ours[name](SIZE, permutation=kind == "permutations")
    else:
        algorithm = PEERS[kind][name](problem)
    with np.errstate(all="ignore"):
        result = minimize(problem, algorithm, ("n_eval", budget(kind)), seed=seed)
    return {"F": current_front(result.algorithm)}


def box_for(name, fronts):
    """Span the true front with many objectives and on ZDT, else the best that any run found."""
    problem = PROBLEMS[name]()
    if KIND_OF[name] == "many objectives":
        nadir = 2.0 * np.arange(1, problem.n_obj + 1)
        if isinstance(problem, OffCentre):
            nadir = np.full(problem.n_obj, 0.5 if name.startswith("dtlz1") else 1.0)
        return np.array([0 * nadir, nadir])
    if KIND_OF[name] == "capacities":  # Runs differ by more than a front is wide.
        return box_around(fronts, problem.n_obj)
    if name.startswith("zdt"):
        return box_around([reference_front(problem)], problem.n_obj)
    return box_around([moocore.filter_dominated(np.concatenate(fronts))], problem.n_obj)


def runs_of(study, problem):
    rivals, n_seeds = STUDIES[study]
    counts = {"adaptive": SEEDS, **dict.fromkeys(rivals[KIND_OF[problem]], n_seeds)}
    return [(name, problem, seed + 1) for name, n in counts.items() for seed in range(n)]


def scores(runs, fronts, problem):
    kind, scorer = KIND_OF[problem], Scorer(None, box_for(problem, fronts))
    about = {"kind": kind, "held_out": problem in HELD_OUT, "evals": budget(kind)}
    for run, front in zip(runs, fronts, strict=True):
        yield {**harness.labels(run), **about, "hv": scorer.hypervolume(front)}


def record(job):
    """A problem's scale comes from all its fronts, so peers run again unless they are stored."""
    ours = {"adaptive", *(name for variants in OF_KINDS.values() for name in variants)}
    store = job._replace(name="problem-kinds")  # Both studies have the whole algorithm's runs.
    for problem in (name for name in PROBLEMS if KIND_OF[name] in STUDIES[job.name][0]):
        if job.due(runs := runs_of(job.name, problem), ours):
            fronts = [arrays["F"] for arrays in store.perform(runs, ours, solve)]
            job.write_rows(scores(runs, fronts, problem))
