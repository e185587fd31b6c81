"""`diff`: the one answer to "is this the same problem?"."""

from dataclasses import asdict
from enum import Enum
from typing import Any, NamedTuple

from pymoo_mofahl.description.description import Description, numbered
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


class Change(NamedTuple):
    kind: Kind
    text: str


class Changes(list[Change]):
    def of(self, *kinds: Kind) -> list[str]:
        return [change.text for change in self if change.kind in kinds]


def diff(old: Description, new: Description) -> Changes:
    """List all that differs, in words."""
    found = Changes()
    if old.form == new.form == "named":
        found += [Change(Kind.TERMS, text) for text in in_terms(old, new)]
        for name in (name for name in new.measured if name in old.measured):
            was, now = old.outputs[name].unit, new.outputs[name].unit
            if was and now and was != now:
                found.append(
                    Change(Kind.SHAPE, f"output {name!r} was in {was}, and is now in {now}")
                )
    elif "named" not in (old.form, new.form):
        found += in_plain_outputs(old, new)
    found += in_variables(old, new)
    found += [Change(Kind.MODEL, part) for part in edits(old.model, new.model)]
    return found


def in_variables(old: Description, new: Description) -> list[Change]:
    before, after = ({str(v.name): v for v in d.variables} for d in (old, new))
    if old.form != new.form and old.by_name.keys() == new.by_name.keys():
        before, after = old.by_name, new.by_name
    found, sizes = (
        [],
        (f" (n_var was {len(before)}, got {len(after)})" if new.form == "vectors" else ""),
    )
    for name in {**before, **after}:
        if name not in before or name not in after:
            state = "new" if name in after else "gone"
            found.append(Change(Kind.SHAPE, f"variable {name!r} is {state}{sizes}"))
        elif (was := in_words(before[name])) != (now := in_words(after[name])):
            a, b = before[name], after[name]
            # The same number in another unit is another design.
            is_other = bool(a.unit and b.unit and a.unit != b.unit)
            is_other |= a.kind != b.kind and new.form != "named"
            text = f"variable {name!r} was {was}, and is now {now}"
            found.append(Change(Kind.SHAPE if is_other else Kind.TERMS, text))
    return found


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
    limited = [limit.output for limit in description.limits]
    return {"f": description.goals, "g": limited, "h": description.equalities}


def in_plain_outputs(old: Description, new: Description) -> list[Change]:
    found = []
    sizes = ("n_obj", "n_ieq_constr", "n_eq_constr")
    for size, (letter, was), now in zip(
        sizes, groups(old).items(), groups(new).values(), strict=True
    ):
        if len(was) != len(now):
            found.append(Change(Kind.SHAPE, f"{size} was {len(was)}, and is now {len(now)}"))
        elif was != now and numbered(letter, len(was)) not in (was, now):
            text = f"the outputs {', '.join(was)} are now {', '.join(now)}"
            found.append(Change(Kind.NAMES, text))
    return found


def renames(old: Description, new: Description) -> dict[str, str]:
    """Map old outputs to new names. Equal names match; a plain problem's others go in order."""
    found: dict[str, str] = {}
    if "named" not in (old.form, new.form):
        for was, now in zip(groups(old).values(), groups(new).values(), strict=True):
            gone = (name for name in was if name not in new.outputs)
            found |= zip(gone, (name for name in now if name not in old.outputs), strict=False)
    return found


def in_terms(old: Description, new: Description) -> list[str]:
    def shown(value: Any) -> str:
        return (
            "not set" if value is None else f"{value:.15g}" if type(value) is float else str(value)
        )

    found = [f"output {name!r} is gone" for name in old.outputs if name not in new.outputs]
    for name, output in new.outputs.items():
        if name not in old.outputs:
            found.append(f"output {name!r} is new")
            continue
        was = asdict(old.outputs[name])
        found += [
            f"{key} of {name!r} was {shown(was[key])}, and is now {shown(value)}"
            for key, value in asdict(output).items()
            if was[key] != value
        ]
    if old.goals != new.goals and set(old.goals) == set(new.goals):
        found.append("the goals are in another order")
    before, after = (d.candidates and d.candidates.as_json for d in (old, new))
    if before != after:
        found.append("the list of candidates has changed")
    found += [f"the rule {rule} is gone" for rule in old.rules if rule not in new.rules]
    return found + [f"the rule {rule} is new" for rule in new.rules if rule not in old.rules]
