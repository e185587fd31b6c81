"""A model of the whole problem: its outputs, its limits, and where it fails."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.description.readings import OUTSIDE
from pymoo_mofahl.description.variables import Variable
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, finite_rows
from pymoo_mofahl.surrogate.gaussian_process import initial_params, modelling
from pymoo_mofahl.surrogate.observations import observations
from pymoo_mofahl.surrogate.output_model import (
    Distance,
    Formula,
    LoneGoal,
    OutputModel,
    WholeBoxOutput,
)

FAILURE_MARGIN = 0.3
"""Successes count as -1 and failures as 1. A design must be predicted this far below 0."""
LEAST_TRUST = 0.0
"""Failures that are predicted no better than this strike at random, so no region is closed."""
WARY_REACH = 0.125
"""As a share of the cube's diagonal. The front may go on behind a region that fails."""
NEARLY_EQUAL = 0.03
"""In flight an equality may be missed by this share of its spread. Projection does the rest."""
MOST_OPTIONS = 64
FARTHEST_OUTSIDE = 4.0
"""Earlier data teach if they lie within so many widths of today's bounds."""


class NothingToLearn(ValueError):
    """Some output has not a single reading."""


class Forecast(NamedTuple):
    """One row a design. `mean` and `deviation` are the objectives', each on its warped scale."""

    mean: Floats
    deviation: Floats
    log_feasible: Floats
    """The logarithm of the chance that the design is feasible, and does not fail."""


