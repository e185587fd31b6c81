"""Speed, scaling and memory, side by side. It needs the `bench` extra.

Every figure is a whole `minimize()` call on one thread. The contenders take turns, and each one's
median time is compared.
"""

import platform
import statistics
import time
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.callback import Callback
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from threadpoolctl import threadpool_limits

from benchmarks.timing.memory import in_new_process, peak_megabytes
from pymoo_mofahl import MOFAHL, AdaptiveMOFAHL, ConvergenceLog
from pymoo_mofahl.problems import benchmark, reference_front

# What is compared: (label, ours, theirs).
RATIOS = [
    ("MOFAHL vs NSGA2", "mofahl", "nsga2"),
    ("MOFAHL vs pygmo's nsga2 (C++)", "mofahl", "pygmo"),
    ("MOFAHL vs pymoors' NSGA-II (Rust)", "mofahl", "pymoors"),
    ("MOFAHL vs a bare loop over its operators", "mofahl", "bare"),
    ("MOFAHL reading pop vs NSGA2", "mofahl+pop", "nsga2"),
    ("MOFAHL vs NSGA2, both logging", "mofahl+log", "nsga2+log"),
    ("AdaptiveMOFAHL vs NSGA2", "adaptive", "nsga2"),
]


def take_turns(jobs: dict[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """Return each job's median seconds; a job that returns a number is divided by it."""
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(repeats):
        for name, job in jobs.items():
            start = time.perf_counter()
            work = job()
            seconds[name].append((time.perf_counter() - start) / (work or 1))
    return {name: statistics.median(times) for name, times in seconds.items()}


def solve(problem, kind, size, termination, callback=Callback) -> int:
    res = minimize(problem, kind(size), termination, seed=1, callback=callback())
    return res.algorithm.evaluator.n_eval


def with_pymoors(problem, size: int, evals: int) -> int:
    """It has no test problems of its own, so it calls pymoo's, as we do."""
    import pymoors

    pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=0.0, max=1.0),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=20),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=1 / problem.n_var, sigma=0.1),
        fitness_fn=problem.evaluate,
        constraints_fn=pymoors.Constraints(lower_bound=0.0, upper_bound=1.0),
        num_vars=problem.n_var,
        population_size=size,
        num_offsprings=size,
        num_iterations=evals // size - 1,
        mutation_rate=1.0,
        verbose=False,
        seed=1,
    ).run()
    return evals  # It evaluates the parents again too, but those are no new designs.


