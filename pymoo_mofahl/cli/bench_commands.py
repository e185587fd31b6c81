"""`mofahl new` and `mofahl suggest`."""

from argparse import Namespace
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

import numpy as np

from pymoo_mofahl.campaign import problem_file
from pymoo_mofahl.campaign.asking.suggestions import Bench
from pymoo_mofahl.campaign.history.trials import History, State
from pymoo_mofahl.campaign.named_problem import NamedProblem
from pymoo_mofahl.campaign.programs.shells import pasteable
from pymoo_mofahl.campaign.sheets import updates
from pymoo_mofahl.campaign.sheets.trial_sheet import open_table
from pymoo_mofahl.cli.terminal import aligned, settings_in, with_error
from pymoo_mofahl.support.locks import in_turn
from pymoo_mofahl.support.ownership import named_output
from pymoo_mofahl.support.text import as_figure, printable

EXAMPLES = ("spring", "amplifier")


def write_example(args: Namespace) -> bool:
    folder = args.folder.expanduser()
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


def problem_without_model(path: Path, given: Iterable[str] = ()) -> NamedProblem:
    if path.suffix.lower() != ".toml":
        raise ValueError(f"the problem must be a .toml file, got {str(path)!r}")
    problem = problem_file.read(path.expanduser(), NamedProblem, with_model=False)
    return problem.with_given(settings_in(given, "--given"))


def suggest_rows(args: Namespace) -> bool:
    problem, path = problem_without_model(args.problem, args.given), args.sheet.expanduser()
    with in_turn(path):  # A second command must see the designs that the first hands out.
        return add_suggestions(problem, path, args.n, args.seed, args.only)


def add_suggestions(problem: NamedProblem, path: Path, n: int, seed: int, only: list[str]) -> bool:
    description, table = problem.description, None
    if path.is_file() and path.stat().st_size:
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
    bench = Bench(problem, updates.with_waiting_rows(path, history), n, seed, only)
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
    description, prediction = bench.space.description, bench.prediction()
    titles = {name: description.title(name) for name in description.names}
    titles |= {name: name for name in description.labels_of(bench.X)}
    columns = {
        title: [as_figure(design.get(name), 12) for design in bench.designs]
        for name, title in titles.items()
    }
    if prediction is None:
        note = "These spread over the space. There are too few results to predict from yet."
        return f"{aligned(columns)}\n{note}"
    table, poor = prediction
    for name in description.judged:
        pairs = zip(table[f"{name} predicted"], table[f"{name} error"], strict=True)
        columns[description.title(name)] = [with_error(as_figure(v, 3), e) for v, e in pairs]
    note = "Outputs are predictions, each \xb1 one standard error."
    note += f" The fit of {', '.join(poor)} is still poor." if poor else ""
    if any(is_far := list(table.values())[-1]):
        columns[""] = ["far from the data" if far else "" for far in is_far]
        note += " Away from the data they are guesses."
    return f"{aligned(columns)}\n{note}"
