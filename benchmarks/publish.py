"""Fills the tables and pictures in docs/ from the recorded results.

A table stands between `<!-- table: NAME -->` and `<!-- end -->`.
"""

import re

from matplotlib.figure import Figure
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from benchmarks import model_changes
from benchmarks.claims import suite as claims
from benchmarks.costly import tables as surrogate_tables
from benchmarks.named import asking
from benchmarks.named import tables as named_tables
from benchmarks.paper import tables as paper_tables
from benchmarks.paper import zdt3
from benchmarks.recorded import HERE, RESULTS, listing, mean, measured
from benchmarks.search import budgets, coco, features, smooth, time_limit
from benchmarks.search import tables as adaptive_tables
from pymoo_mofahl import MOFAHL
from pymoo_mofahl.plots import plot_layers
from pymoo_mofahl.study import figures, statistics
from pymoo_mofahl.study.records import Records
from pymoo_mofahl.study.tables import Table

DOCS = HERE.parent / "docs"


def head_to_head() -> Table:
    speed = measured("speed")
    rows = [
        [label, *(f"{speed[p][label]:g}" for p in ("zdt1", "dtlz2"))] for label in speed["zdt1"]
    ]
    return Table([[speed["hardware"], "ZDT1", "DTLZ2"], *rows])


TABLES = {
    **paper_tables.TABLES,
    **zdt3.TABLES,
    **adaptive_tables.TABLES,
    **surrogate_tables.TABLES,
    **named_tables.TABLES,
    **asking.TABLES,
    **budgets.TABLES,
    **coco.TABLES,
    **features.TABLES,
    **smooth.TABLES,
    **claims.TABLES,
    **model_changes.TABLES,
    **time_limit.TABLES,
    "long-runs": lambda: listing(measured("long-runs")),
    "suggest-speed": lambda: listing(measured("suggest-speed")),
    "suggest-scaling": lambda: listing(measured("suggest-scaling")),
    "speed": head_to_head,
    "speed-other": lambda: listing(measured("speed")["other"]),
    "scale": lambda: listing(measured("speed")["scaling"], measured("speed")["memory"]),
    "parallel-speed": lambda: listing(measured("parallel-speed")),
    "journal-speed": lambda: listing(measured("journal-speed")),
}


def filled(text: str) -> str:
    pattern = re.compile(r"<!-- table: (\S+) -->.*?<!-- end -->", re.DOTALL)
    return pattern.sub(
        lambda m: f"<!-- table: {m[1]} -->\n{TABLES[m[1]]().markdown()}\n<!-- end -->", text
    )


def layers() -> Figure:
    """The paper's Figure 2, from a first generation on ZDT1 with two variables."""
    problem, figure = get_problem("zdt1", n_var=2), Figure((5.5, 4), layout="constrained")
    plot_layers(
        problem, minimize(problem, MOFAHL(18), ("n_gen", 1), seed=1).pop, ax=figure.subplots()
    )
    return figure


def draw() -> None:
    study = Records.read(RESULTS / "reproduction").without("adaptive").without("mopso, default")
    classic, recent = figures.front_grids(study, "mofahl")
    study.curves = study.curves.query("problem in ('zdt1', 'dtlz2')")
    test = statistics.friedman(mean(study.results, "igd"), "igd")
    pictures = {
        "layers": layers(),
        "mofa-populations": figures.two_populations(study),
        "convergence-sp": figures.convergence(study, "sp", "mofahl"),
        "convergence-igd": figures.convergence(study, "igd", "mofahl"),
        "critical-difference": figures.critical_difference(
            test, "raw IGD", figures.styles(study, "mofahl")
        ),
        "costly": surrogate_tables.curves(),
        "fronts-classic": classic,
        "fronts-recent": recent,
    }
    for name, figure in pictures.items():
        figure.savefig(DOCS / "images" / f"{name}.png", dpi=80 if "fronts" in name else 130)


def main() -> None:
    for page in DOCS.rglob("*.md"):
        page.write_text(filled(page.read_text(encoding="utf-8")), encoding="utf-8")
    draw()
