"""`mofahl run`: one algorithm on one problem."""

import time
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.result import Result
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from tqdm import tqdm

from pymoo_mofahl import registry
from pymoo_mofahl.algorithms.baselines.fair_operators import encoding_of
from pymoo_mofahl.campaign.history.run_folder import RunFolder
from pymoo_mofahl.campaign.history.trials import State
from pymoo_mofahl.campaign.run.durable_evaluator import DurableEvaluator
from pymoo_mofahl.campaign.run.earlier_data import (
    oldest_journal,
    read_evaluations,
    read_history,
    starting_population,
)
from pymoo_mofahl.campaign.run.run import Run
from pymoo_mofahl.cli.run_outputs import RunOutputs
from pymoo_mofahl.cli.terminal import complain
from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.control import Outage
from pymoo_mofahl.core.current_front import current_front
from pymoo_mofahl.core.driver import not_asynchronous
from pymoo_mofahl.description.description import column_names, describe
from pymoo_mofahl.named.base import BrokenModel, NamedBase, UnsafeToGoOn
from pymoo_mofahl.parallel.pools import ExecutorLost, connect
from pymoo_mofahl.parallel.stop_signals import StopSignals
from pymoo_mofahl.problems import benchmark
from pymoo_mofahl.problems.catalog import Benchmark
from pymoo_mofahl.registry import paired
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.python_files import Reference, is_problem_file

OURS = BrokenModel, ExecutorLost, MemoryError, Outage, UnsafeToGoOn
"""The errors of a run that need no traceback."""
JOURNAL_FLAGS = ("jobs", "timeout", "retries", "asynchronous", "scheduler", "resume")


@dataclass
class ProblemRaised(Exception):
    """Marks an error from the run itself, which is no mistake in the command line."""

    original: BaseException


def run_one(args: Namespace) -> bool:
    """Solve, print and save. Return whether a feasible solution was found and written."""
    folder, here = RunFolder(args.out), Path.cwd()
    task = benchmark(args.problem)
    problem, settings = task.problem, settings_of(args, task, folder)
    if given := args.given:
        if not isinstance(problem, NamedBase):
            raise ValueError("--given goes with a problem file, or a NamedProblem")
        problem, settings["given"] = problem.with_given(given), given
    name = registry.label(settings["algorithm"])
    pairing = f"{name} on {Reference.of(args.problem).label}"
    folder.check_ownership()
    column_names(problem)  # Bad names must not show only once the budget is spent.
    built = registry.factory(settings["algorithm"])(settings["pop_size"], problem.n_obj)
    settings["encoding"] = encoding_of(problem, [checks.operator(name, built, Algorithm)])
    algorithm = paired(built, problem, settings["encoding"], task.evals, pairing)
    if isinstance(algorithm, SwarmAlgorithm) or settings["encoding"] in ("real", "mixed"):
        del settings["encoding"]  # Only pymoo's algorithms could have had another.
    obstacle = what_is_in_the_way(args, settings, folder)
    starts = starting_files(settings, folder, here, goes_on=obstacle is None)
    if starts:
        if not isinstance(algorithm, SwarmAlgorithm):
            raise ValueError(f"{name} cannot take --start; try adaptive")
        history = read_history(starts, problem)
        print(f"Read {len(history.trials)} earlier rows: {history.summary()}.")
        algorithm.sampling = starting_population(history)
    start = None if args.resume else oldest_journal(starts, problem)
    outputs = RunOutputs(folder, problem, pairing)
    with ExitStack() as stack:
        run, options = None, {}
        if has_journal(args):
            if args.asynchronous and not getattr(algorithm, "overlaps", False):
                raise not_asynchronous(algorithm)
            if args.resume and not (folder.journal.exists() or args.start):
                raise ValueError(f"--resume needs {folder.journal}, which does not exist")
            options["evaluator"] = evaluator = evaluator_for(args, folder, stack)
            evaluator.start = start
        elif start is not None:
            read_evaluations(start.path, problem)
        limits = {"n_eval": settings["evals"], "time": args.time}
        parts = [get_termination(name, limit) for name, limit in limits.items() if limit]
        termination = TerminationCollection(*parts) if len(parts) > 1 else parts[0]
        algorithm.setup(problem, termination=termination, seed=settings["seed"], **options)
        if obstacle is not None and folder.files():
            aside = folder.move_aside()
            shown = folder.shown / aside.name
            print(f"Starting afresh, since {obstacle}. The earlier files are in {shown}.")
            starts = [path if path.exists() else aside / path.name for path in starts]
        if has_journal(args):
            if folder.journal.exists():
                print(f"Continuing the run in {folder.shown / folder.journal.name}.")
            run = evaluator.driver(algorithm).run
            run.start_is_whole = bool(starts) and folder.earlier().get("start") == settings["start"]
            stack.callback(outputs.write_evaluations, run)
            stack.callback(evaluator.close)
        else:
            settings["description"] = describe(problem).as_json()
        settings["start_read_from"] = [
            str(p.relative_to(here) if p.is_relative_to(here) else p) for p in starts
        ]
        folder.write_record(settings, finished=False)
        res = run_with_progress(algorithm, settings, run, outputs)
    spent = algorithm.evaluator.n_eval
    is_ours = isinstance(algorithm, SwarmAlgorithm)
    print(res.message if is_ours else f"Finished after {spent} evaluations.")
    failed = algorithm.ledger.n_failed if is_ours else None
    if spent > (settings["evals"] or spent) and not is_ours:
        print(f"That is more than --evals, since {name} spends whole generations.")
    is_solved = outputs.write_result(res, run)
    # While a file is missing the run is not over, so the same command writes it for free.
    outputs.write(
        folder.record,
        lambda _: folder.write_record(
            settings, finished=not outputs.n_lost, spent=spent, failed=failed
        ),
    )
    return is_solved and not outputs.n_lost


