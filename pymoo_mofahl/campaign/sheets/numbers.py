"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "-", "--", "\\n"}
EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""A number such as 1,234, whose mark may group thousands or start the decimals."""
DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(?:e[-+]?\d+)?")
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])(?:\d{2,3}\1)*\d{3}(?!\1)([.,]\d*)?")
SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2014": "-", "\u2019": "'", "\u221e": "inf"})


def tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(SIGNS).replace("\u200b", "")
    return text.strip().lstrip("'").lower()


def ungrouped(text: str) -> str:
    """Drop marks that can only be thousands separators."""
    match = None if EITHER.fullmatch(text) else GROUPED.fullmatch(text)
    return text.replace(match[1], "") if match else text


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """Return the marks that some number among `cells` can only have as its decimal one."""
    texts = (ungrouped(tidy(cell)) for cell in cells if isinstance(cell, str))
    clear = (DECIMAL.fullmatch(text) for text in texts if not EITHER.fullmatch(text))
    return {match[1] for match in clear if match}


def decimal_mark(cells: Iterable[Any]) -> str | None:
    return min(decimal_marks(cells), default=None)


def as_number(cell: Any, mark: str | None, *, is_whole: bool = False) -> float:
    """Return the cell's number, or NaN if it has none. An error is a phrase for a message.

    >>> as_number("1.234,5", ","), as_number("30,000", ".", is_whole=True), as_number("n/a", ".")
    (1234.5, 30000.0, nan)
    """
    text = ungrouped(tidy(str(cell)))
    if text in MISSING:
        return math.nan
    if isinstance(cell, str) and EITHER.fullmatch(text) and (mark or ".") not in text:
        if not (is_whole and mark):
            raise ValueError("is ambiguous; save the file with no thousands separator")
        text = re.sub("[.,]", "", text)
    try:
        return float(text.replace(",", ".").replace("_", "!") if isinstance(cell, str) else cell)
    except (TypeError, ValueError):
        raise ValueError("must be a number") from None
