"""A journal that is open for writing: locked, checked against the problem, and appended to."""

import errno
import json
import os
import platform
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from pymoo_mofahl.campaign.history import journal_format
from pymoo_mofahl.campaign.history.journal_format import LONGEST_ROW, Contents
from pymoo_mofahl.campaign.history.trials import Trial
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.named.changes import Changes, Kind, diff
from pymoo_mofahl.support.checks import warn
from pymoo_mofahl.support.files import free_name, patiently, plain, write_bytes
from pymoo_mofahl.support.fingerprint import doubts, with_files, with_stored_files
from pymoo_mofahl.support.locks import beside, locked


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


class Journal:
    """`earlier` holds the trials of earlier runs. The caller appends from one thread at a time."""

    def __init__(self, path: Path, description: Description) -> None:
        """Lock and read it. Nothing is written before `go_on`."""
        self.path, self.description, self.is_open = path, description, False
        self.notes: list[str] = []
        self.lock = locked(path).lock
        try:
            self.found = found = journal_format.read(path) if path.exists() else Contents()
            # A journal without a success binds nobody: its failures were most likely a bug's.
            self.contents = found if found.has_success else Contents()
            old = self.contents.description
            known = None if old is None else old.model
            self.description = description = description.with_model(
                with_stored_files(description.model or {}, known, path.parent)
            )
            self.doubts = doubts(known, description.model)
            self.changes = Changes() if old is None else diff(old, description)
            fixed = [Kind.SHAPE] if description.form == "named" else [Kind.SHAPE, Kind.TERMS]
            if other := self.changes.of(*fixed):
                raise ValueError(
                    f"{path} belongs to other variables or outputs: {other[0]}. Choose another "
                    "journal, or let read_evaluations() take its rows over."
                )
        except BaseException:
            self.lock.release()
            raise
        self.contents = self.contents.under(description)
        self.earlier = self.contents.trials
        self.last_number = max((trial.number for trial in self.contents.attempts), default=0)

    def go_on(self, is_edited: bool) -> None:
        path, contents = self.path, self.contents
        data = path.read_bytes() if self.found.attempts else b""
        if not json.detect_encoding(data).startswith("utf-8"):
            raise ValueError(f"{path} cannot be continued in UTF-16; save it as UTF-8")
        if self.found.attempts and not contents.attempts:
            shutil.copyfile(path, free_name(path, "failed"))
        self.lines = [data[: contents.n_bytes].removesuffix(b"\n") + b"\n"]
        self.written = contents.description
        if self.written is None or contents.format < journal_format.FORMAT:
            rows = map(journal_format.row_line, contents.attempts)
            self.written = self.description
            self.lines = [journal_format.header_line(self.written), *rows]
        if contents.format < journal_format.FORMAT:
            shutil.copyfile(path, copy := free_name(path, "format1"))
            self.notes.append(f"it is converted, and the old file is kept as {copy.name}")
        self._rewrite(unless=data)
        self.note, self.is_open = beside(path, "running").open("wb", buffering=0), True
        process = psutil.Process()
        self.owner = {"host": platform.node(), "pid": process.pid, "since": process.create_time()}
        self.show_running(0)
        if terms := "; ".join(self.changes.of(Kind.TERMS)):
            self.notes.append(f"its trials count under the new terms: {terms}")
        if terms or is_edited or self.doubts:  # Else the first row brings the new description.
            edited = {"edited": True} if is_edited else {}
            self._write(
                [journal_format.line({"description": self.description.as_json(), **edited})]
            )

    def take_up(self, files: Mapping[str, bool]) -> None:
        model = with_files(self.description.model or {}, files, self.path.parent)
        self.description = self.description.with_model(model)

    def _rewrite(self, unless: bytes | None = None) -> None:
        if (data := b"".join(self.lines)) != unless:
            with self._writing():
                write_bytes(self.path, data)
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
        if is_new:
            rows[0] = journal_format.row_line(trials[0], new)
        self._write(rows)

    def _write(self, rows: list[bytes]) -> None:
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
        self.written = self.description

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
        with ExitStack() as stack:
            stack.callback(self.lock.release)
            if self.is_open:
                # On Windows, `status` may be reading the note just now.
                stack.enter_context(suppress(PermissionError, FileNotFoundError))
                stack.callback(patiently, beside(self.path, "running").unlink)
                stack.callback(self.note.close)
                stack.callback(lambda: self.file.close())
                self._keep_hold()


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
        warn(
            f"The output {name!r} is not kept: a journal's row holds at most {LONGEST_ROW:,} "
            "bytes. Write it to a file, and return the file's name."
        )
    return trial._replace(outputs=outputs)
