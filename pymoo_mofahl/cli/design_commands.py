"""`mofahl predict` and `mofahl evaluate`: questions about designs that the user has chosen."""

import sys
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_mofahl.campaign.asking.what_if import predictions
from pymoo_mofahl.campaign.history.run_folder import RunFolder, trials_table
from pymoo_mofahl.campaign.history.trials import History, State
from pymoo_mofahl.campaign.named_problem import NamedProblem
from pymoo_mofahl.campaign.report.status import as_lines
from pymoo_mofahl.campaign.run.durable_evaluator import DurableEvaluator
from pymoo_mofahl.campaign.run.run import Run, Settings
from pymoo_mofahl.campaign.sheets.design_tables import designs_in
from pymoo_mofahl.cli.report_commands import source_of
from pymoo_mofahl.cli.run_outputs import RunOutputs
from pymoo_mofahl.cli.terminal import aligned, settings_in, with_error
from pymoo_mofahl.core.control import Outage
from pymoo_mofahl.core.populations import unevaluated
from pymoo_mofahl.description.description import Description, unlike
from pymoo_mofahl.description.readings import VALUES
from pymoo_mofahl.named.base import BrokenModel
from pymoo_mofahl.named.rounding import broken_rules
from pymoo_mofahl.parallel.pools import connect
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Mask
from pymoo_mofahl.support.ownership import named_output
from pymoo_mofahl.support.python_files import is_problem_file
from pymoo_mofahl.support.text import as_figure, first_few
from pymoo_mofahl.tables import NOTES, Columns, write_table

MOST_PRINTED = 50


def predict_designs(args: Namespace) -> bool:
    words, data = list(args.words), None
    if (
        is_problem_file(args.source.name)
        and words
        and ("=" not in words[0] or Path(words[0]).exists())
    ):
        data = Path(words.pop(0))
    if is_problem_file(args.source.name) and data is None:
        raise ValueError("a problem file holds no trials; name the sheet after it")
    if bool(words) == bool(args.designs):
        raise ValueError("give one design as NAME=VALUE words, or a table with --designs")
    history = source_of(args.source, data, args.given).history
    description, values = history.description, settings_in(words, "a design")
    for name in values.keys() - description.by_name.keys():
        raise ValueError(
            f"there is no variable {name!r}; {checks.suggestion(name, description.names)}"
        )
    given = settings_in(args.given, "--given").keys() - values.keys()
    table = predictions(history, designs_in(args.designs or values, description, given).X)
    if args.out is not None:
        inputs = [
            args.source,
            data,
            args.designs,
            description.candidates and description.candidates.source,
        ]
        write_table(named_output("--out", args.out, ".csv", inputs), table, description)
    print(printed(with_errors(table, description), description))
    print("Predictions are \xb1 one standard error. The chance is that of meeting all limits.")
    return True


def with_errors(table: Columns, description: Description) -> Columns:
    """Put each prediction and its error into one cell."""
    shown = dict(table)
    *_, chance, far = shown
    last = {
        "chance": [f"{p:.0%}" for p in shown.pop(chance)],
        "": ["far from the data" if f else "" for f in shown.pop(far)],
    }
    for name in description.outputs:
        pairs = zip(shown.pop(f"{name} predicted"), shown.pop(f"{name} error"), strict=True)
        shown[name] = [with_error(as_figure(y), e) for y, e in pairs]
    return shown | {unlike(name, shown): cells for name, cells in last.items()}


def printed(table: Columns, description: Description) -> str:
    declared, n = {*description.names, *description.outputs}, len(next(iter(table.values())))
    columns = {
        description.title(name) if name in declared else name: [
            as_figure(cell, 6) for cell in cells[:MOST_PRINTED]
        ]
        for name, cells in table.items()
    }
    return aligned(columns) + (
        f"\nThese are the first {MOST_PRINTED} of {n:,} rows." if n > MOST_PRINTED else ""
    )


