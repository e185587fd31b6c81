"""Takes a model's fingerprint, by following all the user's code and settings that it reaches."""

import ast
import dataclasses
import datetime
import dis
import io
import logging
import os
import platform
import random
import re
import sys
import time
import uuid
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import cache, cached_property, partialmethod
from importlib import metadata
from itertools import islice
from pathlib import Path, PurePath
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import psutil
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_mofahl.description import source_code
from pymoo_mofahl.description.command import Command
from pymoo_mofahl.description.fingerprint import (
    BYTECODE,
    CODE,
    DEFINITION,
    MEMBERS,
    STEP,
    VERSION,
    Fingerprint,
    digest,
)
from pymoo_mofahl.description.named_problem import NamedProblem
from pymoo_mofahl.description.source_code import is_installed, nested
from pymoo_mofahl.version import __version__

SINGLED_OUT = 64
"""So many members of a container get a part each. The rest share one."""
DEEPEST = 60
IGNORED = {
    Problem: {"cache", "elementwise_runner", "callback", "model_version", "xl", "xu", "vars"},
    Algorithm: {"output", "display", "verbose", "seed", "termination"},
}
"""Attributes that change no result, or that a description holds in its own way."""
NO_SETTINGS = (
    *(io.IOBase, logging.Logger, uuid.UUID, random.Random, type(os.environ)),
    *(np.random.Generator, np.random.RandomState),
)
IMPORTERS = {"import_module", "__import__"}
UNIQUE = re.compile(
    r"[0-9a-f]{8}(?:-?[0-9a-f]{4}){3}-?[0-9a-f]{12}|\d{4}-?\d\d-?\d\d[-_T ]\d[\d:._-]+"
)
"""A UUID, or a date and time, in a name."""


def fingerprint(model: Any) -> Fingerprint:
    """Return the fingerprint of a problem, or of any other object."""
    walk = Walk()
    if (version := getattr(model, "model_version", None)) is not None:
        return Fingerprint({VERSION: digest(version)})
    walk.visit([], model)
    return walk.finished()


def has_own_code(model: Any) -> bool:
    walk = Walk()
    walk.visit([], model)
    walk.finished()
    return walk.home is not None


@cache
def process_start(pid: int) -> float:
    return float(psutil.Process(pid).create_time()) - 2


def is_since_start(moment: float) -> bool:
    return process_start(os.getpid()) <= moment <= time.time() + 1


def is_users(item: Any) -> bool:
    """Say whether a class or a module is the user's own."""
    module = item if isinstance(item, ModuleType) else sys.modules.get(item.__module__)
    members = {} if module is None else vars(module)
    if file := members.get("__file__") or next(iter(members.get("__path__", ())), None):
        return not is_installed(file)
    if isinstance(item, type) and any(own_functions(item)):
        return True
    return getattr(module, "__name__", None) in ("__main__", None)


def own_functions(kind: type) -> Iterator[FunctionType]:
    for member in vars(kind).values():
        if isinstance(member, FunctionType) and not is_installed(member.__code__.co_filename):
            yield member


def file_name(file: str) -> str:
    """Name a file without its folder, which a move would change."""
    path = Path(file)
    if path.suffix != ".py" or path.parent.name.startswith("ipykernel_"):
        return "the code"
    return f"{path.parent.name}/{path.name}" if path.stem == "__init__" else path.name


