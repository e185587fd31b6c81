"""The checkpoint format: what is saved of a running algorithm, and how it is rebuilt."""

import copy
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core import termination as combined
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.termination import collection, default, fmin, max_time, robust
from pymoo.util.sliding_window import SlidingWindow

from pymoo_mofahl.callbacks import checkpoint_identity
from pymoo_mofahl.callbacks.convergence_log import LOGS
from pymoo_mofahl.core import own_state
from pymoo_mofahl.core.arguments import STOCK_CLASSES, parameter_values
from pymoo_mofahl.core.bridge import KEPT, SwarmAlgorithm
from pymoo_mofahl.core.ledger import Ledger, Ticket
from pymoo_mofahl.core.populations import to_population, to_swarm
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.support import npz_archive
from pymoo_mofahl.support.fingerprint import Fingerprint
from pymoo_mofahl.support.npz_archive import Packer, Unstorable

KIND, FORMAT = "pymoo-mofahl checkpoint", 3

LOOSE_ENTRIES = {"generation", "n_told", "n_failed", "seen", "ran_out"}
"""Formats 1 and 2 have these beside the ledger's other entries."""
SWARM_ARRAYS = ("X", "F", "G", "H", "cv", "born")
BIT_GENERATORS = {
    name: getattr(np.random, name) for name in ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
}

TERMINATIONS: dict[str, type] = {
    "SlidingWindow": SlidingWindow,
    **{
        name: kind
        for module in (combined, collection, default, robust, fmin, max_time)
        for name, kind in vars(module).items()
        if isinstance(kind, type) and issubclass(kind, combined.Termination)
    },
}


class StatePacker(Packer):
    """Also packs swarms, and our named tuples."""

    def __init__(self, arrays: dict[str, Any] | None = None) -> None:
        tuples = {name: kind for name, kind in STOCK_CLASSES.items() if issubclass(kind, tuple)}
        super().__init__(TERMINATIONS | tuples, arrays)
        self.dropped: set[str] = set()
        """The extra outputs that are not plain data."""

    def pack(self, value: Any) -> Any:
        if not isinstance(value, Swarm):
            return super().pack(value)
        extras = {}
        for key, column in value.extras.items():
            try:
                extras[key] = self.pack(column)
            except Unstorable:
                self.dropped.add(key)
        return {key: self.pack(getattr(value, key)) for key in SWARM_ARRAYS} | {"extras": extras}

    def unpack(self, packed: Any) -> Any:
        if not isinstance(packed, dict) or "extras" not in packed:
            return super().unpack(packed)
        extras = {key: self.unpack(column) for key, column in packed["extras"].items()}
        return Swarm(**{key: self.unpack(packed[key]) for key in SWARM_ARRAYS}, extras=extras)


def save(path: Path, algorithm: SwarmAlgorithm, every: int, model: Fingerprint | None) -> list[str]:
    """Write the checkpoint. Return the names of extra outputs that it could not hold."""
    algorithm.take_up_edits()
    packer = StatePacker()
    tickets = [(ticket.design.hex(), *ticket[1:]) for ticket in algorithm.ledger.out]
    state = {"ledger": algorithm.ledger._asdict() | {"out": tickets}}
    state |= {name: getattr(algorithm, name) for name in (*algorithm.memory, *KEPT)}
    try:
        termination = packer.pack(algorithm.termination)
    except Unstorable:
        termination = None
    header = {
        "algorithm": checkpoint_identity.of_algorithm(algorithm),
        "problem": checkpoint_identity.of_problem(algorithm.problem),
        "model": {"hashes": model} if model else None,
        "termination": termination,
        "state": packer.pack(state),
        "random_state": packer.pack(algorithm.random_state.bit_generator.state),
        "n_eval": int(algorithm.evaluator.n_eval),
        "seconds": time.time() - algorithm.start_time,
        "return_least_infeasible": bool(algorithm.return_least_infeasible),
        "every": every,
        "structure": algorithm.space.structure,
        "parameters": {"first": algorithm.first_parameters, "now": parameter_values(algorithm)},
    }
    own = own_state.attributes(algorithm, SwarmAlgorithm)
    if algorithm.archive is not None:  # pymoo adds a generation to it only after the callback.
        own["archive"] = Population.merge(algorithm.archive, algorithm.off)
    header["changes"] = list(changes(own, algorithm.as_built, [], packer, algorithm.space))
    header["logs"] = packer.pack(algorithm.data.get(LOGS, {}))
    npz_archive.write(path, KIND, FORMAT, header, packer.arrays)
    return sorted(packer.dropped)


