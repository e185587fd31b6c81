"""`mofahl new` and `mofahl suggest`."""

from argparse import Namespace
from importlib.resources import files
from pathlib import Path

import numpy as np

from pymoo_mofahl.campaign import problem_file
from pymoo_mofahl.campaign.asking.suggestions import Bench
from pymoo_mofahl.campaign.asking.what_if import designs_table
from pymoo_mofahl.campaign.history.trials import History, State
from pymoo_mofahl.campaign.named_problem import NamedProblem
from pymoo_mofahl.campaign.programs.shells import pasteable
from pymoo_mofahl.campaign.sheets import updates
from pymoo_mofahl.campaign.sheets.trial_sheet import open_table
from pymoo_mofahl.cli.printed_tables import PREDICTED, printed, with_errors
from pymoo_mofahl.support.files import is_filled
from pymoo_mofahl.support.locks import in_turn
from pymoo_mofahl.support.ownership import named_output
from pymoo_mofahl.support.python_files import is_problem_file
from pymoo_mofahl.support.text import printable


def write_example(args: Namespace) -> bool:
    folder = args.folder
    sources = [
        file
        for file in (files("pymoo_mofahl") / "examples" / args.example).iterdir()
        if file.is_file()
    ]
    if taken := [file.name for file in sources if (folder / file.name).exists()]:
        raise ValueError(f"{folder} already has a {taken[0]}; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for file in sources:
        (folder / file.name).write_bytes(file.read_bytes())
    print(f"wrote {', '.join(sorted(file.name for file in sources))} in {folder}. Now run:")
    problem = folder / f"{args.example}.toml"
    print(pasteable(["mofahl", "run", str(problem), "--evals", "60", "--out", str(folder / "run")]))
    return True


def problem_at(path: Path, given: dict[str, str], with_model: bool = False) -> NamedProblem:
    if not is_problem_file(path.name):
        raise ValueError(f"the problem must be a .toml file, got {str(path)!r}")
    return problem_file.read(path, NamedProblem, with_model).with_given(given)


def suggest_rows(args: Namespace) -> bool:
    with in_turn(args.sheet):  # A second command must see the designs that the first hands out.
        return add_suggestions(problem_at(args.problem, args.given), args.sheet, args)


def add_suggestions(problem: NamedProblem, path: Path, args: Namespace) -> bool:
    description, table = problem.description, None
    if is_filled(path):
        table = open_table(path, description)
        if missing := [name for name in description.needed if name not in table.place]:
            raise ValueError(f"{path} lacks the column {missing[0]!r}; add it, and leave it empty")
    elif path.suffix.lower() not in (".csv", ".xlsx"):
        raise ValueError(f"a new sheet must be a .csv or .xlsx file, got {str(path)!r}")
    else:
        named_output("the sheet", path, path.suffix.lower())
    history = History(description, table.trials if table else [])
    if table:
        worksheet = table.sheet.book and table.sheet.book.title
        where = f" of the worksheet {printable(worksheet)!r}" if worksheet else ""
        print(f"Read {len(history.trials)} rows{where}: {history.summary()}.")
    bench = Bench(problem, updates.with_waiting_rows(path, history), args.n, args.seed, args.only)
    if not bench.designs:
        return False
    if table and bench.is_the_list:
        is_open = history.in_state(State.PENDING)
        places = (np.flatnonzero(is_open & np.equal(history.X, x).all(axis=1)) for x in bench.X)
        rows = [table.sheet.place(list(table.rows)[found[0]]) for found in places if len(found)]
        done = f"{path.name} lists them already, and is unchanged. Fill in {', '.join(rows)}."
    elif table:
        done = updates.append(path, table, bench.designs)
    else:
        updates.create(path, description, bench.designs)
        done = f"Created {path} with {len(bench.designs)} rows. Fill in what you measure."
    print(suggestions_table(bench), done, sep="\n")
    return True


def suggestions_table(bench: Bench) -> str:
    description, n = bench.history.description, len(bench.X)
    if (prediction := bench.prediction()) is None:
        table = designs_table(bench.history, bench.X)
        note = "These spread over the space. There are too few results to predict from yet."
    else:
        table, poor = with_errors(prediction[0], description), prediction[1]
        note = PREDICTED + f" The fit of {', '.join(poor)} is still poor." * bool(poor)
        note += " Away from the data they are guesses." * any(table[""])
    return f"{printed(table, description, n)}\n{note}"
