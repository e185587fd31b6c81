"""Writes users' text into other formats so that it stays text."""

import re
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


def as_latex(text: Any) -> str:
    return "".join(LATEX.get(character, character) for character in one_line(text))


def as_label(text: Any) -> str:
    """Matplotlib reads `$` as mathematics, and hides a label that starts with `_`."""
    return re.sub("^_", " _", one_line(text).replace("$", r"\$"))


def printable(text: Any) -> str:
    """Keep a model's control codes away from the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", one_line(text))
