"""A journal that is open for writing: locked, checked against the problem, and appended to."""

import errno
import json
import os
import platform
import shutil
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import psutil

from pymoo_mofahl.campaign import journal_format
from pymoo_mofahl.campaign.journal_format import LONGEST_ROW, Contents
from pymoo_mofahl.campaign.trials import Trial
from pymoo_mofahl.description.changes import Changes, Kind, diff
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.support.checks import RunWarning
from pymoo_mofahl.support.files import atomic, patiently, plain
from pymoo_mofahl.support.locks import acquire, beside
from pymoo_mofahl.support.text_decoding import unicode_encoding


def running_in(path: Path) -> int | None:
    """Return how many trials a run is working on; None if no run has the journal open."""
    with suppress(OSError, ValueError, KeyError, psutil.Error):
        note = json.loads(beside(path, "running").read_bytes())
        if note["host"] == platform.node():
            process = psutil.Process(note["pid"])
            if abs(process.create_time() - note["since"]) > 2 or process.status() == "zombie":
                return None
        return int(note["running"])
    return None


def changes_since(contents: Contents, description: Description) -> Changes:
    """A journal without a success binds nobody: its failures were most likely a bug's."""
    if contents.description is None or not contents.has_success:
        return Changes()
    return diff(contents.description, description)


def objection(changes: Changes, description: Description, resume: bool) -> str | None:
    """Say why the journal's rows are no answers for the problem. The text follows its name."""
    is_named = description.form == "named"
    if found := changes.of(Kind.SHAPE, *([Kind.TERMS] if not is_named else [])):
        return f"belongs to other variables or outputs: {found[0]}"
    if not resume and (edits := changes.of(Kind.MODEL, Kind.NAMES)):
        more = f" and {len(edits) - 5} more" if len(edits) > 5 else ""
        return f"was written before the model changed ({', '.join(edits[:5])}{more})"
    return None


def free_name(path: Path, tag: str) -> Path:
    names = (path.with_suffix(f".{tag}{n if n > 1 else ''}{path.suffix}") for n in count(1))
    return next(name for name in names if not name.exists())


