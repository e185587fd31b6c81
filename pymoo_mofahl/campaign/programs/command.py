"""`Command`: a model that is an outside program."""

import json
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from pymoo_mofahl.campaign.programs import shells
from pymoo_mofahl.campaign.programs.outputs import OUTPUT, STDERR, STDOUT, last_lines, outputs_in
from pymoo_mofahl.campaign.programs.templates import (
    PLACEHOLDER,
    Template,
    filled,
    is_misspelt,
    options_in,
    read_template,
)
from pymoo_mofahl.description.description import Mistake
from pymoo_mofahl.description.variables import Variable
from pymoo_mofahl.named.base import Program, TrialFailed, UnsafeToGoOn
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.files import FileName, patiently, plain
from pymoo_mofahl.support.text import as_call

COMMAND = "model", "command"
"""Where a problem file has it."""
INPUT = "input.json"
OWN_FILES = INPUT, OUTPUT, STDOUT, STDERR
RUNNABLE = (".com", ".exe", ".bat", ".cmd")
"""The endings of what Windows can start, in the order in which it tries them."""
SCRIPTS = (*RUNNABLE, ".py", ".sh", ".ps1", ".r", ".m", ".jl", ".pl", ".rb", ".js", ".jar", ".tcl")


class Command(Program):
    """Runs a program for each design, in a folder of its own, and reads its outputs.

    The folder gets `input.json`. Outputs come from `output.json` if the program writes one, and
    otherwise from printed lines that start `name = number`.

    Args:
        words: The program and its arguments. `${name}` is filled in; no shell is involved.
        templates: Files that are copied into the folder, with `${name}` filled in.
        files: Files or folders that are copied as they are.
    """

    def __init__(
        self,
        words: Iterable[FileName],
        *,
        templates: Iterable[FileName] = (),
        files: Iterable[FileName] = (),
    ) -> None:
        self.words = texts("command", words)
        self.templates, self.files = texts("templates", templates), texts("files", files)
        self.home = Path.cwd()
        self.loaded: dict[str, Template] = {}
        self.stamps: dict[Path, tuple[int, int] | None] = {}
        """Of the data files that the command names, and that all trials therefore share."""
        if not self.words or not self.words[0]:
            raise Mistake("command must name a program, got none", *COMMAND)

    def __repr__(self) -> str:
        return as_call(
            self, {"words": self.words, "templates": self.templates, "files": self.files}
        )

    def check(self, variables: Collection[str]) -> None:
        """Refuse files that are missing, and placeholders that name no variable."""
        for key, names in (("templates", self.templates), ("files", self.files)):
            for name in names:
                path = self.home / name
                if not (path.is_file() if key == "templates" else path.exists()):
                    beside = [other.name for other in path.parent.glob("*")]
                    hint = checks.suggestion(path.name, beside, f"it should be in {path.parent}")
                    raise Mistake(f"{key}: there is no file {name!r}; {hint}", "model", key)
        places = self.places
        if clash := [p for p in places if places.count(p) > 1 or p in (OUTPUT, STDOUT, STDERR)]:
            raise Mistake(f"two files would be called {clash[0]} in a trial's folder", "model")
        sources = {"command": "\n".join(self.words)} | {
            n: read_template(self.home / n).text for n in self.templates
        }
        for source, text in sources.items():
            for match in PLACEHOLDER.finditer(text):
                if not match[1] and is_misspelt(match[2].strip(), variables):
                    line = text.count("\n", 0, match.start()) + 1
                    place = source if source == "command" else f"{source}, line {line},"
                    raise Mistake(
                        f"{place} has {match[0]}, which is no variable; "
                        f"{checks.suggestion(match[2], variables)} To keep it, write ${match[0]}",
                        *("model", "command" if source == "command" else "templates"),
                    )

    @property
    def copied(self) -> list[str]:
        return [*self.templates, *self.files]

    @property
    def places(self) -> list[str]:
        return list(map(self.place, self.copied))

    def place(self, name: str) -> str:
        """Return where a copied file goes in a trial's folder."""
        path = Path(os.path.normpath(name))
        return path.name if path.is_absolute() or ".." in path.parts else path.as_posix()

    def begin(self, variables: Sequence[Variable]) -> None:
        """Read the templates for a whole run, and refuse a value that could not be handed over."""
        labels = {v.name: v.labels for v in variables}
        self.loaded = {name: read_template(self.home / name) for name in self.templates}
        self.stamps = {path: stamp(path) for path in self.data_files()}
        for name, (text, encoding, _) in self.loaded.items():
            for label in options_in(text, labels):
                try:
                    label.encode(encoding)
                except UnicodeEncodeError:
                    raise Mistake(
                        f"{name} is in {encoding}, which cannot hold {label!r}; save it as UTF-8"
                    ) from None
        if shells.IS_WINDOWS and shells.is_batch_file(self.program()):
            for label in options_in("\n".join(self.words), labels):
                shells.check_for_batch_file(label)

    def data_files(self) -> list[Path]:
        """Return the files beside the problem that the command names, and that are no code."""
        named = filter(None, (self.file_named(w) for w in self.words[1:] if not os.path.isabs(w)))
        return [p for p in named if p.suffix.lower() not in SCRIPTS and not is_script(p)]

    def check_shared_files(self) -> None:
        for path, before in self.stamps.items():
            if stamp(path) != before:
                raise UnsafeToGoOn(
                    f"{path} was written during the run, and all trials share it, so their results "
                    "could be each other's. If the program writes it, delete it there: each trial "
                    "then gets its own. The trials that ended before are kept."
                )

    def file_named(self, word: str) -> Path | None:
        """Return the file beside the problem that a word of the command stands for."""
        if any(Path(word).is_relative_to(place) for place in self.places) or word in OWN_FILES:
            return None
        return self.home / word if os.path.isfile(self.home / word) else None

    def _model_parts(self) -> tuple[dict[str, Any], Iterable[Path]]:
        """A whole path may differ from one start to the next."""
        words = [word for word in self.words if not os.path.isabs(word.rpartition("=")[2])]
        return {"command": np.array(words)}, self.model_files()

    def model_files(self) -> Iterator[Path]:
        for name in self.copied:
            path = self.home / name
            inside = (p for p in sorted(path.rglob("*")) if "__pycache__" not in p.parts)
            yield from filter(Path.is_file, [path, *inside])
        for place, word in enumerate([self.first_word(), *self.words[1:]]):
            # A program's upgrade is no edit, unless it lies beside the problem.
            if (file := self.file_named(word)) and (
                place or not os.path.isabs(word) or is_script(file)
            ):
                yield file

    def first_word(self) -> str:
        """On Windows a program may be named without its ending."""
        word = self.words[0]
        if shells.IS_WINDOWS and not word.lower().endswith(RUNNABLE):
            whole = (word + ending for ending in RUNNABLE)
            return next(
                (w for w in whole if self.place(w) in self.places or self.file_named(w)), word
            )
        return word

    def program(self) -> str:
        """Return the program's path, or say that there is none. A copied one's is relative."""
        word = self.first_word()
        is_copied = self.place(word) in self.places
        if PLACEHOLDER.search(word):
            return word
        if (file := self.home / word if is_copied else self.file_named(word)) is not None:
            can_run = (
                word.lower().endswith(RUNNABLE) if shells.IS_WINDOWS else os.access(file, os.X_OK)
            )
            if not can_run:
                raise Mistake(
                    f"the program {word!r} cannot be run; make it executable, or put its "
                    "interpreter first",
                    *COMMAND,
                )
            return os.path.join(os.curdir, self.place(word)) if is_copied else str(file)
        found = shutil.which(word)
        # Windows has stand-ins of these names, which only offer to install Python.
        if word in ("python", "python3") and (found is None or "WindowsApps" in found):
            found = sys.executable
        if found:
            return os.path.abspath(found)
        hint = "; give each word as an item of its own" if " " in word else ""
        raise Mistake(
            f"the program {word!r} was not found on the PATH or in {self.home}{hint}",
            *COMMAND,
        )

    def __call__(self, design: Mapping[str, Any]) -> dict[str, Any]:
        """Run the program for one design in a folder that is then removed."""
        self.begin(
            [Variable(name, "choice", 0, 0, options=(value,)) for name, value in design.items()]
        )
        return self.run(design, None, (), ())

    def run(
        self,
        design: Mapping[str, Any],
        folder: Path | None,
        declared: Collection[str],
        needed: Collection[str],
    ) -> dict[str, Any]:
        if folder is None:
            with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
                return self.run(design, Path(scratch), declared, needed)
        self.check_shared_files()
        self.prepare(folder, design)
        program = filled(self.program(), design)
        if os.path.dirname(program):  # Windows would look for it from our folder, not the trial's.
            program = os.path.normpath(folder.absolute() / program)
        rest = (self.file_named(word) or filled(word, design) for word in self.words[1:])
        words = [program, *map(str, rest)]
        line = shells.batch_line(words) if shells.is_batch_file(program) else words
        with (folder / STDOUT).open("wb") as out, (folder / STDERR).open("wb") as err:
            ended = subprocess.run(
                line, cwd=folder, stdin=subprocess.DEVNULL, stdout=out, stderr=err
            )
        self.check_shared_files()
        if status := ended.returncode:
            raise TrialFailed(how_it_ended(status) + last_lines(folder), status)
        return outputs_in(folder, declared, needed)

    def prepare(self, folder: Path, design: Mapping[str, Any]) -> None:
        for name in (*self.files, *self.templates):
            source, target = self.home / name, folder / self.place(name)
            target.parent.mkdir(parents=True, exist_ok=True)
            if name in self.templates:
                text, encoding, mode = self.loaded[name]
                target.write_bytes(filled(text, design).encode(encoding))
                target.chmod(mode)
            elif source.is_dir():
                shutil.copytree(source, target, dirs_exist_ok=True)
            else:
                patiently(partial(shutil.copy, source, target))
        (folder / OUTPUT).unlink(missing_ok=True)  # A copied folder may hold one from a try.
        if INPUT not in self.places:
            (folder / INPUT).write_text(json.dumps(plain(design), indent=2) + "\n")


def texts(key: str, given: Any) -> list[str]:
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else None
    if items is None or not all(isinstance(i, str | os.PathLike | int | float) for i in items):
        example = '["solver", "-b", "input.txt"]' if key == "command" else '["input.txt"]'
        raise Mistake(f"{key} must be a list such as {example}, got {given!r}", "model", key)
    return [str(item) for item in items]


def is_script(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"#!" or shells.is_batch_file(path.name)


def stamp(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        return path.stat().st_mtime_ns, path.stat().st_size
    return None


def how_it_ended(status: int) -> str:
    if status > 0:
        return f"exit status {status}"
    return f"killed by signal {-status} ({signal.strsignal(-status)})"
