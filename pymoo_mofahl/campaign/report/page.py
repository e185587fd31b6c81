"""`write_report`: one HTML file to explore a run and to share it. It needs no network."""

import json
from collections.abc import Mapping
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from pymoo.core.problem import Problem

from pymoo_mofahl.campaign.report import page_data
from pymoo_mofahl.campaign.report.advice import advice, in_sentences, listed
from pymoo_mofahl.campaign.report.effects import importances
from pymoo_mofahl.campaign.report.evidence import FITTED_DESIGNS, Evidence
from pymoo_mofahl.campaign.report.progress import Progress
from pymoo_mofahl.campaign.report.sources import Source, open_source
from pymoo_mofahl.campaign.report.standing import Standing
from pymoo_mofahl.campaign.report.status import trials_in_words
from pymoo_mofahl.campaign.report.verdict import given_in_words, verdict
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.support.arrays import Floats, grouped
from pymoo_mofahl.support.files import FileName, write_text
from pymoo_mofahl.support.ownership import named_output
from pymoo_mofahl.support.text import as_figure, as_html, first_few
from pymoo_mofahl.version import __version__

MOST_REASONS = 12


class Report(type(Path())):  # type: ignore[misc]
    """The page's path. As the last value of a notebook's cell, it shows the page."""

    def _repr_html_(self) -> str | None:
        if self.suffix.lower() != ".html" or not self.is_file():  # Such as its `parent`.
            return None
        page = escape(self.read_text(encoding="utf-8"))
        # A notebook that is not trusted drops the frame, and keeps this line.
        note = f"<p>If no report shows here, open {as_html(self)} in a browser.</p>"
        style = "width:100%;height:900px;border:0"
        return f'<iframe title="Report" style="{style}" srcdoc="{page}"></iframe>{note}'


SCRIPT = ("state", "text", "charts", "tables", "choosing", "effects", "setup")
"""The files in script/, which run in this order in one scope."""


def write_report(path: FileName, source: Any, problem: Problem | None = None) -> Path:
    """Write the page, and return its path. It needs the `report` extra, and runs no model.

    Args:
        path: The HTML file to write.
        source: The result of any pymoo algorithm, a run folder, a journal, or a table.
        problem: A table needs it. Any other source is read under its terms, if it is given.
    """
    target = named_output("path", path, ".html", [source])
    write_page_of(open_source(source, problem), target)
    return Report(target)


def write_page_of(source: Source, path: Path) -> None:
    try:
        library = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "a report needs the 'report' extra: pip install \".[report]\""
        ) from error
    standing = Standing(source.history)
    evidence = Evidence(standing, source.is_whole)
    progress, named = evidence.progress, named_designs(standing)
    importance = importances(evidence) if named else {}
    rows = page_data.shown_rows(standing, list(named))
    data = page_data.designs(standing, rows, source)
    data |= page_data.what_matters(evidence, importance, next(iter(named), 0), source) | {
        "named": [
            {"row": int(rows.searchsorted(row)), "label": label} for row, label in named.items()
        ],
        "noun": source.noun,
        "progress": [progress.n_trials, page_data.numbers(progress.volumes, 6)]
        if progress and source.is_whole
        else None,
    }
    words = {
        "name": source.name,
        "problem": in_a_sentence(standing.description),
        "verdict": verdict(source, evidence, in_full=False),
        "counts": f"Trials: {trials_in_words(source)}. {front_in_words(standing)}",
        "thinned": thinning_in_words(standing, rows),
        "basis": basis_in_words(evidence, importance),
        "progress": progress_in_words(progress, source.is_whole),
        "version": __version__,
        "pending": pending_in_words(source),
    }
    tips = [
        *source.with_notes(standing.remarks.values()),
        *in_sentences(advice(evidence, importance)),
    ]
    tips = tips or ["These trials support no advice."]
    assets = files(__package__)
    page = Template((assets / "page.html").read_text(encoding="utf-8")).substitute(
        {key: escape(text) for key, text in words.items()},
        advice="".join(f"<li>{escape(text)}</li>" for text in tips),
        failures=failures_table(standing, source),
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        style=(assets / "page.css").read_text(encoding="utf-8"),
        script="\n".join((assets / f"script/{part}.js").read_text("utf-8") for part in SCRIPT),
        library=library,
    )
    write_text(path, page)


def named_designs(standing: Standing) -> dict[int, str]:
    """Return the best balance first, then the best in each goal; or else the nearest misses."""
    if len(standing.front) == 0:
        words = ("Nearest to the limits", "Second nearest", "Third nearest")
        return dict(zip(standing.nearest().tolist(), words, strict=False))
    titles: dict[int, list[str]] = {}
    if len(standing.description.goals) > 1:
        titles[standing.best_balance()] = ["balance"]
    for name, row in list(standing.best_in_each_goal().items())[:8]:
        titles.setdefault(row, []).append(name)
    return {row: f"Best {listed(names)}" for row, names in titles.items()}


