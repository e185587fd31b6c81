"""`mofahl status`: where a run stands, on one screen."""

import textwrap

from pymoo_mofahl.campaign.report.progress import progress_of, verdict
from pymoo_mofahl.campaign.report.sources import Source
from pymoo_mofahl.campaign.report.standing import Standing
from pymoo_mofahl.support.text import as_figure, printable

WIDTH = 100
MOST_GOALS = 8


def status(source: Source) -> str:
    standing = Standing(source.history)
    progress = progress_of(standing)
    rows = [("trials", trials_in_words(source))]
    rows += [
        ("", f"{len(ns)} x {text[:70]}" + ("..." if len(text) > 70 else ""))
        for text, ns in standing.errors()[:3]
    ]
    rows += outcome_rows(standing)
    if progress is not None and source.is_whole:
        total = f"{as_figure(progress.volumes[-1])} in the goals' units"
        total += f", from the fixed point {progress.scale}"
        rows += [("hypervolume", total), ("", progress.last_quarter())]
    rows += [("note", text) for text in (*source.notes, *standing.remarks.values())]
    return "\n".join(
        [printable(source.name), as_lines(rows), verdict(standing, progress, source.is_whole)]
    )


def trials_in_words(source: Source) -> str:
    counts = source.history.counts()
    n_free = sum(trial.free for trial in source.history.trials)
    words = [
        f"{counts.pop('done'):,} done",
        f"{source.n_running or 0} running",
        f"{counts.pop('failed'):,} failed",
    ]
    words += [f"{n:,} {what}" for what, n in counts.items() if n]
    budget = f"; the budget is {source.budget:,}" if source.budget else ""
    return ", ".join(words) + budget + (f"; {n_free:,} came as earlier data" if n_free else "")


def outcome_rows(standing: Standing) -> list[tuple[str, str]]:
    """Word the front and the best of each goal; or else what keeps designs from the limits."""
    description, n = standing.description, len(standing.front)
    rows = [("front", f"{n:,} design{('s' if n != 1 else '')}")]
    for name, row in list(standing.best_in_each_goal().items())[:MOST_GOALS]:
        value, unit = as_figure(standing.values[name][row]), description.outputs[name].unit
        error = f" +/- {as_figure(standing.fits[name][1][row], 2)}" if name in standing.fits else ""
        rows.append(
            (
                f"best {name}",
                f"{value}{error}{(f' {unit}' if unit else '')} (trial {standing.numbers[row]})",
            )
        )
    if n == 0 and (miss := standing.most_missed()):
        rows.append(
            ("missed most", f"{miss.limit}, by {miss.n_missing:,} of {miss.n_judged:,} designs")
        )
    for place, row in enumerate(standing.nearest() if n == 0 else ()):
        missed = (
            " and ".join(standing.missed_by(row)[:3]) or "no limit, but is too near one to be sure"
        )
        text = f"trial {standing.numbers[row]} ({standing.design_in_words(row)}) misses {missed}"
        rows.append(("" if place else "nearest", text))
    return rows


def as_lines(rows: list[tuple[str, str]]) -> str:
    indent = min(max(len(title) for title, _ in rows), 30) + 2
    return "\n".join(
        textwrap.fill(
            printable(text),
            WIDTH,
            initial_indent=f"{printable(title)}  ".ljust(indent),
            subsequent_indent=" " * indent,
            break_on_hyphens=False,
        )
        for title, text in rows
    )
