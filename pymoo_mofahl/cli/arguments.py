"""The words and flags of each command, and how their values are read."""

import re
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from collections.abc import Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

from pymoo_mofahl import registry
from pymoo_mofahl.support.files import as_path

EXAMPLES = ("spring", "amplifier")
KNOWN = ", ".join([*registry.ALGORITHMS, "file.py:Name"])
NAMED = 'a name such as zdt1 or "dtlz2(n_var=14, n_obj=5)", file.toml, or file.py:ClassName'
HOLDING = "run evaluate predict suggest status report"
SWITCH = {"action": "store_true", "default": None}
REPEATED = {"action": "append", "default": []}


def add_arguments(commands: Mapping[str, ArgumentParser]) -> None:
    def add(users: str, usage: str, help: str, kind: Any = as_path, **options: Any) -> None:
        """Give an argument to the commands `users`. A flag that takes no value is a switch."""
        name, _, value = usage.partition(" ")
        usual = {"metavar": value, "type": kind} if value else SWITCH
        for user in users.split():
            commands[user].add_argument(name, help=help, **usual | options)

    add("run", "problem PROBLEM", NAMED, str)
    add("suggest evaluate", "problem FILE.toml", "a problem file")
    add("suggest", "sheet SHEET", "a .csv or .xlsx file; made if missing")
    add("evaluate", "table TABLE", "the designs to run")
    add("predict", "source RUN", "a run folder, a journal, or FILE.toml and SHEET")
    add("predict", "words NAME=VALUE", "one design", str, nargs="*")
    add("status", "run RUN", "a run folder, a journal or a problem file")
    add("report", "folders DIR", "a run as for status, or studies", nargs="+")
    add("new", "folder FOLDER", "where the example goes")
    add(
        "new",
        "--example NAME",
        "spring, or amplifier with ngspice",
        str,
        choices=EXAMPLES,
        default="spring",
    )

    add(
        "run",
        "--algorithm A",
        f"one of {KNOWN}; default: mofahl, or surrogate for a .toml file",
        str,
    )
    add(
        "run study", "--pop-size N", "default: the paper's, or 100; adaptive fits its budget", whole
    )
    add("run study", "--evals E", "default: the paper's, or 30000; 200 to run surrogate", whole)
    add("run", "--time T", "such as 2h, 30m, 90s or 1:30:00", duration)
    add("run suggest", "--seed S", "default: 1", whole, default=1)
    add("run", "--start FILE", "earlier designs: a table or journal", action="append")
    add(HOLDING, "--given NAME=VALUE", "hold a variable at this value", str, **REPEATED)

    add("run evaluate", "--out DIR", "default: out", default="out")
    add("study", "--out DIR", "the study's folder", required=True)
    add("report", "--out DIR", "default: the one folder given")
    add("predict", "--out FILE", "also write the predictions as CSV")

    add("run evaluate study", "--jobs J", "worker processes; default: 1", whole)
    add("run evaluate study", "--scheduler ADDRESS", "work on this Dask cluster", str)
    add("run evaluate", "--timeout SECONDS", "for one evaluation", float)
    add("run evaluate", "--retries R", "more tries for a failed design", whole)
    add("run evaluate", "--resume", "use stored results although the model has changed")
    add("run", "--asynchronous", "never let a worker wait for a batch")
    add("run", "--fresh", "move the run in --out aside, and start afresh")

    add("suggest", "-n N", "new experiments; default: 6", whole, default=6)
    add("suggest", "--only RULE", "a rule for this batch alone", str, **REPEATED)
    add("predict", "--designs FILE", "a table of designs")
    add("status report", "--data SHEET", "the trials of a problem file")

    add("study", "--paper", "the paper's algorithms and problems")
    add("study", "--algorithms A,B", f"any of {KNOWN}", listed)
    add("study", "--problems P,Q", f"each {NAMED}", listed)
    add("study", "--runs R", "seeds 1 to R; default: 30", whole, default=30)
    scaling = "scale objectives for IGD and SP; default: on all but the paper's problems"
    add("study", "--normalise", scaling, action=BooleanOptionalAction)
    add("study", "--igd-plus", "also score IGD+", default=False)
    add("study report", "--against A", "test the others against this one", str)
    add("study report", "--holm", "apply Holm's correction", default=False)


def whole(text: str) -> int:
    """
    >>> whole("1e4"), whole("30_000"), whole("30,000")
    (10000, 30000, 30000)
    """
    try:
        value = Decimal(text.replace(",", "") if re.fullmatch(r"\d{1,3}(,\d{3})+", text) else text)
        # 30.000 is thirty thousand in much of the world.
        if value == value.to_integral() and value.adjusted() < 40 and not text.endswith(".000"):
            return int(value)
    except (InvalidOperation, OverflowError):
        pass
    raise ArgumentTypeError(f"must be a whole number such as 30000 or 3e4, got {text!r}")


def duration(text: str) -> float:
    """Return a time in seconds.

    >>> duration("2h"), duration("1 h 30 min"), duration("1:30:00"), duration("0.5S")
    (7200.0, 5400.0, 5400.0, 0.5)
    """
    spelled = re.sub(r"^(\d+):([0-5]\d):([0-5]\d)$", r"\1h\2m\3s", text.lower().replace(" ", ""))
    part = r"(\d+(?:\.\d+)?)(d|h|m|s)(?:ays?|ours?|rs?|inutes?|ins?|econds?|ecs?)?"
    units = {"d": 86_400, "h": 3600, "m": 60, "s": 1}
    seconds = sum(float(number) * units[unit] for number, unit in re.findall(part, spelled))
    if not seconds or re.sub(part, "", spelled):
        raise ArgumentTypeError(f"must be a time such as 2h, 30m, 90s or 1:30:00, got {text!r}")
    return seconds


def listed(text: str) -> list[str]:
    """Split at the commas that are outside parentheses.

    >>> listed("zdt1, dtlz2(n_var=14, n_obj=5),zdt1")
    ['zdt1', 'dtlz2(n_var=14, n_obj=5)']
    """
    names, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth <= 0:
            names.append("")
        else:
            names[-1] += character
    return list(dict.fromkeys(filter(None, map(str.strip, names))))
