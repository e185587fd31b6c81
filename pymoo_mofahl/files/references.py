"""How a problem or an algorithm is named: `name` or `file.py:Name`, then any `(n_var=10)`."""

import ast
import re
from pathlib import Path
from typing import Any, NamedTuple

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
        return (self.name if self.file else self.name.lower()) + f"({given})" * bool(given)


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
