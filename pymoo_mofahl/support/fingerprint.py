"""The check of a model's code and settings, for edits that one design cannot show.

Code, numbers and single words are sure signs of an edit. Other text, objects of libraries and data
files may differ in an unchanged model, so they are only doubts, which lead to more controls.
"""

import ast
import os
import random
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from importlib import import_module
from pathlib import Path
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_mofahl.support import source_code
from pymoo_mofahl.support.arrays import scalar
from pymoo_mofahl.support.source_code import digest, file_name, is_installed

Fingerprint = dict[str, str]
"""For each function, file and setting, its hash. A number stands as it is.

A hash begins with "#", or with "?" if its part is doubtful.
"""
FILE = "the file "

VERSION = "model_version"
IGNORED = {
    Problem: {"cache", "elementwise_runner", "callback", VERSION, "xl", "xu", "vars"},
    Algorithm: {"output", "display", "verbose", "seed", "termination"},
}
"""Attributes that change no result, or that a description holds in its own way."""
WRAPPED = ("__wrapped__", "__func__", "__self__", "func", "args", "keywords", "pyfunc", "fget")
"""Where a library's wrapper keeps the user's function and its arguments."""
MUTATORS = {"append", "extend", "add", "update", "setdefault", "pop", "clear", "fill"}
RANDOM = (np.random.Generator, np.random.RandomState, random.Random)
DEEPEST, MOST_PARTS = 20, 2000


def fingerprint(model: Any, with_doubts: bool = True) -> Fingerprint:
    if (version := getattr(model, VERSION, None)) is not None:
        return {VERSION: digest(version)}
    walk = Walk(model)
    doubtful = walk.named(walk.doubtful).items() if with_doubts else ()
    parts = [*walk.parts.items(), *((name, found) for name, v in doubtful if (found := doubt(v)))]
    rest = {"the other settings": f"?{digest(parts[MOST_PARTS:])}"} if parts[MOST_PARTS:] else {}
    return dict(parts[:MOST_PARTS]) | rest


def doubt(value: Any) -> str | None:
    """Hash text or a library's object. A folder does not count, nor what changes by use."""
    with suppress(Exception):  # It is no path, or it cannot be pickled.
        if isinstance(value, str | os.PathLike):
            folder, name = os.path.split(text := os.fspath(value))
            is_place = os.path.isdir(text) or os.path.isabs(text) or os.path.isdir(folder)
            return (
                f"?{digest(name if is_place else text)}"
                if os.path.isfile(text) or not is_place
                else None
            )
        if not (isinstance(value, RANDOM) or hasattr(value, "rvs")):
            return f"?{import_module('joblib').hash(value)}"
    return None


def with_files(model: Fingerprint, files: Mapping[str, bool], home: Path) -> Fingerprint:
    """Add the files that the model has only read. One that it writes is no part, nor its name."""
    found = dict(model)
    for file, is_written in files.items() if VERSION not in model else ():
        with suppress(OSError, ValueError):  # Only a worker has it, or it is on another drive.
            name = FILE + Path(os.path.relpath(file, home)).as_posix()
            if is_written:
                own = f"?{digest(os.path.basename(file))}"
                found = {key: part for key, part in found.items() if key != name and part != own}
            elif name not in found:
                found[name] = f"?{source_code.file_digest(Path(file))}"
    return found


def with_stored_files(model: Fingerprint, old: Fingerprint | None, home: Path) -> Fingerprint:
    """Add the files that the model has read before, as they are today."""
    names = [name for name in old or () if name.startswith(FILE) and VERSION not in model]
    files = {str(home / name.removeprefix(FILE)): False for name in names}
    return dict.fromkeys(names, "?gone") | with_files(model, files, home)


def doubts(old: Fingerprint | None, new: Fingerprint | None) -> list[str]:
    """Name the doubtful parts that differ. One that only one of the two has is unknown."""
    pairs = ((name, was, (new or {}).get(name, was)) for name, was in (old or {}).items())
    return [name for name, was, now in pairs if was != now and "?" in (was[0], now[0])]


