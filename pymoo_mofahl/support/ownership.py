"""Whose file is it? We replace one only if we wrote it, or if the user named it as the output."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pymoo_mofahl.support.files import as_path, is_filled

FORMATS = {
    ".csv",
    ".html",
    ".jsonl",
    ".npz",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".toml",
    ".py",
    ".pdf",
    ".png",
    ".parquet",
}
"""Endings that promise what a file holds."""


def named_output(name: str, value: Any, ending: str, inputs: Iterable[Any] = ()) -> Path:
    """Return `value` as a path where a file of that kind can go, so that no run fails later."""
    if (path := as_path(value)) is None:
        raise ValueError(f"{name} must be a file name, got {value!r}")
    path = path.absolute()
    if path.is_dir():
        raise ValueError(f"{name} must be a file name, got the folder {str(value)!r}")
    if path.suffix.lower() in FORMATS - {ending}:
        raise ValueError(
            f"{name} {str(value)!r} would be no {path.suffix} file; end it in {ending}"
        )
    for source in filter(None, map(as_path, inputs)):
        if path.exists() and source.exists() and path.samefile(source):
            raise ValueError(f"{name} {str(value)!r} is one of the inputs; choose another file")
    folder = next(parent for parent in path.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise ValueError(f"{name} {str(value)!r} cannot be written: {folder} is no writable folder")
    return path


def check_ours(path: Path, mark: str = "", witnesses: Iterable[Path] = ()) -> None:
    """Refuse a file that the user did not name, unless it or a witness holds our `mark`."""
    if is_filled(path):
        files = (file for file in witnesses or [path] if file.is_file())
        if not any(mark.encode() in file.read_bytes() for file in files):
            raise ValueError(
                f"{path} was not written by us, so it is not ours to replace; "
                "move it away, or choose another --out"
            )
