"""The tables of docs/results/named.md."""

from benchmarks.recorded import results
from pymoo_mofahl.study.tables import Best, Table

RIVALS = ["SurrogateMOFAHL", "by hand", "GPSampler", "TPESampler"]
CAMPAIGNS = ["one run", "suggest", "not declared noisy", "qLogNEHVI"]


def by_problem() -> Table:
    table = results("named-problems").pivot_table("share", ["half", "problem"], "algorithm")
    table = table.loc[["tuning", "held out"], RIVALS]
    table.loc[("all", "mean"), :] = table.mean()
    rows = [
        [*names, *((Best if value == row.max() else str)(f"{value:.3f}") for value in row)]
        for names, row in table.iterrows()
    ]
    return Table([["half", "problem", *RIVALS], *rows])


def by_case() -> Table:
    rows = [["", *CAMPAIGNS]]
    for case, runs in results("noisy-experiments").groupby("problem"):
        of = runs.groupby("algorithm")
        share, counts = of["share"].mean(), of[["misses", "recommended"]].sum()
        rows.append([case, *(f"{share[name]:.3f}" if name in share else "" for name in CAMPAIGNS)])
        if "limits" in case:
            missed = ["{} of {}".format(*counts.loc[n]) if n in share else "" for n in CAMPAIGNS]
            rows.append(["there, recommended designs that truly miss", *missed])
    return Table(rows)


TABLES = {"named-problems": by_problem, "noisy-experiments": by_case}
