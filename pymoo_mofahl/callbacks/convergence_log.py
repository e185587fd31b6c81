"""A log of how any pymoo algorithm converges."""

import logging
import math
import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.indicators.hv import HV

from pymoo_mofahl.core.current_front import best_of_goals, current_front, n_layers
from pymoo_mofahl.description.named_problem import NamedProblem
from pymoo_mofahl.indicators import HV_UP_TO, RunningIGD, Spacing
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.csv_writer import csv_line


class ConvergenceLog(Callback):
    """Records a row every few generations, and at the end. Works with any pymoo algorithm.

    `data` maps column names to lists, as `pandas.DataFrame` takes them: `n_gen`, `n_eval`,
    `seconds`, `front_size`, `n_layers`, `sp`, and if asked for, `igd` and `hv`. For a
    `NamedProblem` it also has `best NAME` for each goal, with the user's sign.

    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> from pymoo_mofahl import MOFAHL
    >>> log = ConvergenceLog(every=2)
    >>> res = minimize(get_problem("zdt1"), MOFAHL(10), ("n_gen", 5), callback=log)
    >>> log.data["n_eval"]
    [20, 40, 50]

    Args:
        reference_front: Points of the true front, for IGD.
        reference_point: The corner from which hypervolume is measured.
        every: Generations between rows.
        path: A CSV file that gets each row at once. Rows already in it are kept.
        logger: A `logging.Logger`, or its name, that gets each row at level INFO.
    """

    def __init__(
        self,
        reference_front: ArrayLike | None = None,
        reference_point: ArrayLike | None = None,
        *,
        every: int = 1,
        path: str | os.PathLike[str] | None = None,
        logger: logging.Logger | str | None = None,
        **unknown: Any,
    ) -> None:
        valid = ("reference_front", "reference_point", "every", "path", "logger")
        checks.keywords("ConvergenceLog()", unknown, valid)
        super().__init__()
        self.every = checks.count("every", every)
        self.indicators: dict[str, Any] = {"sp": Spacing()}
        self.n_obj: dict[str, int] = {}
        if reference_front is not None:
            front = checks.points("reference_front", reference_front)
            if front.size == 0:
                raise ValueError("reference_front must hold at least 1 point, got none")
            self.indicators["igd"], self.n_obj["reference_front"] = (
                RunningIGD(front),
                front.shape[1],
            )
        if reference_point is not None:
            point = checks.points("reference_point", reference_point).ravel()
            checks.count("the length of reference_point", len(point), at_most=HV_UP_TO)
            self.indicators["hv"], self.n_obj["reference_point"] = HV(ref_point=point), len(point)
        names = ["n_gen", "n_eval", "seconds", "front_size", "n_layers", *self.indicators]
        self.data: dict[str, list[float]] = {name: [] for name in names}
        self.logger = logging.getLogger(logger) if isinstance(logger, str) else logger
        if not isinstance(self.logger, logging.Logger | logging.LoggerAdapter | None):
            raise ValueError(f"logger must be a logging.Logger or its name, got {logger!r}")
        self.path = None if path is None else checks.file_to_write("path", path)
        if self.path is not None:
            check_header(self.path, names, more=True)

    def _update(self, algorithm: Algorithm) -> None:
        for name, n_obj in self.n_obj.items():
            if n_obj != algorithm.problem.n_obj:
                needed = algorithm.problem.n_obj
                raise ValueError(f"{name} must have the problem's {needed} objectives, got {n_obj}")
        if algorithm.n_gen % self.every == 0 or not algorithm.has_next():
            self.record(algorithm)

    def record(self, algorithm: Algorithm) -> None:
        """Add a row for the algorithm's present state."""
        front = current_front(algorithm)
        row = {
            "n_gen": algorithm.n_gen,
            "n_eval": algorithm.evaluator.n_eval,
            "seconds": time.time() - algorithm.start_time,
            "front_size": len(front),
            "n_layers": n_layers(algorithm),
        }
        for name, indicator in self.indicators.items():
            row[name] = float(indicator(front)) if len(front) or name == "hv" else math.nan
        if isinstance(algorithm.problem, NamedProblem):
            row |= {f"best {name}": value for name, value in best_of_goals(algorithm).items()}
        if self.path is not None and not self.data["n_gen"]:
            check_header(self.path, row)
        for name, value in row.items():
            self.data.setdefault(name, []).append(value)
        if self.path is not None:
            append_row(self.path, row)
        if self.logger is not None:
            words = (f"{k}={v:.4g}" if isinstance(v, float) else f"{k}={v}" for k, v in row.items())
            self.logger.info(" ".join(words))


def check_header(path: Path, names: Iterable[str], more: bool = False) -> None:
    """Before the run it is not known which goals' columns may follow."""
    if path.is_file() and path.stat().st_size:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            header, expected = file.readline().strip(), csv_line(names)
        if header != expected and not (
            more and header.replace('"', "").startswith(f"{expected},best ")
        ):
            raise ValueError(
                f"{path} holds something else: its first line must be {expected!r}, "
                f"got {header[:100]!r}; choose another path"
            )


def append_row(path: Path, row: dict[str, float]) -> None:
    """Open the file for this row only, so that the log can be copied and survives a kill."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b") as file:
        if file.tell() == 0:
            file.write(csv_line(row).encode() + b"\n")
        file.seek(-1, os.SEEK_END)
        unfinished_line = file.read(1) != b"\n"
        file.write(
            (b"\n" if unfinished_line else b"") + ",".join(map(str, row.values())).encode() + b"\n"
        )
