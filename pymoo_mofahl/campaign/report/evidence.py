"""The fit behind the report's claims, and what it may be used for."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from pymoo_mofahl.campaign.report.progress import progress_of
from pymoo_mofahl.campaign.report.standing import Standing
from pymoo_mofahl.description.description import Mistake
from pymoo_mofahl.named.listed_rules import region_of
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, farthest_first
from pymoo_mofahl.surrogate.gaussian_process import NUMERICAL_FAILURES, modelling
from pymoo_mofahl.surrogate.output_model import Formula, OutputModel, evenly, scattered
from pymoo_mofahl.surrogate.predictions import fitted_model
from pymoo_mofahl.surrogate.problem_model import NothingToLearn, ProblemModel, WholeBoxModel

FEWEST_TO_FIT, FITTED_DESIGNS = 8, 300
WELL_FITTED = 0.9
"""The least R^2 of a fit that a claim may rest on."""


class Evidence:
    """`model` is None if nothing can be fitted, and then `obstacle` says why."""

    def __init__(self, standing: Standing, is_whole: bool = True) -> None:
        self.standing, self.is_whole = standing, is_whole
        self.space, self.description, self.obstacle = standing.space, standing.description, ""
        self.n_results = int(np.count_nonzero(~standing.swarm.failed))
        self.rules, self.progress = None, progress_of(standing)
        with suppress(Mistake):  # No design meets the rules of a journal that was edited by hand.
            self.rules = region_of(self.space)

    @cached_property
    def model(self) -> ProblemModel | None:
        standing = self.standing
        if not self.is_whole:
            self.obstacle = "A last population holds only survivors, so it shows no effects."
        elif self.n_results < FEWEST_TO_FIT or len(self.space.free) == 0:
            self.obstacle = (
                f"A fit needs {FEWEST_TO_FIT} results, and there are {self.n_results}. "
                "Nothing can be said yet."
            )
        else:
            names = [
                name
                for name, values in standing.means.items()
                if name in self.description.judged or np.isfinite(values).sum() >= FEWEST_TO_FIT
            ]
            try:
                return fitted_model(
                    standing.measured[self.fitted_rows()],
                    self.space,
                    names=names,
                    kind=WholeBoxModel,
                )
            except (NothingToLearn, *NUMERICAL_FAILURES) as error:
                self.obstacle = (
                    f"The outputs could not be fitted ({error}), so nothing can be said."
                )
        return None

    def fitted_rows(self) -> Indices:
        """Of many designs, take the most scattered and some of the best. Most are near copies."""
        swarm = self.standing.swarm
        if len(swarm) <= FITTED_DESIGNS:
            return np.arange(len(swarm))
        pool = np.union1d(np.arange(FITTED_DESIGNS), evenly(len(swarm), 3000))
        x = self.space.encode(swarm.X[pool])
        best = swarm.rank.argsort(kind="stable")[
            : max(len(self.standing.front), FITTED_DESIGNS // 3)
        ]
        apart = pool[farthest_first(x, FITTED_DESIGNS * 2 // 3)]
        return np.union1d(apart, best[evenly(len(best), FITTED_DESIGNS // 3)])

    @cached_property
    def is_varied(self) -> Mask:
        """Mark the variables that the results cover: all options, or each third of the range."""
        space, X = self.space, self.standing.swarm.X[~self.standing.swarm.failed]
        found, is_idle = np.zeros(len(space.variables), dtype=bool), self.description.idle(X)
        for j, x in zip(space.free, space.encode(X).T, strict=True):
            variable, x = space.variables[j], x[~is_idle[:, j]]
            if variable.options or variable.count <= 3:
                found[j] = len(np.unique(x)) >= variable.count
            else:
                thirds = np.unique((3 * x).clip(0, 2).astype(int))
                found[j] = len(thirds) == 3 and np.ptp(x) >= 0.6
        return found

    @cached_property
    def trust(self) -> dict[str, float]:
        """R^2 of each fit, on the most scattered results. Near copies are too easy to predict."""
        found = {}
        for name, fitted in self.model.models.items() if self.model else ():
            if isinstance(fitted, Formula) or not np.ptp(fitted.y):
                found[name] = 1.0
                continue
            rows = scattered(fitted.x[~fitted.is_outlier])
            found[name] = 1 - np.mean(left_out_errors(fitted)[rows] ** 2) / (
                fitted.y[rows].var() or 1e-300
            )
        return found

    def is_fitted_well(self, names: list[str]) -> bool:
        return self.model is not None and all(self.trust[name] >= WELL_FITTED for name in names)

    def allowed(self, X: Floats) -> Floats:
        """Bring designs within the rules. The fit knows nothing beyond them."""
        return X if self.rules is None else self.rules.repaired(X)


def left_out_errors(fitted: OutputModel) -> Floats:
    """Return by how much each reading is missed when it is predicted from all the others."""
    with modelling():
        guess = fitted.warp(fitted.y) - fitted.process.leave_one_out()[0]
        return np.nan_to_num(fitted.warp.inverse(guess) - fitted.y, nan=1e150).clip(-1e150, 1e150)