class Walk:
    """Settings go by the path that leads to them, and code by its file and name."""

    def __init__(self) -> None:
        self.parts: dict[str, str] = {}
        self.libraries = {"python": platform.python_version(), "pymoo_mofahl": __version__}
        self.seen: dict[int, Any] = {}
        self.named: dict[tuple[int, str], Any] = {}
        self.waiting: deque[Any] = deque()
        self.places: list[tuple[list[str], str]] = []
        self.texts: set[str] = set()
        self.files: set[Path] = set()
        self.home: Path | None = None
        self.imports_by_name = False

    def finished(self) -> Fingerprint:
        while self.waiting:
            item = self.waiting.popleft()
            (self.function if isinstance(item, FunctionType) else self.users_class)(item)
        for path, text in self.places:
            self.note(path, " ".join(self.spellings(text)))
        for text in sorted(self.texts):
            self.code_named_by(text)
        return Fingerprint(self.parts, self.libraries)

    def note(self, path: list[str], hashes: str) -> None:
        key = STEP.join(path)
        while self.parts.setdefault(key, hashes) != hashes:  # Two lambdas, say.
            key = key.replace(STEP, f"'{STEP}", 1) if STEP in key else f"{key}'"

    def library(self, module: str | None) -> None:
        package = (module or "").partition(".")[0]
        if (
            package in sys.modules
            and package not in self.libraries
            and package not in sys.stdlib_module_names
        ):
            version = vars(sys.modules[package]).get("__version__")
            with suppress(metadata.PackageNotFoundError):
                self.libraries[package] = str(version or metadata.version(package))

    # Values.

    def visit(self, path: list[str], value: Any) -> None:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, Enum):
            self.visit(path, (type(value), value.name))
        elif isinstance(value, bool | int | float | complex | None):
            is_clock = type(value) in (int, float) and is_since_start(value)  # type: ignore[arg-type]
            is_ours = is_clock or (type(value) is int and 300 < value == os.getpid())
            self.note(path, repr(value)[:400] + " new" * is_ours)
        elif isinstance(value, datetime.datetime):
            self.note(path, digest(value) + " new" * is_since_start(value.timestamp()))
        elif isinstance(value, str | PurePath):
            self.texts.add(str(value))
            self.places.append((path, str(value)))
        elif isinstance(value, bytes | bytearray):
            self.note(path, digest(bytes(value)))
        elif isinstance(value, NO_SETTINGS) or len(path) > DEEPEST:
            self.note(path, "-")
        elif isinstance(value, FunctionType | BuiltinFunctionType | type | ModuleType):
            self.code(path, value)
        elif isinstance(value, tuple | frozenset) or id(value) not in self.seen:
            self.seen[id(value)] = value
            self.container(path, value)
        else:
            self.note(path, "again")

    def container(self, path: list[str], value: Any) -> None:
        if type(value) not in (dict, list, tuple, set, frozenset, np.ndarray):
            self.code([*path, "(class)"] if path else ["the class"], type(value))
        if isinstance(value, Command):
            for file in value.inputs():
                self.whole_file(file)
        members: Iterator[tuple[Any, Any]]
        if isinstance(value, np.ndarray):
            if value.size > SINGLED_OUT and not value.dtype.hasobject:
                self.note(path, digest(value.shape, np.ascontiguousarray(value).tobytes()))
                return
            self.note([*path, "(shape)"], digest(value.shape))
            members = enumerate(value.ravel().tolist())
        elif isinstance(value, Mapping):
            members = ((self.as_step(key), item) for key, item in list(value.items()))
        elif isinstance(value, list | tuple | deque):
            members = enumerate(list(value))
        elif isinstance(value, set | frozenset):
            members = iter(
                sorted(((self.as_step(item), item) for item in value), key=lambda m: m[0])
            )
        else:
            members = iter(self.attributes(value).items())
        limit = SINGLED_OUT * (1 if isinstance(value, list | tuple | deque) else 8)
        first = list(islice(members, limit if len(self.parts) < 5000 else 0))
        self.note([*path, MEMBERS], digest(*sorted(str(step) for step, _ in first)))
        for step, member in first:
            self.visit([*path, str(step)], member)
        self.together([*path, "(the rest)"], list(members))

    def together(self, path: list[str], members: list[tuple[Any, Any]]) -> None:
        """Give many members one part. Code among them still gets its own."""
        if members:
            outer, self.parts = (self.parts, self.places), {}
            self.places = []
            for step, member in members:
                self.visit([*path, str(step)], member)
            hashes = digest(self.parts, self.places)
            self.parts, self.places = outer
            self.note(path, hashes)

    def as_step(self, key: Any) -> str:
        text = key if isinstance(key, str) else repr(key)
        text = re.sub(" at 0x[0-9a-f]+", "", text)
        return text if len(text) < 40 and STEP not in text else digest(text)

    def attributes(self, value: Any) -> dict[str, Any]:
        if isinstance(value, MethodType):
            return {"function": value.__func__, "self": value.__self__}
        if isinstance(value, property):
            return {"get": value.fget, "set": value.fset}
        if isinstance(value, cached_property | partialmethod):
            return {name: vars(value).get(name) for name in ("func", "args", "keywords")}
        if isinstance(value, Command):
            return {"command": value.words}
        found = dict(getattr(value, "__dict__", {}))
        if isinstance(value, NamedProblem):  # Its terms are no part of its model.
            return {name: item for name, item in found.items() if name not in value.terms}
        for kind, ignored in IGNORED.items():
            if isinstance(value, kind):
                return {name: item for name, item in found.items() if name not in ignored}
        if is_users(type(value)):
            slots = (name for k in type(value).__mro__ for name in vars(k).get("__slots__", ()))
            return {name: getattr(value, name, None) for name in slots} | found
        for name in ("__func__", "py_func", "pyfunc", "__wrapped__"):  # A library's wrapper.
            if callable(inner := found.get(name) or getattr(type(value), name, None)):
                return {"wrapped": inner}
            if isinstance(value, staticmethod | classmethod):
                return {"wrapped": value.__func__}
        if hasattr(type(value), "to_numpy"):  # Its inner layout changes as pandas pleases.
            with suppress(Exception):
                labels = {name: list(getattr(value, name, ())) for name in ("columns", "index")}
                return {"values": value.to_numpy(), **labels}
        try:  # Whatever pickle would keep of it.
            reduced = value.__reduce_ex__(4)
        except Exception:  # A lock, a socket, a pool: no setting.
            return {}
        if isinstance(reduced, str):
            return {"name": reduced}
        state = reduced[2] if len(reduced) > 2 else None
        if isinstance(state, dict):
            return {k: v for k, v in state.items() if "version" not in str(k) and k != "_finalizer"}
        kept = [list(part) if isinstance(part, Iterator) else part for part in reduced[1:]]
        return dict(zip(("arguments", "state", "items", "pairs"), kept, strict=False))

    def spellings(self, text: str) -> list[str]:
        """Hash a text. One that may be a path also counts relative to the project."""
        forms = [text]
        if len(text) < 1000 and "\0" not in text and "\n" not in text:
            with suppress(OSError, ValueError):
                if os.sep in text or (text and Path(text).is_dir()):
                    forms.append(without_scratch(Path(text)))
                if Path(text).is_absolute():
                    for base in (Path.cwd(), self.home or Path.cwd()):
                        relative = os.path.relpath(text, base)
                        forms.append(without_scratch(Path(relative), base))
            forms.append(UNIQUE.sub("*", forms[-1]) if os.sep in text or "-" in text else forms[-1])
        return list(dict.fromkeys(map(digest, forms)))

    # Code.

    def code(self, path: list[str], item: Any) -> None:
        if isinstance(item, ModuleType):
            self.note(path, digest(item.__name__.rpartition(".")[2]))
            if not is_users(item):
                self.library(item.__name__)
            elif id(item) not in self.seen:
                self.seen[id(item)] = item
                for name in [name for name in vars(item) if not name.startswith("__")]:
                    self.global_value(vars(item), name)
            return
        self.note(path, digest(item.__name__))
        is_function = isinstance(item, FunctionType)
        if not is_installed(item.__code__.co_filename) if is_function else is_own_class(item):
            if id(item) not in self.seen:
                self.seen[id(item)] = item
                self.waiting.append(item)
            return
        self.library(item.__module__)
        if is_function and id(item) not in self.seen:  # A library's decorator may hold the user's.
            self.seen[id(item)] = item
            if (registry := vars(item).get("registry")) is not None:
                self.visit([*path, "registry"], list(registry.values()))
            wrapped = vars(item).get("__wrapped__")
            for name, value in ({"wrapped": wrapped} if wrapped else enclosed(item)).items():
                self.visit([*path, name], value)

    def users_class(self, kind: type) -> None:
        module = vars(sys.modules.get(kind.__module__, sys))
        files = (f.__code__.co_filename for f in own_functions(kind))
        file = next((f for f in files if f != "<string>"), module.get("__file__") or "")
        self.found_code_in(file)
        owner = f"{file_name(file)}: {kind.__qualname__}"
        self.visit([owner, "bases"], kind.__bases__)
        members = dict(vars(kind))
        for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
            members[f"{field.name} (factory)"] = field.default_factory
        is_generated = dataclasses.is_dataclass(kind) or issubclass(kind, tuple | Enum)
        for name, member in members.items():
            code = getattr(getattr(member, "__wrapped__", member), "__code__", None)
            is_written = code and not is_installed(code.co_filename)
            is_written = is_written and not (is_generated and code and code.co_filename[0] == "<")
            is_pythons = name.startswith(("__", "_abc_")) or (is_generated and name[0] == "_")
            if is_written or not (is_pythons or name == VERSION):
                value = member.value if isinstance(member, Enum) else member
                self.defined([f"{owner}.{name}"], value, file, name)

    def function(self, function: FunctionType) -> None:
        code, namespace = function.__code__, function.__globals__
        self.found_code_in(code.co_filename)
        name = getattr(code, "co_name", "")
        owner = function.__qualname__ if function.__name__ == name else name
        path = [f"{file_name(code.co_filename)}: {owner}"]
        trees = source_code.definition(code)
        if trees:
            self.note([*path, CODE], digest(*source_code.tokens(trees)))
        else:
            self.note([*path, BYTECODE], digest(source_code.instructions(code)))
        settings = {"defaults": function.__defaults__, "keywords": function.__kwdefaults__}
        own = {k: v for k, v in vars(function).items() if not k.startswith("__")}
        for key, value in {**settings, **enclosed(function), **own}.items():
            if value is not None and key != "__class__":
                self.visit([*path, key], value)
        for chain in global_chains(code):
            self.follow(namespace, chain)
        for inner in nested(code):
            self.texts.update(texts_in(inner))
            self.imports_by_name |= not IMPORTERS.isdisjoint(inner.co_names)
            if {"globals", "eval", "exec"} & set(inner.co_names):
                for key in [k for k, v in namespace.items() if isinstance(v, FunctionType)]:
                    self.global_value(namespace, key)
        for tree in trees or imports_in(code):
            for file in source_code.imported_files(tree, Path(code.co_filename)):
                self.whole_file(file)

    def follow(self, namespace: dict[str, Any], chain: list[str]) -> None:
        """Visit what `a.b.c` names. Of a user's module only the members in use count."""
        name, *rest = chain
        value = namespace.get(name)
        if rest and isinstance(value, ModuleType) and is_users(value) and rest[0] in vars(value):
            self.follow(vars(value), rest)
        elif name in namespace and name != "__name__":
            self.global_value(namespace, name)

    def global_value(self, namespace: dict[str, Any], name: str) -> None:
        if (id(namespace), name) not in self.named:
            self.named[id(namespace), name] = namespace
            file = namespace.get("__file__") or ""
            self.defined([f"{file_name(file)}: {name}"], namespace[name], file, name)

    def defined(self, path: list[str], value: Any, file: str, name: str) -> None:
        self.visit(path, value)
        if not callable(value) and (written := source_code.assignments(file, name)):
            self.note([*path, DEFINITION], written)

    def found_code_in(self, file: str) -> None:
        if self.home in (None, Path()):
            self.home = Path(file).absolute().parent if Path(file).suffix == ".py" else Path()

    def code_named_by(self, text: str) -> None:
        """Take in a script, or a module for `import_module`, that a setting or a constant names."""
        if len(text) > 1000 or "\0" in text or self.home is None:
            return
        with suppress(OSError, ValueError):
            for word in {text, *text.split()}:
                for path in (Path(word), self.home / word) if word.endswith(".py") else ():
                    if path.is_file() and not is_installed(str(path)) and not self.is_running(path):
                        self.whole_file(path)
            if self.imports_by_name:
                files = source_code.module_files(text, sys.path)
                if files and files[-1].stem == "__init__" and text.endswith("."):
                    files += sorted(files[-1].parent.glob("*.py"))
                for path in files:
                    self.whole_file(path)

    def is_running(self, path: Path) -> bool:
        """`__file__` is a way to find the project's folder, and not a script to run."""
        namespaces = (*self.named.values(), vars(sys.modules["__main__"]))
        files = (namespace.get("__file__") for namespace in namespaces)
        return any(file and Path(file).resolve() == path.resolve() for file in files)

    def whole_file(self, path: Path) -> None:
        """Hash code that is not loaded yet, with all that it imports."""
        if (path := path.resolve()) not in self.files:
            self.files.add(path)
            name = file_name(str(path)) if path.suffix == ".py" else path.name
            self.note([name, CODE], source_code.file_digest(path))
            if path.suffix == ".py" and (source := source_code.source_of(str(path))):
                for file in source_code.imported_files(source.tree, path):
                    self.whole_file(file)


