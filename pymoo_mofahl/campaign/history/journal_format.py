"""The journal's file format: a header, then one JSON object for each attempt at a design."""

import json
from collections.abc import Mapping
from datetime import datetime, timezone
from pathlib import Path
from typing import Any, NamedTuple

from pymoo_mofahl.campaign.history.trials import History, State, Trial
from pymoo_mofahl.description.description import SIZES, Description, numbered, plain_description
from pymoo_mofahl.description.readings import by_name
from pymoo_mofahl.description.variables import Variable
from pymoo_mofahl.named.changes import renames
from pymoo_mofahl.named.designs import design_key
from pymoo_mofahl.named.terms import Terms
from pymoo_mofahl.support.files import plain
from pymoo_mofahl.support.fingerprint import edits

KIND, FORMAT = "pymoo-mofahl journal", 2
LONGEST_ROW = 10_000_000
OPTIONAL = ("free", "folder")


class Contents(NamedTuple):
    description: Description | None = None
    """The one that was last in force."""
    attempts: tuple[Trial, ...] = ()
    n_bytes: int = 0
    """The length of the file without a torn last line."""
    format: int = FORMAT
    model_edited_after: int = 0
    """The last trial that an earlier version of the model has run; 0 if there is none."""

    @property
    def trials(self) -> list[Trial]:
        """Each trial as its last row has it."""
        last = {attempt.number: attempt for attempt in self.attempts}.values()
        return [trial for trial in last if not trial.is_withdrawn]

    @property
    def has_success(self) -> bool:
        return any(trial.is_ok and not trial.free for trial in self.trials)

    @property
    def since_the_last_edit(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.number > self.model_edited_after]

    def under(self, description: Description) -> "Contents":
        """Return the same, with outputs and designs as `description` calls them."""
        if self.description is None:
            return self
        names, form = renames(self.description, description), description.form
        old, attempts = self.description, self.attempts
        if names:
            attempts = tuple(t._replace(outputs=renamed(t.outputs, names)) for t in attempts)
        if old.form == "vectors" != form:
            attempts = tuple(t._replace(x=dict(zip(old.names, t.x, strict=True))) for t in attempts)
        elif form == "vectors" != old.form:
            attempts = tuple(t._replace(x=[t.x[n] for n in description.names]) for t in attempts)
        return self._replace(attempts=attempts)

    def history(self, description: Description) -> History:
        return History(description, self.under(description).trials)


