"""One call to the user's model, with whatever goes wrong turned into a value."""

import copy
import time
import traceback
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from pymoo_mofahl.core.evaluation import as_numbers, per_solution
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.description.readings import VALUES, by_name
from pymoo_mofahl.description.variables import is_keyed
from pymoo_mofahl.named.base import (
    NamedBase,
    TrialFailed,
    Unreadable,
    UnsafeToGoOn,
)
from pymoo_mofahl.named.designs import stored
from pymoo_mofahl.parallel.problem_copies import can_travel
from pymoo_mofahl.parallel.stop_signals import SIGNAL_DELAY, is_a_stop
from pymoo_mofahl.support.arrays import as_objects, finite_rows
from pymoo_mofahl.support.files import plain
from pymoo_mofahl.support.opened_files import opened_files

LONGEST_ERROR = 4000
OURS = TrialFailed, UnsafeToGoOn
"""These errors say all in their message."""


class Attempt(NamedTuple):
    outputs: dict[str, Any]
    error: str | None
    started: float
    seconds: float
    was_stopped: bool = False
    """True if a request to stop has ended the model, its program or its worker."""
    details: str = ""
    """The traceback, if the model raised."""
    exception: BaseException | None = None
    folder: str | None = None
    """The name of the folder that it ran in."""
    ends_run: bool = False
    is_unreadable: bool = False
    files: Mapping[str, bool] = {}
    """The user's files that the model has opened, and whether it has written to each."""


class Call(NamedTuple):
    """What `problem.evaluate` is to get."""

    X: Any = None
    outputs: Sequence[str] = VALUES
    keywords: Mapping[str, Any] = {}
    folder: Path | None = None


def batch_of(description: Description, designs: list[Any]) -> Any:
    return np.array(designs) if description.form == "vectors" else as_objects(designs)


def call_model(problem: Problem, call: Call) -> list[Attempt]:
    """Return an attempt for each design; or a single one, if the model raised."""
    try:
        folder = call.folder and new_folder(call.folder)
    except OSError as error:
        text = f"No folder for a trial can be made ({error}). Finished trials are kept."
        return [Attempt({}, text, time.time(), 0.0, ends_run=True)]
    with opened_files() as files:
        first, *others = attempts_at(problem, call._replace(folder=folder))
    if folder:
        files = {p: x for p, x in files.items() if not Path(p).is_relative_to(folder.parent)}
        first = first._replace(folder=folder.name)
    return [first._replace(files=files), *others]


def new_folder(wanted: Path) -> Path:
    """Make a folder that no earlier attempt has had, since one may still be running there.

    The worker does this, because a cluster repeats a task without telling the run.
    """
    wanted.parent.mkdir(parents=True, exist_ok=True)
    for n in count():
        with suppress(FileExistsError):
            (folder := wanted.with_name(f"{wanted.name}.{n}") if n else wanted).mkdir()
            break
    return folder


def attempts_at(problem: Problem, call: Call) -> list[Attempt]:
    started, clock = time.time(), time.perf_counter()
    try:
        if isinstance(problem, NamedBase):
            outcomes = [(problem.measure(x, call.folder), None) for x in call.X]
        else:
            outcomes = evaluated(problem, call)  # type: ignore[assignment]
    except (Exception, SystemExit) as error:
        statuses = (getattr(error, name, None) for name in ("status", "returncode", "code"))
        attempt = Attempt(
            {},
            reason(error),
            started,
            time.perf_counter() - clock,
            was_stopped=any(map(is_a_stop, statuses)),
            ends_run=isinstance(error, UnsafeToGoOn),
            is_unreadable=isinstance(error, Unreadable),
        )
        if not isinstance(error, OURS):
            attempt = attempt._replace(details=traceback.format_exc(), exception=error)
        return [attempt]
    seconds = (time.perf_counter() - clock) / len(call.X)
    return [Attempt(outputs, error, started, seconds) for outputs, error in outcomes]


def evaluated(problem: Problem, call: Call) -> list[tuple[dict[str, Any], str | None]]:
    n, has_dictionaries = len(call.X), is_keyed(problem)
    given = as_objects([copy.copy(x) for x in call.X]) if has_dictionaries else call.X.copy()
    out = problem.evaluate(
        given,
        return_values_of=list(call.outputs),
        return_as_dictionary=True,
        **call.keywords,
    )
    values = {key: as_numbers(key, out.get(key, np.empty((n, 0)))) for key in VALUES}
    errors: Any = np.full(n, None)
    for key in reversed(VALUES):
        errors[~finite_rows(values[key])] = f"{key} is NaN, infinite or missing"
    is_ok = ~errors.astype(bool)
    values |= {k: per_solution(k, v, is_ok) for k, v in out.items() if k not in VALUES}
    if has_dictionaries and ("X" in out or any(map(was_edited, call.X, given))):
        space = SearchSpace(problem)
        left = space.as_left(space.from_native(call.X, "X"), out.get("X", given))
        values["X"] = as_objects([stored(space.description, x) for x in space.to_native(left)])
    return [({key: column[row] for key, column in values.items()}, errors[row]) for row in range(n)]


def was_edited(design: dict[Any, Any], after: dict[Any, Any]) -> bool:
    return any(after.get(name) is not value for name, value in design.items())


def call_in_worker(problem: Problem, call: Call) -> list[Attempt]:
    """`call_model`, with nothing in the answer that could not travel home."""
    return [
        attempt._replace(
            outputs={k: v if can_travel(v) else plain(v) for k, v in attempt.outputs.items()},
            exception=None,
        )
        for attempt in call_model(problem, call)
    ]


def call_on_cluster(problem: Problem, call: Call) -> list[Attempt]:
    """At its wall time a job's program may fail just before its worker ends. Let that one end."""
    attempts = call_in_worker(problem, call)
    if attempts[0].error and not attempts[0].outputs:
        time.sleep(SIGNAL_DELAY)
    return attempts


def reason(error: BaseException) -> str:
    """Word an error, whatever it holds. Of a long one, both ends are kept."""
    try:
        text = str(error) if isinstance(error, OURS) else f"{type(error).__name__}: {error}"
    except Exception:
        text = type(error).__name__
    if len(text) > LONGEST_ERROR:
        text = f"{text[: LONGEST_ERROR // 2]} ... {text[-LONGEST_ERROR // 2 :]}"
    return text.encode(errors="backslashreplace").decode()


def outputs_of(description: Description, attempt: Attempt) -> dict[str, Any]:
    """Return an attempt's outputs by their names."""
    is_named = description.form == "named"
    return attempt.outputs if is_named else by_name(description, attempt.outputs)