def evaluate_rows(args: Namespace) -> bool:
    """Run exactly the rows of a table. Return whether all of them gave a result."""
    if not is_problem_file(args.problem.name):
        raise ValueError(f"the problem must be a .toml file, got {str(args.problem)!r}")
    given = settings_in(args.given, "--given")
    problem = NamedProblem.from_toml(args.problem).with_given(given)
    description, folder = problem.description, RunFolder(args.out.expanduser())
    X, others = designs_in(args.table, description, given)
    problem.check_model()
    folder.check_ownership()
    for text, rows in oddities(problem, X).items():
        if rows.any():
            numbers = first_few(map(str, 1 + np.flatnonzero(rows)), 8)
            print(f"Design {numbers} {text}, and is run all the same.")
    outputs, members = RunOutputs(folder, problem, ""), unevaluated(X, problem.space)
    with ExitStack() as stack:
        executor = args.scheduler and stack.enter_context(connect(args.scheduler)).get_executor()
        run = Run(problem, settings_of(args, folder, executor), reuses=not description.noisy)
        stack.callback(outputs.write_evaluations, run)
        stack.callback(run.close)
        n_before = len(run.history.trials)
        try:
            run.submit(list(members), VALUES, {}, as_given=True)
            futures = [ended for _, ended in run.out]
            run.collect(everything=True)
        except (BrokenModel, Outage) as error:
            print(f"mofahl: {error}", file=sys.stderr)
            return False
    trials = [ended.result() for ended in futures]
    ours = trials_table(History(description, trials))
    ours = {
        name: cells for name, cells in ours.items() if name not in ("batch", "started", "ended")
    }
    table = beside(ours, others, description)
    outputs.write(folder.evaluated, lambda path: write_table(path, table, description))
    status = unlike("status", description.by_name | dict(description.outputs))
    shown = (*description.names, *description.labels_of(X), *description.outputs, status)
    print(printed({name: ours[name] for name in shown}, description))
    failed = [("failed", f"trial {t.number}: {t.error}") for t in trials if t.state is State.FAILED]
    counts = f"{len(run.history.trials) - n_before} new, for {len(trials)} rows"
    print(as_lines([*failed[:5], ("trials", counts), ("wrote", ", ".join(outputs.written))]))
    return not failed and not outputs.n_lost


def settings_of(args: Namespace, folder: RunFolder, executor: Any) -> Settings:
    """`DurableEvaluator` checks the values."""
    flags = {name: getattr(args, name) for name in ("jobs", "timeout", "retries", "resume")}
    given = {name: value for name, value in flags.items() if value is not None}
    return DurableEvaluator(folder.journal, executor=executor, **given).settings()


def oddities(problem: NamedProblem, X: Floats) -> dict[str, Mask]:
    """Say in what way designs are none that the search would have chosen."""
    description, found = problem.description, {}
    for (name, variable), codes in zip(description.by_name.items(), X.T, strict=True):
        found[f"lies beyond the bounds or levels of {name}"] = is_beyond = (
            variable.declared.excludes(codes)
        )
        is_off = ~np.isclose(variable.declared.snap(codes), codes, rtol=1e-13, atol=0)
        found[f"lies off the steps of {name}"] = is_off & ~is_beyond
    if description.candidates is not None:
        found["is no candidate"] = ~description.candidates.has(X)
    return found | {
        f"breaks the rule {rule}": rows for rule, rows in broken_rules(description, X).items()
    }


def beside(ours: Columns, theirs: Columns, description: Description) -> Columns:
    """The user's columns keep their names, unless one would pass for the trial's state."""
    fixed = {*description.names, *description.outputs, *NOTES}
    table = {name: cells for name, cells in ours.items() if name in description.by_name}
    table |= {unlike(name, fixed): cells for name, cells in theirs.items()}
    for name, cells in ours.items():
        if table.get(name) != cells:
            table[unlike(name, table)] = cells
    return table