class ProblemModel:
    """`models` has each output in `names`, or each judged one, negated if it is to be maximised.

    `log_params` has a row for each of those, and a last one for failure. A `wary` model also keeps
    away from the edge of the region that fails.
    """

    output_model: ClassVar[type[OutputModel]] = OutputModel

    def __init__(
        self,
        data: Swarm,
        space: SearchSpace,
        log_params: Floats,
        refit: bool,
        wary: bool = False,
        names: Sequence[str] | None = None,
    ) -> None:
        self.space, self.wary = space, wary
        self.description = description = space.description
        seen = observations(near_the_box(data, space), description, names)
        if not seen.can_be_modelled():
            raise NothingToLearn("there is no successful evaluation to learn from yet")
        ordered = space.encode(seen.X)[:, space.is_ordered]
        self.low = np.minimum(ordered.min(axis=0), 0.0)
        self.span = np.maximum(ordered.max(axis=0), 1.0) - self.low
        self.options = {j: option_columns(space.variables[j], seen.X[:, j]) for j in space.choices}
        self.held = {
            j: held_range(space.variables[j], x)
            for j, x in enumerate(seen.X.T)
            if j not in space.free and (x != space.lower[j]).any()
        }
        """The variables that are held today, but had other values in the data."""
        self.seen, self.x, self.is_bad = seen, self.features(seen.X), seen.failed
        self.failures = seen.X[seen.failed]
        if log_params.shape[1:] != initial_params(self.x.shape[1]).shape:
            refit |= len(log_params) > 0
            log_params = np.tile(initial_params(self.x.shape[1]), (len(seen.outputs) + 1, 1))
        self.log_params = log_params.copy()
        self.models: dict[str, Any] = {}
        self.rows = {name: np.flatnonzero(np.isfinite(y)) for name, y in seen.outputs.items()}
        denoised = {}
        for params, (name, y) in zip(self.log_params, seen.outputs.items(), strict=False):
            rows, sign = self.rows[name], description.outputs[name].sign
            if description.sources[name]:
                backing = seen.backing[name][rows] if name in seen.backing else np.inf
                is_lone = description.goals == [name] and self.output_model is OutputModel
                kind = LoneGoal if is_lone else self.output_model
                model: Any = kind(
                    self.x[rows], sign * y[rows], params, refit, description.is_noisy(name), backing
                )
                params[:] = model.log_params
            else:
                model = Formula(space, name, seen.X[rows])
            self.models[name], denoised[name] = model, np.full(len(y), np.nan)
            denoised[name][rows] = sign * model.denoised()
        if seen.failed.any():
            self.failure = self.output_model(self.x, 2.0 * seen.failed - 1, log_params[-1], refit)
            self.log_params[-1] = self.failure.log_params
        self.fails_in_a_region = seen.failed.any() and self.failure.trust() > LEAST_TRUST
        self.objectives = [self.objective(name) for name in description.goals]
        self.limits = self.all_limits()
        self.find_front(denoised)

    def objective(self, name: str) -> Any:
        model, target = self.models[name], self.description.outputs[name].target
        if target is None:
            return model
        if isinstance(model, Formula):
            return Formula(self.space, name, self.seen.X, as_goal=True)
        return Distance(model, target)

    def all_limits(self) -> list[tuple[Any, int, float]]:
        """Each is a model, a side, and the value that it must stay below on that side."""
        description, found = self.description, []
        for name, side, value in description.limits:
            if description.sources[name]:  # Any other is a rule, which no design breaks.
                sign = description.outputs[name].sign
                found.append((self.models[name], sign * side, sign * value + 0.0))
        for model in map(self.models.__getitem__, description.equalities):
            found += [(model, side, side * NEARLY_EQUAL * model.y.std()) for side in (1, -1)]
        return found + ([(self.failure, 1, -FAILURE_MARGIN)] if self.is_bad.any() else [])

    def find_front(self, denoised: dict[str, Floats]) -> None:
        """Set `F` to the objectives of the data, without their noise."""
        seen, description = self.seen, self.description
        F, G, _ = description.values(seen.X, denoised)
        is_feasible = seen.violation == 0
        if description.noisy:
            is_feasible = (G <= 0).all(axis=1) & (seen.violation < OUTSIDE)
        rows = finite_rows(F)
        if not rows.any():  # Every row lacks one goal or another.
            F, rows = self.unwarped(self.forecast(seen.X).mean), ~seen.failed
        self.F, self.is_feasible = F[rows], is_feasible[rows]

    def features(self, X: Floats) -> Floats:
        """Return the ordered variables in the unit cube, a column for each option, and the held."""
        space = self.space
        ordered = (space.encode(X)[:, space.is_ordered] - self.low) / self.span
        options = (X[:, [j]] == codes for j, codes in self.options.items())
        held = (
            held_features(space.variables[j], X[:, [j]], codes) for j, codes in self.held.items()
        )
        found = np.hstack([ordered, *options, *held])
        return found if found.shape[1] else np.zeros((len(X), 1))

    def columns_of(self, j: int) -> Indices:
        """Return the features of the free variable `j`."""
        space = self.space
        owners = [*space.free[space.is_ordered], *(k for k, c in self.options.items() for _ in c)]
        return np.flatnonzero(np.equal(owners, j))

    def nearness_to_failure(self, x: Floats) -> Floats:
        """Return the squared distance to the nearest success, over that to the nearest failure."""
        squared = cdist(x, self.x, "sqeuclidean")
        return squared[:, ~self.is_bad].min(axis=1) / (squared[:, self.is_bad].min(axis=1) + 1e-14)

    def is_closed(self, x: Floats) -> Mask:
        """Mark where failure is expected, to close that region outright.

        Its expected gain is so large that a low chance of success would not keep the search out.
        """
        closed = self.failure.warp.inverse(self.failure.predict(x)[0]) > -FAILURE_MARGIN
        if not self.wary:
            return closed
        is_near = cdist(x, self.x[self.is_bad]).min(axis=1) <= WARY_REACH * np.sqrt(x.shape[1])
        return closed | is_near & (self.nearness_to_failure(x) > 0.5**2)

    def warped(self, F: Floats) -> Floats:
        return np.column_stack([m.warp(f) for m, f in zip(self.objectives, F.T, strict=True)])

    def unwarped(self, warped: Floats) -> Floats:
        return np.column_stack(
            [m.warp.inverse(f) for m, f in zip(self.objectives, warped.T, strict=True)]
        )

    def excesses(self, x: Floats) -> list[tuple[Floats, Floats]]:
        """Return by how many deviations each limit is broken, and those deviations."""
        found = []
        for model, side, limit in self.limits:
            mean, deviation = model.predict(x)
            found.append((side * (mean - model.warp(np.array(limit))) / deviation, deviation))
        return found

    def forecast(self, X: Floats) -> Forecast:
        x = self.features(X)
        predictions = [m.predict(X if isinstance(m, Formula) else x) for m in self.objectives]
        mean, deviation = np.array(predictions).transpose(1, 2, 0)
        chances = (log_ndtr(-excess.clip(-9, 1e6)) for excess, _ in self.excesses(x))
        log_feasible = sum(chances, np.zeros(len(X)))
        if self.fails_in_a_region:
            log_feasible[self.is_closed(x)] = -np.inf
        return Forecast(mean, deviation, log_feasible)

    def downhill(self, X: Floats, urgency: Floats) -> Floats:
        """Return the way in the unit cube that lowers the objectives, and keeps to the limits."""
        x, n = self.features(X), len(self.span)

        def slope_of(model: Any) -> Floats:
            return (
                model.slope(X) if isinstance(model, Formula) else model.slope(x)[:, :n] / self.span
            )

        slope = sum(
            u[:, None] * slope_of(m) for m, u in zip(self.objectives, urgency.T, strict=True)
        )
        for (model, side, _), (excess, deviation) in zip(
            self.limits, self.excesses(x), strict=True
        ):
            if (excess > -3).any():
                hazard = np.logaddexp(0.0, 1.7 * excess.clip(-30, 1e6)) / 1.7
                slope = slope + (side * hazard / deviation)[:, None] * slope_of(model)
        way = np.zeros((len(X), len(self.space.free)))
        way[:, self.space.is_ordered] = -np.asarray(slope)
        return way

    @modelling()
    def outputs(self, X: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """Predict every judged output in the user's terms. Return values and standard errors."""
        x, values, errors = self.features(X), {}, {}
        for name, model in self.models.items():
            if isinstance(model, Formula):
                value, errors[name] = model.values(X), np.zeros(len(X))
            else:
                value, errors[name] = model.warp.in_units(*model.predict(x))
            values[name] = self.description.outputs[name].sign * value + 0.0
        return values, errors


class WholeBoxModel(ProblemModel):
    """For questions about any design, where the search cares only for the good ones."""

    output_model = WholeBoxOutput


def option_columns(variable: Variable, tried: Floats) -> Floats:
    """Return the options that get a feature. Of very many, the untried ones all look alike."""
    n = len(variable.options)
    return np.arange(n, dtype=float) if n <= MOST_OPTIONS else np.unique(tried)


def held_range(variable: Variable, tried: Floats) -> Floats:
    """Return the codes that the features of a held variable must span."""
    if variable.kind == "choice":
        return np.union1d(tried, [variable.lower])
    return np.array([min(tried.min(), variable.lower), max(tried.max(), variable.upper)])


def held_features(variable: Variable, codes: Floats, known: Floats) -> Floats:
    if variable.kind == "choice":
        return np.equal(codes, known).astype(float)
    low, high = variable.declared.to_scale(known)
    return (variable.declared.to_scale(codes) - low) / (high - low or 1.0)


def near_the_box(data: Swarm, space: SearchSpace) -> Swarm:
    is_near = (np.abs(space.encode(data.X) - 0.5) <= 0.5 + FARTHEST_OUTSIDE).all(axis=1)
    return data.where(is_near) if (is_near & ~data.failed).any() else data
