"""`given`, `candidates`, batches, wide goals and `predict`, beside the best that works by hand."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import moocore
import numpy as np
from pymoo.core.repair import Repair
from pymoo.optimize import minimize
from scipy.spatial import KDTree

from benchmarks.claims.problems import Case
from benchmarks.harness import labels
from benchmarks.recorded import results
from pymoo_mofahl import (
    DurableEvaluator,
    Levels,
    NamedProblem,
    Output,
    Range,
    SurrogateMOFAHL,
    predict,
    suggest,
)
from pymoo_mofahl.study.tables import Table

NAMES, SEEDS = "abcd", range(101, 112)
CUBE, GOALS = dict.fromkeys(NAMES, Range(0, 1)), dict.fromkeys("yz", Output("min"))
WAYS = ("built in", "by hand")


def run(problem, evals, seed, algorithm=None, **options):
    return minimize(
        problem, algorithm or SurrogateMOFAHL(), ("n_eval", evals), seed=seed, **options
    )


def point(x):
    return np.array([x[name] for name in NAMES])


def share_of(best, F):
    low, extent = best.min(axis=0), np.ptp(best, axis=0)
    return np.divide(*(moocore.hypervolume((f - low) / extent, ref=[1.1, 1.1]) for f in (F, best)))


def humidity(is_built_in, seed):
    """By hand: predict a grid at today's humidity, and take its best point."""

    def truth(x):
        return 90 - 100 * (x["a"] - (x["h"] - 20) / 60) ** 2

    rows = [{"a": a, "h": 20 + 60 * h} for a, h in np.random.default_rng(seed).random((25, 2))]
    data, terms = (
        [x | {"y": truth(x)} for x in rows],
        ({"a": Range(0, 1), "h": Range(20, 80)}, {"y": Output("max")}),
    )
    if is_built_in:
        return truth(suggest(NamedProblem(*terms, given={"h": 70}), data, 1, seed=seed)[0])
    grid = [{"a": a, "h": 70} for a in np.linspace(0, 1, 101)]
    return truth(grid[np.argmax(predict(NamedProblem(*terms), data, grid)["y predicted"])])


def on_a_mesh(x):
    """The coarse mesh is biased, and has its optimum elsewhere."""
    u, is_coarse = point(x), x["mesh"] == "coarse"
    gap = ((u[1:] - 0.4 - 0.08 * is_coarse) ** 2).sum()
    y, z = u[0] ** 2 + gap, (1 - u[0]) ** 2 + gap
    return {"y": 0.85 * y - 0.1, "z": 1.1 * z + 0.05 * u[1]} if is_coarse else {"y": y, "z": z}


def meshes(is_built_in, seed):
    """By hand: run 12 designs from along the coarse front on the fine mesh."""
    variables, t = CUBE | {"mesh": Levels(["coarse", "fine"])}, np.linspace(0, 1, 500)
    with TemporaryDirectory() as folder:
        for mesh, evals in [("coarse", 40), ("fine", 52)][: 1 + is_built_in]:
            problem = NamedProblem(variables, GOALS, on_a_mesh, given={"mesh": mesh})
            res = run(problem, evals, seed, evaluator=DurableEvaluator(Path(folder, "run.jsonl")))
    F = res.F
    if not is_built_in:
        chosen = res.X[F[:, 0].argsort()][np.linspace(0, len(F) - 1, 12).round().astype(int)]
        F = np.array([list(on_a_mesh(x | {"mesh": "fine"}).values()) for x in chosen])
    return share_of(np.column_stack([t**2, (1 - t) ** 2]), F)


def assay(x):
    a, b, c, d = point(x)
    return {
        "y": a**2 + (b - 0.4) ** 2 + 0.3 * np.sin(4 * c) * d,
        "z": (1 - a) ** 2 + (c - 0.6) ** 2 + 0.5 * d,
    }


