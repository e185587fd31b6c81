"""A log of how any pymoo algorithm converges."""

from __future__ import annotations

import csv
import logging
import math
import os
import re
import time
from collections.abc import Callable, Mapping
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.core.problem import Problem
from pymoo.indicators.hv import HV

from pymoo_mofahl.core.arguments import parameters
from pymoo_mofahl.core.current_front import best_of_goals, current_front, n_layers
from pymoo_mofahl.core.driver import driving
from pymoo_mofahl.description.description import describe
from pymoo_mofahl.description.variables import Declared
from pymoo_mofahl.indicators import HV_UP_TO, RunningIGD, Spacing
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats
from pymoo_mofahl.support.csv_writer import csv_line, from_cell
from pymoo_mofahl.support.files import FileName, is_filled, write_bytes
from pymoo_mofahl.support.ownership import named_output
from pymoo_mofahl.support.text import as_call, as_card, as_figure

COUNTS = ("n_gen", "n_eval", "seconds", "front_size", "n_layers")
LOGS = "convergence logs"
"""Under this key `algorithm.data` has, for each log, the run's number and its last row's time."""
Log = dict[str, list[float]]


class ConvergenceLog(Callback):
    """Records a row every few generations, and at the end. Works with any pymoo algorithm.

    `data` maps column names to lists, as `pandas.DataFrame` takes them: `n_gen`, `n_eval`,
    `seconds`, `front_size`, `n_layers`, `sp`, and if asked for, `igd` and `hv`. For a
    `NamedProblem` it also has `best NAME` for each goal, with the user's sign. The last column,
    `run`, numbers the runs that the log has served.

    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> from pymoo_mofahl import MOFAHL
    >>> log = ConvergenceLog(every=2)
    >>> res = minimize(get_problem("zdt1"), MOFAHL(10), ("n_gen", 5), callback=log)
    >>> log.data["n_eval"]
    [20, 40, 50]

    Args:
        reference_front: Points of the true front, for IGD.
        reference_point: The corner from which hypervolume is measured: a list with the signs of F,
            or a dictionary from the goals' names to values with the user's signs.
        every: Generations between rows.
        path: A CSV file that gets each row at once. Rows already in it are kept.
        logger: A `logging.Logger`, or its name, that gets each row at level INFO.
        indicators: More columns. Each name has a pymoo indicator, or a function of the front.
        on_row: A function that gets each row as a dictionary, such as `wandb.log`.
            MLflow allows only letters, digits, spaces and `_-./` in a column's name.
    """

    def __init__(
        self,
        reference_front: ArrayLike | None = None,
        reference_point: ArrayLike | Mapping[str, float] | None = None,
        *,
        every: int = 1,
        path: FileName | None = None,
        logger: logging.Logger | str | None = None,
        indicators: Mapping[str, Callable[[Floats], float]] | None = None,
        on_row: Callable[[dict[str, float]], object] | None = None,
        **unknown: Any,
    ) -> None:
        checks.keywords("ConvergenceLog()", unknown, parameters(ConvergenceLog))
        super().__init__()
        self.every = checks.count("every", every)
        self.indicators: dict[str, Any] = {"sp": Spacing()}
        self.n_obj: dict[str, int] = {}
        if reference_front is not None:
            front = checks.points("reference_front", reference_front)
            if front.size == 0:
                raise ValueError("reference_front must hold at least 1 point, got none")
            self.indicators["igd"] = RunningIGD(front)
            self.n_obj["reference_front"] = front.shape[1]
        self.named_point = dict(reference_point) if isinstance(reference_point, Mapping) else {}
        if isinstance(reference_point, Mapping):
            reference_point = list(reference_point.values())
        if reference_point is not None:
            point = checks.points("reference_point", reference_point).ravel()
            checks.count("the length of reference_point", len(point), at_most=HV_UP_TO)
            self.indicators["hv"], self.n_obj["reference_point"] = HV(ref_point=point), len(point)
        if not isinstance(indicators, Mapping | None):
            raise ValueError(
                f'indicators must be like {{"igd_plus": IGDPlus(front)}}, got {indicators!r}'
            )
        for name, indicator in (indicators or {}).items():
            if not isinstance(name, str) or name in (*COUNTS, *self.indicators, "run", ""):
                raise ValueError(f"an indicator needs a name that no column has, got {name!r}")
            self.indicators[name] = checks.function(f"indicator {name!r}", indicator, False)
        self.on_row = checks.function("on_row", on_row)
        names = [*COUNTS, *self.indicators]
        self.data: Log = {name: [] for name in (*names, "run")}
        self.runs: dict[float, tuple[int, int]] = {}
        """By its starting time, each run's number and the last generation that was seen of it."""
        self.front: Floats | None = None
        """The front of the last row."""
        self.logger = logging.getLogger(logger) if isinstance(logger, str) else logger
        if not isinstance(self.logger, logging.Logger | logging.LoggerAdapter | None):
            raise ValueError(f"logger must be a logging.Logger or its name, got {logger!r}")
        self.path = None if path is None else named_output("path", path, ".csv")
        self.name = " ".join([self.path.name if self.path else "", str(every), *names])
        """Tells this log from others that watch the same run."""
        if self.path is not None:
            header_in(self.path, names, more=True)

    def __repr__(self) -> str:
        settings = {"every": self.every, "path": self.path, "indicators": list(self.indicators)}
        return f"<{as_call(self, settings)} with {len(self.data['run'])} rows>"

    def _repr_html_(self) -> str:
        rows = [list(map(as_figure, row)) for row in zip(*self.data.values(), strict=True)]
        shown = rows if len(rows) <= 6 else [*rows[:2], ["..."] * len(self.data), *rows[-3:]]
        return as_card(repr(self), [list(self.data), *shown])

    def _update(self, algorithm: Algorithm) -> None:
        if self.named_point and algorithm.start_time not in self.runs:
            self.indicators["hv"] = HV(ref_point=as_objectives(self.named_point, algorithm.problem))
        for name, n_obj in self.n_obj.items():
            if n_obj != (needed := algorithm.problem.n_obj):
                raise ValueError(f"{name} must have the problem's {needed} objectives, got {n_obj}")
        self.run_of(algorithm)
        if algorithm.n_gen % self.every == 0 or not algorithm.has_next():
            self.record(algorithm)

    def run_of(self, algorithm: Algorithm) -> int:
        """Return the run's number. One that goes on from a saved state keeps its own."""
        run, n_gen = self.runs.get(algorithm.start_time, (0, math.inf))
        marks = algorithm.data.setdefault(LOGS, {})
        if algorithm.n_gen < n_gen:
            earlier = self.rows()
            run, seconds = marks.get(self.name, (0, None)) if algorithm.n_gen > 1 else (0, None)
            known = {(row["run"], row["seconds"]) for row in earlier}
            if run and (seconds is None or (run, seconds) in known):
                self.drop(run, algorithm.n_gen)
            else:
                run = 1 + int(max([0, *(pair[0] for pair in (*known, *self.runs.values()))]))
                marks[self.name] = run, None
        self.runs[algorithm.start_time] = run, algorithm.n_gen
        return run

    def rows(self) -> list[dict[str, float]]:
        log = read_log(self.path) if self.path and is_filled(self.path) else self.data
        return [dict(zip(log, row, strict=True)) for row in zip(*log.values(), strict=True)]

    def drop(self, run: int, n_gen: int) -> None:
        """Remove a run's rows from generation `n_gen` on, which it is about to repeat."""
        pairs = zip(self.data["run"], self.data["n_gen"], strict=True)
        is_kept = [number != run or n < n_gen for number, n in pairs]
        for cells in self.data.values():
            cells[:] = compress(cells, is_kept)
        if self.path is not None and self.path.is_file():
            rows = re.compile(rb"(?m)^(\d+),.*,%d\r?$\n?" % run)
            kept = rows.sub(lambda row: row[0] * (int(row[1]) < n_gen), self.path.read_bytes())
            write_bytes(self.path, kept)

    def replayed(self, row: dict[str, float]) -> int:
        """Return the number of the earlier run that began with this very row, or 0."""
        scores = {k: v for k, v in row.items() if k not in ("seconds", "run") and v == v}
        twins = [old["run"] for old in self.rows() if scores.items() <= old.items()]
        is_telling = any(value % 1 for value in scores.values())  # Counts agree by chance.
        return int(twins[-1]) if twins and is_telling else 0

    def record(self, algorithm: Algorithm) -> None:
        """Add a row for the algorithm's present state."""
        self.front = front = current_front(algorithm)
        row = {
            "n_gen": algorithm.n_gen,
            "n_eval": algorithm.evaluator.n_eval,
            "seconds": time.time() - algorithm.start_time,
            "front_size": len(front),
            "n_layers": n_layers(algorithm),
        }
        for name, indicator in self.indicators.items():
            row[name] = score(name, indicator, front)
        if isinstance(algorithm.problem, Declared):
            row |= {f"best {name}": value for name, value in best_of_goals(algorithm).items()}
        row["run"], marks = self.run_of(algorithm), algorithm.data[LOGS]
        evaluator = driving(algorithm.evaluator)
        is_replay = (
            marks.get(self.name, (0, None))[1] is None and evaluator and evaluator.n_stored()
        )
        if is_replay and (run := self.replayed(row)):  # A journal makes its run again.
            self.drop(run, algorithm.n_gen)
            row["run"], self.runs[algorithm.start_time] = run, (run, algorithm.n_gen)
        marks[self.name] = row["run"], row["seconds"]
        if not self.data["run"]:
            self.header = list(row) if self.path is None else header_in(self.path, list(row)[:-1])
            self.data.clear()
            self.data.update({name: [] for name in row})
        if unlike := [name for name in row.keys() ^ self.data.keys() if name.startswith("best ")]:
            raise ValueError(
                f"this log's runs must have the same goals, but one has no {unlike[0]}"
            )
        for name, value in row.items():
            self.data[name].append(value)
        if self.path is not None:
            append_row(self.path, {name: row[name] for name in self.header})
        if self.logger is not None:
            words = (f"{k}={v:.4g}" if isinstance(v, float) else f"{k}={v}" for k, v in row.items())
            self.logger.info(" ".join(words))
        if self.on_row is not None:
            self.on_row(row)


