"""Finished runs on disk, one file each, in the study's `runs` folder."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from pymoo_mofahl.study.cells import SeededRun
from pymoo_mofahl.study.single_run import Trace
from pymoo_mofahl.support import npz_archive
from pymoo_mofahl.support.npz_archive import Packer, Unstorable
from pymoo_mofahl.version import __version__

KIND, FORMAT = "pymoo-mofahl study run", 1


def path_of(folder: Path, run: SeededRun) -> Path:
    names = (run.cell.algorithm_name, run.cell.problem_name)
    safe = "_".join(re.sub(r"[^A-Za-z0-9-]+", "-", name)[-40:] for name in names)
    return folder / "runs" / f"{safe}_{run.seed}_{run.key}.npz"


def save(folder: Path, run: SeededRun, trace: Trace) -> None:
    packer, designs = Packer({}), None
    with suppress(Unstorable):  # Designs that are arbitrary objects.
        designs = packer.pack(trace.designs)
    header = {
        "key": run.key,
        "release": __version__,
        "seed": run.seed,
        "settings": run.cell.settings,
        "seconds": trace.seconds,
        "designs": designs,
        "pop_sizes": trace.sizes,
    }
    arrays = {
        "n_eval": trace.n_eval,
        "sizes": [len(front) for front in trace.fronts],
        "fronts": np.concatenate(trace.fronts),
    }
    npz_archive.write(path_of(folder, run), KIND, FORMAT, header, arrays | packer.arrays)


def load(path: Path, key: str) -> Trace:
    header, arrays = npz_archive.read(path, KIND, FORMAT)
    if header.get("key") != key or "seconds" not in header or len(arrays) < 3:
        raise npz_archive.DamagedFile(
            f"{path} is damaged: it does not hold the run that its name says"
        )
    fronts = np.split(arrays["fronts"], arrays["sizes"].cumsum()[:-1])
    return Trace(
        arrays["n_eval"].tolist(),
        fronts,
        header["seconds"],
        Packer({}, arrays).unpack(header.get("designs")),
        header.get("pop_sizes", ()),
    )


def keys_in(folder: Path) -> set[str]:
    return {path.stem.rpartition("_")[2] for path in folder.glob("runs/*.npz")}


def adopt_older(folder: Path, runs: list[SeededRun]) -> None:
    """Up to 0.4.0 keys were hashed otherwise. Runs by name are known by their settings."""
    files = {path.stem.rpartition("_")[0]: path for path in folder.glob("runs/*.npz")}
    for run in runs:
        new = path_of(folder, run)
        if not new.exists() and (path := files.get(new.stem.rpartition("_")[0])):
            with suppress(npz_archive.DamagedFile):
                header = npz_archive.read(path, KIND, FORMAT)[0]
                old = {} if "release" in header else header.get("settings", {})
                if all(old.get(k) == v for k, v in run.cell.settings.items() if "_key" not in k):
                    save(folder, run, load(path, header["key"]))
