"""Numbers a run's trials, gives each its folder, and writes them to the journal."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from pymoo.core.problem import Problem

from pymoo_mofahl.campaign.history.journal import Journal, within_limit
from pymoo_mofahl.campaign.history.trials import Trial
from pymoo_mofahl.campaign.programs.command import Command
from pymoo_mofahl.description.description import describe
from pymoo_mofahl.support.fingerprint import fingerprint

MOST_FILES = 1000


class Recorder:
    """Any thread may call it. With no `path`, nothing is kept on disk."""

    def __init__(self, path: Path | None, problem: Problem) -> None:
        self.description = describe(problem)
        self.journal = None
        if path is not None:
            self.journal = Journal(path, self.description.with_model(fingerprint(problem)))
        self.earlier = [] if self.journal is None else self.journal.earlier
        self.trials = {trial.number: trial for trial in self.earlier}
        self.numbers = count(1 + (0 if self.journal is None else self.journal.last_number))
        self.batches = count(1 + max((trial.batch or 0 for trial in self.earlier), default=0))
        self.run = 1 + max((trial.run for trial in self.earlier), default=0)
        self.files: dict[str, bool] = {}
        self.guard, self.n_running = threading.Lock(), 0
        has_folders = isinstance(getattr(problem, "model", None), Command)
        self.folders = trials_folder(path) if path and has_folders else None

    def note_files(self, files: Mapping[str, bool]) -> None:
        """Have the journal's next row store the hashes of the files that the model reads."""
        with self.guard:
            if (
                self.journal is not None
                and files.keys() - self.files.keys()
                and len(self.files) < MOST_FILES
            ):
                self.files |= {path: self.files.get(path) or new for path, new in files.items()}
                self.journal.take_up(self.files)

    def numbered(self, trial: Trial) -> Trial:
        """Return `trial` as this run's next one. It has a folder if it is yet to be run here."""
        number, folders = next(self.numbers), self.folders
        folder = f"{folders.name}/{number:04}" if folders and trial.is_pending else None
        return trial._replace(number=number, run=self.run, folder=folder)

    def folder_for(self, trial: Trial) -> Path | None:
        """Return the folder of a trial's first attempt. Later ones get a suffix."""
        if self.folders is None or trial.folder is None:
            return None
        return self.folders / f"{trial.number:04}"

    @contextmanager
    def running(self, n: int) -> Iterator[None]:
        self.count_running(n)
        try:
            yield
        finally:
            self.count_running(-n)

    def count_running(self, change: int) -> None:
        with self.guard:
            self.n_running += change
            if self.journal is not None:
                self.journal.show_running(self.n_running)

    def add(self, trials: Sequence[Trial]) -> None:
        """Return once `trials` are on disk."""
        with self.guard:
            self.trials |= {trial.number: trial for trial in trials}
            if self.journal is not None:
                self.journal.append([within_limit(t, self.description.needed) for t in trials])

    def close(self) -> None:
        with self.guard:
            if self.journal is not None:
                self.journal.close()


def trials_folder(journal: Path) -> Path:
    """Return `trials` beside the journal, unless that belongs to another journal there."""
    owner = journal.with_name("trials") / ".journal"
    if not owner.exists():
        owner.parent.mkdir(exist_ok=True)
        owner.write_text(journal.name, encoding="utf-8")
    name = owner.read_text(encoding="utf-8")
    is_anothers = name != journal.name and journal.with_name(name).exists()
    return journal.with_name(f"trials-{journal.stem}") if is_anothers else owner.parent
