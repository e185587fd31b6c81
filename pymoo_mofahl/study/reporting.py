"""Builds `report.md`, `tables.tex` and the figures from a study's CSV files."""

import os
from collections.abc import Sequence
from pathlib import Path

from pymoo_mofahl.plots.style import save_figure
from pymoo_mofahl.study.comparison import Comparison
from pymoo_mofahl.study.contents import contents
from pymoo_mofahl.study.folder import (
    FIGURE,
    FIRST_LINES,
    check_folder,
    mark_if_older_than_records,
    store,
)
from pymoo_mofahl.study.merge import merge, with_renames
from pymoo_mofahl.study.records import RUN, Records, keys_of
from pymoo_mofahl.study.scores import scores_in
from pymoo_mofahl.study.tables import Table
from pymoo_mofahl.support.files import FileName, write_text

NO_FIGURES = "**Out of date:** the figures are not finished. The tables below are current."
LATEX_ADVICE = (
    "% With \\usepackage{graphicx}, wide tables shrink to fit.\n"
    "% Names in scripts other than Latin need XeLaTeX or LuaLaTeX, and a font that has them."
)


def report(
    folders: FileName | Sequence[FileName],
    out: FileName | None = None,
    *,
    against: str | None = None,
    holm: bool = False,
) -> Path:
    """Merge one or more study folders, write their report, and return the path of `report.md`.

    Args:
        folders: Folders that hold a `results.csv`.
        out: Gets the report and the merged CSV files. Default: the one folder given.
        against: The algorithm that the others are tested against. Default: `mofahl`, or the first.
        holm: Apply Holm's correction to the comparisons on each problem.
    """
    given = [folders] if isinstance(folders, str | os.PathLike) else folders
    sources = [Path(folder).expanduser() for folder in given]
    if not sources or (out is None and len(sources) > 1):
        raise ValueError(f"report needs 1 folder, or several with out=; got {len(sources)} folders")
    target = sources[0] if out is None else Path(out).expanduser()
    mark_if_older_than_records(target)
    merged = merge([with_renames(Records.read(source)) for source in sources])
    if merged.results.empty:
        raise ValueError(f"{sources[0] / 'results.csv'} holds no runs")
    if not scores_in(merged.results):
        raise ValueError(
            f"{sources[0] / 'results.csv'} holds no scores; it needs a column such as igd or hv"
        )
    comparison = Comparison(merged, against, holm)
    check_folder(target)
    is_source = [source.resolve() == target.resolve() for source in sources]
    if not any(is_source):
        check_nothing_is_lost(target, merged)
    if not all(is_source):
        store(merged, target)
    write_study_report(comparison, target)
    return target / "report.md"


def check_nothing_is_lost(target: Path, merged: Records) -> None:
    held = keys_of(Records.held_in(target).results, RUN)
    if lost := set(held) - set(keys_of(merged.results, RUN)):
        raise ValueError(
            f"{target} holds {len(lost)} runs that are in none of the folders given; "
            "add it to them, or write to another folder"
        )


def write_study_report(comparison: Comparison, folder: Path) -> None:
    """The tables come first, since the figures take most of the time."""
    parts, title = list(contents(comparison)), FIRST_LINES["report.md"]
    latex = [part.latex() for part in parts if isinstance(part, Table)]
    head = f"{FIRST_LINES['tables.tex']}\n{LATEX_ADVICE}"
    write_text(folder / "tables.tex", "\n\n".join([head, *latex]) + "\n")
    texts = [part.markdown() if isinstance(part, Table) else part for part in parts]
    so_far = [title, NO_FIGURES, *(part for part in texts if isinstance(part, str))]
    write_text(folder / "report.md", "\n\n".join(so_far) + "\n")
    text, names = [title], set()
    for part in texts:
        if isinstance(part, str):
            text.append(part)
            continue
        for name, figure in part:
            save_figure(figure, folder / f"{name}.png")
            text.append(f"![{name}]({name}.png)")
            names.add(name)
    for path in folder.iterdir():
        if FIGURE.fullmatch(path.name) and path.stem not in names:
            path.unlink()
    write_text(folder / "report.md", "\n\n".join(text) + "\n")
