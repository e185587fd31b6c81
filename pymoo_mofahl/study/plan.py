"""A study: algorithms x problems x seeds, run into a folder."""

import logging
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling
from tqdm import tqdm

from pymoo_mofahl import registry
from pymoo_mofahl.algorithms.baselines.fair_operators import encoding_of
from pymoo_mofahl.core.control import can_be_asked
from pymoo_mofahl.problems.catalog import PAPER, Benchmark, benchmark
from pymoo_mofahl.study import run_files
from pymoo_mofahl.study.cells import DECISIVE, Cell, SeededRun, run_key
from pymoo_mofahl.study.comparison import Comparison, chosen
from pymoo_mofahl.study.engines import execute
from pymoo_mofahl.study.folder import check_folder, mark_outdated, store
from pymoo_mofahl.study.outcome import Outcome
from pymoo_mofahl.study.records import RUN, Records
from pymoo_mofahl.study.reporting import report
from pymoo_mofahl.study.run_keys import key, key_of
from pymoo_mofahl.study.scoring import checked_indicators, collect, final_fronts
from pymoo_mofahl.study.single_run import Trace
from pymoo_mofahl.study.sweeps import GridPoint
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.files import FileName
from pymoo_mofahl.support.fingerprint import Walk
from pymoo_mofahl.support.locks import locked
from pymoo_mofahl.support.npz_archive import DamagedFile
from pymoo_mofahl.support.python_files import Reference
from pymoo_mofahl.support.text import as_call

LOG = logging.getLogger("pymoo_mofahl")


