"""Finds a user's own code, and hashes it without its comments, docstrings and layout."""

import ast
import hashlib
import json
import linecache
import sys
import sysconfig
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from importlib.machinery import PathFinder
from importlib.util import decode_source
from itertools import islice
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple
from urllib.parse import urlparse
from urllib.request import url2pathname

from pymoo_mofahl.support.edits.bytecode import instructions, nested
from pymoo_mofahl.support.edits.fingerprint import digest

PACKAGE = Path(__file__).resolve().parents[2]
STANDARD_LIBRARY = {Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "platstdlib")}
LARGEST_READ = 2**31
"""A larger file is hashed in blocks, as it is."""
FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)


@cache
def is_installed(file: str) -> bool:
    """Say whether `file` belongs to Python, a library or this package, and not to the user."""
    if file.startswith("<"):
        return file.startswith("<frozen")
    path = Path(file).resolve()
    if path.is_relative_to(PACKAGE):
        return True
    for place, folder in enumerate(path.parts):
        if folder in ("site-packages", "dist-packages") and place + 1 < len(path.parts):
            return path.parts[place + 1] not in built_here(Path(*path.parts[: place + 1]))
    return any(path.is_relative_to(folder) for folder in STANDARD_LIBRARY)


@cache
def built_here(site: Path) -> set[str]:
    """Name the packages that were installed from a folder of this machine: the user's own."""
    found: set[str] = set()
    for origin in site.glob("*.dist-info/direct_url.json"):
        with suppress(OSError, ValueError, KeyError):
            url = urlparse(json.loads(origin.read_bytes())["url"])
            if url.scheme == "file" and Path(url2pathname(url.path)).is_dir():
                record = origin.with_name("RECORD").read_text(encoding="utf-8").splitlines()
                found.update(line.split(",")[0].split("/")[0] for line in record)
    return found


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


class ParsedFile(NamedTuple):
    tree: ast.Module
    codes: list[CodeType]


@lru_cache(maxsize=256)
def parsed(text: str) -> ParsedFile | None:
    with suppress(SyntaxError, ValueError, RecursionError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tree = ast.parse(text)
        flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
        return ParsedFile(tree, list(nested(compile(tree, "", "exec", flags, dont_inherit=True))))
    return None


def source_of(file: str) -> ParsedFile | None:
    """Read a file, or the notebook cell that goes by that name."""
    try:
        return parsed(decode_source(Path(file).read_bytes()))
    except (OSError, SyntaxError, ValueError):
        return parsed("".join(linecache.getlines(file))) if file != "<string>" else None


def definition(code: CodeType) -> list[ast.AST]:
    """Return the source of a function. None is found if its file was edited after it was loaded."""
    source = source_of(code.co_filename)
    if source is None:
        return []
    namesakes = [other for other in source.codes if other.co_name == code.co_name]
    namesakes.sort(key=lambda other: abs(other.co_firstlineno - code.co_firstlineno))
    same = (o for o in namesakes if o == code or instructions(o) == instructions(code))
    line = next((other.co_firstlineno for other in same), None)
    return [
        node
        for node in ast.walk(source.tree)
        if isinstance(node, FUNCTIONS)
        and getattr(node, "name", "<lambda>") == code.co_name
        and min(n.lineno for n in (node, *getattr(node, "decorator_list", ()))) == line
    ]


def assignments(file: str, name: str) -> str | None:
    """Hash the statements outside functions that give `name` a value."""
    source = source_of(file)
    statements: list[ast.AST] = [] if source is None else list(source.tree.body)
    found: list[str] = []
    for statement in statements:
        if isinstance(statement, ast.Assign | ast.AnnAssign | ast.AugAssign):
            targets = getattr(statement, "targets", None) or [statement.target]  # type: ignore[union-attr]
            if any(getattr(n, "id", None) == name for target in targets for n in ast.walk(target)):
                found += tokens(statement)
        elif not isinstance(statement, FUNCTIONS):
            statements += [n for n in ast.iter_child_nodes(statement) if isinstance(n, ast.stmt)]
    return digest(*found) if found else None


def module_files(name: str, folders: Sequence[str]) -> list[Path]:
    """Return the user's files that importing `name` would run. It imports nothing."""
    found, search = [], list(folders)
    for part in filter(None, name.split(".")):
        spec = PathFinder.find_spec(part, search) if part.isidentifier() else None
        if spec is None or (spec.origin and is_installed(spec.origin)):
            break
        found += [Path(spec.origin)] if spec.origin else []
        search = list(spec.submodule_search_locations or ())
    return found


def imported_files(tree: ast.AST, file: Path) -> Iterator[Path]:
    """Yield the user's files that the import statements in `tree` name."""
    if not any(isinstance(node, ast.Import | ast.ImportFrom) for node in ast.walk(tree)):
        return
    # The code may add a subfolder to the search path before it imports.
    subfolders = islice(file.parent.glob("[!.]*/"), 100) if file.suffix == ".py" else ()
    anywhere = [*sys.path, str(file.parent), *sorted(map(str, subfolders))]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from module_files(alias.name, anywhere)
        elif isinstance(node, ast.ImportFrom):
            home = file.absolute().parents[node.level - 1] if node.level else None
            for alias in node.names:
                name = f"{node.module or ''}.{alias.name}"
                yield from module_files(name, anywhere if home is None else [str(home)])
            if home and not node.module and (home / "__init__.py").exists():
                yield home / "__init__.py"


def file_digest(path: Path) -> str:
    """Hash a file. The comments of Python code, and the way that lines end, do not count."""
    if path.suffix == ".py" and (source := source_of(str(path))):
        return digest(*tokens(source.tree))
    if path.stat().st_size > LARGEST_READ:
        sha = hashlib.sha256()
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                sha.update(block)
        sha.update(b"\0")  # As `digest` does.
        return sha.hexdigest()[:12]
    data = path.read_bytes()
    return digest(
        data if b"\0" in data else data.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
    )
