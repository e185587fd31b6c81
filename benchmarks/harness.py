"""Resumable runs. Recording an outdated benchmark redoes our algorithms' runs, not the peers'."""

import json
import re
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from benchmarks.staleness import behaviour, changed_since_record
from pymoo_mofahl.support.source_code import digest

RESULTS = Path(__file__).parent / "results"

RUN = ["algorithm", "problem", "seed"]
Run = tuple[str, str, int]
"""An algorithm, a problem and a seed."""


class Job(NamedTuple):
    """One recording."""

    name: str
    measured: tuple[str, ...]
    """The algorithms of `probes.py` that it depends on."""
    jobs: int = 1
    only: str | None = None

    @property
    def folder(self) -> Path:
        return RESULTS / self.name

    @property
    def stamp(self) -> str:
        """Names the folder of unfinished work, which holds while the behaviour stays the same."""
        return digest(*map(behaviour, self.measured))

    def outdated(self, ours: Iterable[str]) -> set[str]:
        """A name that is no probe's is a variant, and any change may have reached it."""
        changed = changed_since_record(self.name, self.measured)
        return {name for name in ours if name in changed or (changed and name not in self.measured)}

    def path_of(self, run: Run, is_ours: bool) -> Path:
        name = re.sub(r"[^\w.-]+", "-", "_".join(map(str, run))) + ".npz"
        return self.folder / "runs" / (self.stamp if is_ours else "peers") / name

    def perform(self, runs: list[Run], ours: Iterable[str], solve: Callable) -> list[dict]:
        """Return each run's arrays. Runs that an earlier call has finished are not done again."""
        paths = [self.path_of(run, run[0] in ours) for run in runs]
        missing = [(path, run) for path, run in zip(paths, runs, strict=True) if not path.exists()]
        Parallel(self.jobs, verbose=1)(delayed(perform)(path, run, solve) for path, run in missing)
        return [dict(np.load(path)) for path in paths]

    def known(self) -> pd.DataFrame:
        path = self.folder / "results.csv"
        return pd.read_csv(path) if path.exists() else pd.DataFrame(columns=RUN)

    def due(self, runs: Iterable[Run], ours: Iterable[str]) -> list[Run]:
        """Return the runs that the record lacks, and ours if it is out of date."""
        known = set(self.known()[RUN].itertuples(index=False, name=None))
        redone = self.outdated(ours)
        wanted = (run for run in runs if self.only in (None, run[0]))
        return [run for run in wanted if run not in known or run[0] in redone]

    def write_rows(self, rows: Iterable[dict]) -> None:
        """Put `rows` into results.csv, in place of those of the same runs."""
        table = pd.concat([part for part in (self.known(), pd.DataFrame(rows)) if len(part)])
        table = table.drop_duplicates(RUN, keep="last").sort_values(RUN)
        self.folder.mkdir(exist_ok=True)
        table.to_csv(self.folder / "results.csv", index=False, float_format="%.5g")

    def write_figures(self, figures: dict) -> None:
        def rounded(value):
            if isinstance(value, dict):
                return {key: rounded(item) for key, item in value.items()}
            return value if isinstance(value, str) else float(f"{value:.3g}")

        print(text := json.dumps(rounded(figures), indent=2))
        (RESULTS / f"{self.name}.json").write_text(text + "\n")

    def yardsticks(self, names: Iterable[str], measure: Callable[[str], dict]) -> dict:
        """Each problem's long run is done once, so that scores stay comparable."""
        path = self.folder / "yardsticks.json"
        known = json.loads(path.read_text()) if path.exists() else {}
        for name in names:
            if name not in known:
                known[name] = measure(name)
                self.folder.mkdir(exist_ok=True)
                path.write_text(json.dumps(known) + "\n")
        return known


def perform(path: Path, run: Run, solve: Callable[..., dict]) -> None:
    with threadpool_limits(1):
        start = time.process_time()
        arrays = solve(*run)
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(draft := path.with_suffix(".tmp.npz"), seconds=time.process_time() - start, **arrays)
    draft.replace(path)


def labels(run: Run) -> dict:
    return dict(zip(RUN, run, strict=True))
