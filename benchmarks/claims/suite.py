"""Judges the report's claims on runs whose truth is known."""

import warnings

import numpy as np
import pandas as pd

from benchmarks.claims import error_bars
from benchmarks.claims.problems import Case
from benchmarks.harness import labels
from benchmarks.recorded import results
from pymoo_mofahl.campaign.report.advice import advice
from pymoo_mofahl.campaign.report.effects import importances
from pymoo_mofahl.campaign.report.evidence import Evidence
from pymoo_mofahl.campaign.report.sources import open_source
from pymoo_mofahl.campaign.report.standing import Standing
from pymoo_mofahl.campaign.report.verdict import verdict
from pymoo_mofahl.study.tables import Table

REPORTED = range(200, 400)
"""The thresholds were tuned on the seeds below 200."""
KINDS = (
    "no effect",
    "bound",
    "levelled off",
    "still improving",
    "failures",
    "no conflict",
    "importances",
)


def judged(case, trials):
    """Count each kind's claims, the wrong ones, and whether a true one existed and was made."""
    warnings.simplefilter("ignore")
    table = pd.DataFrame(trials, columns=[*case.names, *case.goals])
    table["status"] = np.where(table["y"].isna(), "failed", "ok")
    source = open_source(table, case.problem())
    evidence = Evidence(Standing(source.history))
    shares, said = importances(evidence), verdict(source, evidence)
    made = {kind: set() for kind in KINDS}
    for claim in advice(evidence, shares):
        made[claim.kind].add(claim.subject)
    roles = list(zip(case.names, case.roles, case.centres[0], strict=True))
    failing = None if case.failing is None else case.names[case.failing]
    has_result = table["y"].notna().to_numpy()
    left = case.left_to_gain(trials[has_result, : case.d] / case.widths)
    true = {
        "no effect": {(name,) for name, role, _ in roles if role == "idle" and name != failing},
        "bound": {(n, "upper" if c > 1 else "lower") for n, role, c in roles if role == "beyond"},
        "levelled off": {()} if left <= 1 else set(),
        "still improving": {()} if left > 0.1 else set(),
        "failures": {(failing, "is at least")} if failing else set(),
        "no conflict": {("y", "z")} if len(case.goals) == 2 and not case.conflicts else set(),
    }
    for kind in ("levelled off", "still improving"):
        made[kind] = {()} if said.lower().startswith(kind) else set()
    true["importances"] = set()
    if not case.is_mixture:  # Shares cannot vary alone, so they have no true index.
        made["importances"] = {()} if "y" in shares else set()
        gap = np.nanmax([0, *np.abs(shares.get("y", 0) - case.importances())])
        true["importances"] = {()} if "y" not in shares or gap < 0.15 else set()
    row = {"trials": case.n_trials}
    for kind in KINDS:
        counts = made[kind], made[kind] - true[kind], true[kind]
        row |= {
            f"{kind} {what}": len(c)
            for what, c in zip(("made", "wrong", "true"), counts, strict=True)
        }
    return row


def summary(rows):
    table = [
        ["claim", "made", "wrong", "runs of 60 trials or more where it is true", "made in those"]
    ]
    for kind in KINDS:
        made, wrong, true = (rows[f"{kind} {what}"] for what in ("made", "wrong", "true"))
        is_due = (true > 0) & (rows["trials"] >= 60)
        found = f"{(made > wrong)[is_due].mean():.0%}"
        table += [[kind, str(made.sum()), str(wrong.sum()), str(is_due.sum()), found]]
    return Table(table)


def solve(algorithm, problem, seed):
    return {"trials": Case(seed).run()}


def record(job):
    """The runs are kept, and the claims are judged anew each time."""
    runs = [("report", "noisy", seed) for seed in error_bars.SEEDS]
    found = zip(runs, job.perform(runs, ["report"], error_bars.solve), strict=True)
    job.write_rows(
        labels(run) | {k: float(v) for k, v in row.items() if k != "seconds"} for run, row in found
    )
    runs = [("report", "random", seed) for seed in REPORTED]
    found = job.perform(runs, ["report"], solve)
    job.write_rows(
        labels(run) | judged(Case(run[2]), arrays["trials"])
        for run, arrays in zip(runs, found, strict=True)
    )


TABLES = {
    "report-claims": lambda: summary(
        results("report-claims").query("problem == 'random'").convert_dtypes()
    ),
    "claims-errors": error_bars.table,
}
