"""`mofahl status`: where a run stands, on one screen."""

import textwrap
from collections.abc import Mapping

from pymoo_mofahl.campaign.report.evidence import Evidence
from pymoo_mofahl.campaign.report.sources import Source
from pymoo_mofahl.campaign.report.standing import STATES, Standing
from pymoo_mofahl.campaign.report.verdict import given_in_words, verdict
from pymoo_mofahl.support.text import as_figure, printable

WIDTH = 100
MOST_GOALS = 8


def status(source: Source) -> str:
    standing = Standing(source.history)
    evidence = Evidence(standing, source.is_whole)
    rows = [("trials", trials_in_words(source))]
    errors = standing.errors()
    rows += [("", f"{len(ns)} x {text}") for text, ns in errors[:3]]
    if (n_more := len(errors) - 3) > 0:
        rows.append(("", f"and {n_more} other errors"))
    if standing.description.given:
        rows.append(
            (
                "given",
                f"{given_in_words(standing.description)}; trials at other values count as outside",
            )
        )
    rows += outcome_rows(standing, source.places)
    if (progress := evidence.progress) and source.is_whole:
        total = f"{as_figure(progress.volumes[-1])} in the goals' units"
        total += f", from the fixed point {progress.scale}"
        rows += [("hypervolume", total), ("", progress.last_quarter())]
    rows += [("note", text) for text in source.with_notes(standing.remarks.values())]
    said = verdict(source, evidence)
    return "\n".join([printable(source.name), as_lines(rows), printable(said)])


def trials_in_words(source: Source) -> str:
    """The first counts add up to all trials. Those after "among them" overlap with the first."""
    history, n = source.history, source.n_evaluated
    if not source.is_whole:
        made = "an unknown number of evaluations" if n is None else f"{n:,} evaluations"
        failed = "" if source.n_failed is None else f", of which {source.n_failed:,} failed"
        kept = f"only the last population was kept, with {len(history.trials):,} designs"
        return f"{made}{failed}; {kept}"
    counts = history.counts()
    among = {what: counts.pop(what) for what in ("repeated", "outside")}
    among["from earlier data"] = sum(trial.free for trial in history.trials)
    words = [
        f"{counts.pop('done'):,} done",
        f"{source.n_running or 0} running",
        f"{counts.pop('failed'):,} failed",
    ]
    parts = [", ".join(words + [f"{k:,} {what}" for what, k in counts.items() if k])]
    if any(among.values()):
        parts.append("among them " + ", ".join(f"{k:,} {what}" for what, k in among.items() if k))
    if n is not None and n > len(history.trials):
        parts.append(f"those are the distinct designs that were kept of {n:,} evaluations")
    if source.budget:
        parts.append(f"the budget is {source.budget:,}")
    return "; ".join(parts)


def value_in_words(standing: Standing, name: str, row: int) -> str:
    values, unit = standing.values[name], standing.description.outputs[name].unit
    digits, unit = standing.digits(values), f" {unit}" if unit else ""
    if name not in standing.fits:
        return as_figure(values[row], digits) + unit
    error = as_figure(standing.fits[name][1][row], 2)
    measured = standing.measured_in_words(name, row)
    return f"fitted {as_figure(values[row], digits)} +/- {error}{unit}; {measured}"


def outcome_rows(
    standing: Standing, places: Mapping[int, str] | None = None
) -> list[tuple[str, str]]:
    """Word the front and the best of each goal; or else what keeps designs from the limits."""

    def trial(row: int) -> str:
        number = standing.numbers[row]
        labels = standing.description.labels_of(standing.swarm.X[[row]]).values()
        names = [str(cells[0]) for cells in labels if cells[0] is not None][:2]
        return ", ".join([f"trial {number}", *([places[number]] if places else []), *names])

    n = len(standing.front)
    rows = [("front", f"{n:,} design{'s' * (n != 1)}")]
    for name, row in list(standing.best_in_each_goal().items())[:MOST_GOALS]:
        rows.append((f"best {name}", f"{value_in_words(standing, name, row)} ({trial(row)})"))
    if n == 0 and (miss := standing.most_missed()):
        rows.append(("missed most", miss))
    for place, row in enumerate(standing.nearest() if n == 0 else ()):
        missed = " and ".join(standing.missed_by(row)[:3])
        state = f"misses {missed}" if missed else STATES[standing.states[row]]
        text = f"{trial(row)} ({standing.design_in_words(row)}) {state}"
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