class Study:
    """Runs every algorithm on every problem with several seeds.

    Args:
        algorithms: Names, pymoo algorithms, or functions of `(pop_size, n_obj)` that build one.
            A dictionary gives them labels, and `sweep` makes one.
        problems: Names or pymoo problems; a dictionary gives them labels.
        runs: How many seeds, counted from 1; or the seeds themselves. At most 10,000.
        evals: The budget of each run. Default: the paper's on its problems, else 30,000.
        pop_size: For algorithms built here, and the most points that are scored for any.
            Default: the paper's on its problems, else 100; `adaptive` fits its swarm to the budget.
        normalise: Measure IGD and SP with each objective's range scaled to 0..1. Default: yes,
            except on the paper's problems given by name, which keep the paper's raw scores.
        igd_plus: Also score IGD+.
        indicators: Scores of your own by name, as functions of `(F, reference)`. Lower is better.
    """

    def __init__(
        self,
        algorithms: Iterable[Any] | Mapping[str, Any],
        problems: Iterable[Any] | Mapping[str, Any],
        runs: int | Iterable[int] = 30,
        *,
        evals: int | None = None,
        pop_size: int | None = None,
        normalise: bool | None = None,
        igd_plus: bool = False,
        indicators: Mapping[str, Callable[[Any, Any], float]] | None = None,
    ) -> None:
        self.seeds = seeds_from(runs)
        self.normalise, self.igd_plus = normalise, igd_plus
        given = {"evals": evals, "pop_size": pop_size}
        self.sizes = {
            name: checks.count(name, size) for name, size in given.items() if size is not None
        }
        self.algorithms = labelled("algorithms", algorithms, registry.label)
        self.problems = labelled("problems", problems, problem_label)
        self.indicators = checked_indicators(
            {} if indicators is None else indicators, self.algorithms
        )
        self.loaded: dict[tuple[Callable[..., Any], str], tuple[bytes | None, Any]] = {}
        self.cells = self.planned()

    def __repr__(self) -> str:
        names = {"algorithms": list(self.algorithms), "problems": list(self.problems)}
        return as_call(self, {**names, "runs": len(self.seeds), **self.sizes})

    @property
    def runs(self) -> list[SeededRun]:
        return [SeededRun(cell, seed) for seed in self.seeds for cell in self.cells]

    def planned(self) -> list[Cell]:
        """Build every algorithm for every problem, and take their keys from the code as it is."""
        builders = {
            name: self.load(registry.factory, item)
            if isinstance(item, str)
            else registry.factory_of(item)
            for name, item in self.algorithms.items()
        }
        return [cell for name in self.problems for cell in self.cells_on(name, builders)]

    def cells_on(self, problem_name: str, builders: dict[str, registry.Factory]) -> Iterator[Cell]:
        item = self.problems[problem_name]
        known = (
            self.load(benchmark, item)
            if isinstance(item, str)
            else Benchmark(checks.operator("a problem", item, Problem))
        )
        task, built = replace(known, **self.sizes), {}
        problem, problem_key = task.problem, key_of(task.problem)
        for name in self.algorithms:
            fits = registry.fits_its_budget(builders[name], known, task.evals)
            size = self.sizes.get("pop_size", None if fits else task.pop_size)
            built[name] = checks.operator(name, builders[name](size, problem.n_obj), Algorithm)
            if built[name].problem is not None:
                raise ValueError(f"{name} is already set up for a problem; pass a new one")
        if "pop_size" not in self.sizes and all(
            isinstance(a, Algorithm) for a in self.algorithms.values()
        ):
            largest = max(getattr(a, "pop_size", None) or task.pop_size for a in built.values())
            task = replace(task, pop_size=min(task.pop_size, largest))
        encoding = encoding_of(problem, list(built.values()))
        for name, entry in self.algorithms.items():
            pairing = f"{name} on {problem_name}"
            algorithm = registry.paired(built[name], problem, encoding, task.evals, pairing)
            check_first_generation(algorithm, task.evals, pairing)
            swept, size = {}, task.pop_size
            if isinstance(entry, GridPoint):
                swept, size = entry.columns, entry.settings.get("pop_size") or size
            keys = key_of(algorithm), problem_key
            yield Cell(name, problem_name, algorithm, problem, size, task.evals, *keys, swept)

    def load(self, read: Callable[[str], Any], text: str) -> Any:
        """Look a name up. One that is in a file is read again once that file has been edited."""
        reference, (before, found) = Reference.of(text), self.loaded.get((read, text), (None, None))
        now = reference.path.read_bytes() if reference.file and reference.path.is_file() else before
        if found is None or now != before:
            self.loaded[read, text] = now, (found := read(text))
        return found

    def run(
        self,
        out: FileName,
        *,
        jobs: int = 1,
        scheduler: str | None = None,
        against: str | None = None,
        holm: bool = False,
        progress: bool = True,
    ) -> Outcome:
        """Do the runs that `out` lacks, seed by seed, then write its CSV files and its report.

        Args:
            out: The study's folder.
            jobs: Processes to use.
            scheduler: The address of a Dask scheduler, to use instead of processes.
            against, holm: As in `report`.
            progress: Show a progress bar.
        """
        folder, jobs = Path(out).expanduser(), checks.count("jobs", jobs)
        if against is not None:
            against = chosen(against, [cell.algorithm_name for cell in self.cells])
        check_folder(folder)
        self.cells = self.planned()
        with locked(folder / "results.csv", "study", "folder"):
            self.check_rows_can_be_rebuilt(folder)
            self.replay(folder, jobs, scheduler)
            mark_outdated(folder)
            traces, errors, n_new = self.perform(folder, jobs, scheduler, progress)
            traces = {run: traces[run] for run in self.runs if run in traces}
            records = self.record(folder, traces, errors)
            against = against if against in set(records.results["algorithm"]) else None
            page = report(folder, against=against, holm=holm) if traces else None
        failures = [f"{run}: {error}" for run, error in errors.items()]
        fronts = final_fronts(traces)
        comparison = Comparison(records, against, holm) if traces else None
        fronts.attrs["goals"] = records.goals  # For `plot_attainment`, also after a query.
        return Outcome(records.results, page, n_new, failures, fronts, comparison)

    def replay(self, folder: Path, jobs: int, scheduler: str | None) -> None:
        """Run one stored seed again for each pair with code of the user's.

        Stored runs count only if it gives the same fronts. Otherwise the pair gets a new version.
        """
        seeds = {
            int(s)
            for p in folder.glob("runs/*_*_*.npz")
            if (s := p.stem.split("_")[-2]).isdecimal()
        }
        tasks = []
        for cell in self.cells:
            sides = [cell.algorithm, *([cell.problem] if can_be_asked(cell.problem) else [])]
            earlier: list[Any] = []
            for n in count() if seeds and Walk(sides).has_users_code else ():
                runs = (SeededRun(in_version(cell, n), seed) for seed in sorted(seeds))
                earlier += islice(((r.seed, t) for r in runs if (t := stored(folder, r))), 1)
                if len(earlier) == n:
                    break
            tasks += [(cell, earlier)] if earlier else []
        if tasks:
            LOG.info(f"To check that their runs still hold, {len(tasks)} pairs run one seed again.")
        with closing(execute(tasks, jobs, scheduler)) as answers:
            found = {tasks[i][0]: len(tasks[i][1]) if isinstance(n, str) else n for i, n in answers}
        self.cells = [in_version(cell, found.get(cell, 0)) for cell in self.cells]

    def is_named_plainly(self, cell: Cell) -> bool:
        given = self.algorithms[cell.algorithm_name], self.problems[cell.problem_name]
        labels = [Reference.of(item).label for item in given if is_ours_by_name(item)]
        return labels == [cell.algorithm_name, cell.problem_name]

    def perform(
        self, folder: Path, jobs: int, scheduler: str | None, progress: bool
    ) -> tuple[dict[SeededRun, Trace], dict[SeededRun, str], int]:
        """Return every run's trace or error, and how many traces are new."""
        runs = self.runs
        run_files.adopt_older(folder, [run for run in runs if self.is_named_plainly(run.cell)])
        traces = {run: trace for run in runs if (trace := stored(folder, run))}
        missing, errors = [run for run in runs if run not in traces], {}
        bar = tqdm(
            total=len(runs), initial=len(traces), unit="run", smoothing=0, disable=not progress
        )
        try:
            with bar, closing(execute(missing, jobs, scheduler)) as finished:
                for index, result in finished:
                    run = missing[index]
                    if isinstance(result, Trace):
                        run_files.save(folder, run, result)
                        traces[run] = result
                    else:
                        errors[run] = result
                        tqdm.write(f"failed: {run}: {result}", file=sys.stderr)
                    bar.update()
        except KeyboardInterrupt:
            self.record(folder, traces, errors)  # `report` can then show the partial study.
            raise
        return traces, errors, len(missing) - len(errors)

    def check_rows_can_be_rebuilt(self, folder: Path) -> None:
        """Refuse a folder with rows that come neither from its run files nor from this study."""
        keys = run_files.keys_in(folder) | {run.key for run in self.runs}
        rows = Records.held_in(folder).results.reindex(columns=[*RUN, *DECISIVE])
        cells = rows.convert_dtypes().astype(object).to_numpy(na_value="")
        typed = (dict(zip(rows.columns, row, strict=True)) for row in cells)
        foreign = [row for row in typed if run_key(row, row["seed"]) not in keys]
        if foreign:
            raise ValueError(
                f"{folder} holds {len(foreign)} rows that were not run there, such as "
                f"{foreign[0]['algorithm']} on {foreign[0]['problem']}, and a study would replace "
                "them. Run it in another folder; `mofahl report` can then merge the two"
            )

    def is_scaled(self, name: str) -> bool:
        item = self.problems[name]
        is_papers = is_ours_by_name(item) and problem_label(item) in PAPER
        return not is_papers if self.normalise is None else self.normalise

    def record(
        self, folder: Path, traces: Mapping[SeededRun, Trace], errors: Mapping[SeededRun, str]
    ) -> Records:
        """Write the CSV files, in the plan's order however the runs came in."""
        ordered = [SeededRun(cell, seed) for cell in self.cells for seed in self.seeds]
        records = collect(
            {run: traces[run] for run in ordered if run in traces},
            {run: errors[run] for run in ordered if run in errors},
            scaled=set(filter(self.is_scaled, self.problems)),
            igd_plus=self.igd_plus,
            own=self.indicators,
        )
        if traces:
            store(records, folder)
        return records


