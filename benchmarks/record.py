"""Runs the studies that the docs report, into benchmarks/results.

    python benchmarks/record.py [NAME ...] [--jobs 2]

All of them take several hours on one core. A second call does only what is missing.
"""

from argparse import ArgumentParser
from pathlib import Path

from variants import OF_ADAPTIVE, OF_MOFAHL

from pymoo_mofahl import registry
from pymoo_mofahl.problems import PAPER, WIDE
from pymoo_mofahl.study import Study

RESULTS = Path(__file__).parent / "results"
SLOW = ("moead", "spea2", "cmopso")
RIVALS = ("nsga2", "nsga3", "smsemoa", "gde3")
VARIED = ("zdt1", "zdt4", "dtlz7", "wfg4", "wfg6-3obj", "uf1", "ellipsoids", "osy")


def paper() -> Study:
    """The paper's protocol, but with 5 seeds for pymoo's three slow algorithms on DTLZ."""
    study = Study([*registry.PAPER, "adaptive"], PAPER, runs=30)
    study.runs = [
        run
        for run in study.runs
        if run.seed <= 5 or run.cell.problem.n_obj == 2 or run.cell.algorithm_name not in SLOW
    ]
    return study


def zdt4() -> Study:
    unmutated = {"no ScaledMutation": OF_ADAPTIVE["no ScaledMutation"]}
    return Study({"adaptive": "adaptive", **unmutated, "mofahl": "mofahl"}, ["zdt4"], runs=30)


def adaptive_ablation(evals: int) -> Study:
    variants = {"adaptive": "adaptive", **OF_ADAPTIVE}
    return Study(variants, VARIED, runs=5, evals=evals, normalise=True)


STUDIES = {
    "paper": paper,
    "mofahl-ablation": lambda: Study({"mofahl": "mofahl", **OF_MOFAHL}, PAPER, runs=10),
    "wide": lambda: Study(["adaptive", *RIVALS], WIDE, runs=11, normalise=True),
    "wide-early": lambda: Study(["adaptive", "nsga2"], WIDE, runs=11, evals=5000, normalise=True),
    "zdt4": zdt4,
    "adaptive-ablation": lambda: adaptive_ablation(30_000),
    "adaptive-ablation-early": lambda: adaptive_ablation(5000),
}


def main() -> int:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(STUDIES))
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    if unknown := set(args.names) - set(STUDIES):
        parser.error(f"unknown study {unknown.pop()!r}; choose from {', '.join(STUDIES)}")
    outcomes = [STUDIES[n]().run(RESULTS / n, jobs=args.jobs) for n in args.names or STUDIES]
    return int(any(outcome.failures for outcome in outcomes))


if __name__ == "__main__":
    raise SystemExit(main())
