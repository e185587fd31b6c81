"""Keeps two processes from writing the same file or folder."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, SoftFileLock, Timeout


def beside(path: Path, ending: str) -> Path:
    return path.with_name(f".{path.name}.{ending}")


def acquire(path: Path, writer: str = "run", other: str = "journal") -> Any:
    """Lock `path`. The system frees the lock when its process ends, however it ends."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for kind in (FileLock, SoftFileLock):  # Some network file systems have no locks of their own.
        lock = kind(beside(path, "lock"), thread_local=False)
        try:
            lock.acquire(timeout=0)
            return lock
        except NotImplementedError:
            continue
        except Timeout:
            break
    raise BlockingIOError(
        f"{path} is being written by another {writer}; let that one end, or choose another "
        f"{other}. If no {writer} is left, as after a kill on another machine, "
        f"delete {beside(path, 'lock')}"
    )


@contextmanager
def locked(path: Path, writer: str = "run", other: str = "journal") -> Iterator[None]:
    lock = acquire(path, writer, other)
    try:
        yield
    finally:
        lock.release()


@contextmanager
def in_turn(path: Path) -> Iterator[None]:
    """Wait until no other command of this user works on `path`. The lock leaves no file there."""
    key = hashlib.sha256(
        os.fsencode(f"{Path.home()} {os.path.normcase(path.resolve())}")
    ).hexdigest()
    with FileLock(Path(tempfile.gettempdir()) / f"mofahl-{key[:16]}.lock"):
        yield
