"""The benchmarks that are a `Study`: the paper's protocol, the wide suite, and their ablations."""

import pandas as pd

from benchmarks.variants import OF_ADAPTIVE, OF_MOFAHL, SHARED_NOISE
from pymoo_mofahl import registry
from pymoo_mofahl.problems import PAPER, WIDE, benchmark, reference_front
from pymoo_mofahl.study import plan, sweep
from pymoo_mofahl.study.merge import merge
from pymoo_mofahl.study.records import CELL, Records

RIVALS = ("nsga2", "nsga3", "smsemoa", "gde3")
PEERS = {*RIVALS, "moead", "spea2", "cmopso"}
SIGMAS, MUS = [0.05, 0.1, 0.2, 0.4], [0.03, 0.1, 0.2, 0.5]
BESIDE_THE_PAPER = {"adaptive": "adaptive", "mopso, default": "mopso"}


class Study(plan.Study):
    only: set | None = None
    """If set, just these combinations of algorithm, problem and seed are run."""

    @property
    def runs(self) -> list:
        return [r for r in super().runs if not self.only or tuple(r.labels.values()) in self.only]


def zdt4() -> Study:
    variants = {name: OF_ADAPTIVE[name] for name in ("no Borrowing", "no ScaledMutation")}
    return Study(
        {"adaptive": "adaptive", **variants, "mofahl": "mofahl"},
        ["zdt4"],
        runs=100,
        normalise=False,
    )


def adaptive_ablation() -> Study:
    variants = {"adaptive": "adaptive", **OF_ADAPTIVE}
    with_front = [name for name in WIDE if reference_front(benchmark(name).problem) is not None]
    return Study(variants, with_front, runs=5, evals=10_000, pop_size=100)


STUDIES = {
    "reproduction": lambda: Study(registry.AS_IN_THE_PAPER | BESIDE_THE_PAPER, PAPER, runs=30),
    "mofahl-ablation": lambda: Study({"mofahl": "mofahl", **OF_MOFAHL}, PAPER, runs=30),
    "sigma-mu": lambda: Study(sweep("mofahl", sigma=SIGMAS, mu=MUS), PAPER, runs=11),
    "alpha": lambda: Study(sweep("mofahl", alpha=[0, 0.05, 0.1, 0.2, 0.5]), PAPER, runs=11),
    "wide-suite": lambda: Study(["adaptive", *RIVALS], WIDE, runs=11),
    "zdt4": zdt4,
    "shared-noise": lambda: Study(SHARED_NOISE, PAPER, runs=11),
    "adaptive-ablation": adaptive_ablation,
}


def with_shared_versions(*parts: Records) -> tuple[Records, ...]:
    """A peer's seeds may come from several releases of this package, so its cells name them all."""
    everything = pd.concat([part.results for part in parts]).set_index(CELL)
    for name in ("version", "algorithm_key"):
        each = everything[name].str.split(" and ").explode().groupby(CELL)
        shared = each.agg(lambda cell: " and ".join(cell.unique()))
        for part in parts:
            part.results[name] = part.results[CELL].join(shared, CELL)[name]
    return parts


def performed(job, study: Study, runs: list, scratch: str) -> Records:
    study.only, folder = set(runs), job.folder / "runs" / scratch
    if failures := study.run(folder, jobs=job.jobs).failures:
        raise SystemExit("\n".join(failures))
    return Records.read(folder)


def record(job) -> None:
    """Run what is due in a scratch folder, and merge it into the record."""
    study, folder = STUDIES[job.name](), job.folder
    names = list(dict.fromkeys(run.cell.algorithm_name for run in study.runs))
    planned = [tuple(run.labels.values()) for run in study.runs]
    ours = job.outdated(set(names) - PEERS)
    print("changed:", ", ".join(sorted(ours)) or "none")
    due = job.due(planned, ours)
    if not due:
        return
    # Without its fronts a record cannot be merged.
    can_merge = (folder / "fronts.csv").exists()
    records = performed(job, study, due if can_merge else planned, job.stamp)
    if can_merge:
        kept = Records.read(folder)
        for name in ours & {run[0] for run in due}:
            kept = kept.without(name)
        records = merge(with_shared_versions(kept, records))
    # The order of the rows is that of the tables' columns.
    records.results = records.results.sort_values(
        "algorithm", key=lambda column: column.map(names.index), kind="stable"
    )
    records.write(folder)
