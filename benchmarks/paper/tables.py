"""The tables of docs/results/reproduction.md."""

import pandas as pd
from scipy.stats import gmean

from benchmarks.recorded import against_the_whole, mean, published, results
from pymoo_mofahl import registry
from pymoo_mofahl.problems import PAPER
from pymoo_mofahl.study import statistics
from pymoo_mofahl.study.tables import Best, Table, means_table, scientific

# The paper's Tables 6 and 4, in the order of `registry.PAPER`.
PRINTED_RANKS = {
    "igd": [4.00, 4.50, 2.63, 8.38, 7.50, 5.63, 3.50, 6.75, 2.13],
    "sp": [4.75, 4.38, 2.63, 6.38, 8.38, 6.00, 3.38, 6.88, 2.25],
}


def nine() -> pd.DataFrame:
    return results("reproduction").query("algorithm in @registry.PAPER")


def beside_the_paper(indicator: str) -> Table:
    header, *rows, tallies = means_table(nine(), indicator, "mofahl").rows
    theirs, both = published(indicator)[header[1:]], [header]
    for row in rows:
        values = theirs.loc[row[0]]
        cells = [(Best if v == values.min() else str)(scientific(v, 2)) for v in values]
        both += [row, ["published", *cells]]
    return Table([*both, tallies])


def friedman_ranks() -> Table:
    columns = {}
    for indicator in ("igd", "sp"):
        test = statistics.friedman(mean(nine(), indicator), indicator)
        columns[f"{indicator.upper()}, ours (p = {test.p_value:.0e})"] = test.mean_ranks
        columns[f"{indicator.upper()}, published"] = pd.Series(
            PRINTED_RANKS[indicator], registry.PAPER
        )
    order = next(iter(columns.values())).index
    rows = [[name, *(f"{ranks[name]:.2f}" for ranks in columns.values())] for name in order]
    return Table([["mean rank", *columns], *rows])


def mofahl_medians() -> Table:
    median, theirs = (
        statistics.summary(nine(), "igd", "median")["mofahl"],
        published("igd")["mofahl"],
    )
    return Table(
        [
            ["MOFA-HL", *PAPER],
            ["our median IGD", *(scientific(median[p], 2) for p in PAPER)],
            ["over the published mean", *(f"{median[p] / theirs[p]:.2f}" for p in PAPER)],
        ]
    )


def far_off() -> Table:
    ratio = mean(nine(), "igd") / published("igd")
    rows = [["algorithm", "our mean IGD over the published one, where beyond a factor of 2"]]
    for name in registry.PAPER:
        far = ratio[name][(ratio[name] > 2) | (ratio[name] < 0.5)]
        cells = [f"{p} {value:.{0 if value >= 10 else 2}f}" for p, value in far.items()]
        rows += [[name, ", ".join(cells)]] if cells else []
    return Table(rows)


def mofahl_ablation() -> Table:
    ratios, marks = against_the_whole("mofahl-ablation", "mofahl")
    rows = [["IGD over the whole algorithm's", *ratios.index, "geometric mean"]]
    for name, ratio in ratios.items():
        cells = [f"{r:.{2 if r < 100 else 0}f} {marks.loc[p, name]}" for p, r in ratio.items()]
        rows.append([name, *cells, f"{gmean(ratio):.2f}"])
    return Table(rows)


def shared_noise() -> Table:
    rows = [["mean IGD", *PAPER]]
    sources = {
        "a number for each variable": mean(nine(), "igd"),
        "one shared number": mean(results("shared-noise"), "igd"),
        "published": published("igd"),
    }
    for name in ("mofa", "cfmofa"):
        for label, igd in sources.items():
            rows.append([f"{name}, {label}", *(scientific(igd.loc[p, name], 2) for p in PAPER)])
    return Table(rows)


def mopso() -> Table:
    igd = mean(results("reproduction"), "igd")
    sources = {
        "published": published("igd")["mopso"],
        "MOPSO(per_particle=True)": igd["mopso"],
        "MOPSO()": igd["mopso, default"],
    }
    rows = [
        [label, *(scientific(values[p], 2) for p in PAPER)] for label, values in sources.items()
    ]
    return Table([["mean IGD", *PAPER], *rows])


def over_the_papers(study: str, papers: str) -> pd.DataFrame:
    """Return each setting's median IGD as a multiple of that of the paper's setting."""
    igd = statistics.summary(results(study), "igd", "median")
    return igd.div(igd[papers], axis=0)


def sigma_by_mu() -> Table:
    ratios = over_the_papers("sigma-mu", "mofahl(sigma=0.2, mu=0.1)").apply(gmean)
    runs = results("sigma-mu")
    grid = runs.assign(ratio=runs["algorithm"].map(ratios)).pivot_table("ratio", "sigma", "mu")
    rows = [[f"sigma {sigma:g}", *(f"{x:.2f}" for x in row)] for sigma, row in grid.iterrows()]
    return Table([["", *(f"mu {mu:g}" for mu in grid.columns)], *rows])


def alpha_sweep() -> Table:
    ratios = over_the_papers("alpha", papers := "mofahl(alpha=0.2)").drop(columns=papers)
    marks = statistics.marks(results("alpha"), "igd", papers)
    rows = [
        [name, *(f"{x:.2f} {marks[name][p]}" for p, x in column.items()), f"{gmean(column):.2f}"]
        for name, column in ratios.items()
    ]
    return Table([["", *ratios.index, "geometric mean"], *rows])


TABLES = {
    "sigma-mu": sigma_by_mu,
    "alpha": alpha_sweep,
    "mopso": mopso,
    "igd": lambda: beside_the_paper("igd"),
    "sp": lambda: beside_the_paper("sp"),
    "friedman": friedman_ranks,
    "medians": mofahl_medians,
    "far-off": far_off,
    "mofahl-ablation": mofahl_ablation,
    "shared-noise": shared_noise,
}
