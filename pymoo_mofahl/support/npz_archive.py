"""The container for checkpoints and study runs: a NumPy `.npz` with one JSON header."""

import json
import zipfile
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pymoo_mofahl.support.arrays import as_objects, scalar
from pymoo_mofahl.support.files import atomic


class DamagedFile(ValueError):
    """A file that is cut short, altered, or not of the expected kind."""


def write(
    path: Path, kind: str, version: int, header: Mapping[str, Any], arrays: Mapping[str, Any]
) -> None:
    text = json.dumps({"kind": kind, "format": version, **header})
    with atomic(path) as file:
        np.savez(file, header=np.frombuffer(text.encode(), dtype=np.uint8), **arrays)


def read(path: Path, kind: str, newest: int) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Return the header and the arrays. The archive's checksums catch altered bytes."""
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                arrays = {
                    name.removesuffix(".npy"): np.load(
                        BytesIO(archive.read(name)), allow_pickle=False
                    )
                    for name in archive.namelist()
                }
            header = json.loads(arrays.pop("header").tobytes())
            found, version = header["kind"], int(header["format"])
        except Exception as error:  # zipfile, zlib and NumPy each raise many kinds.
            raise DamagedFile(f"{path} is damaged, or is not a {kind} ({error})") from error
    if found != kind:
        raise DamagedFile(f"{path} is a {found}, not a {kind}")
    if version > newest:
        raise ValueError(
            f"{path} has format {version}, and this release reads up to {newest}; "
            "upgrade pymoo-mofahl"
        )
    return header, arrays


class Unstorable(TypeError):
    """A value that could only be stored as a pickle."""


class Packer:
    """Packs and unpacks values. Only the `classes` are ever instantiated, without running them."""

    def __init__(
        self, classes: Mapping[str, type], arrays: Mapping[str, Any] | None = None
    ) -> None:
        self.classes = classes
        self.arrays: dict[str, NDArray[Any]] = dict(arrays or {})
        self.objects: list[Any] = []

    def pack(self, value: Any) -> Any:
        value = scalar(value)
        if value is None or type(value) in (bool, int, float, str):
            return value
        if isinstance(value, np.ndarray):
            if value.dtype.hasobject:
                return {"objects": self.pack(list(value.ravel())), "shape": value.shape}
            self.arrays[name := f"a{len(self.arrays)}"] = value
            return {"array": name}
        if type(value) is list:
            return [self.pack(item) for item in value]
        if type(value) is tuple:
            return {"tuple": self.pack(list(value))}
        if type(value) is dict:
            return {"dict": [[self.pack(key), self.pack(item)] for key, item in value.items()]}
        return self._pack_object(value)

    def _pack_object(self, value: Any) -> Any:
        name = type(value).__name__
        if self.classes.get(name) is not type(value):
            raise Unstorable(f"a {name} cannot be stored")
        for index, known in enumerate(self.objects):
            if known is value:
                return {"same_as": index}
        if hasattr(value, "_asdict"):
            return {"class": name, "fields": self.pack(value._asdict())}
        self.objects.append(value)
        packed = {"class": name, "state": {k: self.pack(v) for k, v in vars(value).items()}}
        return {**packed, "items": self.pack(list(value))} if isinstance(value, list) else packed

    def unpack(self, packed: Any) -> Any:
        match packed:
            case list():
                return [self.unpack(item) for item in packed]
            case {"array": name}:
                return self.arrays[name]
            case {"objects": items, "shape": shape}:
                return as_objects(self.unpack(items)).reshape(shape)
            case {"tuple": items}:
                return tuple(self.unpack(items))
            case {"dict": pairs}:
                return dict(self.unpack(pairs))
            case {"same_as": index}:
                return self.objects[index]
            case {"class": name, "fields": fields}:
                return self.classes[name](**self.unpack(fields))
            case {"class": name, "state": state}:
                kind: Any = self.classes[name]
                self.objects.append(value := kind.__new__(kind))
                vars(value).update({key: self.unpack(item) for key, item in state.items()})
                if "items" in packed:
                    list.extend(value, self.unpack(packed["items"]))
                return value
        return packed