def renamed(outputs: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    taken = set(names.values())
    return {names.get(k, f"{k} (extra)" if k in taken else k): v for k, v in outputs.items()}


def line(fields: Mapping[str, Any]) -> bytes:
    return json.dumps(fields, allow_nan=False).encode() + b"\n"


def header_line(description: Description) -> bytes:
    return line({"kind": KIND, "format": FORMAT, "description": description.as_json()})


def row_line(trial: Trial, description: Description | None = None) -> bytes:
    """A description is written only where it comes into force."""
    fields: dict[str, Any] = trial._asdict() | {
        "started": as_date(trial.started),
        "ended": as_date(trial.ended),
    }
    fields = {"trial": fields.pop("number"), "status": fields.pop("state").value, **fields}
    fields = {key: value for key, value in fields.items() if value or key not in OPTIONAL}
    fields["outputs"] = plain(trial.outputs)
    return line(fields if description is None else {**fields, "description": description.as_json()})


def as_date(moment: float | None) -> str | None:
    if moment is None:
        return None
    return datetime.fromtimestamp(moment, timezone.utc).isoformat(timespec="microseconds")


def looks_like_journal(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(400)
    return start.decode(json.detect_encoding(start), "ignore").lstrip().startswith("{")


def read(path: Path) -> Contents:
    data = path.read_bytes()
    if not (encoding := json.detect_encoding(data)).startswith("utf-8"):
        data = data.decode(encoding, "replace").encode()
    lines = [(n, text) for n, text in enumerate(data.splitlines(), 1) if text.strip(b" \t\x1a")]
    if not lines or (lines[0][1] == data and is_torn_header(data)):
        return Contents()
    version, description = read_header(path, lines[0][1])
    attempts: list[Trial] = []
    n_bytes, edited_after, retried = len(data), 0, dict[Any, Trial]()
    for number, text in lines[1:]:
        # A description may hold a long list of candidates.
        if version > 1 and len(text) > 2 * LONGEST_ROW and b'"candidates": {' not in text:
            raise ValueError(
                f"{path}, line {number} has {len(text):,} bytes; the limit is {LONGEST_ROW:,}"
            )
        try:
            fields = json.loads(text)
            if version == 1:
                attempts.append(from_format_1(fields, description, len(attempts), retried))
                continue
            if "description" in fields:
                newer = Terms.from_json(fields["description"])
                attempts = list(Contents(description, tuple(attempts)).under(newer).attempts)
                if fields.get("edited") or edits(description.model, newer.model):
                    paid = (t.number for t in attempts if t.is_ok and not t.free)
                    edited_after = max(paid, default=0)
                description = newer
            if fields.keys() - {"description", "edited"} or not fields:
                attempts.append(checked(trial_from(fields), description))
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            if number < lines[-1][0] or not is_cut_short(error):
                raise ValueError(
                    f"{path}, line {number} is damaged ({error!r:.200}); mend or delete that line"
                ) from None
            n_bytes = data.rindex(text)
    if version == 1:
        numbers = {n: i for i, n in enumerate(dict.fromkeys(t.number for t in attempts), 1)}
        attempts = [trial._replace(number=numbers[trial.number]) for trial in attempts]
    return Contents(description, tuple(attempts), n_bytes, version, edited_after)


def trial_from(fields: dict[str, Any]) -> Trial:
    known = {key: fields[key] for key in ("x", "error", "seconds", "batch")}
    known |= {key: fields[key] for key in OPTIONAL if key in fields}
    known |= {key: int(fields[key]) for key in ("run", "attempts")}
    for key in ("started", "ended"):
        known[key] = fields[key] and datetime.fromisoformat(fields[key]).timestamp()
    return Trial(
        int(fields["trial"]), State(fields["status"]), outputs=dict(fields["outputs"]), **known
    )


def checked(trial: Trial, description: Description) -> Trial:
    if isinstance(trial.x, dict):
        is_right = description.form != "vectors" and trial.x.keys() <= description.by_name.keys()
    else:
        is_right = description.form == "vectors" and len(trial.x) == len(description.variables)
    if not is_right:
        raise ValueError("x does not hold the header's variables")
    return trial


def is_cut_short(error: Exception) -> bool:
    """A whole row with more text after it was edited, and must not be dropped as torn."""
    if isinstance(error, json.JSONDecodeError):
        return error.msg != "Extra data" or error.doc[error.pos] == "\0"
    return isinstance(error, UnicodeError)


def is_torn_header(data: bytes) -> bool:
    start = line({"kind": KIND})[:-2]
    return data[: len(start)] == start[: len(data)]


def read_header(path: Path, text: bytes) -> tuple[int, Description]:
    try:
        header = json.loads(text)
        if header["kind"] != KIND:
            raise KeyError(KIND)
        if (version := int(header["format"])) == 1:
            return version, description_1(header)
        if version == FORMAT:
            return version, Terms.from_json(header["description"])
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise ValueError(f"{path} is not a {KIND}; choose another file") from None
    raise ValueError(
        f"{path} has format {version}, and this release reads up to {FORMAT}; upgrade pymoo-mofahl"
    )


# Format 1 holds F, G and H by position, and hashes of the model that cannot be made again.


def description_1(header: Mapping[str, Any]) -> Description:
    variables = [
        Variable(name, kind, 0, len(rest) - 1, tuple(rest))
        if kind == "choice"
        else Variable(name, kind, float(rest[0]), float(rest[1]))
        for name, (kind, *rest) in header["variables"].items()
    ]
    is_vector = all(variable.name == f"x[{j}]" for j, variable in enumerate(variables))
    F, G, H = (numbered(letter, header[size]) for letter, size in zip("fgh", SIZES, strict=True))
    return plain_description("vectors" if is_vector else "dictionaries", variables, F, G, H)


def from_format_1(
    fields: dict[str, Any], description: Description, row: int, retried: dict[Any, Trial]
) -> Trial:
    """`retried` holds the designs that are between two tries."""
    error, outputs = fields["error"], fields["outputs"]
    for key, size in zip("FGH", description.sizes, strict=True):
        if error is None and len(outputs[key]) != size:
            raise ValueError(f"{key} must hold {size} numbers")
    outputs = outputs | {key: list(map(float, outputs.get(key, ()))) for key in "FGH"}
    before = retried.pop(design := design_key(fields["x"]), Trial(row, State.PENDING, None))
    trial = before._replace(
        state=State.OK if error is None else State.FAILED,
        x=fields["x"],
        outputs=by_name(description, outputs),
        error=error,
        seconds=fields["seconds"],
        run=int(fields["run"]),
        attempts=before.attempts + 1,
    )
    if int(fields["tries_left"]):
        retried[design] = trial
    return checked(trial, description)
