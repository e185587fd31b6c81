"""Saving a run as it goes, and resuming it."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from pymoo_mofahl.callbacks import checkpoint_format
from pymoo_mofahl.core.arguments import parameters
from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.control import can_be_asked, changed_model, changed_values
from pymoo_mofahl.core.ledger import fingerprints, is_new
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.files import FileName, free_name
from pymoo_mofahl.support.fingerprint import Fingerprint, fingerprint
from pymoo_mofahl.support.ownership import named_output
from pymoo_mofahl.support.text import as_call


class Checkpoint(Callback):
    """Saves any algorithm of this package every few generations, and at the end.

    The file is replaced atomically, and holds only arrays and JSON. `Checkpoint.resume` goes on.
    A file that an earlier run left there is first renamed: `run.npz` to `run.previous.npz`,
    then `run.previous2.npz`, and so on.

    Args:
        path: The file to write.
        every: Generations between saves.
        callback: Another callback. It runs first, so that its edits are saved too.
    """

    def __init__(
        self, path: FileName, every: int = 1, *, callback: Any = None, **unknown: Any
    ) -> None:
        checks.keywords("Checkpoint()", unknown, parameters(Checkpoint))
        super().__init__()
        self.path = named_output("path", path, ".npz")
        self.every = checks.count("every", every)
        self.callback = checks.function("callback", callback)
        self.owns_file = False
        self.model: Fingerprint | None = None
        self.run_began: float | None = None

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
            self.run_began, self.model = algorithm.start_time, fingerprint(algorithm.problem, False)
        if algorithm.generation % self.every == 0 or not algorithm.has_next():
            self.save(algorithm)

    def save(self, algorithm: SwarmAlgorithm) -> None:
        """Write the file now."""
        if not self.owns_file and self.path.exists():
            self.path.replace(free_name(self.path, "previous"))
        self.owns_file = True
        for name in checkpoint_format.save(self.path, algorithm, self.every, self.model):
            text = f'out["{name}"] is left out of the checkpoint: it is not plain data.'
            algorithm.warn_once(text, kind=text)

    @classmethod
    def resume(
        cls,
        path: FileName,
        problem: Problem,
        termination: Any = None,
        **kwargs: Any,
    ) -> Result:
        """Finish the saved run, bit for bit as it would have gone, and keep saving to `path`.

        Args:
            path: A file that `Checkpoint` wrote.
            problem: The problem of the saved run.
            termination: Replaces the saved one. It counts from the start of the whole run.
            **kwargs: `algorithm` and `resume`, as in `load`, and what `minimize` takes.
        """
        algorithm = cls.load(path, problem, termination, **kwargs)
        algorithm.check_stored()
        res = algorithm.run() if algorithm.has_next() else algorithm.result()
        res.algorithm = algorithm
        return res

    @classmethod
    def load(
        cls,
        path: FileName,
        problem: Problem,
        termination: Any = None,
        *,
        algorithm: SwarmAlgorithm | None = None,
        resume: bool = False,
        **kwargs: Any,
    ) -> SwarmAlgorithm:
        """Return the saved algorithm without running it, for ask/tell or to read its `result()`.

        A run with a repair, or any operator from elsewhere, needs `algorithm`, built as before.
        Before it goes on, a changed model is refused, unless `resume` is true.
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
        loaded, every, edits = checkpoint_format.load(source, problem, algorithm, options)
        if not resume:
            loaded.control = partial(refuse_a_changed_model, source, edits)
        if not isinstance(loaded.callback, cls):
            loaded.callback = cls(path, every, callback=loaded.callback)
        loaded.callback.owns_file |= loaded.callback.path == source
        return loaded


def refuse_a_changed_model(path: Path, edits: list[str], algorithm: SwarmAlgorithm) -> None:
    """Evaluate the whole swarm again, with the designs that the result would have."""
    swarm, ledger = algorithm.swarm + algorithm.final(), algorithm.ledger
    # The first generation may hold earlier data, which are not the model's.
    is_own = (swarm.born > 1) | (ledger.n_told == ledger.n_spent)
    swarm = swarm.where(~swarm.failed & is_own & is_new(fingerprints(swarm.X)))
    if algorithm.driver.has_checked:
        return
    if not edits and len(swarm) and can_be_asked(algorithm.problem):
        values = np.hstack([swarm.F, swarm.G, swarm.H])
        designs = algorithm.space.to_native(swarm.X)
        edits = changed_values(
            algorithm.problem, designs, values, ledger.usual, algorithm=algorithm
        )
    if edits:
        raise changed_model(path, edits, "Start a new run")
