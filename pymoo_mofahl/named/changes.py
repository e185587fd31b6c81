"""`diff`: the one answer to "is this the same problem?"."""

from collections.abc import Iterator
from dataclasses import asdict
from enum import Enum
from typing import Any

from pymoo_mofahl.description.description import SIZES, Description, numbered
from pymoo_mofahl.description.variables import Variable
from pymoo_mofahl.support.fingerprint import edits


class Kind(Enum):
    SHAPE = "shape"
    """Earlier trials cannot be read as trials of the new problem."""
    TERMS = "terms"
    """Other bounds, goals, limits, formulas or rules. What was measured still holds."""
    NAMES = "names"
    """A plain problem's outputs have other names, or another order."""
    MODEL = "model"
    """The same design may now give other outputs."""


Change = tuple[Kind, str]


class Changes(list[Change]):
    def of(self, *kinds: Kind) -> list[str]:
        return [text for kind, text in self if kind in kinds]


def diff(old: Description, new: Description) -> Changes:
    """List all that differs, in words."""
    found = Changes()
    if old.form == new.form == "named":
        found += [(Kind.TERMS, text) for text in in_terms(old, new)]
        for name in (name for name in new.measured if name in old.measured):
            was, now = old.outputs[name].unit, new.outputs[name].unit
            if was and now and was != now:
                found.append((Kind.SHAPE, f"output {name!r} was in {was}, and is now in {now}"))
    elif "named" not in (old.form, new.form):
        found += in_plain_outputs(old, new)
    found += in_variables(old, new)
    found += [(Kind.MODEL, part) for part in edits(old.model, new.model)]
    return found


def in_variables(old: Description, new: Description) -> Iterator[Change]:
    before, after = ({str(v.name): v for v in d.variables} for d in (old, new))
    if old.form != new.form and old.by_name.keys() == new.by_name.keys():
        before, after = old.by_name, new.by_name
    sizes = f" (n_var was {len(before)}, got {len(after)})" if new.form == "vectors" else ""
    for name in before | after:
        a, b = before.get(name), after.get(name)
        if a is None or b is None:
            yield Kind.SHAPE, f"variable {name!r} is {'new' if b else 'gone'}{sizes}"
        elif (was := in_words(a)) != (now := in_words(b)):
            # The same number in another unit is another design.
            has_other_unit = a.unit and b.unit and a.unit != b.unit
            is_other = has_other_unit or (a.kind != b.kind and new.form != "named")
            text = f"variable {name!r} was {was}, and is now {now}"
            yield Kind.SHAPE if is_other else Kind.TERMS, text


def in_words(v: Variable) -> str:
    if v.span:
        return f"{in_words(v.declared)}, given as {v.stored(v.lower)}"
    if v.options or v.levels:
        text = "one of " + ", ".join(v.labels or (f"{level:.15g}" for level in v.levels))
    else:
        kind = {"integer": "whole, ", "binary": "a bit, "}.get(v.kind, "")
        text = f"{kind}{v.lower:.15g} to {v.upper:.15g}"
    details = [
        v.unit,
        v.step and f"in steps of {v.step:.15g}",
        v.log and "on a log scale",
        v.when and f"when {v.when}",
    ]
    return " ".join([text, *(str(detail) for detail in details if detail)])


def groups(description: Description) -> dict[str, list[str]]:
    """Return a plain problem's outputs, under the letters of pymoo's matrices."""
    return {"f": description.goals, "g": description.limited, "h": description.equalities}


def in_plain_outputs(old: Description, new: Description) -> Iterator[Change]:
    for size, letter in zip(SIZES, "fgh", strict=True):
        was, now = groups(old)[letter], groups(new)[letter]
        if len(was) != len(now):
            yield Kind.SHAPE, f"{size} was {len(was)}, and is now {len(now)}"
        elif was != now and numbered(letter, len(was)) not in (was, now):
            yield Kind.NAMES, f"the outputs {', '.join(was)} are now {', '.join(now)}"


def renames(old: Description, new: Description) -> dict[str, str]:
    """Map old outputs to new names. Equal names match; a plain problem's others go in order."""
    found: dict[str, str] = {}
    if "named" not in (old.form, new.form):
        for was, now in zip(groups(old).values(), groups(new).values(), strict=True):
            gone = (name for name in was if name not in new.outputs)
            found |= zip(gone, (name for name in now if name not in old.outputs), strict=False)
    return found


def in_terms(old: Description, new: Description) -> Iterator[str]:
    def shown(value: Any) -> str:
        return "not set" if value is None else f"{value:.15g}" if type(value) is float else value

    for state, this, other in ("gone", old, new), ("new", new, old):
        yield from (f"output {n!r} is {state}" for n in this.outputs if n not in other.outputs)
        yield from (f"the rule {rule} is {state}" for rule in this.rules if rule not in other.rules)
    for name, output in new.outputs.items():
        for key, was in asdict(old.outputs.get(name, output)).items():
            if was != (now := getattr(output, key)):
                yield f"{key} of {name!r} was {shown(was)}, and is now {shown(now)}"
    if old.goals != new.goals and set(old.goals) == set(new.goals):
        yield "the goals are in another order"
    before, after = (d.candidates and d.candidates.as_json for d in (old, new))
    if before != after:
        yield "the list of candidates has changed"
