"""The command line's arguments, its errors and its exit status."""

import re
import sys
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from pymoo_mofahl import problems, registry
from pymoo_mofahl.campaign.sheets.trial_sheet import BadCells
from pymoo_mofahl.cli.bench_commands import EXAMPLES, suggest_rows, write_example
from pymoo_mofahl.cli.design_commands import evaluate_rows, predict_designs
from pymoo_mofahl.cli.report_commands import is_one_run, show_status, write_page
from pymoo_mofahl.cli.run_command import ProblemRaised, has_journal, run_one
from pymoo_mofahl.cli.terminal import safe_printing
from pymoo_mofahl.core.control import Outage
from pymoo_mofahl.parallel.pools import ExecutorLost
from pymoo_mofahl.support.text import one_line
from pymoo_mofahl.version import __version__

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    with safe_printing():
        args, rest = (top := parser()).parse_known_args(argv)
        # argparse takes no more words once a flag has come between them.
        if rest and (args.action is not predict_designs or any(w.startswith("-") for w in rest)):
            top.error(f"unrecognized arguments: {' '.join(rest)}")
        if rest:
            args.words += rest
        return exit_status(args)


def exit_status(args: Namespace) -> int:
    try:
        return 0 if args.action(args) else FAILED
    except ProblemRaised as error:
        raise error.original from None  # The traceback into the user's model is what they need.
    except BadCells as error:
        print(f"mofahl: {error}", file=sys.stderr)
        return BAD_INPUT
    except (ValueError, OSError, ModuleNotFoundError) as error:
        print(f"mofahl: {in_flags(one_line(error), args)}", file=sys.stderr)
        return BAD_INPUT
    except (ExecutorLost, Outage) as error:
        print(f"mofahl: {error}", file=sys.stderr)
        return FAILED
    except MemoryError:
        print("mofahl: out of memory; lower --pop-size", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        goes_on = args.action in (study, evaluate_rows) or (
            args.action is run_one and has_journal(args)
        )
        kept = "; finished work is kept, and the same command goes on" if goes_on else ""
        print(f"mofahl: interrupted{kept}", file=sys.stderr)
        return INTERRUPTED


def parser() -> ArgumentParser:
    top = ArgumentParser(prog="mofahl", description="Multi-objective firefly algorithms for pymoo.")
    top.add_argument("--version", action="version", version=__version__)
    commands = top.add_subparsers(required=True)
    one = commands.add_parser("run", help="solve one problem")
    many = commands.add_parser("study", help="compare algorithms over problems and seeds")
    new = commands.add_parser("new", help="write an example problem file")
    bench = commands.add_parser("suggest", help="add the next experiments to a sheet")
    ask = commands.add_parser("predict", help="say what the results so far expect of a design")
    check = commands.add_parser("evaluate", help="run exactly the rows of a table")
    look = commands.add_parser("status", help="say where a run stands")
    merge = commands.add_parser("report", help="write a run's page, or a study's report")
    known = ", ".join([*registry.ALGORITHMS, "file.py:Name"])
    named = 'a name such as zdt1 or "dtlz2(n_var=14, n_obj=5)", file.toml, or file.py:ClassName'

    one.set_defaults(action=run_one)
    one.add_argument("problem", metavar="PROBLEM", help=named)
    one.add_argument(
        "--algorithm",
        metavar="A",
        help=f"one of {known}; default: mofahl, or surrogate for a .toml file",
    )
    one.add_argument("--time", type=duration, metavar="T", help="such as 2h, 30m, 90s or 1:30:00")
    one.add_argument("--seed", type=whole, default=1, metavar="S", help="default: 1")
    one.add_argument(
        "--start",
        type=Path,
        action="append",
        metavar="FILE",
        help="earlier designs: a table or journal",
    )
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    one.add_argument("--asynchronous", **switch, help="never let a worker wait for a batch")
    one.add_argument("--fresh", **switch, help="move the run in --out aside, and start afresh")

    check.set_defaults(action=evaluate_rows)
    check.add_argument("problem", type=Path, metavar="FILE.toml")
    check.add_argument("table", type=Path, metavar="TABLE", help="the designs to run")

    for command in (one, check):
        add = command.add_argument
        add("--out", type=Path, default="out", metavar="DIR", help="default: out")
        add("--jobs", type=whole, metavar="J", help="worker processes; default: 1")
        add("--timeout", type=float, metavar="SECONDS", help="for one evaluation")
        add("--retries", type=whole, metavar="R", help="more tries for a failed design")
        add("--scheduler", metavar="ADDRESS", help="evaluate on this Dask cluster")
        add("--resume", **switch, help="use stored results although the model has changed")

    ask.set_defaults(action=predict_designs)
    ask.add_argument(
        "source", type=Path, metavar="RUN", help="a run folder, a journal, or FILE.toml and SHEET"
    )
    ask.add_argument("words", nargs="*", metavar="NAME=VALUE", help="one design")
    ask.add_argument("--designs", type=Path, metavar="FILE", help="a table of designs")
    ask.add_argument("--out", type=Path, metavar="FILE", help="also write the predictions as CSV")

    for command in (one, check, ask, bench, look, merge):
        command.add_argument(
            "--given",
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help="hold a variable at this value",
        )

    new.set_defaults(action=write_example)
    new.add_argument("folder", type=Path, metavar="FOLDER")
    new.add_argument(
        "--example", choices=EXAMPLES, default=EXAMPLES[0], help="amplifier needs ngspice"
    )

    bench.set_defaults(action=suggest_rows)
    bench.add_argument("problem", type=Path, metavar="FILE.toml")
    bench.add_argument(
        "sheet", type=Path, metavar="SHEET", help="a .csv or .xlsx file; made if missing"
    )
    bench.add_argument("-n", type=whole, default=6, metavar="N", help="new experiments; default: 6")
    bench.add_argument("--seed", type=whole, default=1, metavar="S", help="default: 1")

    bench.add_argument(
        "--only", action="append", default=[], metavar="RULE", help="a rule for this batch alone"
    )

    look.set_defaults(action=show_status)
    look.add_argument(
        "run", type=Path, metavar="RUN", help="a run folder, a journal or a problem file"
    )

    many.set_defaults(action=study)
    many.add_argument("--paper", action="store_true", help="the paper's algorithms and problems")
    many.add_argument("--algorithms", type=listed, metavar="A,B", help=f"any of {known}")
    many.add_argument("--problems", type=listed, metavar="P,Q", help=f"each {named}")
    many.add_argument(
        "--runs", type=whole, default=30, metavar="R", help="seeds 1 to R; default: 30"
    )
    many.add_argument(
        "--normalise",
        action=BooleanOptionalAction,
        help="scale objectives for IGD and SP; default: on all but the paper's problems",
    )
    many.add_argument("--igd-plus", action="store_true", help="also score IGD+")
    many.add_argument("--jobs", type=whole, default=1, metavar="J", help="processes; default: 1")
    many.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    many.add_argument("--out", type=Path, required=True, metavar="DIR", help="the study's folder")

    merge.set_defaults(action=rebuild)
    merge.add_argument(
        "folders", type=Path, nargs="+", metavar="DIR", help="a run as for status, or studies"
    )
    merge.add_argument("--out", type=Path, metavar="DIR", help="default: the one folder given")

    for command in (look, merge):
        command.add_argument(
            "--data", type=Path, metavar="SHEET", help="the trials of a problem file"
        )

    for command in (one, many):
        command.add_argument(
            "--pop-size",
            type=whole,
            metavar="N",
            help="default: the paper's, or 100; adaptive fits its budget",
        )
        budget = "default: the paper's, or 30000" + (
            "; 200 for surrogate" if command is one else ""
        )
        command.add_argument("--evals", type=whole, metavar="E", help=budget)
    for command in (many, merge):
        command.add_argument("--against", metavar="A", help="test the others against this one")
        command.add_argument("--holm", action="store_true", help="apply Holm's correction")
    return top


def study(args: Namespace) -> bool:
    from pymoo_mofahl.study import Study  # An optional extra.

    if not args.paper and (args.algorithms is None or args.problems is None):
        raise ValueError("a study needs --algorithms and --problems, or --paper")
    plan = Study(
        registry.AS_IN_THE_PAPER if args.algorithms is None else args.algorithms,
        problems.PAPER if args.problems is None else args.problems,
        args.runs,
        evals=args.evals,
        pop_size=args.pop_size,
        normalise=args.normalise,
        igd_plus=args.igd_plus,
    )
    done = plan.run(
        args.out, jobs=args.jobs, scheduler=args.scheduler, against=args.against, holm=args.holm
    )
    reused = len(done.results) - done.n_new
    print(f"{done.n_new} new runs, {reused} reused, {len(done.failures)} failed")
    if done.report is not None:
        print(f"wrote {done.report}")
    return not done.failures


def rebuild(args: Namespace) -> bool:
    if len(args.folders) == 1 and is_one_run(args.folders[0].expanduser()):
        return write_page(args)
    if args.data is not None or args.given:
        raise ValueError(
            f"{'--given' if args.given else '--data'} goes with one problem file, such as lab.toml"
        )
    from pymoo_mofahl.study import report  # An optional extra.

    print(f"wrote {report(args.folders, args.out, against=args.against, holm=args.holm)}")
    return True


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


def in_flags(message: str, args: Namespace) -> str:
    """Replace the Python keywords in one of our messages by the flags that set them.

    >>> in_flags("runs must be 1; lower pop_size", Namespace(runs=0, pop_size=9))
    '--runs must be 1; lower --pop-size'
    """

    def flag(match: re.Match[str]) -> str:
        name = "scheduler" if match[1] == "executor" else match[1]
        return f"--{name.replace('_', '-')}" if name in vars(args) else match[0]

    if "out" in vars(args):
        fresh = ", or add --fresh to start afresh" if "fresh" in vars(args) else ""
        message = message.replace("Choose another journal", f"Choose another --out{fresh}")
    for pattern in (
        r"^(\w+)(?= must| need| ')",
        r"(?<![(\w])(?<!, )(\w+)=(?:True\b|(?=[;. ]|$))",
        r"\b(?:(?<=lower )|(?<=use )|(?<=pass )|(?<=without ))(\w+)\b",
    ):
        message = re.sub(pattern, flag, message)
    return message
