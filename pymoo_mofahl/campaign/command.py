"""`Command`: a model that is an outside program."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pymoo_mofahl.description.description import Mistake
from pymoo_mofahl.description.named_problem import Program, TrialFailed
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.files import number_or_nan, plain
from pymoo_mofahl.support.text import as_call
from pymoo_mofahl.support.text_decoding import unicode_encoding

PLACEHOLDER = re.compile(r"\$(\$?)\{([^{}\n]*)\}")
PRINTED = re.compile(
    r"\s*([^=]{1,100}?)\s*=\s*"
    r"([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?|(?i:nan|inf(?:inity)?)))(?![\w.]|,\d)"
)
MOST_PRINTED = 200
"""So many undeclared names are kept from what a program prints."""
OWN_FILES = INPUT, OUTPUT, STDOUT, STDERR = "input.json", "output.json", "stdout.txt", "stderr.txt"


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
        words: Iterable[str | os.PathLike[str]],
        *,
        templates: Iterable[str | os.PathLike[str]] = (),
        files: Iterable[str | os.PathLike[str]] = (),
    ) -> None:
        self.words = texts("command", words)
        self.templates, self.files = texts("templates", templates), texts("files", files)
        self.home = Path.cwd()
        if not self.words or not self.words[0]:
            raise Mistake("command must name a program, got none", "model", "command")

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
        places = [self.place(name) for name in (*self.templates, *self.files)]
        if clash := [p for p in places if places.count(p) > 1 or p in (OUTPUT, STDOUT, STDERR)]:
            raise Mistake(f"two files would be called {clash[0]} in a trial's folder", "model")
        sources = {"command": "\n".join(self.words)} | {
            n: self.text_of(n)[0] for n in self.templates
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

    def place(self, name: str) -> str:
        """Return where a copied file goes in a trial's folder."""
        path = Path(os.path.normpath(name))
        return path.name if path.is_absolute() or ".." in path.parts else path.as_posix()

    def text_of(self, template: str) -> tuple[str, str]:
        data = (self.home / template).read_bytes()
        encoding = unicode_encoding(data).removesuffix("-sig")
        return data.decode(encoding, "surrogateescape").removeprefix("\ufeff"), encoding

    def file_named(self, word: str) -> Path | None:
        """Return the file beside the problem that a word of the command stands for."""
        copied = map(self.place, (*self.templates, *self.files))
        if any(Path(word).is_relative_to(place) for place in copied) or word in OWN_FILES:
            return None
        return self.home / word if os.path.isfile(self.home / word) else None

    def _model_settings(self) -> dict[str, Any]:
        return {"command": self.words}

    def _model_files(self) -> Iterator[Path]:
        """Yield the files whose contents are part of the model."""
        for name in (*self.templates, *self.files):
            path = self.home / name
            inside = (p for p in sorted(path.rglob("*")) if "__pycache__" not in p.parts)
            yield from filter(Path.is_file, [path, *inside])
        for place, word in enumerate(self.words):
            # A program's upgrade is no edit, unless it lies beside the problem.
            if (file := self.file_named(word)) and (
                place or not os.path.isabs(word) or is_script(file)
            ):
                yield file

    def program(self) -> str:
        """Return the program's path, or say that there is none."""
        word = self.words[0]
        is_copied = self.place(word) in map(self.place, (*self.templates, *self.files))
        if PLACEHOLDER.search(word):
            return word
        if (file := self.home / word if is_copied else self.file_named(word)) is not None:
            if not os.access(file, os.X_OK):
                raise Mistake(
                    f"the program {word!r} cannot be run; make it executable, or put its "
                    "interpreter first",
                    *("model", "command"),
                )
            return os.path.join(os.curdir, self.place(word)) if is_copied else str(file)
        if found := shutil.which(word) or (word in ("python", "python3") and sys.executable):
            return os.path.abspath(found)
        hint = "; give each word as an item of its own" if " " in word else ""
        raise Mistake(
            f"the program {word!r} was not found on the PATH or in {self.home}{hint}",
            *("model", "command"),
        )

    def __call__(self, design: Mapping[str, Any]) -> dict[str, Any]:
        """Run the program for one design in a folder that is then removed."""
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
        self.prepare(folder, design)
        rest = (self.file_named(word) or filled(word, design) for word in self.words[1:])
        words = [filled(self.program(), design), *map(str, rest)]
        with (folder / STDOUT).open("wb") as out, (folder / STDERR).open("wb") as err:
            ended = subprocess.run(
                words, cwd=folder, stdin=subprocess.DEVNULL, stdout=out, stderr=err
            )
        if status := ended.returncode:
            how = f"exit status {status}" if status > 0 else f"killed by signal {-status}"
            raise TrialFailed(how + last_lines(folder), status)
        found = from_json(folder) if (folder / OUTPUT).exists() else printed(folder, declared)
        if missing := [
            name for name in needed if not math.isfinite(number_or_nan(found.get(name)))
        ]:
            raise TrialFailed(f"no value for {', '.join(missing)}{last_lines(folder)}")
        return found

    def prepare(self, folder: Path, design: Mapping[str, Any]) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / INPUT).write_text(json.dumps(plain(design), indent=2) + "\n")
        for name in (*self.files, *self.templates):
            source, target = self.home / name, folder / self.place(name)
            target.parent.mkdir(parents=True, exist_ok=True)
            if name in self.templates:
                text, encoding = self.text_of(name)
                target.write_bytes(filled(text, design).encode(encoding, "surrogateescape"))
                shutil.copymode(source, target)
            elif source.is_dir():
                shutil.copytree(source, target, dirs_exist_ok=True)
            else:
                shutil.copy(source, target)


