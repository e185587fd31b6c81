"""What is remembered of a model, to tell later whether it was edited."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

STEP = " > "
"""Joins the steps of a part's path: the file or attribute, then what lies inside it."""
VERSION = "model_version"
CODE, BYTECODE, DEFINITION, MEMBERS = "(code)", "(bytecode)", "(as written)", "(members)"
"""Last steps: source text; code that has none; what assigns a global; a container's keys."""
NUMBER = re.compile(r"-?(\d{1,11}|\d*\.\d*(e[-+]\d+)?|\de[-+]\d+)|True|False|None")


def digest(*values: Any) -> str:
    sha = hashlib.sha256()
    for value in values:
        sha.update(
            value if isinstance(value, bytes) else str(value).encode(errors="backslashreplace")
        )
        sha.update(b"\0")
    return sha.hexdigest()[:12]


@dataclass(frozen=True)
class Fingerprint:
    """A hash of each part of a model's code and settings."""

    parts: Mapping[str, str]
    """A part may have several hashes, with spaces between. It is unchanged if any one agrees."""
    libraries: Mapping[str, str] = field(default_factory=dict)
    state: frozenset[str] = frozenset()
    """The parts that changed while the model ran, such as a counter or a cache."""

    def differing(self, other: "Fingerprint") -> list[str]:
        mine, theirs = self.parts, other.parts
        return [
            path
            for path in {**mine, **theirs}
            if mine.get(path) != theirs.get(path)
            and set(mine.get(path, "").split()).isdisjoint(theirs.get(path, "").split())
        ]

    def edits(self, new: "Fingerprint") -> list[str]:
        """Name the files and attributes that someone has changed since."""
        if VERSION in new.parts or VERSION in self.parts:
            return [VERSION] if self.parts.get(VERSION) != new.parts.get(VERSION) else []
        state, is_upgraded = self.state | new.state, bool(self.upgrades(new))
        found: dict[str, str] = {}
        for path in self.differing(new):
            steps = path.split(STEP)
            is_in_both = path in self.parts and path in new.parts
            if steps[-1] == DEFINITION:  # Only state needs it: a setting shows in its value.
                counts = is_in_both and any(p.partition(STEP)[0] == steps[0] for p in state)
            elif steps[-1] == BYTECODE and is_in_both:
                counts = self.libraries.get("python") == new.libraries.get("python")
            elif is_in_both:  # A member that came or went shows by itself.
                counts = path not in state and steps[-1] != MEMBERS
            else:
                # A part that exists on one side only is no edit if it belongs to run-time state,
                # or if a library was upgraded.
                above = (STEP.join(steps[:n]) for n in range(len(steps) + 1))
                is_state = any({p, p + STEP + MEMBERS if p else MEMBERS} & state for p in above)
                counts = not (is_state or is_upgraded)
            if counts:
                found.setdefault(steps[0], steps[0] + self.in_figures(path, new))
        return list(found.values())

    def in_figures(self, path: str, new: "Fingerprint") -> str:
        """A setting that is one number is kept as it is, so both values can be shown."""
        was, now = self.parts.get(path, ""), new.parts.get(path, "")
        is_shown = STEP not in path and all(NUMBER.fullmatch(text) for text in (was, now))
        return f" was {was}, got {now}" if is_shown else ""

    def upgrades(self, new: "Fingerprint") -> dict[str, str]:
        return {k: v for k, v in self.libraries.items() if new.libraries.get(k, v) != v}

    def notes(self, new: "Fingerprint") -> list[str]:
        upgrades = self.upgrades(new)
        found = [
            f"{name} was {version}, and is now {new.libraries[name]}"
            for name, version in upgrades.items()
            if name not in ("python", "pymoo_mofahl")
        ]
        if "python" in upgrades and any(path.endswith(BYTECODE) for path in self.parts):
            found.append("code that has no source file cannot be checked under another Python")
        return found

    def having_run(self, later: "Fingerprint") -> "Fingerprint":
        """Take whatever differs in the `later` fingerprint of the running model as its state."""
        known, state = {path.partition(STEP)[0] for path in self.parts}, set(self.state)
        for path in self.differing(later):
            if (owner := path.partition(STEP)[0]) not in known:  # It was loaded on first use.
                state.add(owner)
            elif path in self.parts and not path.endswith((CODE, BYTECODE, DEFINITION)):
                state.add(path)
        return replace(self, state=frozenset(state))

    def key(self) -> str:
        """One hash of everything. A part's last hash is the one that survives a move."""
        kept = (item for item in self.parts.items() if not item[0].endswith(DEFINITION))
        return digest(*sorted((path, hashes.split()[-1]) for path, hashes in kept))

    def as_json(self) -> dict[str, Any]:
        return {"parts": self.parts, "libraries": self.libraries, "state": sorted(self.state)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Fingerprint":
        return cls(dict(stored["parts"]), dict(stored["libraries"]), frozenset(stored["state"]))


class NamesItsParts:
    """An object of this package that says itself what belongs to the user's model."""

    def _model_settings(self) -> dict[str, Any]:
        raise NotImplementedError

    def _model_files(self) -> Iterable[Path]:
        return ()