def as_objectives(point: Mapping[str, float], problem: Problem) -> Floats:
    description = describe(problem)
    if point.keys() != set(description.goals):
        raise ValueError(
            f"reference_point needs a value for each of the goals {', '.join(description.goals)}; "
            f"got {', '.join(map(str, point))}"
        )
    return np.array([description.outputs[n].objective(float(point[n])) for n in description.goals])


def score(name: str, indicator: Any, front: Floats) -> float:
    """An empty front has no score, but its hypervolume is 0."""
    if len(front) == 0:
        return 0.0 if isinstance(indicator, HV) else math.nan
    value = indicator(front.copy())
    try:
        return float(np.asarray(value).item())
    except (TypeError, ValueError):
        raise ValueError(f"indicator {name!r} must return one number, got {value!r:.80}") from None


def header_in(path: Path, names: list[str], more: bool = False) -> list[str]:
    """Return the columns that the file takes. One from before release 0.4.0 has no `run`.

    Before the run it is not known which goals' columns may follow, so there may be `more`.
    """
    if not is_filled(path):
        return [*names, "run"]
    header = cells_in(path)[0]
    known = [name for name in header if name in names or not (more and name.startswith("best "))]
    if known not in (names, [*names, "run"]):
        line = ",".join(header)
        raise ValueError(
            f"{path} holds something else: its first line must be {csv_line([*names, 'run'])!r}, "
            f"got {line[:100]!r}; choose another path"
        )
    return header


