"""What a report and a notebook both show of a study."""

import pandas as pd
from matplotlib.figure import Figure

from pymoo_mofahl import registry
from pymoo_mofahl.study import figures, statistics, tables
from pymoo_mofahl.study.grids import Grid, grid_figure, grids_in
from pymoo_mofahl.study.records import CELL, Records
from pymoo_mofahl.study.verdicts import deciding_scores, verdicts
from pymoo_mofahl.support import checks


class Comparison:
    """All the others against one algorithm. In `study`, a sweep's best setting stands for it."""

    def __init__(self, everything: Records, against: str | None, holm: bool) -> None:
        self.study, self.holm, self.scores = everything, holm, deciding_scores(everything)
        self.grids, self.failures = list(grids_in(everything, self.scores)), everything.failures
        name = chosen(against, list(everything.results["algorithm"].unique()))
        bests = (grid.best for grid in self.grids if name in grid.members and against is None)
        self.against = next(bests, name)
        self.swept = {name for grid in self.grids for name in grid.members}
        for name in self.swept - {self.against, *(grid.best for grid in self.grids)}:
            self.study = self.study.without(name)
        self.results, self.styles = self.study.results, figures.styles(self.study, self.against)
        self.key = key_to_marks(self.results, self.against, holm)

    def verdicts(self) -> list[str]:
        return verdicts(self.study, self.against, self.holm)

    def means(self, indicator: str) -> tables.Table:
        return tables.means_table(self.results, indicator, self.against, self.holm)

    def sweep_figure(self, grid: Grid) -> Figure:
        others = {name: style for name, style in self.styles.items() if name not in self.swept}
        return grid_figure(grid, self.study, others)


def chosen(against: str | None, names: list[str]) -> str:
    if against is None:
        return "mofahl" if "mofahl" in names else names[0]
    for spelling in (str, registry.plain_name):
        if found := [name for name in names if spelling(name) == spelling(against)]:
            return found[0]
    raise ValueError(f"{against!r} is not in the study; {checks.suggestion(against, names)}")


def key_to_marks(results: pd.DataFrame, against: str, holm: bool) -> str:
    most_runs = results.groupby(CELL).size().max()
    return (
        f"A cell is the mean (standard deviation) of {most_runs} runs, or of n where it says so. "
        f"+, - and = mean better than, worse than and no different from {against}, "
        f"by the Wilcoxon rank-sum test at {statistics.LEVEL}"
        + (", with Holm's correction on each problem." if holm else ".")
        + " The best mean is bold, unless it is 0, it ties, or the test finds it worse."
        + (" Fewer than 4 runs a cell can show no difference." if most_runs < 4 else "")
    )
