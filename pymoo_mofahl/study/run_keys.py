"""The keys of a study's runs. Installed code counts by its version, so an upgrade runs it again."""

import hashlib
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_mofahl.description.description import describe
from pymoo_mofahl.support.arrays import scalar
from pymoo_mofahl.support.fingerprint import VERSION, Walk, fingerprint
from pymoo_mofahl.support.source_code import is_installed
from pymoo_mofahl.version import __version__


def key_of(item: Problem | Algorithm) -> str:
    parts = fingerprint(item) if getattr(item, VERSION, None) is not None else Walk(item).parts
    used = {provider(kind.__module__) for kind in type(item).__mro__} - {None}
    terms = describe(item).as_json() if isinstance(item, Problem) else None
    return key(str(sorted(parts.items())), str(sorted(map(str, used))), str(terms))


def key(*values: Any) -> str:
    """Hash texts and numbers. The key starts with a letter, so a spreadsheet keeps it as text."""
    words = (repr(scalar(v)) for v in ("(", *values, ")"))
    return (
        "k"
        + hashlib.sha256("".join(f"{w}\0" for w in words).encode(errors="replace")).hexdigest()[:15]
    )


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
    if not is_installed(getattr(found, "__file__", None) or ""):
        return None
    with suppress(metadata.PackageNotFoundError):
        return f"{package} {getattr(found, '__version__', None) or metadata.version(package)}"
    return None
