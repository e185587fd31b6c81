"""Executes a study's runs on the same workers as a costly run has. Workers touch no files."""

import sys
import traceback
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing, suppress
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle
import psutil
from threadpoolctl import ThreadpoolController

from pymoo_mofahl.parallel.pools import ThisProcess, connect, workers_for
from pymoo_mofahl.parallel.problem_copies import parcel, unpacked
from pymoo_mofahl.parallel.worker_process import WorkerLost
from pymoo_mofahl.study.cells import Cell
from pymoo_mofahl.study.single_run import first_that_holds, measure
from pymoo_mofahl.support.checks import RunWarning
from pymoo_mofahl.support.fingerprint import Walk
from pymoo_mofahl.support.source_code import file_name, is_installed

thread_pools = cache(ThreadpoolController)


def attempt(shared: None, task: tuple[Cell | bytes, Any]) -> Any:
    """Return the trace of a seed's run, or which of some stored runs holds; or what went wrong."""
    try:
        cell, seed = task
        job: Cell = unpacked(cell, by_name=True) if isinstance(cell, bytes) else cell
        with thread_pools().limit(limits=1), warnings.catch_warnings():
            warnings.simplefilter("ignore", RunWarning)  # The scores show a failed search.
            if isinstance(seed, list):
                return first_that_holds(job, seed)
            return measure(job.algorithm, job.problem, job.evals, job.pop_size, seed)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        where = next((f for f in frames[::-1] if not is_installed(f.filename)), frames[-1])
        file = file_name(where.filename)
        code = f": {where.line}" if where.line else ""
        return (
            f"{type(error).__name__}: {error} (in {where.name}, {file}, line {where.lineno}{code})"
        )


def as_loaded(cell: Cell) -> bytes:
    """Pack a cell with the user's modules as they are in memory, since those gave its key.

    A worker would import them from disk, where they may have been edited since.
    """
    name, advice = f"{cell.algorithm_name} on {cell.problem_name}", "Run it with one job"
    files = Walk([cell.algorithm, cell.problem]).files - {""}
    taken = {"__main__", "__mp_main__", *cloudpickle.list_registry_pickle_by_value()}
    modules = [
        module
        for key, module in list(sys.modules.items())
        if getattr(module, "__dict__", {}).get("__file__") in files
        and module.__name__ == key
        and key not in taken
    ]
    with suppress(ValueError), ExitStack() as stack:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return parcel(cell, name, advice, imports=[module.__name__ for module in modules])
    # They hold something that cannot travel, such as a lock. So the files must be the same.
    for file in (Path(module.__file__ or "") for module in modules):
        if file.is_file() and file.stat().st_mtime > psutil.Process().create_time():
            raise ValueError(
                f"{file.name} was edited since Python started, so workers may run other code for "
                f"{name} than is loaded here. Restart Python, or run it with one job"
            )
    return parcel(cell, name, advice)


def execute(
    runs: Sequence[tuple[Cell, Any]], jobs: int, scheduler: str | None
) -> Generator[tuple[int, Any], None, None]:
    """Start the runs in order, and yield each with its index as it ends."""
    if not runs:
        return
    if scheduler is None and jobs == 1:  # In the main thread, where Ctrl-C arrives.
        with closing(ThisProcess(attempt, None)) as here:
            yield from enumerate(map(here.call, runs))
        return
    parcels = {cell: as_loaded(cell) for cell in {cell for cell, _ in runs}}
    with ExitStack() as stack:
        executor = scheduler and stack.enter_context(connect(scheduler))
        workers = workers_for(attempt, None, 1 if executor else jobs, executor or None)
        threads = ThreadPoolExecutor(workers.n_at_once)
        stack.callback(threads.shutdown, cancel_futures=True)
        stack.callback(workers.close)
        tasks = ((parcels[cell], seed) for cell, seed in runs)
        index_of = {threads.submit(workers.call, task): i for i, task in enumerate(tasks)}
        for future in as_completed(index_of):
            try:
                yield index_of[future], future.result()
            except WorkerLost as lost:
                yield index_of[future], str(lost)
