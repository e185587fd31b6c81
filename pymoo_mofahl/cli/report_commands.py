"""`mofahl status`, and `mofahl report` on one run."""

from argparse import Namespace
from pathlib import Path

from pymoo_mofahl.campaign.history.run_folder import RunFolder
from pymoo_mofahl.campaign.history.trials import History
from pymoo_mofahl.campaign.report.page import write_page_of
from pymoo_mofahl.campaign.report.sources import Source, open_source
from pymoo_mofahl.campaign.report.status import status
from pymoo_mofahl.cli.bench_commands import problem_at
from pymoo_mofahl.support.ownership import FORMATS, check_ours, named_output
from pymoo_mofahl.support.python_files import is_problem_file


def is_one_run(path: Path) -> bool:
    """Tell a run from a study."""
    if path.is_file():
        return path.suffix.lower() != ".csv"
    has_run = RunFolder(path).record.exists() or RunFolder(path).journal.exists()
    return is_problem_file(path.name) or (has_run and not (path / "results.csv").exists())


def source_of(path: Path, data: Path | None, given: dict[str, str]) -> Source:
    if not is_problem_file(path.name):
        if data is not None:
            raise ValueError("--data goes with a problem file, such as lab.toml")
        source = open_source(path)
        if given and source.history.description.form != "named":
            raise ValueError("--given goes with the run of a problem file")
        description = source.history.description.with_given(given)
        return source._replace(history=History(description, source.history.trials))
    if data is None:
        raise ValueError(
            "a problem file holds no trials; add --data SHEET, or give the run's folder"
        )
    return open_source(data, problem_at(path, given))._replace(name=path.stem)


def show_status(args: Namespace) -> bool:
    print(status(source_of(args.run, args.data, args.given)))
    return True


def write_page(args: Namespace) -> bool:
    if args.against or args.holm:
        raise ValueError("--against and --holm go with a study, and this is one run")
    path = args.folders[0]
    out = args.out or (path if path.is_dir() else path.parent)
    if out.suffix.lower() in FORMATS and not out.is_dir():
        page = named_output("--out", out, ".html", [path, args.data])
    else:
        check_ours(page := out / "report.html", "Made with pymoo-mofahl")
    write_page_of(source_of(path, args.data, args.given), page)
    print(f"wrote {page}")
    return True
