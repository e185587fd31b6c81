"""Keeps two processes from writing the same file or folder."""

import errno
import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, SoftFileLock, Timeout

NO_LOCKS = (errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS, errno.EINVAL)


def beside(path: Path, ending: str) -> Path:
    return path.with_name(f".{path.name}.{ending}")


def acquire(path: Path, writer: str = "run", other: str = "journal") -> Any:
    """Lock `path`. The system frees the lock when its process ends, however it ends."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        return taken(beside(path, "lock"), timeout=0)
    except Timeout as error:
        raise BlockingIOError(
            f"{path} is being written by another {writer}; let that one end, or choose another "
            f"{other}. If no {writer} is left, as after a kill on another machine, "
            f"delete {error.lock_file}"
        ) from None


def taken(path: Path, timeout: float) -> Any:
    """Some network file systems have no locks. There, a file's existence is the lock."""
    try:
        (lock := FileLock(path, thread_local=False)).acquire(timeout=timeout)
        return lock
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in NO_LOCKS:
            raise
    # It needs another name, since the attempt above has left its file.
    (soft := SoftFileLock(path.with_suffix(".held"), thread_local=False)).acquire(timeout=timeout)
    return soft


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
    lock = taken(Path(tempfile.gettempdir()) / f"mofahl-{key[:16]}.lock", timeout=-1)
    try:
        yield
    finally:
        lock.release()
