"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any

from babel.numbers import parse_decimal

MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "-", "--", "\\n"}
CONVENTIONS = {"en_US": ".", "en_IN": ".", "de_DE": ","}
"""The ways to write a number, each with its decimal mark."""
PLAIN = re.compile(r"-?(0\.\d+|\d+\.(\d\d?|\d{4,}))(e[-+]?\d{1,3})?", re.ASCII)
SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2014": "-", "\u2019": "'", "\u221e": "inf"})


def tidy(cell: Any) -> str:
    if not (text := str(cell)).isascii():
        text = unicodedata.normalize("NFKC", text).translate(SIGNS).replace("\u200b", "")
    return text.strip().lstrip("'").lower()


def is_blank(cell: Any) -> bool:
    return tidy(cell) in MISSING


@lru_cache(2**17)
def readings(text: str) -> dict[str, float]:
    """Return what a text means under each decimal mark that it may have.

    >>> readings("1.200"), readings("1 234,5"), readings("1.2.3")
    ({'.': 1.2, ',': 1200.0}, {',': 1234.5}, {})
    """
    if PLAIN.fullmatch(text):  # Most are, and Babel is slow.
        return {".": float(text)}
    found, text = {}, re.sub(r"^\+|(?<=\d)[ '](?=\d{3}\b)", "", tidy(text)).replace("_", "!")
    for locale, mark in CONVENTIONS.items():
        with suppress(ValueError, ArithmeticError):
            found[mark] = float(parse_decimal(text, locale, strict=True))
    return found


def is_doubtful(text: str) -> bool:
    return len(set(readings(text).values())) > 1


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """Return the marks that some number among `texts` can only have as its decimal one."""
    return {mark for text in texts if len(readings(text)) == 1 for mark in readings(text)}


def as_number(cell: Any, mark: str | None) -> float:
    """Return the cell's number, or NaN if it has none. An error is a phrase for a message."""
    if is_blank(cell):
        return math.nan
    with suppress(TypeError, StopIteration):
        if not isinstance(cell, str):
            return float(cell)
        if not is_doubtful(cell):
            return next(iter(readings(cell).values()))
        if mark is None:
            raise ValueError(
                f"is ambiguous; write {max(readings(cell).values(), key=abs):g} or {cell}0"
            )
        return readings(cell)[mark]
    raise ValueError("must be a number")