def bare_loop(problem, size: int, evals: int) -> int:
    """The same search with no budget, no failures, no undo and no result."""
    rng, parts, feasible = np.random.default_rng(1), MOFAHL(), np.zeros(2 * size)
    X = rng.random((size, problem.n_var))
    F = problem.evaluate(X)
    for _ in range(evals // size - 1):
        rows, rank, _ = parts.survival.keep(F, feasible[: len(F)], size, rng)
        X, F = X.take(rows, 0), F.take(rows, 0)
        moved = parts.mutation.mutate(parts.learning.fly(X, F, rank, rng), rng).clip(0, 1)
        X, F = np.concatenate((X, moved)), np.concatenate((F, problem.evaluate(moved)))
    return evals


def head_to_head(name: str, repeats: int) -> dict[str, float]:
    import pygmo  # Here, so that the memory probes do not load it.

    task = benchmark(name)
    problem, size, evals = task.problem, task.pop_size, task.evals
    front, X = reference_front(problem), np.random.default_rng(1).random((size, problem.n_var))
    theirs = pygmo.zdt(1, problem.n_var) if name == "zdt1" else pygmo.dtlz(2, problem.n_var, 3)

    def run(kind, callback=Callback):
        return partial(solve, problem, kind, size, ("n_eval", evals), callback)

    def with_pygmo() -> int:
        nsga2 = pygmo.algorithm(pygmo.nsga2(gen=evals // size - 1, seed=1))
        return nsga2.evolve(pygmo.population(theirs, size, seed=1)).problem.get_fevals()

    def log():
        return ConvergenceLog(front, np.full(problem.n_obj, 1.1))

    jobs = {
        "nsga2": run(NSGA2),
        "mofahl": run(MOFAHL),
        "pygmo": with_pygmo,
        "pymoors": partial(with_pymoors, problem, size, evals),
        "bare": partial(bare_loop, problem, size, evals),
        "problem": lambda: sum(len(problem.evaluate(X)) for _ in range(evals // size)),
        "mofahl+pop": run(MOFAHL, lambda: lambda algorithm: algorithm.pop.get("F")),
        "adaptive": run(AdaptiveMOFAHL),
        "mofahl+log": run(MOFAHL, log),
        "nsga2+log": run(NSGA2, log),
    }
    seconds = take_turns(jobs, repeats)
    return {
        **{label: seconds[other] / seconds[ours] for label, ours, other in RATIOS},
        "share of MOFAHL's time in the problem": seconds["problem"] / seconds["mofahl"],
    }


def other_settings(repeats: int) -> dict[str, float]:
    """Per evaluation, since the default termination stops each algorithm at another count."""
    found = {}
    for label, name, termination in [
        ("ZDT1, default termination", "zdt1", None),
        ("OSY (constrained), 30,000 evaluations", "osy", ("n_eval", 30_000)),
    ]:
        kinds = (NSGA2, MOFAHL, AdaptiveMOFAHL)
        jobs = {k.__name__: partial(solve, get_problem(name), k, 100, termination) for k in kinds}
        seconds = take_turns(jobs, repeats)
        for kind in kinds[1:]:
            found[f"{kind.__name__} vs NSGA2: {label}"] = seconds["NSGA2"] / seconds[kind.__name__]
    return found


def scaling(repeats: int) -> dict[str, float]:
    def zdt1(kind, size, generations, n_var=30):
        return partial(solve, get_problem("zdt1", n_var=n_var), kind, size, ("n_gen", generations))

    jobs = {
        "100": zdt1(MOFAHL, 100, 300),
        "10000": zdt1(MOFAHL, 10_000, 300),
        "adaptive": zdt1(AdaptiveMOFAHL, 2000, 40),
        "nsga2": zdt1(NSGA2, 2000, 40),
        **{f"d{d}": zdt1(MOFAHL, 100, 30, d) for d in (100, 1000, 10_000)},
    }
    s = take_turns(jobs, repeats)
    return {
        "time per evaluation, 10,000 fireflies over 100": s["10000"] / s["100"],
        "AdaptiveMOFAHL vs NSGA2, 2,000 fireflies": s["nsga2"] / s["adaptive"],
        "time, 1,000 variables over 100": s["d1000"] / s["d100"],
        "time, 10,000 variables over 1,000": s["d10000"] / s["d1000"],
    }


def probe(kind, size: int, generations: int) -> tuple[float, float]:
    """Return the process's peak memory a tenth of the way through a run, and at its end."""
    early = []

    def watch(algorithm) -> None:
        if algorithm.n_gen == generations // 10:
            early.append(peak_megabytes())

    with threadpool_limits(1):
        solve(get_problem("zdt1"), kind, size, ("n_gen", generations), lambda: watch)
    return early[0], peak_megabytes()


def memory() -> dict[str, float]:
    found = {}
    for kind, size, generations in [(MOFAHL, 10_000, 250), (AdaptiveMOFAHL, 2000, 100)]:
        found[f"peak MB, {kind.__name__}, {size:,} fireflies"] = in_new_process(
            probe, kind, size, generations
        )[1]
        early, late = in_new_process(probe, kind, 100, 10_000)
        found[f"peak memory, {kind.__name__}, generation 10,000 over 1,000"] = late / early
    return found


def draw(figures: dict, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((8, 4.6), layout="constrained")
    ax = figure.add_subplot(xlabel="times as fast")
    labels = [label for label, _, _ in RATIOS]
    for shift, name in [(-0.2, "zdt1"), (0.2, "dtlz2")]:
        ratios = [figures[name][label] for label in labels]
        bars = ax.barh(np.arange(len(labels)) + shift, ratios, 0.38, label=name.upper())
        ax.bar_label(bars, fmt="%.1f", padding=3)
    ax.axvline(1, color="0.3", linewidth=0.8)
    ax.set_yticks(range(len(labels)), labels)
    ax.invert_yaxis()
    ax.margins(x=0.08)
    ax.legend(loc="lower right")
    figure.savefig(path, dpi=100)


def hardware() -> str:
    cpuinfo, cpu = Path("/proc/cpuinfo"), platform.processor()
    if cpuinfo.exists() and "model name" in (text := cpuinfo.read_text()):
        cpu = text.split("model name")[1].splitlines()[0].strip("\t: ")
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "pymoo", "pygmo", "pymoors")
    )
    return f"{cpu}, Python {platform.python_version()}, {packages}"


def record(job) -> None:
    with threadpool_limits(1):
        figures = {
            "hardware": hardware(),
            "zdt1": head_to_head("zdt1", 11),
            "dtlz2": head_to_head("dtlz2", 3),
            "other": other_settings(3),
            "scaling": scaling(1),
            "memory": memory(),
        }
    job.write_figures(figures)
    draw(figures, job.folder.with_suffix(".png"))
