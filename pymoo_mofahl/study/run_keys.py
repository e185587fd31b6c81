"""The keys of a study's runs. Installed code counts by its version, so an upgrade runs it again."""

import hashlib
import sys
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_mofahl.description.description import describe
from pymoo_mofahl.support.edits.bytecode import enclosed
from pymoo_mofahl.support.edits.fingerprint import Fingerprint
from pymoo_mofahl.support.edits.model_walk import fingerprint, has_own_code
from pymoo_mofahl.version import __version__

IGNORED = {
    Problem: {"cache", "elementwise_runner"},
    Algorithm: {"output", "display", "verbose", "seed", "termination"},
}
"""Attributes that change no result. Stored keys depend on this list, so it must stay as it is."""


def key_of(item: Problem | Algorithm) -> str:
    """Return the key of a problem or an algorithm. The user's own goes by its fingerprint."""
    described = describe(item) if isinstance(item, Problem) else None
    is_declared = described is not None and (
        described.form == "named" or hasattr(item, "model_version")
    )
    if not is_declared and not has_own_code(item):
        return key(item)
    model = fingerprint(item)
    used = sorted(filter(None, (provider(kind.__module__) for kind in type(item).__mro__)))
    return key(model.key(), used, str(described and described.as_json()))


class Keys:
    """A study's keys. State that a model changes by running, such as a counter, is no edit."""

    def __init__(self) -> None:
        self.known: dict[Hashable, tuple[Any, Fingerprint, str]] = {}

    def of(self, name: Hashable, item: Problem | Algorithm) -> str:
        """Return the key of `item` as it is now."""
        if not has_own_code(item):
            return key_of(item)
        now = fingerprint(item)
        if name in self.known:
            same, before, found = self.known[name]
            if same == self.terms(item) and before.state and not before.edits(now):
                return found
        self.known[name] = self.terms(item), now, (found := key_of(item))
        return found

    def note_state(self, name: Hashable, item: Problem | Algorithm) -> None:
        """Call this after the runs."""
        if name in self.known:
            terms, before, found = self.known[name]
            self.known[name] = terms, before.having_run(fingerprint(item)), found

    @staticmethod
    def terms(item: Problem | Algorithm) -> Any:
        return describe(item).as_json() if isinstance(item, Problem) else None


def key(*values: Any) -> str:
    """Return a short hash. It starts with a letter, so a spreadsheet keeps it as text."""
    digest = hashlib.sha256()
    for token in tokens(values, {}):
        digest.update(token if isinstance(token, bytes) else token.encode(errors="replace"))
        digest.update(b"\0")
    return "k" + digest.hexdigest()[:15]


def tokens(value: Any, visited: dict[int, tuple[int, Any]]) -> Iterator[str | bytes]:
    if isinstance(value, str | bytes | int | float | complex | np.generic | Path | None):
        yield repr(value.item() if isinstance(value, np.generic) else value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (f"{value.dtype}{value.shape}", value.tobytes())
    elif isinstance(value, set | frozenset):
        yield from sorted(map(key, value))
    elif id(value) in visited:
        yield f"seen {visited[id(value)][0]}"
    else:
        if not isinstance(value, tuple):  # Python shares equal tuples as it pleases.
            visited[id(value)] = len(visited), value
        for part in ["(", *parts(value), ")"]:
            yield from tokens(part, visited)


def parts(value: Any) -> list[Any]:
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, FunctionType):
        return [value.__qualname__, provider(value.__module__), list(enclosed(value).values())]
    if isinstance(value, type):
        return [value.__qualname__, provider(value.__module__), *value.__bases__]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple | np.ndarray):
        return list(value)
    for kind, ignored in IGNORED.items():
        if isinstance(value, kind):
            return [type(value), {k: v for k, v in vars(value).items() if k not in ignored}]
    try:  # Whatever pickle would keep of it.
        reduced = value.__reduce_ex__(2)
    except Exception:  # A lock, a socket, a pool: no setting.
        return [type(value)]
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def source_digest(package: Path) -> str:
    """Hash the source files that can change a run's result."""
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        if (
            not path.relative_to(package)
            .as_posix()
            .startswith(("cli/", "plots/", "campaign/report/", "study/"))
        ):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


# Read on import, since a later edit does not reach the code that is running.
OWN_VERSION = f"{__version__}+{source_digest(Path(__file__).parents[1])}"


@cache
def provider(module: str | None) -> str | None:
    """Name the installed package that holds `module`, with its version; None for loose code."""
    package = (module or "").partition(".")[0]
    if package in sys.stdlib_module_names:
        return "python"
    if package == "pymoo_mofahl":
        return f"{package} {OWN_VERSION}"
    found = sys.modules.get(package)
    folders = Path(getattr(found, "__file__", None) or "").parts
    if not {"site-packages", "dist-packages"} & set(folders):
        return None
    with suppress(metadata.PackageNotFoundError):
        return f"{package} {getattr(found, '__version__', None) or metadata.version(package)}"
    return None
