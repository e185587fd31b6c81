"""What a study has found, as a value and as a notebook shows it."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from pymoo_mofahl.plots.style import with_fonts
from pymoo_mofahl.study import figures
from pymoo_mofahl.study.comparison import Comparison
from pymoo_mofahl.study.grids import Grid
from pymoo_mofahl.study.scores import direction, score_name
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
    _comparison: Comparison | None = field(compare=False)

    def __repr__(self) -> str:
        return "\n".join(map(printable, self._sentences()))

    def _repr_html_(self) -> str:
        parts = [f"<p>{as_html(text)}</p>" for text in self._sentences()]
        parts += evidence(self._comparison) if self._comparison else ()
        return f"<div>{''.join(parts)}</div>"

    def _sentences(self) -> list[str]:
        failed = [f"The first failure: {text}" for text in self.failures[:1]]
        if (comparison := self._comparison) is None:
            return ["Every run failed.", *failed]
        n = len(self.results)
        reused = [f"{n - self.n_new} of the {n} runs were reused."] if self.n_new < n else []
        return [*comparison.verdicts(), *map(Grid.note, comparison.grids), *failed, *reused]


def evidence(comparison: Comparison) -> Iterator[str]:
    study, against = comparison.study, comparison.against
    indicators = dict.fromkeys(comparison.scores.values())
    for grid in comparison.grids:
        yield as_image(comparison.sweep_figure(grid), "The sweep")
    for name in indicators:
        title = f"Mean {score_name(study.results, name)} ({direction(name, study.results)})"
        yield f"<h4>{as_html(title)}</h4>{comparison.means(name).html()}"
    yield f"<p><small>{as_html(comparison.key)}</small></p><h4>Fronts of the median runs</h4>"
    yield from (as_image(page, "Fronts") for page in figures.front_grids(study, against))
    yield "<h4>Convergence: the median, and a band between the quartiles</h4>"
    for name in indicators:
        if curves := figures.convergence(study, name, against):
            yield as_image(curves, "Convergence")


def as_image(figure: Figure, words: str) -> str:
    with_fonts(figure).savefig(file := BytesIO(), format="png", dpi=DPI)
    data = base64.b64encode(file.getvalue()).decode()
    return f'<p><img alt="{words}" src="data:image/png;base64,{data}"></p>'
