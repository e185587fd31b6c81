"""`read_evaluations`: journals and tables as an evaluated population."""

from collections.abc import Mapping
from itertools import compress
from typing import Any

from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_mofahl.campaign.history import journal_format
from pymoo_mofahl.campaign.history.members import population
from pymoo_mofahl.campaign.history.run_folder import journal_at
from pymoo_mofahl.campaign.history.trials import History, State, Trial, renumbered
from pymoo_mofahl.campaign.run import control
from pymoo_mofahl.campaign.sheets.in_memory import is_column
from pymoo_mofahl.campaign.sheets.trial_sheet import open_table
from pymoo_mofahl.core.control import can_be_asked, changed_model
from pymoo_mofahl.description.description import Description, describe
from pymoo_mofahl.named.base import NamedBase
from pymoo_mofahl.named.changes import Kind, diff, renames
from pymoo_mofahl.parallel.model_calls import Attempt, Call, batch_of, call_model
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.checks import warn
from pymoo_mofahl.support.fingerprint import doubts, edits, fingerprint, with_stored_files
from pymoo_mofahl.support.text import first_few


def read_evaluations(source: Any, problem: Problem, *, resume: bool = False) -> Population:
    """Return earlier evaluations as a population for `sampling=`: one member a design.

    Columns match by name, in any order and letter case. Repeats are averaged. A row without outputs
    gives a member that the run will evaluate.

    Args:
        source: A journal, a CSV file, a workbook, a DataFrame or a dictionary of columns; or a
            list of those.
        problem: The problem whose variables and outputs the columns are.
        resume: Accept a journal's rows although the model has changed. Otherwise some of its
            designs are evaluated again, to see whether it has.
    """
    history = read_history(source, problem)
    if not resume and (start := oldest_journal(source, problem)):

        def repeat(x: Any) -> Attempt:
            return call_model(problem, Call(batch_of(history.description, [x])))[0]

        if isinstance(problem, NamedBase):
            problem.begin_run()
        if changes := control.changes_since(start, repeat):
            raise changed_model(start.path, changes, "Leave it out")
    return starting_population(history)


def oldest_journal(source: Any, problem: Problem) -> control.Stored | None:
    """Refuse journals of other code. Return the likeliest to be stale, with the model's trials."""
    found, description = [], describe(problem)
    for path in filter(
        None, map(journal_at, source if isinstance(source, list | tuple) else [source])
    ):
        contents = journal_format.read(path).under(description)
        trials = control.by_the_model(contents.since_the_last_edit)
        if contents.description and trials and getattr(problem, "model", True) is not None:
            if changes := edits(old := contents.description.model, model := fingerprint(problem)):
                raise changed_model(path, changes, "Leave it out")
            unsure = doubts(old, with_stored_files(model, old, path.parent))
            found.append(control.Stored(path, History(description, trials), unsure))
    if not found or not can_be_asked(problem):
        return None
    return min(found, key=lambda one: (not one.doubts, one.history.trials[0].started or 0))


def starting_population(history: History) -> Population:
    if n_outside := int(history.is_outside.sum()):
        warn(
            f"{n_outside} of {len(history.trials)} earlier rows lie outside today's bounds, "
            "options, given values or candidates. They stay out of the result, and none of them "
            "is run."
        )
    groups = (group for group in history.outcomes if group.state is not State.PENDING)
    if repeats := [t.number for g in groups for t in g.trials if t.is_pending]:
        warn(
            f"Earlier row {first_few(repeats)} has no outputs, but is not run: "
            "another row has the result of the same design."
        )
    is_kept = ~(history.is_outside & history.in_state(State.PENDING))
    return population(History(history.description, list(compress(history.trials, is_kept))))


def read_history(source: Any, problem: Problem) -> History:
    description = describe(checks.operator("problem", problem, Problem))
    is_list = isinstance(source, list | tuple) and not all(map(is_row, source))
    parts = [trials_in(part, description) for part in (source if is_list else [source])]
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


def trials_in(source: Any, description: Description) -> list[Trial]:
    if (path := journal_at(source)) is None:
        return open_table(source, description).trials
    contents = journal_format.read(path)
    if (old := contents.description) is None or not contents.attempts:
        return []
    changes = diff(old, description)
    if found := changes.of(Kind.SHAPE):
        raise ValueError(f"{path} belongs to other variables or outputs: {found[0]}")
    if changes.of(Kind.NAMES) and (names := renames(old, description)):
        pairs = ", ".join(f"{was} as {now}" for was, now in names.items())
        text = f"{path} has other names for outputs. By their order, it reads {pairs}."
        warn(text)
    return contents.under(description).trials
