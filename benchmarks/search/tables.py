"""The tables of docs/results/adaptive.md."""

import pandas as pd
from scipy.stats import gmean

from benchmarks.recorded import against_the_whole, mean, published, results
from pymoo_mofahl import registry
from pymoo_mofahl.problems import PAPER
from pymoo_mofahl.study import statistics
from pymoo_mofahl.study.tables import Best, Table, scientific, tally

# The IGD of the best N points that k-medians finds on each reference front.
FLOOR = dict(zip(PAPER, [3.52e-3, 3.64e-3, 4.16e-3, 2.93e-3, 1.28e-2, *[3.35e-2] * 3], strict=True))
PEERS = {"nsga2": "NSGA-II", "nsga3": "NSGA-III", "rvea": "RVEA", "gde3": "GDE3", "ctaea": "C-TAEA"}


def adaptive_on_the_eight() -> Table:
    runs = results("reproduction")
    igd, sp, worst = mean(runs, "igd"), mean(runs, "sp"), statistics.summary(runs, "igd", "max")
    ratios = {
        "over the floor": igd["adaptive"] / pd.Series(FLOOR),
        "over the best published": igd["adaptive"] / published("igd").min(axis=1),
        "over the best of our nine": igd["adaptive"] / igd[list(registry.PAPER)].min(axis=1),
        "worst run over median": (worst / statistics.summary(runs, "igd", "median"))["adaptive"],
        "mean SP over the published MOFA-HL": sp["adaptive"] / published("sp")["mofahl"],
    }
    rows = [[label, *(f"{ratio[p]:.2f}" for p in PAPER)] for label, ratio in ratios.items()]
    first = ["mean IGD", *(scientific(igd.loc[p, "adaptive"], 2) for p in PAPER)]
    return Table([["AdaptiveMOFAHL", *PAPER], first, *rows])


def zdt4() -> Table:
    rows = [["ZDT4, 100 seeds", "median IGD", "worst IGD", "runs on a local front (IGD over 0.05)"]]
    for name, igd in results("zdt4").groupby("algorithm", sort=False)["igd"]:
        trapped = str((igd > 0.05).sum())
        rows.append([name, scientific(igd.median(), 2), scientific(igd.max(), 2), trapped])
    return Table(rows)


def wide_ranks() -> Table:
    runs = results("wide-suite")
    names = runs["algorithm"].unique()
    rows = [["", *names]]
    for indicator in ("igd", "hv"):
        test = statistics.friedman(mean(runs, indicator), indicator)
        ranks, marks = test.mean_ranks, statistics.marks(runs, indicator, "adaptive")
        cells = [(Best if ranks[n] == ranks.min() else str)(f"{ranks[n]:.2f}") for n in names]
        rows.append([f"{indicator.upper()}: mean rank on {len(test.ranks)} problems", *cells])
        tallies = [tally(marks[name]) for name in names[1:]]
        rows.append([f"{indicator.upper()}: +/-/= against adaptive", "", *tallies])
    return Table(rows)


def wide_losses() -> Table:
    runs, rows = (
        results("wide-suite"),
        [["problem", "significantly better in IGD", "in hypervolume"]],
    )
    tests = [(mean(runs, i), statistics.marks(runs, i, "adaptive")) for i in ("igd", "hv")]
    for p in runs["problem"].unique():
        cells = [
            ", ".join(
                f"{name} ({means.loc[p, name] / means.loc[p, 'adaptive'] - 1:+.1%})"
                for name in marks
                if p in marks.index and marks.loc[p, name] == "+"
            )
            for means, marks in tests
        ]
        rows += [[p, *cells]] if any(cells) else []
    return Table(rows)


def adaptive_ablation() -> Table:
    rows = [["", "geometric mean", "median", "+/-/=", "largest loss"]]
    ratios, marks = against_the_whole("adaptive-ablation", "adaptive")
    for name, ratio in ratios.items():
        losses = ratio[marks[name] == "-"]
        largest = f"{losses.idxmax()} {losses.max():.2f}" if len(losses) else ""
        rows.append(
            [name, f"{gmean(ratio):.2f}", f"{ratio.median():.2f}", tally(marks[name]), largest]
        )
    return Table(rows)


def over_the_peer() -> pd.DataFrame:
    """One row a problem: our mean hypervolume over the better peer's."""
    rows = []
    for (kind, problem), runs in results("problem-kinds").groupby(["kind", "problem"]):
        hv = runs.groupby("algorithm")["hv"].mean()
        peers = hv[hv.index.isin(PEERS)]
        name = problem + "*" * bool(runs["held_out"].iloc[0])
        rows.append((kind, name, PEERS[peers.idxmax()], hv["adaptive"], peers.max()))
    table = pd.DataFrame(rows, columns=["kind", "problem", "peer", "ours", "theirs"])
    return table.assign(ratio=table["ours"] / table["theirs"])


def kinds() -> Table:
    rows = [["kind", "ours over the peer's", "problems at 0.99 or more", "lowest"]]
    for kind, problems in over_the_peer().groupby("kind"):
        ratio = problems.set_index("problem")["ratio"]
        level = f"{(ratio >= 0.99).sum()} of {len(ratio)}"
        overall = problems["ours"].sum() / problems["theirs"].sum()
        rows.append([kind, f"{overall:.3f}", level, f"{ratio.idxmin()} {ratio.min():.3f}"])
    return Table(rows)


def kind_problems() -> Table:
    rows = [["kind", "problem", "better peer", "our hypervolume", "the peer's", "ratio"]]
    for *names, ours, theirs, ratio in over_the_peer().to_numpy():
        rows.append([*names, f"{ours:.3f}", f"{theirs:.3f}", f"{ratio:.3f}" if theirs else ""])
    return Table(rows)


def kinds_ablation() -> Table:
    rows = [["", "kind", "hypervolume over the whole algorithm's", "lowest", "highest"]]
    for kind, runs in results("problem-kinds-ablation").groupby("kind"):
        hv = mean(runs, "hv")
        for name in hv.columns.drop("adaptive"):
            ratio = hv[name] / hv["adaptive"]
            ends = [f"{p} {ratio[p]:.3f}" for p in (ratio.idxmin(), ratio.idxmax())]
            rows.append([name, kind, f"{hv[name].sum() / hv['adaptive'].sum():.3f}", *ends])
    return Table(rows)


TABLES = {
    "adaptive-eight": adaptive_on_the_eight,
    "zdt4": zdt4,
    "wide-suite": wide_ranks,
    "wide-losses": wide_losses,
    "adaptive-ablation": adaptive_ablation,
    "problem-kinds": kinds,
    "kind-problems": kind_problems,
    "problem-kinds-ablation": kinds_ablation,
}
