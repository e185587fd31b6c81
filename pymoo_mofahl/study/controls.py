"""A study stores no designs. So it keeps one design's outputs for each problem of the user's."""

import copy
import json
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path

import numpy as np

from pymoo_mofahl.campaign.run.control import answer
from pymoo_mofahl.campaign.run.model_calls import Call, batch_of, call_in_worker
from pymoo_mofahl.campaign.run.workers.pools import connect, workers_for
from pymoo_mofahl.campaign.run.workers.problem_copies import fresh_copy
from pymoo_mofahl.campaign.run.workers.worker_process import WorkerLost
from pymoo_mofahl.core.control import TRIES, changes_in
from pymoo_mofahl.core.description import describe
from pymoo_mofahl.core.readings import VALUES
from pymoo_mofahl.named.designs import native, stored
from pymoo_mofahl.study.cells import Cell
from pymoo_mofahl.study.run_keys import key
from pymoo_mofahl.support.files import write_text


def controlled_key(cell: Cell, folder: Path, jobs: int, scheduler: str | None) -> str:
    """Return the key of the cell's problem. The same code with other outputs gets another."""
    path, description = folder / "runs" / f"control_{cell.problem_key}.json", describe(cell.problem)
    problem = fresh_copy(cell.problem)
    if path.exists():
        x, versions = json.loads(path.read_bytes())
    else:
        algorithm = copy.deepcopy(cell.algorithm)
        algorithm.setup(problem, termination=("n_eval", cell.evals), seed=0)
        x, versions = stored(description, algorithm.ask()[0].X), []
    call = Call(batch_of(description, [native(description, x)]), VALUES, {})
    with ExitStack() as stack:
        executor = stack.enter_context(connect(scheduler)).get_executor() if scheduler else None
        workers = stack.enter_context(
            closing(workers_for(call_in_worker, problem, min(jobs, 2), executor))
        )

        @cache
        def attempt(n: int) -> dict[str, float] | str:
            try:
                return answer(description, workers.call(call)[0])
            except WorkerLost as lost:
                return str(lost)

        for outputs in versions:
            columns = {name: np.array([value]) for name, value in outputs.items()}
            if not changes_in(columns, 0, map(attempt, range(TRIES)).__next__, description.noisy):
                break
        else:
            outputs = next((a for a in map(attempt, range(TRIES)) if isinstance(a, dict)), None)
            if not outputs:  # The design lies where the model fails, and the runs will say so.
                return cell.problem_key
            versions.append(outputs)
            write_text(path, json.dumps([x, versions]))
    return cell.problem_key if outputs is versions[0] else key(cell.problem_key, str(outputs))