def is_own_class(item: Any) -> bool:
    return isinstance(item, type) and is_users(item)


def enclosed(function: FunctionType) -> dict[str, Any]:
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # An empty cell.
            found[name] = cell.cell_contents
    return found


def global_chains(code: CodeType) -> Iterator[list[str]]:
    """Yield each global name that `code` reads, with the attributes that it then takes."""
    for inner in nested(code):
        chain: list[str] = []
        for step in dis.get_instructions(inner):
            if chain and step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                chain.append(step.argval)
            elif step.opname != "EXTENDED_ARG":
                if chain:
                    yield chain
                chain = [step.argval] if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") else []


def texts_in(code: CodeType) -> Iterator[str]:
    """Yield the texts that the code uses, which its docstring is not among."""
    for step in dis.get_instructions(code):
        if step.opcode in dis.hasconst:
            values = step.argval if isinstance(step.argval, tuple) else [step.argval]
            yield from (value for value in values if isinstance(value, str))


def imports_in(code: CodeType) -> list[ast.AST]:
    """Return the imports of a function that has no source."""
    steps = (step for inner in nested(code) for step in dis.get_instructions(inner))
    return [ast.Import([ast.alias(s.argval)]) for s in steps if s.opname == "IMPORT_NAME"]


def without_scratch(path: Path, base: Path = Path()) -> str:
    """Write * for each folder or file in `path` that this process has made as scratch space."""
    names, place = [], base
    for name in path.parts:
        place = place / name
        with suppress(OSError):
            status = place.stat()
            if name != ".." and is_since_start(status.st_ctime):
                is_private = not status.st_mode & 0o077 and re.search("[a-z0-9_]{8}", name)
                is_numbered = (
                    re.search(r"\d", name) and not any(place.iterdir()) if place.is_dir() else False
                )
                name = "*" if is_private or is_numbered else name
        names.append(re.sub(rf"(?<!\d){os.getpid()}(?!\d)", "*", name))
    return "/".join(names)
