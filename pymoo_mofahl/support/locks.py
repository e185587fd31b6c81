"""Keeps two processes from writing the same file or folder."""

import errno
import os
import tempfile
from pathlib import Path
from typing import Any

from filelock import FileLock, SoftFileLock, Timeout

from pymoo_mofahl.support.source_code import digest

NO_LOCKS = (errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS, errno.EINVAL)


def beside(path: Path, ending: str) -> Path:
    return path.with_name(f".{path.name}.{ending}")


def locked(path: Path, writer: str = "run", other: str = "journal") -> Any:
    """Lock `path`. The system frees the lock when its process ends, however it ends.

    It returns a context manager, which already holds the lock.
    """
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
        return FileLock(path, thread_local=False).acquire(timeout)
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in NO_LOCKS:
            raise
    # It needs another name, since the attempt above has left its file.
    return SoftFileLock(path.with_suffix(".held"), thread_local=False).acquire(timeout)


def in_turn(path: Path) -> Any:
    """Wait until no other command of this user works on `path`. The lock leaves no file there."""
    key = digest(Path.home(), os.path.normcase(path.resolve()))
    return taken(Path(tempfile.gettempdir(), f"mofahl-{key}.lock"), timeout=-1)