def texts(key: str, given: Any) -> list[str]:
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else None
    if items is None or not all(isinstance(i, str | os.PathLike | int | float) for i in items):
        example = '["solver", "-b", "input.txt"]' if key == "command" else '["input.txt"]'
        raise Mistake(f"{key} must be a list such as {example}, got {given!r}", "model", key)
    return [str(item) for item in items]


def is_script(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"#!"


def is_misspelt(name: str, variables: Collection[str]) -> bool:
    """What looks like a shell's own `${HOME}` or `${1:-x}` is left alone."""
    is_shells = name.isupper() or name.isdigit() or re.search(r"[:#%@*]", name)
    is_close = get_close_matches(name.lower(), [variable.lower() for variable in variables], 1, 0.8)
    return name not in variables and bool(is_close or not is_shells)


def filled(text: str, design: Mapping[str, Any]) -> str:
    """Fill in each `${name}`, once. An idle variable leaves nothing."""

    def value(match: re.Match[str]) -> str:
        name = match[2].strip()
        if match[1]:
            return match[0][1:]
        if name not in design:
            return "" if name in getattr(design, "idle", ()) else match[0]
        return str(design[name]).lower() if isinstance(design[name], bool) else str(design[name])

    return PLACEHOLDER.sub(value, text)


def from_json(folder: Path) -> dict[str, Any]:
    try:
        found = json.loads((folder / OUTPUT).read_bytes())
    except ValueError as error:
        raise TrialFailed(f"{OUTPUT} is not JSON ({error}){last_lines(folder)}") from None
    if not isinstance(found, dict):
        raise TrialFailed(f"{OUTPUT} must hold names and values{last_lines(folder)}")
    return found


def printed(folder: Path, wanted: Collection[str]) -> dict[str, Any]:
    """Return the last value of each name. Some programs change the letter case of names."""
    found: dict[str, float] = {}
    spelt = {name.casefold(): name for name in wanted}
    for file in (STDERR, STDOUT):
        with (folder / file).open(encoding="utf-8-sig", errors="replace") as lines:
            for match in filter(None, (PRINTED.match(line[:1000]) for line in lines)):
                name = match[1] if match[1] in wanted else spelt.get(match[1].casefold(), match[1])
                # As in a banner: "Doing analysis at TEMP = 27 and TNOM = 27".
                is_prose = " " in name and match.string.count("=") > 1
                is_name = re.fullmatch(r"\w[\w ]*", name) and not is_prose
                if name in wanted or name in found or (is_name and len(found) < MOST_PRINTED):
                    found[name] = float(match[2].lower().replace("d", "e"))
    return found


def last_lines(folder: Path) -> str:
    lines = []
    for name in (STDOUT, STDERR):
        with (folder / name).open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 600, 0))
            text = file.read().decode(errors="replace")
        lines += [line.strip() for line in text.splitlines() if line.strip()][-3:]
    return "; it last printed: " + " | ".join(lines) if lines else "; it printed nothing"
