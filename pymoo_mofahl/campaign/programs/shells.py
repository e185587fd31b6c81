"""Command lines for the system's shell, in which every word stays one word."""

import os
import re
import shlex
from collections.abc import Iterable

IS_WINDOWS = os.name == "nt"


def pasteable(words: Iterable[str]) -> str:
    """Return a command for people to paste."""
    return " ".join(map(for_cmd, words)) if IS_WINDOWS else shlex.join(words)


def for_cmd(word: str) -> str:
    """Quote a word that cmd.exe would split or act on.

    >>> for_cmd("1.5e-3"), for_cmd("1,4-dioxane"), for_cmd("")
    ('1.5e-3', '"1,4-dioxane"', '""')
    """
    return word if re.fullmatch(r"[\w.:+/\\-]+", word) else f'"{word}"'


def is_batch_file(program: str) -> bool:
    return IS_WINDOWS and program.lower().endswith((".bat", ".cmd"))


def check_for_batch_file(word: str) -> None:
    """cmd.exe acts on these signs even inside quotes."""
    if found := re.search(r'["%!\r\n]', word):
        raise ValueError(
            f"a batch file cannot be given {word!r}, since cmd.exe acts on its {found[0]!r}; "
            "pass that value in a template, or read it from input.json"
        )


def batch_line(words: list[str]) -> str:
    """Windows hands a batch file to cmd.exe, whose rules of quoting `subprocess` does not know."""
    for word in words:
        check_for_batch_file(word)
    shell = os.environ.get("COMSPEC", "cmd.exe")
    return f'"{shell}" /d /s /c ""{words[0]}" {" ".join(map(for_cmd, words[1:]))}"'
