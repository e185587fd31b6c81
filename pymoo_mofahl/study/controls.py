"""A study stores no designs. So it keeps one from the first run on each problem of the user's."""

import json
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.population import Population

from pymoo_mofahl.core.control import TRIES, changes_in, control_row
from pymoo_mofahl.core.populations import standing
from pymoo_mofahl.description.description import Description, describe
from pymoo_mofahl.description.readings import VALUES, readings_of
from pymoo_mofahl.named.designs import native, stored
from pymoo_mofahl.parallel.model_calls import Call, answer, batch_of, call_in_worker
from pymoo_mofahl.parallel.pools import connect, workers_for
from pymoo_mofahl.parallel.problem_copies import fresh_copy
from pymoo_mofahl.parallel.worker_process import WorkerLost
from pymoo_mofahl.study.cells import Cell
from pymoo_mofahl.study.run_keys import key
from pymoo_mofahl.support.files import number_or_nan, write_text


def witness(best: Population, description: Description) -> list[Any] | None:
    """Return one of a run's best designs and its outputs, as the control file holds them."""
    F, violation = standing(best)
    member = best[control_row(np.nan_to_num(F), violation == 0)]
    readings, error = readings_of(member, description)
    outputs = {name: number_or_nan(readings[0][1].get(name)) for name in description.needed}
    return None if error else [stored(description, member.X), [outputs]]


def controlled_key(cell: Cell, path: Path, jobs: int, scheduler: str | None) -> str:
    """Return the key of the cell's problem. The same code with other outputs gets another."""
    description, problem = describe(cell.problem), fresh_copy(cell.problem)
    x, versions = json.loads(path.read_bytes())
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
            outputs = next(a for a in map(attempt, range(TRIES)) if isinstance(a, dict))
            versions.append(outputs)
            write_text(path, json.dumps([x, versions]))
    return cell.problem_key if outputs is versions[0] else key(cell.problem_key, str(outputs))
