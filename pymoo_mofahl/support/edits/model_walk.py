"""Takes a model's fingerprint, by following all the user's code and settings that it reaches."""

import copyreg
import dataclasses
import datetime
import io
import logging
import os
import platform
import random
import re
import sys
import threading
import uuid
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from contextvars import ContextVar
from enum import Enum
from functools import cached_property, partialmethod
from importlib import metadata
from itertools import islice
from pathlib import Path, PurePath
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_mofahl.support.edits import bytecode, source_code
from pymoo_mofahl.support.edits.fingerprint import (
    BYTECODE,
    CODE,
    DEFINITION,
    MEMBERS,
    STEP,
    VERSION,
    Fingerprint,
    NamesItsParts,
    digest,
)
from pymoo_mofahl.support.edits.run_names import is_since_start, spellings
from pymoo_mofahl.support.edits.source_code import is_installed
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
LIBRARIES_OWN = {"_sklearn_version", "__version__", "_finalizer"}
IMPORTERS = {"import_module", "__import__"}
LOOKUPS = {"globals", "eval", "exec", "modules"}
"""With these, code can read a global whose name it has only as a text."""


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


def own_modules(model: Any) -> list[ModuleType]:
    """Return the user's imported modules that `model` takes code or values from."""
    walk = Walk()
    walk.visit([], model)
    walk.finished()
    files = walk.sources | {namespace.get("__file__") for namespace in walk.named.values()}
    return [
        module
        for name, module in list(sys.modules.items())
        if name not in ("__main__", "__mp_main__")
        and (file := getattr(module, "__dict__", {}).get("__file__"))
        and file in files
        and module.__name__ == name
    ]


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
        self.sources: set[str] = set()
        self.names_in_use: set[str] = set()
        self.searched: dict[int, dict[str, Any]] = {}

    def finished(self) -> Fingerprint:
        while self.waiting:
            item = self.waiting.popleft()
            (self.function if isinstance(item, FunctionType) else self.users_class)(item)
            if not self.waiting:
                self.found_by_search()
        for path, text in self.places:
            hashes = map(digest, spellings(text, self.home, self.sources))
            self.note(path, " ".join(dict.fromkeys(hashes)))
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
            self.note(path, repr(value)[:400] + (" new" if is_ours else ""))
        elif isinstance(value, datetime.datetime):
            self.note(path, digest(value) + (" new" if is_since_start(value.timestamp()) else ""))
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
        if isinstance(value, NamesItsParts):
            for file in value._model_files():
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
        text = key if isinstance(key, str) else spelled(key)
        text = re.sub(" at 0x[0-9a-fA-F]+", "", text)
        return text if len(text) < 40 and STEP not in text else digest(text)

    def attributes(self, value: Any) -> dict[str, Any]:
        if isinstance(value, MethodType):
            return {"function": value.__func__, "self": value.__self__}
        if isinstance(value, property):
            return {"get": value.fget, "set": value.fset}
        if isinstance(value, cached_property | partialmethod):
            return {name: vars(value).get(name) for name in ("func", "args", "keywords")}
        if isinstance(value, NamesItsParts):
            return value._model_settings()
        if isinstance(value, ContextVar):
            with suppress(LookupError):
                return {"value": value.get()}
        found = dict(getattr(value, "__dict__", {}))
        for kind, ignored in IGNORED.items():
            if isinstance(value, kind):
                return {name: item for name, item in found.items() if name not in ignored}
        if is_users(type(value)) or isinstance(value, threading.local):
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
            reducer: Any = copyreg.dispatch_table.get(type(value))
            reduced = value.__reduce_ex__(4) if reducer is None else reducer(value)
        except Exception:  # A lock, a socket, a pool: no setting.
            return {}
        if isinstance(reduced, str):
            return {"name": reduced}
        state = reduced[2] if len(reduced) > 2 else None
        if isinstance(state, dict):
            return {k: v for k, v in state.items() if k not in LIBRARIES_OWN}
        kept = [list(part) if isinstance(part, Iterator) else part for part in reduced[1:]]
        return dict(zip(("arguments", "state", "items", "pairs"), kept, strict=False))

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
            held = {"wrapped": wrapped} if wrapped else bytecode.enclosed(item)
            for name, value in held.items():
                self.visit([*path, name], value)

    def users_class(self, kind: type) -> None:
        module = vars(sys.modules.get(kind.__module__, sys))
        files = (f.__code__.co_filename for f in own_functions(kind))
        file = next((f for f in files if f != "<string>"), module.get("__file__") or "")
        self.found_code_in(file)
        owner = f"{file_name(file)}: {kind.__qualname__}"
        self.visit([owner, "bases"], kind.__bases__)
        if is_users(type(kind)):
            self.visit([owner, "metaclass"], type(kind))
        members = dict(vars(kind))
        for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
            if field.default_factory is not dataclasses.MISSING:  # Its type varies with Python.
                members[f"{field.name} (factory)"] = field.default_factory
        is_generated = dataclasses.is_dataclass(kind) or issubclass(kind, tuple | Enum)
        for name, member in members.items():
            code = getattr(getattr(member, "__wrapped__", member), "__code__", None)
            is_written = code and not is_installed(code.co_filename)
            is_written = is_written and not (is_generated and code and code.co_filename[0] == "<")
            is_pythons = name.startswith(("__", "_abc_")) or (is_generated and name[0] == "_")
            is_written = is_written and not name.startswith("__annotate")  # From Python 3.14.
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
            self.note([*path, BYTECODE], digest(bytecode.instructions(code)))
        settings = {"defaults": function.__defaults__, "keywords": function.__kwdefaults__}
        own = {k: v for k, v in vars(function).items() if not k.startswith("__")}
        for key, value in {**settings, **bytecode.enclosed(function), **own}.items():
            if value is not None and key != "__class__":
                self.visit([*path, key], value)
        for chain in bytecode.global_chains(code):
            self.follow(namespace, chain)
        for inner in bytecode.nested(code):
            self.texts.update(bytecode.texts_in(inner))
            self.names_in_use.update(inner.co_names)
            if not LOOKUPS.isdisjoint(inner.co_names):
                self.searched[id(namespace)] = namespace
        for tree in trees or bytecode.imports_in(code):
            for file in source_code.imported_files(tree, Path(code.co_filename)):
                self.whole_file(file)

    def found_by_search(self) -> None:
        """Visit what the code finds as it runs: a global by its name, or a class by its base."""
        texts = self.texts if self.searched else ()
        words = {word for text in texts for word in re.findall(r"\w+", text)}
        stems = tuple(word for word in words if word.endswith("_") and word.strip("_"))
        for namespace in list(self.searched.values()):
            for name, value in list(namespace.items()):
                is_named = name in words or name.startswith(stems)
                if isinstance(value, FunctionType) or (is_named and not name.startswith("__")):
                    self.global_value(namespace, name)
        if "__subclasses__" in self.names_in_use:
            for kind in list(filter(is_own_class, self.seen.values())):
                for subclass in type.__subclasses__(kind):
                    self.code([f"class {subclass.__qualname__}"], subclass)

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
        self.sources.add(file)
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
            if not IMPORTERS.isdisjoint(self.names_in_use):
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


def spelled(key: Any) -> str:
    """`repr`, but for the order within a set, which differs from one process to the next."""
    if isinstance(key, frozenset):
        return f"{{{', '.join(sorted(map(spelled, key)))}}}"
    if type(key) is tuple:
        return f"({', '.join(map(spelled, key))}{(',' if len(key) == 1 else '')})"
    return repr(key)
