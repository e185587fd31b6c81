"""Copies of a problem, for another run or another process."""

import copy
import io
import multiprocessing
import pickle
import queue
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from pymoo_mofahl.support.checks import warn
from pymoo_mofahl.support.python_files import folders_in_use, import_from


def excluded(problem: Problem) -> dict[str, Any]:
    """Return what pymoo would set to None in a copy. The model still needs it."""
    names = getattr(problem, "exclude_from_serialization", None) or ()
    return {name: vars(problem)[name] for name in names if name in vars(problem)}


def fresh_copy(problem: Problem) -> Problem:
    """Copy `problem`, so that no run inherits another's state. What cannot be copied is shared."""
    try:
        return copy_of(problem)
    except TypeError:  # It holds a socket, an open file or the like.
        return problem


def with_excluded(copied: Problem, original: Problem, done: set[int]) -> Problem:
    done.add(id(original))
    for name, inner in vars(original).items():
        if isinstance(inner, Problem) and id(inner) not in done and vars(copied).get(name):
            with_excluded(vars(copied)[name], inner, done)
    vars(copied).update(excluded(original))
    return copied


class Instances:
    """Lends a model to threads, so that no two use the same instance at the same time."""

    def __init__(self, model: Any) -> None:
        self.idle: queue.LifoQueue[Any] = queue.LifoQueue()
        self.idle.put(model)
        try:
            self.pristine = copy_of(model)
        except Exception as error:  # Each kind of object refuses in its own way.
            self.pristine = None
            warn(
                f"{type(model).__name__} cannot be copied ({error}), so the threads take turns "
                "with it. Open such things inside the model's call, to run designs side by side."
            )

    @contextmanager
    def borrowed(self) -> Iterator[Any]:
        try:
            model = self.idle.get(block=self.pristine is None)
        except queue.Empty:
            model = copy_of(self.pristine)
        try:
            yield model
        finally:
            self.idle.put(model)


def copy_of(problem: Problem) -> Problem:
    """Copy a problem. Its locks, events and queues are there to be shared, so they are."""
    model = getattr(problem, "model", None)
    owners = (problem, model, getattr(model, "__self__", None))
    kept = {
        id(item): item
        for owner in owners
        for item in getattr(owner, "__dict__", {}).values()
        if type(item).__module__ in ("threading", "_thread", "queue", "_queue")
    }
    kept[id(problem.elementwise_runner)] = problem.elementwise_runner
    return with_excluded(copy.deepcopy(problem, kept), problem, set())


class ProblemPickler(cloudpickle.Pickler):
    """Leaves out only what cannot travel. Classes from a notebook or a file go by value."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.by_value: list[Any] = []

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, FunctionType | type) and is_loose(value):
            self.by_value.append(value)
        if not isinstance(value, Problem) or "__reduce__" in vars(type(value)):
            return super().reducer_override(value)
        state = value.__getstate__()
        if isinstance(state, dict):
            state = state | {k: v for k, v in excluded(value).items() if can_travel(v)}
            state["elementwise_runner"] = LoopedElementwiseEvaluation()  # A pool stays at home.
        return object.__new__, (type(value),), state


def is_loose(item: Any) -> bool:
    """Say whether a function or class is a global of a script, a notebook or a problem file."""
    members = getattr(sys.modules.get(item.__module__), "__dict__", {})
    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    is_loose_module = item.__module__ in by_value or "__source__" in members
    return is_loose_module and members.get(item.__name__) is item


def can_travel(value: Any) -> bool:
    try:
        cloudpickle.dumps(value)
    except Exception:  # Each kind of object refuses in its own way.
        return False
    return True


def parcel(value: Any, name: str, advice: str, imports: Sequence[str] = ()) -> bytes:
    """Pickle `value` for a worker, with the folders that the user's modules are in.

    The worker first tries to import the modules `imports`, for whatever they set up.
    """
    file = io.BytesIO()
    main = {name: getattr(sys.modules["__main__"], name, None) for name in ("__file__", "__spec__")}
    main["__spec__"] = main["__spec__"] and ModuleSpec(main["__spec__"].name, None)
    if sys.modules["__main__"].__name__ == "__mp_main__":  # This is itself a spawned process.
        cloudpickle.register_pickle_by_value(sys.modules["__main__"])
    method = multiprocessing.get_start_method(allow_none=True)
    cloudpickle.dump((list(folders_in_use), list(imports), main, method), file)
    pickler = ProblemPickler(file)
    try:
        pickler.dump((value, pickler.by_value))
    except Exception as error:
        raise ValueError(f"{name} cannot be sent to a worker ({error}). {advice}") from error
    return file.getvalue()


def unpacked(data: bytes, by_name: bool = False, is_own_process: bool = False) -> Any:
    """`by_name` lets `pickle` find what came by value, which the model's own pools need."""
    file = io.BytesIO(data)
    folders, imports, main, method = pickle.load(file)
    if is_own_process:
        # A pool that spawns its processes runs the main script in each, to find its functions.
        vars(sys.modules["__main__"]).update(main)
        multiprocessing.set_start_method(method, force=True)
    import_from([Path(folder) for folder in folders])
    for name in imports:
        with suppress(Exception):
            import_module(name)
    value, definitions = pickle.load(file)
    for item in definitions if by_name else ():
        module = sys.modules.setdefault(item.__module__, ModuleType(item.__module__))
        setattr(module, item.__name__, item)
    return value
