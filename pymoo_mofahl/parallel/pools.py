"""Where tasks run: in this process, in local processes, or on the user's executor.

A task is one call of the model, or one run of a study. Each kind of workers has `call` and `close`.
`call` waits for the answer, so as many threads call it as there are tasks under way.
"""

import logging
import multiprocessing
import os
import queue
import threading
import time
import uuid
from collections.abc import Iterator
from concurrent import futures
from concurrent.futures import CancelledError, Executor, Future
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import cloudpickle

from pymoo_mofahl.parallel.child_programs import (
    Watchdog,
    end_programs,
    marked,
    new_mark,
)
from pymoo_mofahl.parallel.problem_copies import Instances, parcel, unpacked
from pymoo_mofahl.parallel.worker_process import Work, WorkerLost, WorkerProcess
from pymoo_mofahl.support.text import one_line

GRACE = 2.0
"""Seconds that idle workers get to end by themselves."""
UNKNOWN_SIZE = 64
"""Tasks that are submitted at a time to an executor that may grow, or does not tell its size."""
ISOLATED_TRIES = 5
"""A task in a process of its own rarely kills its worker. A job's wall time is likelier."""


class ExecutorLost(RuntimeError):
    """The user's executor can take no more tasks."""


def packed(work: Work, shared: Any) -> bytes:
    advice = "Open such things inside _evaluate, or run it without jobs, executor and timeout"
    return parcel((work, shared), type(shared).__name__, advice)


class ThisProcess:
    n_at_once, is_here = 1, True

    def __init__(self, work: Work, shared: Any) -> None:
        self.work, self.shared, self.mark = work, shared, new_mark()
        self.folder: str | None = None
        self.watchdog: Watchdog | None = None

    def call(self, task: Any) -> Any:
        self.watchdog = self.watchdog or Watchdog(self.mark)
        home = os.getcwd()
        try:
            with suppress(OSError):
                os.chdir(self.folder or home)
            with marked(self.mark):
                return self.work(self.shared, task)
        finally:  # The model stays in the folder that it has changed to, and the run in its own.
            self.folder = None
            with suppress(OSError):
                self.folder = None if os.getcwd() == home else os.getcwd()
            os.chdir(home)

    def close(self) -> None:
        if self.watchdog is not None:
            self.watchdog.close()


class LocalProcesses:
    def __init__(self, work: Work, shared: Any, jobs: int, timeout: float | None = None) -> None:
        sent, mark = packed(work, shared), new_mark()
        self.n_at_once, self.timeout, self.watchdog = jobs, timeout, Watchdog(mark)
        self.workers = [WorkerProcess(sent, mark) for _ in range(jobs)]
        self.idle: queue.LifoQueue[WorkerProcess] = queue.LifoQueue()
        for worker in self.workers:
            self.idle.put(worker)

    def call(self, task: Any) -> Any:
        worker = self.idle.get()
        try:
            return worker.call(task, self.timeout)
        finally:
            self.idle.put(worker)

    def close(self) -> None:
        try:
            for worker in self.workers:
                worker.dismiss()
            deadline = time.monotonic() + GRACE
            for worker in self.workers:
                worker.close(deadline)
        finally:
            self.watchdog.close()


