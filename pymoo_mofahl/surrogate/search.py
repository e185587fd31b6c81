"""`Surrogate`: learns from evaluated designs and proposes the next ones, with no run around it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import moocore
import numpy as np
from numpy.random import Generator

from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.core.duplicates import Tried, without_repeats
from pymoo_mofahl.core.ledger import (
    NONE_SEEN,
    Fingerprints,
    fingerprints,
    is_new,
    n_failures,
    remember,
)
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.description.readings import OUTSIDE
from pymoo_mofahl.description.variables import Region
from pymoo_mofahl.operators.moves import plain_moves
from pymoo_mofahl.operators.moves.energy_survival import EnergySurvival
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import (
    Floats,
    latin_hypercube,
)
from pymoo_mofahl.surrogate.equalities import EqualityModel
from pymoo_mofahl.surrogate.flight import (
    after_failures,
    between_neighbours,
    fly,
    pick,
    with_surroundings,
)
from pymoo_mofahl.surrogate.gaussian_process import fitting, modelling
from pymoo_mofahl.surrogate.observations import observations, unusable
from pymoo_mofahl.surrogate.output_model import evenly
from pymoo_mofahl.surrogate.predictions import Prediction, fitted_model, predicted
from pymoo_mofahl.surrogate.problem_model import NothingToLearn, ProblemModel
from pymoo_mofahl.surrogate.targets import Targets, targets_ahead

ELITE, LEADERS = 20, 100
"""So many of the best designs are always modelled, and from so many a flight may start."""
MODEL_POINTS = 240
REFIT_GROWTH = 1.25
FEW_AT_HOME = 20
LATEST = 10
"""The designs that tell whether the search is on a plateau."""
LONGEST_FRONT = 1000
"""Targets are laid ahead of at most so many points."""
BEARABLE_FAILURES = 0.05
"""While a larger share of all the designs has failed, new ones keep well away from failures."""


@storable
class LastFit(NamedTuple):
    """What one batch on the surrogate hands on to the next."""

    fireflies: Floats = np.empty((0, 0))
    """Where the last flight on the model ended."""
    log_params: Floats = np.empty((0, 0))
    """The log hyperparameters of each output."""
    n_fitted: int = 0
    """How many designs there were when those were last fitted."""


@dataclass
class Surrogate:
    """Call `add_data`, then `generate` or `predict`.

    `SurrogateMOFAHL` keeps the fields between batches, and mixes `promising` with its swarm.
    """

    space: SearchSpace
    rules: Region | None
    rng: Generator
    warn: Callable[[str], None] = checks.warn
    last_fit: LastFit = field(default_factory=LastFit)
    is_restricted: bool = False
    """Whether `rules` hold more than the problem's own, for this batch alone."""
    evaluated: Swarm = field(init=False)
    front: Swarm = field(init=False)
    elite: Swarm = field(init=False)
    n_told: int = 0
    """How many designs have been evaluated, of which `evaluated` may hold only a sample."""
    model: ProblemModel | None = field(init=False, default=None)
    """The model from which the last designs were picked."""

    def __post_init__(self) -> None:
        F, G, H = (np.empty((0, size)) for size in self.space.description.sizes)
        self.evaluated = Swarm(self.space.nothing, F, G, H, np.empty(0), np.arange(0))

    def add_data(self, data: Swarm) -> None:
        self.evaluated = known = self.evaluated + data if len(self.evaluated) else data
        self.front, self.model, self.n_told = known.best(), None, len(known)
        self.elite = self.best_of(known, LEADERS)

    def best_of(self, data: Swarm, n: int) -> Swarm:
        return data[EnergySurvival().keep(data.F, data.violation, min(n, len(data)), self.rng).rows]

    def generate(self, n: int, pending: Floats) -> Floats:
        """Return `n` allowed designs, or all that are left, neither evaluated nor `pending`."""
        X = self.space.nothing
        while len(X) < n and len(new := self.next_designs(n - len(X), np.vstack((pending, X)))):
            X = np.concatenate((X, new))
        return X

    def predict(self, X: Floats) -> Prediction:
        model = fitted_model(self.training_set(), self.space)
        with modelling():
            return predicted(model, X)

    def next_designs(self, n: int, pending: Floats) -> Floats:
        self.space = space = self.space.shuffled(self.rng)
        known, taken = self.evaluated, np.concatenate((self.evaluated.X, pending))
        is_start = len(taken) < start_size(space) or not self.can_model()
        X = self.far(n if is_start else self.n_far(n), taken)
        seen = remember(NONE_SEEN, taken)
        if len(X) < n:
            out, n_failed = np.concatenate((pending, X)), n_failures(known)
            X = np.concatenate((X, self.promising(n - len(X), out, seen, n_failed, self.valid)))
        if len(X) < n:  # The model has run out of ideas.
            X = np.concatenate((X, self.far(n - len(X), np.concatenate((taken, X)))))
        parents = (
            space.encode(self.elite.X) if len(known) and (space.scaled or self.rules) else None
        )
        tried = Tried(seen, parents=parents, rules=self.rules)
        X, new = without_repeats(self.within_rules(X), tried, space, self.within_rules, self.rng)
        return X[new]

    def can_model(self) -> bool:
        if len(self.evaluated) == 0 or len(self.space.free) == 0:
            return False
        return observations(self.training_set(), self.space.description).can_be_modelled()

    def within_rules(self, X: Floats) -> Floats:
        return X if self.rules is None else self.rules.repaired(X)

    def valid(self, X: Floats) -> Floats:
        """Bring designs onto the equality constraints, and within the rules."""
        space, model = self.space, EqualityModel.of(self.evaluated, self.space)
        positions = model.projected(space.encode(X), space, 1, self.warn)[1]
        return self.within_rules(space.decode(positions))

    def scattered(self, n: int, taken: Floats) -> Floats:
        if self.rules is not None:
            return self.rules.spread(n, taken, self.rng)
        return self.space.decode(latin_hypercube(n, len(self.space.free), self.rng))

    def far(self, n: int, taken: Floats) -> Floats:
        """Fill the gaps that the designs so far have left."""
        if n == 0:
            return self.space.nothing
        if self.rules is not None or len(taken) + n > 1000 or not len(taken):
            return self.scattered(n, taken)
        X = self.scattered(5 * n + 10, taken)
        return np.concatenate((self.space.far_apart(X, n, taken), X))[:n]

    def n_far(self, n: int) -> int:
        """Return how many of `n` designs go to the emptiest places, to get off a plateau."""
        is_noisy = self.space.description.noisy  # Then equal readings may be chance.
        share = 0.0 if is_noisy else stalled(self.evaluated, self.front)
        return math.ceil(n * share - self.rng.random())

    def promising(
        self,
        n: int,
        pending: Floats,
        seen: Fingerprints,
        n_failed: int,
        valid: Callable[[Floats], Floats],
    ) -> Floats:
        """Fit the model, and pick up to `n` designs for their expected gain beside `pending`."""
        space, rng, evaluated = self.space, self.rng, self.evaluated
        data, X = self.training_set(), None
        fireflies, log_params, n_fitted = self.last_fit
        refit, is_bad = self.n_told >= REFIT_GROWTH * n_fitted, unusable(evaluated)
        # Each of the first results under new conditions says much about how those differ.
        refit |= bool(0 < np.count_nonzero(evaluated.cv == OUTSIDE) > len(evaluated) - FEW_AT_HOME)
        n_bad = n_failed + np.count_nonzero(is_bad & ~evaluated.failed)
        wary = bool(n_bad > BEARABLE_FAILURES * self.n_told)
        with fitting("the outputs", self.warn), suppress(NothingToLearn):
            self.model = model = ProblemModel(data, space, log_params, refit, wary)
            if refit:
                log_params, n_fitted = model.log_params, self.n_told
            known = evaluated.F[~is_bad & (evaluated.cv != OUTSIDE)]
            prospects = self.prospects(model, data)
            targets = after_failures(model, self.targets(model, data, known, prospects))
            earlier = fireflies.reshape(-1, len(space.variables))
            start = np.vstack(
                (
                    prospects,
                    self.best_of(data, LEADERS).X,
                    earlier,
                    self.scattered(30, space.nothing),
                )
            )
            start = self.within_rules(space.snap(start))
            fireflies, passed = fly(model, targets, start, plain_moves(), self.within_rules, rng)
            blends = self.within_rules(between_neighbours(self.front, space, rng))
            X = np.concatenate((fireflies, passed[-200:], blends, prospects))
            if len(space.description.goals) == 1 and n + len(pending) > 1:
                X = with_surroundings(X, space, rng)
        self.last_fit = LastFit(fireflies, log_params, n_fitted)
        if X is None:
            return space.nothing
        X = valid(X)
        X = X if self.rules is None else self.rules.with_alternatives(X, rng)
        X = X[is_new(fingerprints(X), seen)]
        X = X if self.rules is None else X[self.rules.allows(X)]
        with fitting("the outputs", self.warn):
            return X[pick(model, targets, X, pending, n)] if len(X) else X
        return space.nothing

    def prospects(self, model: ProblemModel, data: Swarm) -> Floats:
        """Return the designs of the predicted front, if some data are from other conditions."""
        space, is_foreign = self.space, data.cv == OUTSIDE
        if self.rules is not None:
            is_foreign |= (data.violation > 0) & ~self.rules.allows(data.X)
        if not (is_foreign.any() or self.is_restricted):
            return space.nothing
        X = self.within_rules(np.vstack((space.snap(data.X), self.scattered(200, space.nothing))))
        forecast = model.forecast(X)
        is_likely = forecast.log_feasible >= min(np.log(0.5), forecast.log_feasible.max())
        return X[is_likely][moocore.is_nondominated(forecast.mean[is_likely])]

    def targets(
        self, model: ProblemModel, data: Swarm, known: Floats, prospects: Floats
    ) -> Targets:
        """`known` holds the objectives that were measured under today's conditions."""
        known = model.F if self.space.description.noisy or len(known) == 0 else known
        front, hoped = self.modelled_front(model, data, known), None
        if len(prospects):
            hoped = model.unwarped(model.forecast(prospects).mean)
            known = np.concatenate((known, model.F, hoped))
            is_beaten = (front[:, None] <= hoped).all(axis=2).any(axis=0)
            if self.is_restricted and self.rules is not None and is_beaten.all():
                # The batch cannot reach the front, so it seeks the best within its own rules.
                front = data.F[(data.violation == 0) & self.rules.allows(data.X)]
        elif len(front) == 0:
            front = known.max(axis=0)[None]
        if known.shape[1] > 1:
            return targets_ahead(front, known, self.rng, hoped)
        # With one goal no volume need be kept, so progress counts on the model's own scale.
        hoped = None if hoped is None else model.warped(hoped)
        found = targets_ahead(model.warped(front), model.warped(known), self.rng, hoped)
        return found._replace(F=model.unwarped(found.F))

    def modelled_front(self, model: ProblemModel, data: Swarm, known: Floats) -> Floats:
        """Return the front without its noise, with the points that the model was not shown."""
        unmodelled = is_new(fingerprints(self.front.X), np.sort(fingerprints(data.X)))
        others = self.front.F[
            unmodelled & (self.front.violation == 0) & (not self.space.description.noisy)
        ]
        others = others[(others <= known.max(axis=0)).all(axis=1)]
        front = np.concatenate(
            (model.F[model.is_feasible], others[evenly(len(others), LONGEST_FRONT)])
        )
        return moocore.filter_dominated(front) if len(front) else front

    def training_set(self) -> Swarm:
        """Return all the data, or else the elite, the newest, and samples of front and rest."""
        evaluated, n = self.evaluated, len(self.evaluated)
        if n <= MODEL_POINTS:
            return evaluated
        front = self.front[evenly(len(self.front), MODEL_POINTS // 3)]
        broad = evaluated[evenly(n, MODEL_POINTS // 4)]
        data = (
            self.best_of(self.elite, ELITE)
            + front
            + broad
            + evaluated[np.arange(n - 1, n - 1 - MODEL_POINTS, -1)]
        )
        return data[np.sort(np.unique(data.X, axis=0, return_index=True)[1])[:MODEL_POINTS]]


def start_size(space: SearchSpace) -> int:
    """Return how many designs come before the first model."""
    return min(max(len(space.free) + 4, 8), 30)


def stalled(evaluated: Swarm, front: Swarm) -> float:
    """Return the share of the latest designs that only repeated another's result on the front.

    On such a plateau neither a slope nor a small move leads anywhere, but a design far off may.
    """
    X, F = evaluated.X[-LATEST:], evaluated.F[-LATEST:]
    rows, equals = (F[:, None] == front.F).all(axis=2).nonzero()
    return (X[rows] != front.X[equals]).any(axis=1).sum() / LATEST
