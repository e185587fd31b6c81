"""Saving a run as it goes, and resuming it."""

import os
import warnings
from pathlib import Path
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from pymoo_mofahl.callbacks import checkpoint_format
from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.checks import RunWarning
from pymoo_mofahl.support.edits.fingerprint import Fingerprint
from pymoo_mofahl.support.edits.model_walk import fingerprint
from pymoo_mofahl.support.text import as_call


class Checkpoint(Callback):
    """Saves any algorithm of this package every few generations, and at the end.

    The file is replaced atomically, and holds only arrays and JSON. `Checkpoint.resume` goes on.
    A file that an earlier run left there is first renamed: `run.npz` to `run.previous.npz`.

    Args:
        path: The file to write.
        every: Generations between saves.
        callback: Another callback. It runs first, so that its edits are saved too.
    """

    def __init__(
        self, path: str | os.PathLike[str], every: int = 1, *, callback: Any = None, **unknown: Any
    ) -> None:
        checks.keywords("Checkpoint()", unknown, ("path", "every", "callback"))
        super().__init__()
        self.path = checks.file_to_write("path", path)
        self.every = checks.count("every", every)
        self.callback = checks.callback(callback)
        self.dropped: set[str] = set()
        self.owns_file = False
        self.model: Fingerprint | None = None
        self.run_began: float | None = None
        self.n_calls = 0

    def __repr__(self) -> str:
        return as_call(self, {"path": self.path, "every": self.every, "callback": self.callback})

    def _update(self, algorithm: Algorithm) -> None:
        if not isinstance(algorithm, SwarmAlgorithm):
            raise ValueError(
                f"Checkpoint saves the algorithms of pymoo_mofahl, got {type(algorithm).__name__}"
            )
        if self.callback is not None:
            self.callback(algorithm)
        if algorithm.start_time != self.run_began:  # A change between two runs is an edit.
            self.run_began, self.model, self.n_calls = algorithm.start_time, None, 0
        self.n_calls += 1
        if self.n_calls.bit_count() == 1 or not algorithm.has_next():  # It takes time.
            now = fingerprint(algorithm.problem)
            self.model = now if self.model is None else self.model.having_run(now)
        if algorithm.generation % self.every == 0 or not algorithm.has_next():
            self.save(algorithm)

    def save(self, algorithm: SwarmAlgorithm) -> None:
        """Write the file now."""
        if not self.owns_file and self.path.exists():
            self.path.replace(self.path.with_suffix(f".previous{self.path.suffix}"))
        self.owns_file = True
        # Only a second look tells the model's settings from its counters.
        model = self.model if self.n_calls > 1 else None
        for name in checkpoint_format.save(self.path, algorithm, self.every, model):
            if name not in self.dropped:
                self.dropped.add(name)
                text = f'out["{name}"] is left out of the checkpoint: it is not plain data.'
                warnings.warn(text, RunWarning, stacklevel=2)

    @classmethod
    def resume(
        cls,
        path: str | os.PathLike[str],
        problem: Problem,
        termination: Any = None,
        **kwargs: Any,
    ) -> Result:
        """Finish the saved run, bit for bit as it would have gone, and keep saving to `path`.

        Args:
            path: A file that `Checkpoint` wrote.
            problem: The problem of the saved run.
            termination: Replaces the saved one. It counts from the start of the whole run.
            **kwargs: `algorithm`, as in `load`, and what `minimize` takes, such as `callback`.
        """
        algorithm = cls.load(path, problem, termination, **kwargs)
        res = algorithm.run() if algorithm.has_next() else algorithm.result()
        res.algorithm = algorithm
        return res

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        problem: Problem,
        termination: Any = None,
        *,
        algorithm: SwarmAlgorithm | None = None,
        **kwargs: Any,
    ) -> SwarmAlgorithm:
        """Return the saved algorithm without running it, for ask/tell or to read its `result()`.

        A run with a repair, or any operator from elsewhere, needs `algorithm`, built as before.
        """
        if algorithm is not None:
            checks.operator("algorithm", algorithm, SwarmAlgorithm)
        options = {**kwargs, "termination": termination}
        source = Path(path).expanduser().absolute()
        if not source.exists():
            raise FileNotFoundError(
                f"there is no checkpoint {source}. Start the run with minimize(..., "
                "callback=Checkpoint(path)). If it had a DurableEvaluator, just run it again."
            )
        loaded, every = checkpoint_format.load(source, problem, algorithm, options)
        if not isinstance(loaded.callback, cls):
            loaded.callback = cls(path, every, callback=loaded.callback)
        loaded.callback.owns_file |= loaded.callback.path == source
        return loaded
