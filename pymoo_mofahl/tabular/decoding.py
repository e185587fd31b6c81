"""The text of a file, in whatever encoding a person's program saved it."""

import locale
from pathlib import Path

from charset_normalizer import from_bytes

# Among all the code pages that exist, a short file is often taken for another.
ENCODINGS = [
    "utf_8",
    "utf_16",
    "utf_16_le",
    "utf_16_be",
    "cp1252",
    "latin_1",
    locale.getpreferredencoding(),
]


def encoding_of(data: bytes) -> str:
    """Return a codec that keeps a byte-order mark, and so writes the same bytes back."""
    found = from_bytes(data, cp_isolation=ENCODINGS, threshold=100, preemptive_behaviour=False)
    # What is valid UTF-8 is UTF-8, however odd its signs look. A table in UTF-16 has zero bytes.
    names = (match.encoding for match in found)
    name = min(names, key=lambda name: (("16" in name) != (0 in data), name != "utf_8"))
    return name + ("_le" if data[0] == 0xFF else "_be") if name == "utf_16" else name


def text_of(path: Path, data: bytes, encoding: str) -> str:
    if "\0" in (text := data.decode(encoding)):
        raise ValueError(f"{path} is not text; save it as UTF-8, or a table as CSV UTF-8 or .xlsx")
    return text.rstrip("\x1a").replace("\ufeff", "")