def edits(old: Fingerprint | None, new: Fingerprint | None) -> list[str]:
    """Name what has changed. A part that only one of the two has is unknown, and no edit."""
    if old is None or new is None:
        return []
    if VERSION in old | new:
        return [VERSION] if old.get(VERSION) != new.get(VERSION) else []
    return [
        name if "#" in was + new[name] else f"{name} was {was}, got {new[name]}"
        for name, was in old.items()
        if new.get(name, was) != was and "?" not in (was[0], new[name][0])
    ]


def is_users(item: type | ModuleType) -> bool:
    module = item if isinstance(item, ModuleType) else sys.modules.get(item.__module__)
    members = getattr(module, "__dict__", {})
    if file := members.get("__file__") or next(iter(members.get("__path__", ())), None):
        return not is_installed(file)
    return members.get("__name__") in ("__main__", None)


class Walk:
    """Follows a model to its code, and to the settings that the code names."""

    def __init__(self, model: Any) -> None:
        self.code: Fingerprint = {}
        self.settings: dict[tuple[str, ...], str] = {}
        self.doubtful: dict[tuple[str, ...], Any] = {}
        self.has_users_code = False
        self.written: set[str] = set()
        """What the code itself writes to, such as a counter or a cache. That is no setting."""
        self.seen: dict[Any, Any] = {}
        self.files: set[str] = set()
        self.takes_any_text = isinstance(model, Algorithm)
        self.visit((), model)
        self.parts = self.code | self.named(self.settings)

    def named(self, settings: dict[tuple[str, ...], Any]) -> dict[str, Any]:
        kept = (item for item in settings.items() if self.written.isdisjoint(item[0]))
        return {".".join(path) or "the class": value for path, value in kept}

    def visit(self, path: tuple[str, ...], value: Any) -> None:
        value = scalar(value)
        if isinstance(value, bool | int | float | None):
            is_of_this_start = isinstance(value, int | float) and (
                300 < value == os.getpid() or abs(value - time.time()) < 1e6
            )
            self.settings |= {} if is_of_this_start else {path: repr(value)[:100]}
        elif isinstance(value, str):
            if self.takes_any_text or value.replace("_", "").isalpha():
                self.settings[path] = f"#{digest(value)}"
            else:
                self.doubtful[path] = value
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self.settings[path] = f"#{digest(value.shape, value.tobytes())}"
        elif len(path) < DEEPEST:
            if isinstance(value, FunctionType | type | Enum):
                self.settings[path] = f"#{digest(getattr(value, '__name__', value))}"
            if isinstance(value, tuple) or id(value) not in self.seen:
                self.seen[id(value)] = value
                self.look_into(path, value)

    def look_into(self, path: tuple[str, ...], value: Any) -> None:
        members: Mapping[Any, Any] = {}
        if isinstance(value, FunctionType):
            members = self.function(value)
        elif isinstance(value, type):
            for kind in filter(is_users, value.__mro__):
                self.has_users_code = True
                for name, member in list(vars(kind).items()):
                    if isinstance(member, FunctionType) or not name.startswith(("__", VERSION)):
                        self.visit((kind.__name__, name), member)
        elif isinstance(value, dict):
            members = {key: item for key, item in list(value.items()) if type(key) in (str, int)}
            self.doubtful |= {path: value} if len(members) < len(value) else {}
        elif isinstance(value, list | tuple | np.ndarray):
            members = dict(enumerate(value.flat if isinstance(value, np.ndarray) else value))
        elif hasattr(type(value), "_model_parts"):  # Our own objects say what belongs to a model.
            members, files = value._model_parts()
            self.has_users_code = True
            for file in files:
                self.whole_file(file)
        elif isinstance(value, SimpleNamespace) or any(
            is_users(kind) or kind.__module__.startswith("pymoo") for kind in type(value).__mro__
        ):
            self.visit((*path, "class") if path else (), type(value))
            ignored = next((names for k, names in IGNORED.items() if isinstance(value, k)), ())
            members = {k: v for k, v in getattr(value, "__dict__", {}).items() if k not in ignored}
        elif not isinstance(value, ModuleType):
            if callable(value) or hasattr(type(value), "__get__"):
                members = {name: getattr(value, name) for name in WRAPPED if name in dir(value)}
            self.doubtful |= {} if members else {path: value}
        for name, member in members.items():
            self.visit((*path, str(name)), member)

    def function(self, function: FunctionType) -> dict[str, Any]:
        """Take in the function's source and globals. Return the other values that it holds."""
        code, file = function.__code__, function.__code__.co_filename
        held = {"defaults": function.__defaults__, "keywords": function.__kwdefaults__}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The cell is empty.
                held[name] = cell.cell_contents
        self.has_users_code |= not is_installed(file)
        if is_installed(file) or not (trees := source_code.definition(file, code)):
            return {name: value for name, value in held.items() if callable(value)}
        self.files.add(file)
        owner = f"{file_name(file)}: {function.__qualname__}"
        self.code[owner] = f"#{digest(self.code.get(owner), *source_code.tokens(trees))}"
        nodes = [node for tree in trees for node in ast.walk(tree)]
        if code.co_name not in ("__init__", "__post_init__"):
            self.written.update(name for node in nodes for name in written_by(node))
        names = [node for node in nodes if isinstance(node, ast.Name)]
        local = {node.id for node in names if not isinstance(node.ctx, ast.Load)}
        local |= {*code.co_freevars, *(node.arg for node in nodes if isinstance(node, ast.arg))}
        attributes = [node.attr for node in nodes if isinstance(node, ast.Attribute)]
        used = [node.id for node in names if node.id not in local]
        self.globals(function.__globals__, used, attributes)
        for imported in source_code.imported_files(trees[0], Path(file).parent):
            self.whole_file(imported)
        return held

    def globals(self, namespace: dict[str, Any], names: list[str], attributes: list[str]) -> None:
        """Of a user's module, only the `attributes` in use count."""
        for name in dict.fromkeys(name for name in names if name in namespace and name[:2] != "__"):
            self.files.add(file := namespace.get("__file__") or "")
            if not isinstance(value := namespace[name], ModuleType):
                self.visit((file_name(file).removesuffix(".py"), name), value)
            elif is_users(value):
                self.globals(vars(value), attributes, [a for a in attributes if a != name])

    def whole_file(self, path: Path) -> None:
        """Hash a file that is not loaded, with all the user's code that it imports."""
        if self.seen.setdefault(path.resolve(), path) is path:
            self.code[path.name] = (
                f"#{digest(self.code.get(path.name), source_code.file_digest(path))}"
            )
            if path.suffix == ".py":
                for file in source_code.imported_files(
                    source_code.parsed(path.read_bytes()), path.parent
                ):
                    self.whole_file(file)


def written_by(node: Any) -> list[str]:
    """Name the global, attribute or entry that a node of a syntax tree changes."""
    if isinstance(node, ast.Global | ast.Nonlocal):
        return node.names
    if isinstance(node, ast.Attribute) and node.attr in MUTATORS:
        node = node.value
    elif not isinstance(node, ast.Attribute | ast.Subscript) or isinstance(node.ctx, ast.Load):
        return []
    while isinstance(node, ast.Subscript):
        if isinstance(node.slice, ast.Constant) and isinstance(node.slice.value, str):
            return [node.slice.value]
        node = node.value
    return [getattr(node, "attr", getattr(node, "id", "?"))]


def stored_fingerprint(stored: Mapping[str, Any] | None) -> Fingerprint | None:
    """Up to 0.4.0 the parts were hashed otherwise. Those can be compared only with each other."""
    if not stored or "hashes" in stored:
        return dict(stored["hashes"]) if stored else None
    parts = (item for item in stored["parts"].items() if item[0] not in stored["state"])
    return {name if name == VERSION else f"0.4.0 {name}": value for name, value in parts}
