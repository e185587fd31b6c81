"""Finds a user's own code, and hashes it without its comments, docstrings and layout."""

import ast
import hashlib
import linecache
import sys
import sysconfig
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType
from typing import Any

LIBRARIES = [Path(sysconfig.get_path("stdlib")).resolve(), Path(__file__).resolve().parents[1]]


def digest(*values: Any) -> str:
    sha = hashlib.sha256()
    for value in values:
        data = value if isinstance(value, bytes) else str(value).encode(errors="backslashreplace")
        sha.update(data + b"\0")
    return sha.hexdigest()[:12]


@lru_cache(10_000)
def is_installed(file: str) -> bool:
    """Say whether `file` belongs to Python, a library or this package, and not to the user."""
    path = Path(file).resolve()
    is_in_a_site = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return is_in_a_site or file.startswith("<frozen") or any(map(path.is_relative_to, LIBRARIES))


def file_name(file: str) -> str:
    """Name a file without its folder, which a move would change."""
    path = Path(file)
    is_a_cell = path.suffix != ".py" or path.parent.name.startswith("ipykernel_")
    return "your code" if is_a_cell else path.name


def tokens(node: Any, in_text: bool = False) -> Iterator[str]:
    """Spell out a syntax tree alike in every version of Python, which adds only empty fields."""
    if isinstance(node, list):
        for item in node:
            is_remark = isinstance(item, ast.Expr) and isinstance(item.value, ast.Constant)
            is_void = isinstance(item, ast.Constant) and item.value == "" and in_text
            if not (is_remark or is_void or isinstance(item, ast.Pass)):
                yield from tokens(item)
    elif isinstance(node, ast.Constant):
        yield ascii(node.value)
    elif isinstance(node, ast.AST):
        yield f"{type(node).__name__}("
        for name, value in ast.iter_fields(node):
            is_empty = value in (None, []) or (name == "is_lazy" and not value)
            if name not in ("annotation", "returns", "ctx") and not is_empty:
                yield name
                yield from tokens(value, isinstance(node, ast.JoinedStr))
        yield ")"
    else:
        yield str(node)


def parsed(text: str | bytes) -> ast.Module:
    with suppress(SyntaxError, ValueError, RecursionError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ast.parse(text)
    return ast.Module([], [])


@cache
def definition(file: str, code: CodeType) -> list[Any]:
    """Return a function's source, from its file or its notebook's cell, as it was first seen."""
    linecache.checkcache(file)
    return [
        node
        for node in ast.walk(parsed("".join(linecache.getlines(file))))
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and getattr(node, "name", "<lambda>") == code.co_name
        and min(n.lineno for n in (node, *getattr(node, "decorator_list", ())))
        == code.co_firstlineno
    ]


def imported_files(tree: ast.AST, folder: Path) -> Iterator[Path]:
    """Yield the user's files that the import statements in `tree` name. It imports nothing."""
    for node in ast.walk(tree):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            search = [str(folder), *sys.path]
            for part in filter(
                None, f"{getattr(node, 'module', '') or ''}.{alias.name}".split(".")
            ):
                spec = PathFinder.find_spec(part, search)
                if spec is None or (spec.origin and is_installed(spec.origin)):
                    break
                yield from [Path(spec.origin)] if spec.origin else []
                search = list(spec.submodule_search_locations or ())


def file_digest(path: Path) -> str:
    """Hash a file, or of a huge one its start and size. The way that lines end does not count."""
    with path.open("rb") as file:
        data = file.read(2**28)
    if path.suffix == ".py":
        return digest(*tokens(parsed(data)))
    rest = path.stat().st_size - len(data)
    return digest(data.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n"), rest)
