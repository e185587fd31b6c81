"""Text for people to read: numbers with few digits, and users' words that stay text."""

import html
import os
import re
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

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


def as_html(text: Any) -> str:
    """A notebook reads what stands between two `$` of one element as mathematics."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(one_line(text)))


def html_table(rows: Iterable[Iterable[str]]) -> str:
    """The first row is the header. The cells are HTML already."""
    lines = (
        "".join(f"<td>{cell}</td>" if i else f"<th>{cell}</th>" for cell in row)
        for i, row in enumerate(rows)
    )
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def as_card(title: str, rows: Iterable[Iterable[Any]]) -> str:
    """Return what a notebook shows of an object."""
    return f"<p><b>{as_html(title)}</b></p>{html_table(map(as_html, row) for row in rows)}"


def as_latex(text: Any) -> str:
    return "".join(LATEX.get(character, character) for character in one_line(text))


def as_label(text: Any) -> str:
    """Matplotlib reads `$` as mathematics, and hides a label that starts with `_`."""
    return re.sub("^_", " _", one_line(text).replace("$", r"\$"))


def without_codes(text: Any) -> str:
    """Drop the codes by which a program colours what it prints."""
    return one_line(re.sub(r"\x1b\[[0-9;]*[A-Za-z]", "", str(text)))


def printable(text: Any) -> str:
    """Keep a model's control codes away from the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", one_line(text))


def as_figure(value: Any, digits: int = 4) -> str:
    """Write a value for people to read.

    >>> [as_figure(v) for v in (0.1 + 0.2, 47000.0, 123456.78, 2.2e-9, -0.0, float("nan"), "tin")]
    ['0.3', '47000', '123457', '2.2e-9', '0', '-', 'tin']
    """
    if value is None or (isinstance(value, float) and value != value):
        return "-"
    if not isinstance(value, float):
        return str(value)
    if 10 ** (digits - 1) <= abs(value) < 1e7:
        return f"{value:.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value + 0.0:.{digits}g}")


def first_few(words: Iterable[Any], most: int = 8, separator: str = ", ") -> str:
    """
    >>> first_few("abc", 2), first_few("ab", 2)
    ('a, b, ...', 'a, b')
    """
    shown = list(map(str, islice(words, most + 1)))
    return separator.join(shown if len(shown) <= most else [*shown[:most], "..."])


def as_setting(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{first_few(map(as_setting, value), 12)}]"
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if repr(value) == object.__repr__(value):
        return f"{type(value).__name__}(...)"
    return getattr(value, "__name__", None) or repr(value)


def as_call(owner: Any, settings: Mapping[str, Any]) -> str:
    """Write an object as a call with its settings, for `repr`. Those that are None are left out."""
    given = (f"{name}={as_setting(value)}" for name, value in settings.items() if value is not None)
    return f"{type(owner).__name__}({', '.join(given)})"
