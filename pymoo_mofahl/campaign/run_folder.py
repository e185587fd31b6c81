"""The folder of `mofahl run`: its files, and whether the run in it goes on."""

import json
import platform
from contextlib import nullcontext, suppress
from functools import cached_property
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from pymoo_mofahl.campaign import journal, journal_format
from pymoo_mofahl.campaign.journal_format import as_date
from pymoo_mofahl.campaign.trials import History, State
from pymoo_mofahl.description.changes import Kind
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.description.designs import native
from pymoo_mofahl.support.files import revived, write_text
from pymoo_mofahl.support.locks import locked
from pymoo_mofahl.support.python_files import Reference, is_problem_file
from pymoo_mofahl.tables import Columns, as_table, with_formulas
from pymoo_mofahl.version import __version__

DECISIVE = ("problem", "algorithm", "encoding", "pop_size", "seed", "start")
"""Two commands are the same run if these agree. The budget, workers and time-outs may differ."""


class Obstacle(NamedTuple):
    """Why the run in a folder does not go on."""

    reason: str
    is_the_models: bool = False
    can_resume: bool = True


def as_compared(name: str, value: Any) -> Any:
    """A moved project is the same one, so a file's folder does not count."""
    if name in ("problem", "algorithm") and isinstance(value, str):
        return "a problem file" if is_problem_file(value) else Reference.of(value).label
    return [value] if name == "start" and isinstance(value, str) else value


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.shown, self.path = path, path.absolute()  # The model may change the current folder.
        self.journal = self.path / "journal.jsonl"
        self.record = self.path / "run.json"
        self.evaluations = self.path / "evaluations.csv"
        self.evaluated = self.path / "evaluated.csv"
        self.solutions = self.path / "solutions.csv"
        self.picture = self.path / "front.png"
        self.page = self.path / "report.html"

    def files(self) -> list[Path]:
        ours = [
            self.journal,
            self.record,
            self.evaluations,
            self.evaluated,
            self.solutions,
            self.picture,
        ]
        ours += [self.page] if self.record.exists() else []
        ours += [self.path / f"journal.{tag}.jsonl" for tag in ("failed", "format1")]
        ours += [self.path / "trials"] if (self.path / "trials" / ".journal").exists() else []
        return [path for path in ours if path.exists()]

    def earlier(self) -> dict[str, Any]:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads(self.record.read_bytes()))
        return {}

    @cached_property
    def contents(self) -> journal_format.Contents:
        return (
            journal_format.read(self.journal)
            if self.journal.exists()
            else journal_format.Contents()
        )

    def n_results(self) -> int:
        return sum(trial.state is State.OK and not trial.free for trial in self.contents.trials)

    def obstacle(self, settings: dict[str, Any], description: Description) -> Obstacle | None:
        """Return None if this command goes on with the run in the folder."""
        earlier, is_named = self.earlier(), description.form == "named"
        if not self.journal.exists():
            return Obstacle("the earlier run kept no journal", can_resume=False)
        if not earlier and not is_named:
            return Obstacle("the earlier run has no run.json to say how it was started")
        # New earlier data are no reason to drop the trials of a named problem.
        for name in DECISIVE[: -1 if is_named else None] if earlier else ():
            if as_compared(name, was := earlier.get(name)) != as_compared(name, settings.get(name)):
                if name == "encoding":
                    return Obstacle("the earlier run had other operators", can_resume=False)
                flag = name.replace("_", "-")
                return Obstacle(
                    f"the earlier run had another {flag} ({was}, and now {settings[name]})"
                )
        is_over = earlier.get("finished") and settings["evals"] <= earlier.get("evals", 0)
        changes = journal.changes_since(self.contents, description)
        if found := journal.objection(changes, description, resume=True):
            return Obstacle(f"the journal {found}", is_the_models=True, can_resume=False)
        if edits := changes.of(Kind.MODEL, Kind.NAMES):
            return Obstacle(f"the model has changed ({', '.join(edits[:5])})", is_the_models=True)
        if is_over and not is_named:
            return Obstacle(
                f"the earlier run is over; --evals above {earlier['evals']} would extend it"
            )
        return None

    def move_aside(self) -> Path:
        """Move our files into the first free numbered subfolder: all of them, or none."""
        with locked(self.journal.resolve()) if self.journal.exists() else nullcontext():
            aside = next(path for n in count(1) if not (path := self.path / str(n)).exists())
            aside.mkdir()
            for path in self.files():
                try:
                    path.rename(aside / path.name)
                except OSError as error:
                    for moved in list(aside.iterdir()):
                        moved.rename(self.path / moved.name)
                    aside.rmdir()
                    raise OSError(
                        f"{path} cannot be moved ({error.strerror}); close it, or change --out"
                    ) from error
        return aside

    def write_record(self, settings: dict[str, Any], **state: Any) -> None:
        versions = {name: version(name) for name in ("pymoo", "numpy", "scipy", "moocore")}
        versions |= {"pymoo-mofahl": __version__, "python": platform.python_version()}
        record = {**settings, **state, "versions": versions}
        write_text(self.record, json.dumps(record, indent=2) + "\n")


def trials_table(history: History) -> Columns:
    """Return a row for each trial, with its last attempt."""
    description, trials = history.description, history.trials
    notes: Columns = {
        "status": [trial.state.value for trial in trials],
        **{name: [getattr(trial, name) for trial in trials] for name in ("error", "seconds")},
        "trial": [trial.number for trial in trials],
        "batch": [trial.batch for trial in trials],
        **{name: [as_date(getattr(t, name)) for t in trials] for name in ("started", "ended")},
    }
    if any(trial.folder for trial in trials):
        notes["folder"] = [trial.folder for trial in trials]
    computed = with_formulas(description, [t.x for t in trials], [t.outputs for t in trials])
    outputs = [{key: revived(value) for key, value in row.items()} for row in computed]
    return as_table(description, [native(description, trial.x) for trial in trials], outputs, notes)
