"""What a study has found, as a value and as a notebook shows it."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from pymoo_mofahl.plots.style import with_fonts
from pymoo_mofahl.study import figures, tables
from pymoo_mofahl.study.contents import beside, key_to_marks
from pymoo_mofahl.study.grids import grid_figure, grids_in, with_best_only
from pymoo_mofahl.study.records import Records
from pymoo_mofahl.study.reporting import baseline
from pymoo_mofahl.study.scores import direction, score_name
from pymoo_mofahl.study.verdicts import deciding_scores, verdicts
from pymoo_mofahl.support.text import as_html, printable

DPI = 80


@dataclass(frozen=True, repr=False)
class Outcome:
    """What `Study.run` has found. As a notebook cell's last line, it shows the comparison."""

    results: pd.DataFrame
    """One row a finished run, as in `results.csv`."""
    report: Path | None
    """`report.md`, unless no run finished."""
    n_new: int
    """The runs that were not in the folder yet."""
    failures: list[str]
    """One line for each run that raised."""
    fronts: pd.DataFrame
    """Every run's front: algorithm, problem, seed, f1, f2 and so on, and then the variables."""
    _records: Records = field(compare=False)
    _against: str | None
    _holm: bool

    def __repr__(self) -> str:
        return "\n".join(map(printable, self._sentences()))

    def _repr_html_(self) -> str:
        parts = [f"<p>{as_html(text)}</p>" for text in self._sentences()]
        return f"<div>{''.join([*parts, *(self._evidence() if len(self.results) else ())])}</div>"

    def _sentences(self) -> list[str]:
        failed = [f"The first failure: {text}" for text in self.failures[:1]]
        if self.results.empty:
            return ["Every run failed.", *failed]
        grids, against = list(grids_in(self._records)), baseline(self._records, self._against)
        study = with_best_only(self._records, grids, against)
        n = len(self.results)
        reused = [f"{n - self.n_new} of the {n} runs were reused."] if self.n_new < n else []
        notes = [*(grid.note() for grid in grids), *failed, *reused]
        return [*verdicts(study, against, self._holm), *notes]

    def _evidence(self) -> Iterator[str]:
        grids, against = list(grids_in(self._records)), baseline(self._records, self._against)
        study, scores = (
            with_best_only(self._records, grids, against),
            deciding_scores(self._records),
        )
        indicators = list(dict.fromkeys(scores.values()))
        for grid in grids:
            figure = grid_figure(grid, study, scores, beside(grids, study, against))
            yield as_image(figure, "The sweep")
        for name in indicators:
            title = f"Mean {score_name(study.results, name)} ({direction(name, study.results)})"
            yield f"<h4>{as_html(title)}</h4>"
            yield tables.means_table(study.results, name, against, self._holm).html()
        yield f"<p><small>{as_html(key_to_marks(study.results, against, self._holm))}</small></p>"
        yield "<h4>Fronts of the median runs</h4>"
        yield from (as_image(page, "Fronts") for page in figures.front_grids(study, against))
        yield "<h4>Convergence: the median, and a band between the quartiles</h4>"
        for name in indicators:
            if curves := figures.convergence(study, name, against):
                yield as_image(curves, "Convergence")


def as_image(figure: Figure, words: str) -> str:
    with_fonts(figure).savefig(file := BytesIO(), format="png", dpi=DPI)
    data = base64.b64encode(file.getvalue()).decode()
    return f'<p><img alt="{words}" src="data:image/png;base64,{data}"></p>'
