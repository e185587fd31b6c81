"""`mofahl predict` and `mofahl evaluate`: questions about designs that the user has chosen."""

from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from pymoo_mofahl.campaign.asking.what_if import predictions
from pymoo_mofahl.campaign.history.run_folder import RunFolder, trials_table
from pymoo_mofahl.campaign.history.trials import History
from pymoo_mofahl.campaign.named_problem import NamedProblem
from pymoo_mofahl.campaign.report.status import as_lines
from pymoo_mofahl.campaign.run.run import Run
from pymoo_mofahl.campaign.sheets.design_tables import designs_in
from pymoo_mofahl.cli.bench_commands import problem_at
from pymoo_mofahl.cli.printed_tables import PREDICTED, printed, with_errors
from pymoo_mofahl.cli.report_commands import source_of
from pymoo_mofahl.cli.run_command import evaluator_for
from pymoo_mofahl.cli.run_outputs import RunOutputs
from pymoo_mofahl.cli.terminal import settings_in
from pymoo_mofahl.core.populations import unevaluated
from pymoo_mofahl.description.description import Columns, Description, unlike
from pymoo_mofahl.description.readings import VALUES
from pymoo_mofahl.named.rounding import broken_rules
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Mask
from pymoo_mofahl.support.ownership import named_output
from pymoo_mofahl.support.python_files import is_problem_file
from pymoo_mofahl.support.text import first_few
from pymoo_mofahl.tables import NOTES, write_table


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
    given = args.given.keys() - values.keys()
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
    print(PREDICTED)
    return True


def evaluate_rows(args: Namespace) -> bool:
    """Run exactly the rows of a table. Return whether all of them gave a result."""
    problem = problem_at(args.problem, args.given, with_model=True)
    description, folder = problem.description, RunFolder(args.out)
    X, others = designs_in(args.table, description, args.given)
    problem.check_model()
    folder.check_ownership()
    for text, rows in oddities(problem, X).items():
        if rows.any():
            numbers = first_few(1 + np.flatnonzero(rows))
            print(f"Design {numbers} {text}, and is run all the same.")
    outputs, members = RunOutputs(folder, problem, ""), unevaluated(X, problem.space)
    with ExitStack() as stack:
        run = Run(problem, evaluator_for(args, folder, stack), reuses=not description.noisy)
        stack.callback(outputs.write_evaluations, run)
        stack.callback(run.close)
        n_before = len(run.history.trials)
        run.submit(list(members), VALUES, {}, as_given=True)
        futures = [ended for _, ended in run.out]
        run.collect(everything=True)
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
    failed = [("failed", f"trial {t.number}: {t.error}") for t in trials if t.has_failed]
    counts = f"{len(run.history.trials) - n_before} new, for {len(trials)} rows"
    print(as_lines([*failed[:5], ("trials", counts), ("wrote", ", ".join(outputs.written))]))
    return not failed and not outputs.n_lost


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
