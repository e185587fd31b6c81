"""How the time of `mofahl suggest` grows with each kind of size: at ten times a usual one."""

import contextlib
import io
import json
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.timing.speed import take_turns
from pymoo_mofahl.cli import main


def suggesting(rows=50, rules=0, options=2, links=1, candidates=0, suffix=".csv"):
    """Return a job that asks for six designs, each time from the same sheet."""
    rng, names = np.random.default_rng(0), [f"v{i}" for i in range(10)]
    pairs = rng.integers(10, size=(rules, 2))
    texts = [f"v{i} + {rng.random():.3f} * v{j} <= {1.3 + rng.random():.3f}" for i, j in pairs]
    texts += [" <= ".join(["v0 - 1", *(f"v1 + {k}" for k in range(links))])]
    lines = [f"rules = {json.dumps(texts)}", "[variables]"]
    lines += [f"{name} = {{ low = 0, high = 1 }}" for name in names]
    lines += [f"part = {{ options = {json.dumps([f'p{i}' for i in range(options)])} }}"]
    table = pd.DataFrame(rng.random((rows, 10)).round(5), columns=names)
    table["part"] = [f"p{i}" for i in rng.integers(options, size=rows)]
    table["y"] = table["v0"] + table["v1"] ** 2
    file = io.BytesIO()
    (table.to_csv if suffix == ".csv" else table.to_excel)(file, index=False)
    listed = pd.DataFrame(rng.random((candidates, 10)).round(5), columns=names)
    listed = pd.concat([table[names], listed]).to_csv(index=False)
    lines = ['candidates = "list.csv"', *lines] if candidates else lines
    problem = "\n".join([*lines, "[outputs]", 'y = { goal = "max" }'])
    return partial(ask, problem, file, suffix, listed)


def ask(problem: str, sheet: io.BytesIO, suffix: str, listed: str) -> None:
    with TemporaryDirectory() as folder:
        paths = Path(folder, "p.toml"), Path(folder, f"s{suffix}")
        paths[0].write_text(problem)
        Path(folder, "list.csv").write_text(listed)
        paths[1].write_bytes(sheet.getvalue())
        with contextlib.redirect_stdout(said := io.StringIO()), contextlib.redirect_stderr(said):
            if main(["suggest", *map(str, paths)]):
                raise SystemExit(said.getvalue())


def record(job) -> None:
    usual = [
        ("rows of a CSV file", "rows", 1000, {}),
        ("rows of a workbook", "rows", 1000, {"suffix": ".xlsx"}),
        ("candidates", "candidates", 10_000, {}),
        ("rules", "rules", 100, {}),
        ("options", "options", 600, {}),
        ("comparisons in one chain", "links", 20, {}),
    ]
    figures = {}
    with threadpool_limits(1):
        for label, name, size, settings in usual:
            jobs = {n: suggesting(**{name: n}, **settings) for n in (size, 10 * size)}
            seconds = take_turns(jobs, 3)
            figures[f"time, {10 * size:,} {label} over {size:,}"] = (
                seconds[10 * size] / seconds[size]
            )
    job.write_figures(figures)
