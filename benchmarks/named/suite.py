"""`SurrogateMOFAHL` on named problems, against the same by hand and against Optuna."""

from benchmarks.costly.runs import share, watched
from benchmarks.costly.suite import LONG_RUN, long_run, ours
from benchmarks.harness import labels
from benchmarks.named.peers import by_hand, gp_sampler, tpe_sampler
from benchmarks.named.problems import PROBLEMS, TUNING
from pymoo_mofahl import SurrogateMOFAHL

EVALS = 50
# How each is run, and its number of seeds.
ALGORITHMS = {
    "SurrogateMOFAHL": (ours(SurrogateMOFAHL), 7),
    "by hand": (by_hand, 7),
    "GPSampler": (gp_sampler, 3),
    "TPESampler": (tpe_sampler, 7),
}
OURS = ("SurrogateMOFAHL", "by hand")


def solve(algorithm, problem, seed):
    return watched(ALGORITHMS[algorithm][0], PROBLEMS[problem](), EVALS, seed)


def yardstick_of(name):
    return long_run(PROBLEMS[name], 1500 if name in ("classifier", "neighbours") else LONG_RUN)


def record(job):
    yardsticks = job.yardsticks(PROBLEMS, yardstick_of)
    runs = job.due(
        [(a, p, s + 1) for a, (_, n) in ALGORITHMS.items() for p in PROBLEMS for s in range(n)],
        OURS,
    )
    job.write_rows(
        labels(run)
        | {
            "half": "tuning" if run[1] in TUNING else "held out",
            "share": share(found["F"], yardsticks[run[1]]),
        }
        for run, found in zip(runs, job.perform(runs, OURS, solve), strict=True)
    )
