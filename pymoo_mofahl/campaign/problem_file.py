"""Reads a problem from a TOML file. A mistake gets its key, its line and the nearest valid name."""

import re
import sys
import unicodedata
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pymoo.core.variable import Choice

from pymoo_mofahl.campaign.programs.command import Command
from pymoo_mofahl.description.declarations import Levels, Output, Range
from pymoo_mofahl.description.description import Mistake
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.files import contents_of
from pymoo_mofahl.support.python_files import Reference, defined_in
from pymoo_mofahl.tabular.decoding import encoding_of, text_of

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

LARGEST_PROBLEM = 1_000_000
SECTIONS = ("rules", "candidates", "variables", "outputs", "model")
VARIABLE_KEYS = {
    "options": ("options", "when", "given"),
    "levels": ("levels", "unit", "when", "given"),
    "low": ("low", "high", "log", "step", "unit", "when", "given"),
}
OUTPUT_KEYS = ("goal", "at_least", "at_most", "formula", "noisy", "unit")
MODEL_KEYS = ("command", "function", "templates", "files", "version")
SYNONYMS = {
    "variables": {"min": "low", "max": "high", "values": "levels", "choices": "options"},
    "outputs": {"min": "at_least", "max": "at_most", "target": "goal", "direction": "goal"},
    "": {"constraints": "rules", "objectives": "outputs", "parameters": "variables"},
}

Built = TypeVar("Built")


def read(path: Path, build: Callable[..., Built], with_model: bool = True) -> Built:
    """Without the model, none of the user's code is run, and its files need not exist."""
    if not path.is_file():
        raise FileNotFoundError(f"there is no problem file {str(path)!r}")
    raw = contents_of(path, LARGEST_PROBLEM)
    text = re.sub(
        r"\r\n?", "\n", unicodedata.normalize("NFC", text_of(path, raw, encoding_of(raw)))
    )
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(not_toml(path, text, error)) from None
    try:
        return problem_in(data, path.absolute().parent, with_model, build)
    except Mistake as mistake:
        line = line_of(text, mistake.key)
        raise ValueError(f"{path}{(f', line {line}' if line else '')}: {mistake}") from None


def problem_in(
    data: dict[str, Any], home: Path, with_model: bool, build: Callable[..., Built]
) -> Built:
    table(data, SECTIONS)
    variables, outputs, when, held = {}, {}, {}, {}
    for name, given in section(data, "variables").items():
        kind = next((k for k in VARIABLE_KEYS if isinstance(given, dict) and k in given), None)
        valid = (
            VARIABLE_KEYS[kind] if kind else {k for keys in VARIABLE_KEYS.values() for k in keys}
        )
        settings = dict(table(given, valid, "variables", name))
        if "when" in settings:
            when[name] = settings.pop("when")
        if "given" in settings:
            held[name] = settings.pop("given")
        with under("variables", name):
            variables[name] = variable_from(settings)
    for name, given in section(data, "outputs").items():
        with under("outputs", name):
            outputs[name] = Output(**table(given, OUTPUT_KEYS, "outputs", name))
    settings = table(data.get("model", {}), MODEL_KEYS, "model")
    model = model_from(settings, home) if settings and with_model else None
    rules, version = data.get("rules", ()), settings.get("version")
    if not isinstance(listed := data.get("candidates"), str | None):
        raise Mistake(
            f'candidates must name a file, such as "parts.csv", got {listed!r}', "candidates"
        )
    candidates = None if listed is None else home / Path(listed).expanduser()
    return build(
        variables,
        outputs,
        model,
        rules=rules,
        when=when,
        model_version=version,
        given=held,
        candidates=candidates,
    )


def section(data: dict[str, Any], name: str) -> dict[str, Any]:
    if not isinstance(found := data.get(name), dict) or not found:
        raise Mistake(f"the file needs a [{name}] table with at least 1 entry", name)
    return found


