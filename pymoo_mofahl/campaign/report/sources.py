"""Turns a result, a run folder, a journal or a table into a history. No model is ever run."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from pymoo_mofahl.campaign.history import journal, journal_format
from pymoo_mofahl.campaign.history.members import trials_of
from pymoo_mofahl.campaign.history.run_folder import RunFolder
from pymoo_mofahl.campaign.history.trials import History, Trial, renumbered
from pymoo_mofahl.campaign.run.durable_evaluator import DurableEvaluator
from pymoo_mofahl.campaign.run.earlier_data import read_history
from pymoo_mofahl.campaign.sheets.design_tables import without_the_list
from pymoo_mofahl.campaign.sheets.trial_sheet import open_table
from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.driver import driving
from pymoo_mofahl.core.populations import to_population
from pymoo_mofahl.description.description import Description, describe, plain_description
from pymoo_mofahl.description.variables import Variable
from pymoo_mofahl.named.terms import Terms
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.files import as_path
from pymoo_mofahl.support.text import first_few
from pymoo_mofahl.tabular.csv_files import read_sheet


class Source(NamedTuple):
    history: History
    name: str
    is_whole: bool = True
    """False if it holds only what survived, and so says nothing about progress."""
    n_running: int | None = None
    """None unless a run is going on."""
    budget: int | None = None
    notes: tuple[str, ...] = ()
    n_evaluated: int | None = None
    """The run's own count, where the history may hold fewer."""
    n_failed: int | None = None
    is_cut_short: bool = False
    places: Mapping[int, str] = {}
    """Where each trial stands in a sheet, such as "line 4"."""

    def with_notes(self, remarks: Iterable[str]) -> list[str]:
        """A sheet's trials go by their lines."""

        def place(found: re.Match[str]) -> str:
            return f"at {self.places[int(found[1])]}" if self.places else found[0]

        return [*self.notes, *(re.sub(r"at trial (\d+)", place, text) for text in remarks)]

    def numbers(self, trials: Iterable[int]) -> list[int]:
        return [int(self.places[n].split()[1]) if self.places else int(n) for n in trials]

    @property
    def noun(self) -> str:
        return next(iter(self.places.values()), "trial" if self.is_whole else "member").split()[0]


def open_source(source: Any, problem: Problem | None = None) -> Source:
    if problem is not None:
        checks.operator("problem", problem, Problem)
    if isinstance(source, Result):
        return from_result(source, problem or source.problem)
    if path := as_path(source):
        if not path.exists():
            raise FileNotFoundError(f"there is no file or folder {str(source)!r}")
        if path.is_dir():
            return from_folder(path, problem)
        if journal_format.looks_like_journal(path):
            return from_journal(path, problem)
    if problem is None:
        raise ValueError("a table does not say what is wanted of its columns; give the problem too")
    if path is None:
        return Source(without_the_list(read_history(source, problem)), "Experiments")
    sheet = open_table(path, describe(problem))
    places = {number: sheet.sheet.place(at) for number, at in enumerate(sheet.rows, 1)}
    history = without_the_list(History(sheet.description, sheet.trials))
    notes = (f"A formula lacks its reading: {first_few(sheet.waits, 6)}.",) if sheet.waits else ()
    return Source(history, path.stem, notes=notes, places=places)


def from_journal(path: Path, problem: Problem | None) -> Source:
    contents = journal_format.read(path)
    if problem is not None:
        history = read_history(path, problem)
    elif contents.description is not None:
        history = contents.history(contents.description)
    else:
        raise ValueError(f"{path} is empty; no trial has ended yet")
    history = History(history.description, sorted(history.trials))
    return Source(
        history,
        path.stem,
        n_running=journal.running_in(path),
        notes=mixed(contents),
    )


def mixed(contents: journal_format.Contents) -> tuple[str, ...]:
    if last := contents.model_edited_after:
        return (f"Two models' results are mixed: the model was edited after trial {last}.",)
    return ()


def from_folder(folder: Path, problem: Problem | None) -> Source:
    files = RunFolder(folder)
    record = files.earlier()
    name = re.split(r"[/\\]", str(record.get("problem", folder.resolve().name)))[-1].removesuffix(
        ".toml"
    )
    if (path := files.journal).exists():
        source, budget = from_journal(path, problem), record.get("evals", 0)
        n_paid = sum(not trial.free for trial in source.history.trials)
        is_cut_short = not record.get("finished") and (budget is None or n_paid < budget)
        return source._replace(name=name, budget=budget, is_cut_short=is_cut_short)
    if not record:
        raise ValueError(f"{folder} is no run folder: it has no journal.jsonl and no run.json")
    if not (path := files.solutions).exists():
        raise ValueError(
            f"the run in {folder} keeps no journal and has no solutions; --jobs 1 gives it one"
        )
    if problem is not None:
        description = describe(problem)
    elif "description" in record:
        description = Terms.from_json(record["description"])
    else:
        description = from_header(path)
    history = History(description, open_table(path, description).trials)
    return Source(
        history, name, False, n_evaluated=record.get("spent"), n_failed=record.get("failed")
    )


def from_header(path: Path) -> Description:
    """Release 0.2.0 kept no description of a test problem. Its columns say enough."""
    header = read_sheet(path, ["x1", "f1"]).header
    X, F, G, H = ([name for name in header if re.fullmatch(rf"{c}\d+", name)] for c in "xfgh")
    if not X or not F:
        raise ValueError(f"{path} does not say which columns are goals; give the problem too")
    variables = [Variable(f"x[{j}]", "real", -np.inf, np.inf) for j in range(len(X))]
    return plain_description("vectors", variables, F, G, H)


def from_result(res: Result, problem: Problem | None) -> Source:
    if problem is None:
        raise ValueError("this result does not hold its problem; give the problem too")
    description, algorithm = describe(problem), res.algorithm
    is_nameless = description.form == "named" or type(problem).__name__.endswith("Problem")
    name = f"Best {first_few(description.goals, 4)}" if is_nameless else type(problem).__name__
    evaluator = driving(getattr(algorithm, "evaluator", None))
    if isinstance(evaluator, DurableEvaluator) and (run := evaluator._run_of(algorithm)):
        path = run.settings.journal
        notes = mixed(journal_format.read(path)) if path and path.is_file() else ()
        return Source(History(description, run.history.trials), name, notes=notes)
    if (evaluated := getattr(algorithm, "evaluated", None)) is not None:
        pops = [to_population(evaluated, algorithm.space, algorithm.cv_config)]
    else:
        pops = [pop for past in res.history or () for pop in (past.off, past.pop)]
    is_whole, trials = bool(pops), dict[Any, list[Trial]]()
    for pop in (*pops, res.pop, res.opt):
        for member in pop if pop is not None else ():
            if len(member.F):
                found = trials_of(member, describe(res.problem or problem))
                trials.setdefault(found[0].design, found)
    return Source(
        History(description, renumbered(t for ts in trials.values() for t in ts)),
        name,
        is_whole,
        n_evaluated=getattr(getattr(algorithm, "evaluator", None), "n_eval", None),
        n_failed=algorithm.ledger.n_failed if isinstance(algorithm, SwarmAlgorithm) else None,
    )