def in_version(cell: Cell, n: int) -> Cell:
    """The same code can give other results, as after a data file has changed."""
    return replace(cell, algorithm_key=key(cell.algorithm_key, n)) if n else cell


def check_first_generation(algorithm: Algorithm, evals: int, pairing: str) -> None:
    start = getattr(getattr(algorithm, "initialization", None), "sampling", None)
    first = getattr(algorithm, "pop_size", None) or 0
    if isinstance(start, Sampling) and first > evals:
        raise ValueError(
            f"{pairing} cannot work: its first generation takes {first:,} evaluations, "
            f"more than the budget of {evals:,}"
        )


def stored(folder: Path, run: SeededRun) -> Trace | None:
    try:
        return run_files.load(run_files.path_of(folder, run), run.key)
    except FileNotFoundError:
        return None
    except DamagedFile as error:
        tqdm.write(f"{error}; running it again", file=sys.stderr)
        return None


MOST_SEEDS = 10_000


def seeds_from(runs: int | Iterable[int]) -> list[int]:
    if not isinstance(runs, Iterable):
        return list(range(1, checks.count("runs", runs, at_most=MOST_SEEDS) + 1))
    seeds = [checks.count("a seed", seed, at_least=0) for seed in islice(runs, MOST_SEEDS + 1)]
    if not 1 <= len(seeds) <= MOST_SEEDS:
        raise ValueError(
            f"runs must hold at least 1 seed and at most {MOST_SEEDS:,}, "
            f"got {'more' if seeds else 'none'}"
        )
    return list(dict.fromkeys(seeds))


def labelled(what: str, items: Any, label_of_text: Callable[[str], str]) -> dict[str, Any]:
    def label_of(item: Any) -> str:
        if isinstance(item, str):
            return label_of_text(item)
        return getattr(item, "__name__", type(item).__name__)

    if isinstance(items, str) or not isinstance(items, Iterable):
        items = [items]
    pairs = (
        items.items() if isinstance(items, Mapping) else [(label_of(item), item) for item in items]
    )
    found: dict[str, Any] = {}
    for given, item in pairs:
        label = unicodedata.normalize("NFC", str(given).strip())  # As it will read back.
        if not label or label in found:
            raise ValueError(
                f"{what} need distinct, non-empty labels, got {label!r} again or empty; "
                "in Python, a dictionary sets them"
            )
        found[label] = item
    if not found:
        raise ValueError(f"{what} must hold at least 1 entry, got none")
    return found


def is_ours_by_name(item: Any) -> bool:
    return isinstance(item, str) and Reference.of(item).file is None


def problem_label(name: str) -> str:
    return Reference.of(name).label
