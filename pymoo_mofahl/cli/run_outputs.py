"""What `mofahl run` prints and writes. Trouble with one file costs no other."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from pymoo_mofahl.campaign.history.run_folder import RunFolder, trials_table
from pymoo_mofahl.campaign.report import progress
from pymoo_mofahl.campaign.report.evidence import Evidence
from pymoo_mofahl.campaign.report.page import write_report
from pymoo_mofahl.campaign.report.standing import Standing
from pymoo_mofahl.campaign.report.status import as_lines, outcome_rows
from pymoo_mofahl.campaign.report.verdict import judgement
from pymoo_mofahl.campaign.run.run import Run
from pymoo_mofahl.cli.terminal import complain
from pymoo_mofahl.core.populations import standing
from pymoo_mofahl.description.description import describe
from pymoo_mofahl.indicators import Scorer, box_around
from pymoo_mofahl.problems import reference_front
from pymoo_mofahl.support.arrays import Floats
from pymoo_mofahl.support.files import atomic, free_name
from pymoo_mofahl.support.text import as_figure
from pymoo_mofahl.tables import by_objectives, write_solutions, write_table


class RunOutputs:
    def __init__(self, folder: RunFolder, problem: Problem, title: str) -> None:
        self.folder, self.problem, self.title = folder, problem, title
        self.description = describe(problem)
        self.written: list[str] = []
        self.n_lost = 0
        self.first_F: Floats | None = None

    def write(self, path: Path, writer: Callable[[Path], object]) -> None:
        """A file that another program holds is written under another name."""
        for target in (path, free_name(path, "new")):
            try:
                writer(target)
                self.written.append(str(self.folder.shown / target.name))
                return
            except Exception as error:
                complain(f"{target} could not be written: {error}")
                if (
                    not isinstance(error, PermissionError | IsADirectoryError)
                    or path == self.folder.record
                ):
                    break
        self.n_lost += 1

    def note(self, algorithm: Algorithm) -> None:
        """Keep the first feasible designs, which fix the hypervolume's scale."""
        if self.first_F is None:
            F, violation = standing(algorithm.pop)
            self.first_F = F[violation == 0] if (violation == 0).any() else None

    def write_evaluations(self, run: Run) -> None:
        self.write(
            self.folder.evaluations,
            lambda path: write_table(path, trials_table(run.history), self.description),
        )

    def write_result(self, res: Result, run: Run | None) -> bool:
        """Return whether there is a feasible solution."""
        folder, is_named = self.folder, self.description.form == "named"
        where = None if run is None else Standing(run.history)
        if is_named and where is not None:
            front = where.solutions()
        else:
            front = Population() if res.opt is None else res.opt[standing(res.opt)[1] == 0]
            front = by_objectives(front)
        reference = reference_front(self.problem)
        if len(front):
            self.write(folder.solutions, lambda path: write_solutions(path, front, self.problem))
            self.write(folder.picture, lambda path: self.draw(path, front, reference))
        else:  # Those of earlier terms would pass for today's.
            for path in (folder.solutions, folder.picture):
                if path.is_file():
                    path.unlink()
        if is_named and find_spec("plotly"):
            self.write(folder.page, lambda path: write_report(path, folder.path))
        rows = outcome_rows(where) if where and (is_named or not len(front)) else []
        if len(front):
            rows += self.scores(front.get("F"), reference, where)
        print(as_lines([*rows, ("seconds", f"{res.exec_time:.5g}")]))
        if self.written:
            print(f"wrote {', '.join(self.written)}")
        if not len(front):
            complain("no feasible solution was found, so none was written")
        return len(front) > 0

    def draw(self, path: Path, front: Population, reference: Floats | None) -> None:
        from pymoo_mofahl.plots.run_picture import run_picture
        from pymoo_mofahl.plots.style import DPI  # Only here: Matplotlib takes a while to load.

        with atomic(path) as file:
            run_picture(front, reference, self.problem, self.title).savefig(
                file, format="png", dpi=DPI
            )

    def scores(
        self, F: Floats, reference: Floats | None, where: Standing | None
    ) -> list[tuple[str, str]]:
        rows = {}
        if self.description.form != "named":
            box = box_around([F if reference is None else reference], F.shape[1])
            scores = Scorer(reference, box)(F).items()
            rows = {"solutions": str(len(F))} | {k.upper(): f"{v:.5g}" for k, v in scores if v == v}
        if reference is not None:
            rows["HV scale"] = "the true front scaled to 0..1, from the point 1.1"
        elif where is not None and (found := progress.progress_of(where)):
            rows |= {
                "HV": as_figure(found.volumes[-1], 5),
                "HV scale": f"the goals' units, from the point {found.scale}",
            }
            rows["verdict"] = judgement(Evidence(where), found)
        else:
            point = progress.reference_point(
                self.description, F if self.first_F is None else self.first_F
            )
            rows["HV"] = as_figure(
                progress.volume(F, point, np.abs(point - F.min(axis=0)) + 1e-100), 5
            )
            rows["HV scale"] = "the goals' units, from the point " + progress.point_in_words(
                self.description, point
            )
        return list(rows.items())