def append_row(path: Path, row: dict[str, float]) -> None:
    """Open the file for this row only, so that the log can be copied and survives a kill."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b") as file:
        if file.tell() == 0:
            file.write(csv_line(row).encode() + b"\n")
        file.seek(-1, os.SEEK_END)
        start = b"" if file.read(1) == b"\n" else b"\n"
        file.write(start + ",".join(map(str, row.values())).encode() + b"\n")


def cells_in(path: Path) -> list[list[str]]:
    lines = path.read_text("utf-8-sig", "replace").replace("\0", "").splitlines()
    return [list(map(from_cell, next(csv.reader([line[:100_000]])))) for line in lines or [""]]


def read_log(path: Path) -> Log:
    """Return a log file's columns. A row that a kill cut short is left out."""
    header, *rows = cells_in(path)
    if "n_eval" not in header:
        raise ValueError(f"{path} is not a ConvergenceLog's file: it has no column n_eval")
    log: Log = {name: [] for name in header}
    for line, row in enumerate(rows, 2):
        if len(row) == len(header) and (row[-1] or header[-1] != "run"):
            try:
                for column, cell in zip(log.values(), row, strict=True):
                    column.append(float(cell or "nan"))
            except ValueError:
                raise ValueError(f"{path}, line {line}: {cell!r} is not a number") from None
    return log | {"run": run_numbers(log)}


def run_numbers(log: Any) -> list[float]:
    """Without the column `run`, a run is taken to start wherever the evaluations do not rise."""
    if "run" in log:
        return list(log["run"])
    spent = np.asarray(log["n_eval" if "n_eval" in log else "n_gen"], dtype=float)
    return np.cumsum(np.diff(spent, prepend=np.inf) <= 0).tolist()