class Journal:
    """`earlier` holds the trials of earlier runs. The caller appends from one thread at a time."""

    def __init__(self, path: Path, description: Description, resume: bool) -> None:
        self.path, self.description = path, description
        self.lock = acquire(path)
        try:
            self._open(resume)
        except BaseException:
            self.lock.release()
            raise

    def _open(self, resume: bool) -> None:
        path, new = self.path, self.description
        contents = journal_format.read(path) if path.exists() else Contents()
        self.changes = changes = changes_since(contents, new)
        if reason := objection(changes, new, resume):
            ways = "pass resume=True to accept its rows. With a model_version, only that counts"
            if "other variables" in reason:
                ways = "let read_evaluations() take its rows over"
            raise ValueError(f"{path} {reason}. Choose another journal, or {ways}.")
        data = path.read_bytes() if contents.attempts else b""
        if unicode_encoding(data) != "utf-8-sig":
            raise ValueError(f"{path} cannot be continued in UTF-16; save it as UTF-8")
        if not contents.has_success:
            if contents.attempts:
                shutil.copyfile(path, path.with_suffix(f".failed{path.suffix}"))
            contents = Contents()
        old, contents = contents.description, contents.under(new)
        if old is not None and old.model is not None and new.model is not None:
            # The first fingerprint stays, since this one may be of a model that has already run.
            is_same = not changes.of(Kind.MODEL) and not old.model.upgrades(new.model)
            self.description = new.with_model(old.model if is_same else new.model)
        self.is_edited = bool(changes.of(Kind.MODEL, Kind.NAMES, Kind.NOTE))
        self.earlier, self.notes = contents.trials, changes.of(Kind.NOTE)
        self.last_number = max((trial.number for trial in contents.attempts), default=0)
        self.lines = [data[: contents.n_bytes].removesuffix(b"\n") + b"\n"]
        self.written = old
        if old is None or contents.format < journal_format.FORMAT:
            rows = map(journal_format.row_line, contents.attempts)
            self.lines, self.written = [journal_format.header_line(new), *rows], self.description
        if contents.format < journal_format.FORMAT:
            shutil.copyfile(path, copy := free_name(path, "format1"))
            self.notes.append(
                "its hashes of the model are from release 0.2.0, and cannot be checked. Its rows "
                f"are taken as this model's, and the old file is kept as {copy.name}"
            )
        self._rewrite(unless=data)
        self.note = beside(path, "running").open("wb", buffering=0)
        process = psutil.Process()
        self.owner = {"host": platform.node(), "pid": process.pid, "since": process.create_time()}
        self.show_running(0)
        if changes.of(Kind.TERMS):  # Else the first row brings the new description.
            self.append([])

    def _rewrite(self, unless: bytes | None = None) -> None:
        if (data := b"".join(self.lines)) != unless:
            with self._writing(), atomic(self.path) as file:
                file.write(data)
        self.file, self.size = patiently(lambda: self.path.open("ab", buffering=0)), len(data)

    def _keep_hold(self) -> None:
        """Write the journal again if it has been replaced, cut or removed, as an editor does."""
        with suppress(FileNotFoundError):
            found = self.path.stat()
            if os.path.samestat(found, os.fstat(self.file.fileno())) and found.st_size == self.size:
                return
            if not b"".join(self.lines).startswith(self.path.read_bytes()):
                shutil.copyfile(self.path, copy := free_name(self.path, "edited"))
                self.notes.append(f"it was edited during the run; that version is now {copy.name}")
        self.file.close()
        self._rewrite()

    def append(self, trials: Sequence[Trial]) -> None:
        """Return once `trials` are on disk, with the description if that is new."""
        old, new = self.written, self.description
        is_new = old is not new and (old is None or old.as_json() != new.as_json())
        rows = [journal_format.row_line(trial) for trial in trials]
        if is_new and trials:
            rows[0] = journal_format.row_line(trials[0], new)
        elif is_new:
            rows = [journal_format.line({"description": new.as_json()})]
        self._keep_hold()
        data, done = b"".join(rows), 0
        with self._writing():
            try:
                while done < len(data):
                    done += self.file.write(data[done:])
                os.fsync(self.file.fileno())
            finally:
                self.lines.append(whole := data[: data.rfind(b"\n", 0, done) + 1])
                self.size += len(whole)
                if done > len(whole):
                    self.file.truncate(self.size)
        self.written, self.is_edited = new, False

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            remedy = "allow larger files" if error.errno == errno.EFBIG else "make room"
            raise OSError(
                error.errno,
                f"the journal {self.path} cannot be written ({error.strerror or error}). "
                f"Its rows so far are safe: {remedy}, and run again to go on",
            ) from error

    def show_running(self, n: int) -> None:
        with suppress(OSError, ValueError):
            self.note.seek(0)
            self.note.write(json.dumps({**self.owner, "running": n}).ljust(200).encode())

    def close(self) -> None:
        try:
            self._keep_hold()
            if self.is_edited:
                self.append([])
        finally:
            self.file.close()
            self.note.close()
            with suppress(OSError):  # On Windows, `status` may be reading it just now.
                patiently(beside(self.path, "running").unlink)
            self.lock.release()


def within_limit(trial: Trial, needed: Sequence[str]) -> Trial:
    """Drop the largest extra outputs of a trial until its row is short enough."""
    large = (
        k for k, v in trial.outputs.items() if not isinstance(v, float | int) and k not in needed
    )
    sizes = {name: len(json.dumps(plain(trial.outputs[name]))) for name in large}
    outputs = dict(trial.outputs)
    while sum(sizes.values()) > LONGEST_ROW:
        name = max(sizes, key=sizes.__getitem__)
        del sizes[name], outputs[name]
        warnings.warn(
            f"The output {name!r} is not kept: a journal's row holds at most {LONGEST_ROW:,} "
            "bytes. Write it to a file, and return the file's name.",
            RunWarning,
            stacklevel=2,
        )
    return trial._replace(outputs=outputs)