def in_a_sentence(description: Description) -> str:
    def quantity(name: str, value: float) -> str:
        return f"{as_figure(float(value), 6)} {description.outputs[name].unit or ''}".strip()

    by_goal = grouped((description.outputs[n].goal for n in description.goals), description.goals)
    aims = [f"{goal}imise {listed(by_goal[goal])}" for goal in ("max", "min") if by_goal[goal]]
    for name in description.goals:
        if (target := description.outputs[name].target) is not None:
            aims.append(f"bring {name} close to {quantity(name, target)}")
    bounds = [
        f"{n} at {'most' if side > 0 else 'least'} {quantity(n, v)}"
        for n, side, v in description.limits
    ]
    bounds += [*description.rules, *(f"{name} equal to 0" for name in description.equalities)]
    names = [name for name in description.names if name not in description.given]
    chosen = listed(names) if 0 < len(names) <= 6 else f"{len(names)} variables"
    if description.candidates is not None:
        chosen += f" among {len(description.candidates):,} candidates"
    if description.given:
        chosen += f", at {given_in_words(description)},"
    return (
        f"Choose {chosen} to {', and '.join(aims)}{f', with {listed(bounds)}' if bounds else ''}."
    )


def front_in_words(standing: Standing) -> str:
    if n := len(standing.front):
        return (
            "One design is the best."
            if n == 1
            else f"The front has {n:,} designs, which no other design beats."
        )
    return f"The limit missed most is {miss}." if (miss := standing.most_missed()) else ""


def basis_in_words(evidence: Evidence, importance: Mapping[str, Floats]) -> str:
    """Say what the effects rest on, and which of them cannot be known."""
    if evidence.model is None:
        return evidence.obstacle
    n, names = evidence.n_results, evidence.description.names
    basis = f"{n} results" if n <= FITTED_DESIGNS else f"a scattered sample of the {n:,} results"
    text = f"From a Gaussian process fitted to {basis}."
    if unknown := [name for name in evidence.model.models if name not in importance]:
        text += (
            f" The effects on {listed(unknown)} cannot be judged: the trials are too few, too "
            "bunched or too irregular to fit over the whole range of the variables."
        )
    if importance and (
        unvaried := [names[j] for j in evidence.space.free if not evidence.is_varied[j]]
    ):
        text += (
            f" The trials do not cover the range of {listed(unvaried)}, so that effect is unknown."
        )
    return text


def pending_in_words(source: Source) -> str:
    numbers = source.numbers(t.number for t in source.history.trials if t.is_pending)
    text = f"Pending, with no result to list: {source.noun} {first_few(numbers, 20)}."
    return text if numbers else ""


def thinning_in_words(standing: Standing, rows: Any) -> str:
    if len(rows) == len(standing.swarm):
        return ""
    n_front = len(set(rows.tolist()) & set(standing.front.tolist()))
    return (
        f"Thinned to stay quick: the charts, the sliders and the table hold {len(rows):,} of "
        f"{len(standing.swarm):,} designs, "
        f"among them {n_front:,} of the {len(standing.front):,} on the front."
    )


def progress_in_words(progress: Progress | None, is_whole: bool) -> str:
    if not is_whole:
        return (
            "Only the last designs were kept. To see progress, use a journal or save_history=True."
        )
    if progress is None:
        return "Progress is measured once a design meets all the limits."
    return (
        "Hypervolume is the size of what the front has gained on one fixed point, in the goals' "
        f"own units: {progress.scale}. {progress.last_quarter()}"
    )


def failures_table(standing: Standing, source: Source) -> str:
    if not (errors := standing.errors(in_full=False)):
        if source.n_failed:
            return f"<p>Of all evaluations, {source.n_failed:,} failed. A journal keeps why.</p>"
        is_known = source.is_whole or source.n_failed == 0
        return "<p>No trial failed.</p>" if is_known and standing.is_judged.any() else ""
    rows = "".join(
        f"<tr><td>{len(trials):,}</td><td class='text'>{escape(text)}</td>"
        f"<td class='text'>{first_few(source.numbers(trials))}</td></tr>"
        for text, trials in errors[:MOST_REASONS]
    )
    more = (
        f"<p class='note'>{len(errors) - MOST_REASONS:,} rarer kinds are left out.</p>"
        if len(errors) > MOST_REASONS
        else ""
    )
    head = (
        "<tr><th>Failures</th><th class='text'>Kind of error</th>"
        f"<th class='text'>{source.noun.title()}s</th></tr>"
    )
    return f"<table id='failures'><thead>{head}</thead><tbody>{rows}</tbody></table>{more}"
