"""The folder of `mofahl run`: its files, and whether the run in it goes on."""

import json
import math
import platform
from contextlib import nullcontext, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pymoo_mofahl.campaign.history import journal_format
from pymoo_mofahl.campaign.history.journal_format import as_date
from pymoo_mofahl.campaign.history.trials import History
from pymoo_mofahl.description.description import Columns
from pymoo_mofahl.named.designs import native
from pymoo_mofahl.support.files import as_path, new_subfolder, revived, write_text
from pymoo_mofahl.support.locks import locked
from pymoo_mofahl.support.ownership import check_ours, named_output
from pymoo_mofahl.support.python_files import Reference, is_problem_file
from pymoo_mofahl.tables import as_table, with_formulas
from pymoo_mofahl.version import __version__


def as_compared(name: str, value: Any) -> Any:
    """A moved project is the same one, so a file's folder does not count."""
    if name in ("problem", "algorithm") and isinstance(value, str):
        return "a problem file" if is_problem_file(value) else Reference.of(value).label
    return value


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

    def check_ownership(self) -> None:
        """A journal vouches for its tables, and run.json for the result. A page says so itself."""
        named_output("--out", self.record, ".json")
        for path in (self.evaluations, self.evaluated):
            check_ours(path, "pymoo-mofahl", [self.record, self.journal])
        for path in (self.record, self.solutions, self.picture):
            check_ours(path, "pymoo-mofahl", [self.record])
        check_ours(self.page, "Made with pymoo-mofahl")

    def files(self) -> list[Path]:
        ours = [self.journal, self.record, self.evaluations, self.evaluated]
        ours += [self.solutions, self.picture, self.page] if self.record.exists() else []
        ours += sorted(self.path.glob("journal.*.jsonl"))
        ours += [self.path / "trials"] if (self.path / "trials" / ".journal").exists() else []
        return [path for path in ours if path.exists()]

    def earlier(self) -> dict[str, Any]:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads(self.record.read_bytes()))
        return {}

    def obstacle(self, settings: dict[str, Any], has_journal: bool) -> str | None:
        """Say why a command cannot go on with the run here. The journal checks the model itself."""
        if not self.files():
            return None
        if not (has_journal and self.journal.exists()):
            return f"{'the earlier run' if has_journal else 'this command'} keeps no journal"
        earlier = self.earlier()
        names = ["problem", *({"encoding"} & settings.keys())] if earlier else []
        spent = earlier.get("spent") if "time" in earlier else earlier.get("evals")
        if earlier.get("finished") and (settings["evals"] or math.inf) <= (spent or 0):
            names += ["algorithm", "pop_size", "seed"]  # Going on would run nothing.
            names += [] if is_problem_file(settings["problem"]) else ["start"]
        for name in names:
            if as_compared(name, was := earlier.get(name)) != as_compared(name, settings[name]):
                flag = name.replace("_", "-")
                return f"the earlier run had another {flag} ({was}, and now {settings[name]})"
        return None

    def is_unfinished(self) -> bool:
        has_results = self.journal.exists() and journal_format.read(self.journal).has_success
        return has_results and not self.earlier().get("finished")

    def move_aside(self) -> Path:
        """Move our files into the first free numbered subfolder: all of them, or none."""
        with locked(self.journal.resolve()) if self.journal.exists() else nullcontext():
            aside = new_subfolder(self.path)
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


def journal_at(source: Any) -> Path | None:
    """Return the journal that `source` names, as a file or as a run folder; else None."""
    if (path := as_path(source)) is None:
        return None
    path = RunFolder(path).journal if path.is_dir() else path
    return path if journal_format.looks_like_journal(path) else None
