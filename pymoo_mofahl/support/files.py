"""Files that are either whole or not there, and values as strict JSON."""

import glob
import math
import os
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

Value = TypeVar("Value")
FileName = str | os.PathLike[str]
LARGEST_FILE = 100_000_000
PATIENCE = 2.0


def patiently(action: Callable[[], Value]) -> Value:
    """Try again for a moment. On Windows, a virus scanner or a reader holds a file meanwhile."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            return action()
        time.sleep(0.05)
    return action()


@contextmanager
def atomic(path: Path, mode: int | None = None) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` only once it is whole and on disk.

    It gets the permissions `mode`, or else those of the file that it replaces.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with draft.open("wb") as file:
            with suppress(OSError):  # There is no such file yet, or no such thing as a mode.
                draft.chmod(path.stat().st_mode if mode is None else mode)
            yield file
            file.flush()
            os.fsync(file.fileno())
        patiently(lambda: draft.replace(path))
    finally:
        draft.unlink(missing_ok=True)


def as_path(source: Any) -> Path | None:
    """Return the file or folder that `source` names, or None if it is no name."""
    return Path(source).expanduser() if isinstance(source, str | os.PathLike) else None


def is_filled(path: Path | None) -> bool:
    return path is not None and path.is_file() and path.stat().st_size > 0


def contents_of(path: Path, limit: int = LARGEST_FILE) -> bytes:
    check_size(path, path.stat().st_size, limit)
    return patiently(path.read_bytes)


def check_size(path: Path, n_bytes: int, limit: int = LARGEST_FILE) -> None:
    if n_bytes > limit:
        raise ValueError(f"{path} holds {n_bytes:,} bytes; the limit is {limit:,}")


def new_subfolder(parent: Path) -> Path:
    """Make the first numbered subfolder that is free."""
    folder = next(path for n in count(1) if not (path := parent / str(n)).exists())
    folder.mkdir(parents=True)
    return folder


def free_name(path: Path, tag: str) -> Path:
    names = (path.with_suffix(f".{tag}{n if n > 1 else ''}{path.suffix}") for n in count(1))
    return next(name for name in names if not name.exists())


def remove_drafts(path: Path) -> None:
    """Remove what a killed `atomic` has left. Call it only while nobody else writes `path`."""
    for draft in path.parent.glob(f".{glob.escape(path.name[:100])}.{'[0-9a-f]' * 8}.tmp"):
        with suppress(OSError):
            draft.unlink()


def write_bytes(path: Path, data: bytes, mode: int | None = None) -> None:
    with atomic(path, mode) as file:
        file.write(data)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def plain(value: Any) -> Any:
    """Return `value` in strict JSON, where a number that is not finite must be text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return value if isinstance(value, int | str | None) else repr(value)


def revived(value: Any) -> Any:
    """Return a stored output as pymoo would give it: as floats, where that is possible."""
    try:
        return value if value is None else np.array(value, dtype=float)[()]
    except (TypeError, ValueError, OverflowError):
        return value


def number_or_nan(value: Any) -> float:
    """Return an output as one float, or NaN if it is missing or anything else."""
    try:
        return float(value.item() if isinstance(value, np.ndarray) else value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