class UsersExecutor:
    """The executor stays the user's: it is never shut down here."""

    def __init__(self, work: Work, shared: Any, executor: Executor, jobs: int = 1) -> None:
        self.work, self.shared, self.executor, self.mark = work, shared, executor, new_mark()
        self.is_here = shares_memory(executor)
        self.sent = None if self.is_here else packed(work, shared)
        self.instances = Instances(shared) if self.is_here else None
        self.client = client_of(executor)
        size = size_of(executor) or UNKNOWN_SIZE
        self.n_at_once = jobs if jobs > 1 else max(4 * size, UNKNOWN_SIZE) if self.client else size
        self.closed: Future[Any] = Future()
        self.watchdog = Watchdog(self.mark)

    def call(self, task: Any) -> Any:
        if self.sent is None:
            return self.finished(self.in_thread, task).result()
        for is_isolated in (False, *[True] * ISOLATED_TRIES):
            words = self.sent, cloudpickle.dumps(task), self.mark, is_isolated, uuid.uuid4().hex
            try:
                answer = cloudpickle.loads(self.finished(call_remotely, *words).result())
            except Exception as error:
                if self.closed.done():
                    raise CancelledError from None
                # Dask blames every task on a worker that died. Run each task again in a process
                # of its own, to find which one killed the worker.
                if type(error).__name__ == "KilledWorker":
                    continue
                raise ExecutorLost(self.in_words(error)) from error
            if isinstance(answer, dict) and "lost" in answer:
                raise WorkerLost(*answer["lost"])
            return answer
        raise WorkerLost("the worker process died", 0.0)

    def in_words(self, error: Exception) -> str:
        cause = one_line(f"{type(error).__name__}: {error}").removesuffix(":")[:300]
        if self.client is None:
            advice = "With jobs=N instead, a dead worker costs one design only."
        elif isinstance(error, ImportError) or "deserializ" in str(error):
            advice = "The scheduler and every worker need pymoo-mofahl and the model's packages."
        else:
            advice = "Start the cluster again, and the same command goes on."
        return f"the executor stopped working ({cause}). Finished evaluations are kept. {advice}"

    def in_thread(self, task: Any) -> Any:
        assert self.instances is not None
        with self.instances.borrowed() as shared, marked(self.mark):
            return self.work(shared, task)

    def finished(self, *task: Any) -> Future[Any]:
        if self.closed.done():
            raise CancelledError
        future = self.executor.submit(*task)
        futures.wait([future, self.closed], return_when=futures.FIRST_COMPLETED)
        if not future.done():
            future.cancel()
            raise CancelledError
        return future

    def close(self) -> None:
        self.closed.set_result(None)
        self.watchdog.close()
        if self.client is not None and self.client.status == "running":
            with suppress(Exception):  # The cluster may be gone. Cancelling ends no running task.
                self.client.run(end_programs, self.mark, on_error="ignore", callback_timeout=10)


IN_USE = threading.Lock()
"""Threads share the globals of modules. So one works here, and the others in processes."""
LOADED: dict[tuple[bytes, str], Any] = {}
OWN = threading.local()


def call_remotely(sent: bytes, task: bytes, mark: str, is_isolated: bool, unique: str) -> bytes:
    """Do a task on an executor's worker. `unique` keeps Dask from answering from its cache."""
    multiprocessing.current_process().daemon = False  # Else Python allows the model no pool.
    if not is_isolated and IN_USE.acquire(blocking=False):
        try:
            if (sent, mark) not in LOADED:
                LOADED.clear()
                LOADED[sent, mark] = unpacked(sent)
            work, shared = LOADED[sent, mark]
            with marked(mark):
                return cloudpickle.dumps(work(shared, cloudpickle.loads(task)))
        finally:
            IN_USE.release()
    if getattr(OWN, "key", None) != (sent, mark):
        if hasattr(OWN, "worker"):
            OWN.worker.kill()
        OWN.worker, OWN.key = WorkerProcess(sent, mark), (sent, mark)
    try:
        return cloudpickle.dumps(OWN.worker.call(cloudpickle.loads(task)))
    except WorkerLost as lost:
        return cloudpickle.dumps({"lost": (str(lost), lost.seconds, lost.status)})


def shares_memory(executor: Executor | None) -> bool:
    return isinstance(executor, futures.ThreadPoolExecutor)


def client_of(executor: Executor | None) -> Any:
    """Return Dask's client, if the executor is one of a cluster."""
    return getattr(executor, "_client", None)


def size_of(executor: Executor) -> int | None:
    """Return how many tasks `executor` runs at once. `Executor` has no public way to tell."""
    if client := client_of(executor):
        with suppress(OSError):  # The next task will say that the cluster has gone.
            return sum(client.nthreads().values()) or None if client.status == "running" else None
    return getattr(executor, "_max_workers", None)


Workers = ThisProcess | LocalProcesses | UsersExecutor


def workers_for(
    work: Work, shared: Any, jobs: int, executor: Executor | None, timeout: float | None = None
) -> Workers:
    if executor is not None:
        return UsersExecutor(work, shared, executor, jobs)
    if jobs > 1 or timeout is not None:
        return LocalProcesses(work, shared, jobs, timeout)
    return ThisProcess(work, shared)


@contextmanager
def connect(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ModuleNotFoundError as error:
        raise ValueError("a scheduler needs the 'dask' extra: pip install \".[dask]\"") from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        hint = "; DASK_CONFIG must name the file with its keys" if address.startswith("tls") else ""
        raise ValueError(f"no Dask scheduler answers at {address!r}: {error}{hint}") from error

    def has_no_traceback(record: logging.LogRecord) -> bool:
        """If the scheduler goes away, our own message says so, and what is kept."""
        return not record.exc_info

    with ExitStack() as stack:
        for name in ("distributed.client", "distributed.batched"):
            logging.getLogger(name).addFilter(has_no_traceback)
            stack.callback(logging.getLogger(name).removeFilter, has_no_traceback)
        yield stack.enter_context(client).get_executor()
