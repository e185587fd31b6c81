"""`read_evaluations`: journals and tables as an evaluated population."""

import os
import warnings
from collections.abc import Mapping
from itertools import compress
from pathlib import Path
from typing import Any

from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_mofahl.campaign import journal_format
from pymoo_mofahl.campaign.members import population
from pymoo_mofahl.campaign.run_folder import RunFolder
from pymoo_mofahl.campaign.table_rows import open_table
from pymoo_mofahl.campaign.trials import History, State, Trial, renumbered
from pymoo_mofahl.description.changes import Kind, diff, renames
from pymoo_mofahl.description.description import Description, describe
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.checks import RunWarning
from pymoo_mofahl.support.edits.model_walk import fingerprint
from pymoo_mofahl.support.sheets.in_memory import is_column
from pymoo_mofahl.support.text import first_few


def read_evaluations(source: Any, problem: Problem) -> Population:
    """Return earlier evaluations as a population for `sampling=`: one member a design.

    Columns match by name, in any order and letter case. Repeats are averaged. A row without outputs
    gives a member that the run will evaluate.

    Args:
        source: A journal, a CSV file, a workbook, a DataFrame or a dictionary of columns; or a
            list of those.
        problem: The problem whose variables and outputs the columns are.
    """
    return starting_population(read_history(source, problem))


def starting_population(history: History) -> Population:
    if n_outside := int(history.is_outside.sum()):
        warnings.warn(
            f"{n_outside} of {len(history.trials)} earlier rows lie outside today's bounds, "
            "options, given values or candidates. They stay out of the result, and none of them "
            "is run.",
            RunWarning,
            stacklevel=3,
        )
    groups = (group for group in history.outcomes if group.state is not State.PENDING)
    if repeats := [t.number for g in groups for t in g.trials if t.state is State.PENDING]:
        warnings.warn(
            f"Earlier row {first_few(map(str, repeats), 8)} has no outputs, but is not run: "
            "another row has the result of the same design.",
            RunWarning,
            stacklevel=3,
        )
    is_kept = ~(history.is_outside & history.in_state(State.PENDING))
    return population(History(history.description, list(compress(history.trials, is_kept))))


def read_history(source: Any, problem: Problem) -> History:
    description = describe(checks.operator("problem", problem, Problem))
    is_list = isinstance(source, list | tuple) and not all(map(is_row, source))
    parts = [trials_in(part, problem, description) for part in (source if is_list else [source])]
    if len(parts) == 1:
        return History(description, parts[0])
    # A later stage's journal holds its start too, and that is no second measurement.
    trials, seen = [], set[str]()
    for part in parts:
        marks = [repr((t.x, t.state, [t.outputs.get(n) for n in description.needed])) for t in part]
        trials += [trial for trial, mark in zip(part, marks, strict=True) if mark not in seen]
        seen.update(marks)
    return History(description, renumbered(trials))


def is_row(item: Any) -> bool:
    """Tell a dictionary that is one row from one that holds columns."""
    return isinstance(item, Mapping) and not all(map(is_column, item.values()))


def trials_in(source: Any, problem: Problem, description: Description) -> list[Trial]:
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        path = RunFolder(path).journal if path.is_dir() else path
        if journal_format.looks_like_journal(path):
            return journal_trials(path, problem, description)
    return open_table(source, description).trials


def journal_trials(path: Path, problem: Problem, description: Description) -> list[Trial]:
    contents = journal_format.read(path)
    if (old := contents.description) is None or not contents.attempts:
        return []
    has_model = old.model is not None and getattr(problem, "model", True) is not None
    changes = diff(old, description.with_model(fingerprint(problem) if has_model else None))
    if found := changes.of(Kind.SHAPE):
        raise ValueError(f"{path} belongs to other variables or outputs: {found[0]}")
    troubles = []
    if edits := changes.of(Kind.MODEL):
        what = "outputs" if description.form == "named" else "F and G"
        troubles.append(
            f"The model has changed since {path} was written ({', '.join(edits[:5])}), "
            f"so its {what} may be stale."
        )
    if changes.of(Kind.NAMES) and (names := renames(old, description)):
        pairs = ", ".join(f"{was} as {now}" for was, now in names.items())
        troubles.append(f"{path} has other names for outputs. By their order, it reads {pairs}.")
    for text in troubles:
        warnings.warn(text, RunWarning, stacklevel=5)
    return contents.under(description).trials
