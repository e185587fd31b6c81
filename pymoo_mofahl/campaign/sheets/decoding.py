"""The text of a file, in whatever encoding a person's program saved it."""

import codecs
import unicodedata
import warnings
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac_roman"),
    *("cp932", "gb18030", "cp949", "cp950"),
)


def unicode_encoding(data: bytes) -> str:
    """Name the Unicode encoding that `data` has, if it has one."""
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = (data[start:400:2].count(0) for start in (0, 1))
    if abs(even - odd) > len(data[:400]) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def read_text(path: Path, expected: Collection[str] = (), saved_as: str = "CSV UTF-8") -> str:
    return unicodedata.normalize("NFC", decoded(path, path.read_bytes(), expected, saved_as)[0])


def decoded(path: Path, data: bytes, expected: Collection[str], saved_as: str) -> tuple[str, str]:
    """Return the text and its encoding. Of code pages, the one with most `expected` words wins."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a workbook or an archive, not text; save it as {saved_as!r}")
    try:
        text = data.decode(encoding := unicode_encoding(data))
    except UnicodeDecodeError:
        text, encoding = ("\0", "") if 0 in data else from_code_page(path, data, expected, saved_as)
    if "\0" in text:
        raise ValueError(f"{path} is not text; save it as {saved_as!r}")
    return text.rstrip("\x1a").replace("\ufeff", ""), encoding


def from_code_page(
    path: Path, data: bytes, expected: Collection[str], saved_as: str
) -> tuple[str, str]:
    readings = {}
    for encoding in CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings[encoding] = data.decode(encoding)
    words = [word.casefold() for word in expected if not word.isascii()]
    found = {e: sum(word in text.casefold() for word in words) for e, text in readings.items()}
    best = max(found, key=found.__getitem__)
    if not found[best]:  # Nothing in a file names its code page, so say what was assumed.
        lines = enumerate(readings[best].splitlines(), start=1)
        number, line = next((number, line) for number, line in lines if not line.isascii())
        warnings.warn(
            f"{path} is not UTF-8, and was read as {best}. If line {number} is not "
            f"{line[:60]!r}, save the file as {saved_as!r}.",
            stacklevel=2,
        )
    return readings[best], best
