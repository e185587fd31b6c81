"""`SurrogateMOFAHL` against its peers at small budgets, and with a part taken out."""

from pymoo.optimize import minimize

from benchmarks.costly.peers import gp_sampler, nsga2, qlognehvi, tpe_sampler
from benchmarks.costly.problems import FOR_BOTORCH, PROBLEMS, TUNING
from benchmarks.costly.runs import share, watched, yardstick
from benchmarks.costly.variants import VARIANTS
from benchmarks.harness import labels
from pymoo_mofahl import AdaptiveMOFAHL, SurrogateMOFAHL

BUDGETS = (50, 100, 200, 500, 1000, 2000)
LONG_RUN = 20_000


def ours(make):
    return lambda problem, evals, seed: minimize(problem, make(), ("n_eval", evals), seed=seed)


# How each is run, and the budget of each seed. Our algorithms know their budget. For the others,
# the start of a run is a run with a smaller one.
RIVALS = {
    "SurrogateMOFAHL": (ours(SurrogateMOFAHL), [2000] * 2 + [100] * 5),
    "AdaptiveMOFAHL": (ours(AdaptiveMOFAHL), [2000] * 3),
    "NSGA2": (nsga2, [2000] * 11),
    "TPESampler": (tpe_sampler, [200] * 5),
    "GPSampler": (gp_sampler, [100] * 2),
    "qLogNEHVI": (qlognehvi, [100]),
}
ABLATION = {
    name: (ours(make), [100] * (1 if "scikit" in name else 2))  # It is slow.
    for name, make in {"whole": SurrogateMOFAHL, **VARIANTS}.items()
}
OURS = [*list(RIVALS)[:2], *ABLATION]


def solve(algorithm, problem, seed):
    optimise, budgets = (RIVALS | ABLATION)[algorithm]
    arrays = watched(optimise, PROBLEMS[problem](), budgets[seed - 1], seed)
    for n in (n for n in BUDGETS if n < budgets[seed - 1] and algorithm in list(RIVALS)[:2]):
        arrays[str(n)] = watched(optimise, PROBLEMS[problem](), n, seed)["F"]
    return arrays


def long_run(problem, evals=LONG_RUN):
    return yardstick(watched(ours(AdaptiveMOFAHL), problem(), evals, 1)["F"])


def scores(run, arrays, best):
    shares = {
        str(n): share(arrays.get(str(n), arrays["F"][:n]), best)
        for n in BUDGETS
        if n <= len(arrays["F"])
    }
    half = "tuning" if run[1] in TUNING else "held out"
    own_seconds = float(arrays["seconds"] - arrays["model_seconds"])
    return {**labels(run), "half": half, "own_seconds": own_seconds, **shares}


def record(job):
    yardsticks = job._replace(name="small-budgets").yardsticks(
        PROBLEMS, lambda n: long_run(PROBLEMS[n])
    )
    planned = (
        (name, problem, seed + 1)
        for name, (_, budgets) in (RIVALS if job.name == "small-budgets" else ABLATION).items()
        for seed in range(len(budgets))
        for problem in (FOR_BOTORCH if name == "qLogNEHVI" else PROBLEMS)
    )
    runs = job.due(planned, OURS)
    found = zip(runs, job.perform(runs, OURS, solve), strict=True)
    job.write_rows(scores(run, arrays, yardsticks[run[1]]) for run, arrays in found)
