"""The command line's arguments, its errors and its exit status."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from pymoo_mofahl import problems, registry
from pymoo_mofahl.campaign.sheets.trial_sheet import BadCells
from pymoo_mofahl.cli.arguments import add_arguments
from pymoo_mofahl.cli.bench_commands import suggest_rows, write_example
from pymoo_mofahl.cli.design_commands import evaluate_rows, predict_designs
from pymoo_mofahl.cli.report_commands import is_one_run, show_status, write_page
from pymoo_mofahl.cli.run_command import ProblemRaised, has_journal, run_one
from pymoo_mofahl.cli.terminal import complain, safe_printing, settings_in
from pymoo_mofahl.core.control import Outage
from pymoo_mofahl.named.base import BrokenModel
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
        args.given = settings_in(vars(args).get("given", ()), "--given")
        return 0 if args.action(args) else FAILED
    except ProblemRaised as error:
        raise error.original from None  # The traceback into the user's model is what they need.
    except (ValueError, OSError, ModuleNotFoundError) as error:
        complain(error if isinstance(error, BadCells) else in_flags(one_line(error), args))
        return BAD_INPUT
    except (BrokenModel, ExecutorLost, Outage) as error:
        complain(error)
        return FAILED
    except MemoryError:
        complain("out of memory; lower --pop-size")
        return BAD_INPUT
    except KeyboardInterrupt:
        goes_on = args.action in (study, evaluate_rows) or (
            args.action is run_one and has_journal(args)
        )
        kept = "; finished work is kept, and the same command goes on" if goes_on else ""
        complain(f"interrupted{kept}")
        return INTERRUPTED


def parser() -> ArgumentParser:
    top = ArgumentParser(prog="mofahl", description="Multi-objective firefly algorithms for pymoo.")
    top.add_argument("--version", action="version", version=__version__)
    commands = top.add_subparsers(required=True)
    for name, action, purpose in (
        ("run", run_one, "solve one problem"),
        ("study", study, "compare algorithms over problems and seeds"),
        ("new", write_example, "write an example problem file"),
        ("suggest", suggest_rows, "add the next experiments to a sheet"),
        ("predict", predict_designs, "say what the results so far expect of a design"),
        ("evaluate", evaluate_rows, "run exactly the rows of a table"),
        ("status", show_status, "say where a run stands"),
        ("report", rebuild, "write a run's page, or a study's report"),
    ):
        commands.add_parser(name, help=purpose).set_defaults(action=action)
    add_arguments(commands.choices)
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
        args.out,
        jobs=1 if args.jobs is None else args.jobs,
        scheduler=args.scheduler,
        against=args.against,
        holm=args.holm,
    )
    reused = len(done.results) - done.n_new
    print(f"{done.n_new} new runs, {reused} reused, {len(done.failures)} failed")
    if done.report is not None:
        print(f"wrote {done.report}")
    return not done.failures


def rebuild(args: Namespace) -> bool:
    if len(args.folders) == 1 and is_one_run(args.folders[0]):
        return write_page(args)
    if args.data is not None or args.given:
        raise ValueError(
            f"{'--given' if args.given else '--data'} goes with one problem file, such as lab.toml"
        )
    from pymoo_mofahl.study import report  # An optional extra.

    print(f"wrote {report(args.folders, args.out, against=args.against, holm=args.holm)}")
    return True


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