def settings_of(args: Namespace, task: Benchmark, folder: RunFolder) -> dict[str, Any]:
    if args.fresh and args.resume:
        raise ValueError("--fresh and --resume ask for opposite things; give one of them")
    is_file = is_problem_file(args.problem)
    algorithm = args.algorithm or ("surrogate" if is_file else "mofahl")
    build = registry.factory(algorithm)
    name = registry.label(algorithm)
    budget = registry.BUDGETS.get(name.partition("(")[0], task.evals)
    evals = checks.count("--evals", budget if args.evals is None else args.evals)
    pop_size: Any = task.pop_size
    earlier = folder.earlier() if has_journal(args) and not args.fresh else {}
    goes_on = earlier.get("algorithm") == name
    if registry.fits_its_budget(build, task, 0 if args.time else evals):
        pop_size = (
            earlier["pop_size"]
            if goes_on and (is_file or earlier["pop_size"] == pop_size)
            else None
        )
    elif is_file and not name.startswith("surrogate"):  # A small budget needs a small population.
        pop_size = earlier["pop_size"] if goes_on else min(max(evals // 100 * 10, 10), pop_size)
    starts = [str(path) for path in args.start or ()]
    return {
        "problem": args.problem,
        "algorithm": algorithm if ":" in algorithm else name,
        "pop_size": pop_size
        if args.pop_size is None
        else checks.count("--pop-size", args.pop_size),
        "evals": None if args.time and args.evals is None else evals,
        **({"time": args.time} if args.time else {}),
        "seed": checks.count("--seed", args.seed, at_least=0),
        "start": starts[0] if len(starts) == 1 else starts or None,
        **{name: getattr(args, name) for name in JOURNAL_FLAGS},
    }


def what_is_in_the_way(args: Namespace, settings: dict[str, Any], folder: RunFolder) -> str | None:
    """Say why the run starts afresh. It never does so by itself on an unfinished run."""
    if args.fresh or args.resume:
        return "--fresh asks for that" if args.fresh else None
    if (obstacle := folder.obstacle(settings, has_journal(args))) and folder.is_unfinished():
        raise ValueError(
            f"{folder.shown} holds an unfinished run, but {obstacle}. Choose another --out, "
            "or add --fresh to start afresh, or --resume to go on with it."
        )
    return obstacle


def starting_files(
    settings: dict[str, Any], folder: RunFolder, here: Path, goes_on: bool
) -> list[Path]:
    """A run that started from a file of its own folder has moved that file."""
    earlier, given = folder.earlier() if goes_on else {}, settings["start"]
    if given is not None and earlier.get("start") == given:
        given = earlier["start_read_from"]
    return [
        here / Path(name).expanduser()
        for name in ([given] if isinstance(given, str) else given or ())
    ]


def has_journal(args: Namespace) -> bool:
    """A named test problem is cheap, so it gets a journal only if a flag asks for one."""
    is_users = ":" in args.problem or is_problem_file(args.problem)
    return is_users or any(getattr(args, name) is not None for name in JOURNAL_FLAGS)


def evaluator_for(args: Namespace, folder: RunFolder, stack: ExitStack) -> DurableEvaluator:
    given = {name: value for name in JOURNAL_FLAGS if (value := vars(args).get(name)) is not None}
    if address := given.pop("scheduler", None):
        given["executor"] = stack.enter_context(connect(address))
    return DurableEvaluator(folder.journal, **given)


def run_with_progress(
    algorithm: Algorithm, settings: dict[str, Any], run: Run | None, outputs: RunOutputs
) -> Result:
    shown, seconds = 0.0, settings.get("time")
    look: dict[str, Any] = {"total": settings["evals"], "unit": " evals"}
    if seconds:
        words = f"{{l_bar}}{{bar}}| {{elapsed}} of {tqdm.format_interval(seconds)}{{postfix}}"
        look = {"total": 1, "bar_format": words}

    def show(running: Algorithm) -> None:
        nonlocal shown
        outputs.note(running)
        n_eval = running.evaluator.n_eval
        if time.monotonic() > shown + 0.1 or not running.has_next():
            shown = time.monotonic()
            n_failed = getattr(getattr(running, "ledger", None), "n_failed", 0)
            if run is not None:
                n_failed = run.history.in_state(State.FAILED).sum()
            counts = f"front {len(current_front(running))}, failed {n_failed}"
            bar.set_postfix_str(f"{n_eval} evals, {counts}" if seconds else counts, refresh=False)
        bar.update((min(running.termination.perc, 1) if seconds else n_eval) - bar.n)

    with tqdm(**look) as bar, StopSignals().watched():
        algorithm.callback = show
        if isinstance(algorithm, SwarmAlgorithm):  # The result's message says the same.
            algorithm.warned |= {"failed", "infeasible", "outliers", "constant"}
        try:
            return algorithm.run()
        except Exception as error:
            if isinstance(error, BrokenModel) and error.__cause__:
                bar.close()
                complain(error)
                raise ProblemRaised(error.__cause__) from None
            # Under a journal the model's errors are recorded, so an OSError is the disk's.
            if isinstance(error, OURS) or (run and isinstance(error, OSError)):
                raise
            raise ProblemRaised(error) from None