def load(
    path: Path, problem: Problem, given: SwarmAlgorithm | None, options: dict[str, Any]
) -> tuple[SwarmAlgorithm, int, list[str]]:
    """Return the saved algorithm, set up with `options`, how often it was saved, and any edits."""
    header, arrays = npz_archive.read(path, KIND, FORMAT)
    try:
        edits = checkpoint_identity.check_problem(header, problem)
        algorithm = restore(header, arrays, problem, given, options)
        return algorithm, header["every"], edits
    except checkpoint_identity.Mismatch as error:
        raise ValueError(f"{path} {error}") from None
    except KeyError as error:
        raise npz_archive.DamagedFile(f"{path} is damaged: it has no usable {error}") from error


def restore(
    header: dict[str, Any],
    arrays: dict[str, Any],
    problem: Problem,
    given: SwarmAlgorithm | None,
    options: dict[str, Any],
) -> SwarmAlgorithm:
    if given is None:
        algorithm = checkpoint_identity.rebuild(header["algorithm"])
        algorithm.return_least_infeasible = header["return_least_infeasible"]
    else:
        algorithm = copy.deepcopy(given)
    packer = StatePacker(arrays)  # Only now are the algorithm's classes loaded.
    termination = copy.deepcopy(options.get("termination"))
    is_new_termination = termination is not None
    if not is_new_termination:
        if header["termination"] is None:
            raise checkpoint_identity.Mismatch(
                "was saved with a custom termination; pass termination= again"
            )
        termination = packer.unpack(header["termination"])
    algorithm.structure = header.get("structure", "declared")
    algorithm.setup(problem, **{**options, "termination": termination})
    if parameters := header.get("parameters"):
        if algorithm.first_parameters == parameters["first"]:  # It is built as for the first run.
            for name, value in parameters["now"].items() - parameters["first"].items():
                setattr(algorithm, name, value)
        algorithm.first_parameters = parameters["first"]
    state = packer.unpack(header["state"])
    if "swarms" in header:
        state |= {name: packer.unpack(packed) for name, packed in header["swarms"].items()}
        state = from_format_2(state, algorithm)
    checkpoint_identity.check_algorithm(header["algorithm"], algorithm)
    entries: Any = {"outputs": None} | {name: state[name] for name in LOOSE_ENTRIES & state.keys()}
    entries |= state.get("ledger", {}) | {"n_spent": header["n_eval"], "is_waiting": False}
    entries["out"] = tuple(Ticket(bytes.fromhex(x), *rest) for x, *rest in entries.get("out", ()))
    algorithm.ledger = Ledger(**entries)
    for name in (*algorithm.memory, *KEPT):
        setattr(algorithm, name, state[name])
    older = numbers_of_format_2(packer.unpack(header.get("additions")) or {}, vars(algorithm), [])
    for change in [*older, *packer.unpack(header.get("changes", []))]:
        put_back(algorithm, *change)
    algorithm.data[LOGS] = packer.unpack(header.get("logs")) or {}
    generator = packer.unpack(header["random_state"])
    algorithm.random_state = np.random.Generator(BIT_GENERATORS[generator["bit_generator"]]())
    algorithm.random_state.bit_generator.state = generator
    algorithm.evaluator.n_eval = header["n_eval"]
    algorithm.start_time = time.time() - header["seconds"]
    algorithm.is_initialized, algorithm.n_iter = True, algorithm.generation
    algorithm.views.forget()
    if is_new_termination:
        if algorithm.ledger.ran_out:
            algorithm.termination.terminate()
        algorithm.termination.update(algorithm)  # It may be met already.
    algorithm.n_iter += 1
    return algorithm