def listed(is_built_in, seed):
    """By hand: a repair moves each design to the nearest row."""
    rows = np.random.default_rng(seed).random((300, 4))
    table = dict(zip(NAMES, rows.T, strict=True))

    class Nearest(Repair):
        def _do(self, problem, designs, **kwargs):
            nearest = rows[KDTree(rows).query(list(map(point, designs)))[1]]
            return [dict(zip(NAMES, row, strict=True)) for row in nearest]

    problem = NamedProblem(CUBE, GOALS, assay, candidates=table if is_built_in else None)
    res = run(problem, 35, seed, SurrogateMOFAHL(repair=None if is_built_in else Nearest()))
    return share_of(moocore.filter_dominated(np.column_stack(list(assay(table).values()))), res.F)


def decades(is_built_in, seed):
    """By hand: the model returns the logarithm."""
    centre = np.random.default_rng(seed).uniform(0.2, 0.8, 4)

    def left(x):
        return np.linalg.norm(point(x) - centre)

    def model(x):
        return {"y": 10 ** (8 * left(x) - 8) if is_built_in else left(x)}

    return 1 - left(run(NamedProblem(CUBE, {"y": Output("min")}, model), 40, seed).X)


def near_copies(_, seed):
    rng, names = np.random.default_rng(seed), [*NAMES, "e"]
    blends = 100 * rng.dirichlet([2, 1, 1, 0.5, 0.5], 30)
    y = np.exp(blends @ [0, 0.06, -0.02, 0.01, 0.03] + rng.normal(0, 0.2, 30))
    problem = NamedProblem(
        dict.fromkeys(names, Range(0, 100)),
        {"y": Output("max")},
        rules=[" + ".join(names) + " == 100"],
    )
    data = dict(zip(names, blends.T, strict=True)) | {"y": y}
    X = np.array([list(x.values()) for x in suggest(problem, data, 6, seed=seed)])
    return sum((np.abs(X[:i] - X[i]).max(axis=1) < 2).any() for i in range(6))


def misses(seed):
    """Return predictions' misses in standard errors, on five problems of `report-claims`."""
    found = []
    for case in map(Case, range(1000 + 5 * seed, 1005 + 5 * seed)):
        tried, asked = case.anywhere(min(case.n_trials, 60), case.rng), case.box[:100]
        designs = [dict(zip(case.names, u * case.widths, strict=True)) for u in (*tried, *asked)]
        data = [x | case.measure(x) for x in designs[: len(tried)]]
        table = predict(case.problem(), data, designs[len(tried) :])
        found += list(np.abs(1 + case.truth(asked)[:, 0] - table["y predicted"]) / table["y error"])
    return np.array(found)


CASES = {
    "given: the first suggestion after 25 rows at other humidities; the best is 90": humidity,
    "given: share of the fine mesh's front, from 40 coarse and 12 fine trials": meshes,
    "candidates: share of the list's front, from 35 trials among 300 rows": listed,
    "a goal that spans eight decades: the share gained in 40 evaluations": decades,
}
ALONE = {
    "one goal: how many of six suggestions nearly repeat another": near_copies,
    "predict: share of true values within one error": lambda _, s: np.mean(misses(s) <= 1),
    "predict: share of true values within two errors": lambda _, s: np.mean(misses(s) <= 2),
}


def solve(way, case, seed):
    warnings.simplefilter("ignore")
    return {"score": list((CASES | ALONE).values())[int(case)](way == WAYS[0], seed)}


def record(job):
    cases = [
        (way, i) for i, case in enumerate(CASES | ALONE) for way in WAYS[: 1 + (case in CASES)]
    ]
    runs = [(way, i, seed) for way, i in cases for seed in SEEDS]
    found = zip(runs, job.perform(runs, WAYS, solve), strict=True)
    job.write_rows(labels(run) | {"score": float(arrays["score"])} for run, arrays in found)


def by_case() -> Table:
    means = results("what-if").groupby(["problem", "algorithm"])["score"].mean()
    rows = [
        [case, *(f"{means[i, way]:.3g}" if (i, way) in means else "" for way in WAYS)]
        for i, case in enumerate(CASES | ALONE)
    ]
    return Table([["", *WAYS], *rows])


TABLES = {"what-if": by_case}