def table(given: Any, valid: Collection[str], *key: str) -> dict[str, Any]:
    """Return `given`, which must be a table with none but the `valid` keys."""
    holder = given if isinstance(given, dict) else {key[-1]: given}
    if key and isinstance(holder.get("rules"), list):
        raise Mistake("rules must stand at the top of the file, above every [table]", "rules")
    if key and isinstance(holder.get("candidates"), str):
        raise Mistake(
            "candidates must stand at the top of the file, above every [table]", "candidates"
        )
    if not isinstance(given, dict):
        example = {"variables": "low = 0, high = 1", "outputs": 'goal = "min"'}.get(key[0])
        wanted = f"a table such as {{ {example} }}" if example else "a table"
        raise Mistake(f"{'.'.join(key)} must be {wanted}, got {given!r}", *key)
    for name in given:
        if name not in valid:
            meant = SYNONYMS.get(key[0] if key else "", {}).get(name, name)
            hint = f"did you mean {meant!r}?" if meant in valid else checks.suggestion(name, valid)
            raise Mistake(f"unknown key {'.'.join((*key, name))}; {hint}", *key, name)
    return given


@contextmanager
def under(*key: str) -> Iterator[None]:
    try:
        yield
    except Mistake:
        raise
    except ValueError as error:
        raise Mistake(f"{'.'.join(key)}: {error}", *key, str(error).split()[0]) from None


def variable_from(settings: dict[str, Any]) -> Any:
    for key in settings.keys() & {"options", "levels"}:
        values = settings[key]
        is_flat = isinstance(values, list) and all(isinstance(v, str | int | float) for v in values)
        if not is_flat or not values:
            raise ValueError(f"{key} must be a list of words or numbers, got {values!r}")
        return Choice(options=values) if key == "options" else Levels(settings.pop(key), **settings)
    if missing := [key for key in ("low", "high") if key not in settings]:
        raise ValueError(f"{missing[0]} is missing; give low and high, or options, or levels")
    return Range(**settings)


def model_from(settings: dict[str, Any], home: Path) -> Any:
    if settings.keys() == {"version"}:
        return None
    if ("command" in settings) == ("function" in settings):
        raise Mistake("[model] needs either command or function", "model")
    copied = {key: settings[key] for key in ("templates", "files") if key in settings}
    if "command" in settings:
        command = Command(settings["command"], **copied)
        command.home = home
        return command
    with under("model", "function"):
        file, _, name = str(settings["function"]).rpartition(":")
        if not file or not name.isidentifier():
            raise ValueError(f'write it as "model.py:simulate", got {settings["function"]!r}')
        if copied:
            raise ValueError(f"{next(iter(copied))} go with a command, and not with a function")
        if not callable(function := defined_in(Reference(str(home / file), name, {}))):
            raise ValueError(f"{name} is not a function")
        return function


def line_of(text: str, key: tuple[str, ...]) -> int | None:
    """Find each part of `key` in turn. `tomllib` keeps no positions."""
    code = re.sub(r"(?m)^\s*?#.*", lambda comment: "\n" * comment[0].count("\n"), text)
    position = None
    for part in key:
        name = re.escape(part)
        pattern = re.compile(
            rf"""(?m)(?:^|[\[{{,.])[ \t]*(["']?){name}\1[ \t]*[=.\]]|(["']){name}\2"""
        )
        if match := pattern.search(code, position or 0):
            position = match.end() - 1
    return None if position is None else code.count("\n", 0, position) + 1


def not_toml(path: Path, text: str, error: Exception) -> str:
    if not (match := re.search(r"(.*) \(at line (\d+), column \d+\)", str(error))):
        return f"{path} is not valid TOML: {str(error)[:200]}"
    line, hint = text.split("\n")[int(match[2]) - 1].strip(), ""
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        hint = "; use straight quotes"
    elif re.search(r"= *(True|False)\b", line):
        hint = "; write true and false in lower case"
    elif "\\" in line:
        hint = "; write / for \\ in paths"
    elif re.match(r"""[^="'\[]*[^\x00-\x7f][^=]*=|[\w-]+ +[\w-][^=]*=""", line):
        hint = "; put quotes around a name that has spaces or letters beyond ASCII"
    return f"{path}, line {match[2]}: {match[1]}, in: {line[:80]}{hint}"
