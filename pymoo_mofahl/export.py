"""Writes users' text into other formats so that it stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pymoo_mofahl.storage.bundle import atomic

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")

LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}"},  # These would be read as options of a preceding \\.
}


def one_line(text: Any) -> str:
    return " ".join(str(text).split())


def as_markdown(text: Any) -> str:
    r"""
    >>> print(as_markdown("a|b *c*"))
    a\|b \*c\*
    """
    escaped = re.sub(r"[\\`*_\[\]|#$~]", r"\\\g<0>", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def as_latex(text: Any) -> str:
    return "".join(LATEX.get(character, character) for character in one_line(text))


def as_label(text: Any) -> str:
    """Matplotlib reads `$` as mathematics, and hides a label that starts with `_`."""
    return re.sub("^_", " _", one_line(text).replace("$", r"\$"))


def as_cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + value if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value


def from_cell(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text


def write_text(path: Path, text: str) -> None:
    with atomic(path) as file:
        file.write(text.encode())


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(as_cell, row) for row in (header, *rows))
    write_text(path, text.getvalue())
