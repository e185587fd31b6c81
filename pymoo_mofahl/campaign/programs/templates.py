"""Files and words in which `${name}` stands for the value of a variable."""

import re
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from pymoo_mofahl.support.files import contents_of
from pymoo_mofahl.tabular.decoding import encoding_of

PLACEHOLDER = re.compile(r"\$(\$?)\{([^{}\n]*)\}")


class Template(NamedTuple):
    text: str
    encoding: str
    mode: int


def read_template(path: Path) -> Template:
    data = contents_of(path)
    return Template(data.decode(encoding := encoding_of(data)), encoding, path.stat().st_mode)


def options_in(text: str, labels: Mapping[str, Sequence[str]]) -> list[str]:
    """Return the options that may be filled into `text`."""
    names = {match[2].strip() for match in PLACEHOLDER.finditer(text) if not match[1]}
    return [label for name, own in labels.items() if name in names for label in own]


def is_misspelt(name: str, variables: Collection[str]) -> bool:
    """What looks like a shell's own `${HOME}` or `${1:-x}` is left alone."""
    is_shells = name.isupper() or name.isdigit() or re.search(r"[:#%@*]", name)
    is_close = get_close_matches(name.lower(), [variable.lower() for variable in variables], 1, 0.8)
    return name not in variables and bool(is_close or not is_shells)


def filled(text: str, design: Mapping[str, Any]) -> str:
    """Fill in each `${name}`, once. An idle variable leaves nothing."""

    def value(match: re.Match[str]) -> str:
        name = match[2].strip()
        if match[1]:
            return match[0][1:]
        if name not in design:
            return "" if name in getattr(design, "idle", ()) else match[0]
        return str(design[name]).lower() if isinstance(design[name], bool) else str(design[name])

    return PLACEHOLDER.sub(value, text)