def from_format_2(state: dict[str, Any], algorithm: Any) -> dict[str, Any]:
    """Gather the loose entries of formats 1 and 2 into today's values."""
    state, kinds = dict.fromkeys(KEPT) | {"evaluated": state.get("measured")} | state, STOCK_CLASSES
    if "thetas" in state:  # The surrogate's swarm has more moves today, so their shares start anew.
        algorithm.begin(state["evaluated"])
        last_fit = kinds["LastFit"](*map(state.get, ("fireflies", "thetas", "n_fitted")))
        return vars(algorithm) | state | {"last_fit": last_fit, "record": algorithm.record}
    if "merit" not in state:
        return state
    if "lessons" not in state:  # A run of 0.4.0 or earlier goes on with the moves that it had.
        algorithm.moves = [move for move in algorithm.moves if not getattr(move, "learns", False)]
    swarm, zeros, budget = state["swarm"], 0 * state["merit"], state.get("budget", np.inf)
    tally = [*state.get("tally", ()), zeros, zeros, zeros][:3]
    states = []
    for old in state.get("lessons", [{}] * len(zeros)):
        if "strategy" in old:
            new = {
                "strategy": kinds["Strategy"](**old["strategy"]),
                "drawn": old["samples"][:0, 2:],
            }
            old = kinds["CmaRun"](**old | new)
        elif "curvature" in old:
            old = kinds["NewtonState"](**old, columns=np.arange(len(old["curvature"])))
        states.append(old or None)
    probes = state.get("probes", swarm.where(~swarm.failed & (swarm.H.shape[1] > 0)))
    archives = (state.get(name, swarm.where(False)) for name in ("trail", "recent", "scouts"))
    search = kinds["Search"](
        kinds["OperatorSelection"](state["merit"], state.get("credit", zeros), *tally),
        states,
        kinds["Archives"](*archives),
        kinds["EqualityModel"](probes, state.get("probe_thetas", np.empty((0, 0)))),
        budget,
    )
    return state | {"search": search, "fits_budget": budget < np.inf}


def changes(value: Any, before: Any, path: list[Any], packer: Packer, space: Any) -> Iterator[Any]:
    """Yield the place and the packed value of each part that differs from its outline `before`."""
    if own_state.outline(value, own_state.DEEPEST - len(path)) == before:
        return
    try:
        if is_population := isinstance(value, Population):
            value = to_swarm(value, space, "a population")
        if not path:
            raise Unstorable
        yield packer.pack((path, value, is_population))
    except (Unstorable, ValueError) as error:
        if not isinstance(before, dict) or (held := own_state.parts(value)) is None:
            raise ValueError(
                f"a checkpoint cannot hold the attribute {'.'.join(map(str, path))}, which the run "
                f"has changed: {error}. Keep it as numbers, text or arrays, or in lists and "
                "dictionaries of those"
            ) from None
        for key, part in held.items():
            yield from changes(part, before.get(key), [*path, key], packer, space)


def put_back(algorithm: SwarmAlgorithm, path: list[Any], value: Any, is_population: bool) -> None:
    holder: Any = vars(algorithm)
    for key in path[:-1]:
        holder = holder[key] if isinstance(holder[key], dict | list) else vars(holder[key])
    if is_population:
        value = to_population(value, algorithm.space, algorithm.cv_config)
    if path != ["archive"]:
        holder[path[-1]] = value
    elif algorithm.archive is not None:
        algorithm.archive = algorithm.archive.add(value)


def numbers_of_format_2(saved: dict[str, Any], held: Any, path: list[str]) -> Iterator[Any]:
    """Up to 0.5.0 only numbers were kept, in dictionaries like those that held them."""
    for name, value in saved.items():
        if not isinstance(value, dict):
            yield [*path, name], value, False
        elif isinstance(held.get(name), dict):
            yield from numbers_of_format_2(value, held[name], [*path, name])
