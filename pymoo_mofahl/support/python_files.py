"""References such as `file.py:Name(n_var=10)`, and loading what they name."""

import ast
import os
import re
import sys
import traceback
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle
from pymoo.core.problem import Problem

from pymoo_mofahl.support import checks

CALL = re.compile(r"(?:(?P<file>.+?):)?(?P<name>[\w-]+)\s*(?P<call>\(.*\))", re.DOTALL)


class Reference(NamedTuple):
    file: str | None
    name: str
    arguments: dict[str, Any]

    @classmethod
    def of(cls, text: str) -> "Reference":
        """
        >>> Reference.of("models/beam.py:Beam(load=2.5, metal='tin')")
        Reference(file='models/beam.py', name='Beam', arguments={'load': 2.5, 'metal': 'tin'})
        """
        if is_problem_file(text):
            return cls(text.strip(), Path(text.strip()).stem, {})
        if match := CALL.fullmatch(text.strip()):
            return cls(match["file"], match["name"], keywords_in(match["call"], text))
        file, _, name = text.strip().rpartition(":")
        if "=" in name or "(" in name:
            raise ValueError(f"give arguments as in 'dtlz2(n_var=14, n_obj=5)', got {text!r}")
        if name.endswith(".py") or (":" in text and not (file and name.isidentifier())):
            raise ValueError(f"name the class as well, as in file.py:ClassName; got {text!r}")
        return cls(file or None, name, {})

    @property
    def path(self) -> Path:
        return Path(self.file or "").expanduser().resolve()

    @property
    def label(self) -> str:
        """The name in tables."""
        given = ", ".join(f"{name}={value}" for name, value in self.arguments.items())
        return (self.name if self.file else self.name.lower()) + (f"({given})" if given else "")


def is_problem_file(text: str) -> bool:
    return text.strip().lower().endswith(".toml")


def keywords_in(call: str, text: str) -> dict[str, Any]:
    """Read literal values, and run no code. A bare word is a string."""

    def value_of(node: ast.expr) -> Any:
        return node.id if isinstance(node, ast.Name) else ast.literal_eval(node)

    try:
        parsed = ast.parse(f"f{call}", mode="eval").body
        if isinstance(parsed, ast.Call) and isinstance(parsed.func, ast.Name) and not parsed.args:
            return {str(keyword.arg): value_of(keyword.value) for keyword in parsed.keywords}
    except (SyntaxError, ValueError):
        pass
    raise ValueError(f"arguments must be name=value with plain values, got {text!r}")


folders_in_use: dict[str, None] = {}  # In order of use, since the latest hides the others.


def problem_from(reference: Reference) -> Problem:
    """Return the named problem; a class or function is called with the reference's arguments."""
    found = defined_in(reference)
    if not isinstance(found, Problem) or reference.arguments:
        found = built(reference, found)
    return checks.operator(reference.name, found, Problem)


def defined_in(reference: Reference) -> Any:
    file, name = reference.file, reference.name
    if not reference.path.is_file():
        raise ValueError(f"there is no file {file!r}")
    try:
        module = run_file(reference.path)
    except (Exception, SystemExit) as error:
        raise ValueError(f"{file} could not be loaded: {placed(error, reference)}") from error
    if name not in vars(module):
        public = [key for key, value in vars(module).items() if callable(value)]
        raise ValueError(f"{file} does not define {name!r}; {checks.suggestion(name, public)}")
    return vars(module)[name]


def built(reference: Reference, make: Callable[..., Any], **kwargs: Any) -> Any:
    try:
        return make(**kwargs | reference.arguments)
    except Exception as error:
        cause = placed(error, reference)
        raise ValueError(f"{reference.label} could not be built: {cause}") from error


def placed(error: BaseException, reference: Reference) -> str:
    """Describe `error` with the line of the user's code at which it arose."""
    kind = type(error).__name__
    if isinstance(error, SyntaxError) and error.lineno:
        where = f"{Path(error.filename or '').name}, line {error.lineno}"
        return f"{kind}: {error.msg}, in {where}: {(error.text or '').strip()}"
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if (path := Path(frame.filename)).parent == reference.path.parent:
            return f"{kind}: {error}, in {path.name}, line {frame.lineno}: {frame.line}"
    return f"{kind}: {error}"


def run_file(path: Path) -> ModuleType:
    """Run the file as a module. Workers get its classes by value, so later edits cannot reach them.

    It takes the file's name if that is free, since `multiprocessing` looks functions up by it.
    """
    import_from([path.parent])
    name = path.stem
    if "__source__" in getattr(sys.modules.get(name), "__dict__", ()):
        del sys.modules[name]
    spec = name.isidentifier() and name not in sys.modules and find_spec(name)
    module = ModuleType(name if spec and spec.origin == str(path) else f"problem_file_{name}")
    source = path.read_bytes()
    vars(module).update(__file__=str(path), __source__=source)
    sys.modules[module.__name__] = module
    cloudpickle.register_pickle_by_value(module)
    exec(compile(source, path, "exec"), vars(module))
    return module


def home_of(name: str) -> str | None:
    """Return the folder from which a loaded module, or its package, was imported."""
    file = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
    if not isinstance(file, str):
        return None
    depth = name.count(".") + 1 + file.endswith("__init__.py")
    return file.rsplit(os.sep, depth)[0]


def import_from(folders: Sequence[Path]) -> None:
    """Let imports find the modules in `folders`, and not their namesakes beside an earlier file."""
    known = folders_in_use.keys() | set(map(str, folders))
    loaded = list(sys.modules) if len(known) > 1 else []  # One folder has no namesakes.
    homes = {name: home for name in loaded if (home := home_of(name)) in known}
    for folder in folders:
        others = folders_in_use.keys() - {str(folder)}
        for name, home in homes.items():
            top = name.partition(".")[0]
            if home in others and any((folder / form).exists() for form in (top, f"{top}.py")):
                sys.modules.pop(name, None)
        place = next((i for i, entry in enumerate(sys.path) if entry in others), len(sys.path))
        if str(folder) not in sys.path[:place]:
            later = [entry for entry in sys.path[place:] if entry != str(folder)]
            sys.path[place:] = [str(folder), *later]
        folders_in_use[str(folder)] = folders_in_use.pop(str(folder), None)
