"""SurrogateMOFAHL: our algorithm for costly models. It is not the paper's."""

import math
from contextlib import suppress
from typing import Any, ClassVar

import moocore
import numpy as np
from numpy.random import Generator

from pymoo_mofahl.algorithms.final_pick import spread_over
from pymoo_mofahl.algorithms.shared_moves import SharedMoves
from pymoo_mofahl.core.ledger import STRANGER, Labelled, fingerprints, is_new
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.description.readings import OUTSIDE
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, farthest_first, normalised
from pymoo_mofahl.surrogate.flight import after_failures, between_neighbours, fly, pick
from pymoo_mofahl.surrogate.gaussian_process import modelling
from pymoo_mofahl.surrogate.observations import observations, unusable
from pymoo_mofahl.surrogate.output_model import evenly
from pymoo_mofahl.surrogate.predictions import Prediction, predicted
from pymoo_mofahl.surrogate.problem_model import NothingToLearn, ProblemModel
from pymoo_mofahl.surrogate.targets import targets_ahead

ELITE = 20
"""The plain moves work on a swarm this small, which suits a small budget."""
MODEL_POINTS = 240
REFIT_GROWTH = 1.25
LARGEST_BATCH = 40
LARGEST_START = 100_000
LONGEST_FRONT = 1000
"""Targets are laid ahead of at most so many points."""
BEARABLE_FAILURES = 0.05
"""While a larger share of all the designs has failed, new ones keep well away from failures."""


class SurrogateMOFAHL(SharedMoves):
    """Flies on a model of the evaluations so far, and pays only for the most promising designs.

    It is for budgets of 50 to 2,000 evaluations, and needs a termination. The result is drawn from
    everything that was evaluated, and holds no predictions.

    Args:
        pop_size: The most designs that `pop` and the result hold.
        n_offsprings: Designs in each batch. Default: 1 at first and more later, and enough for
            the workers of a `DurableEvaluator`.
        n_initial: Designs before the first model, earlier data included. Default: 8 to 30.
        **kwargs: `sampling`, `repair`, `eliminate_duplicates` and pymoo's, as in `MOFAHL`.
    """

    stored_settings = ("n_offsprings", "n_initial")
    needs_budget = True
    memory: ClassVar[tuple[str, ...]] = (
        *SharedMoves.memory,
        *("evaluated", "front", "elite", "fireflies", "thetas", "n_fitted", "record"),
    )
    problem_model: ClassVar[type[ProblemModel]] = ProblemModel
    evaluated: Swarm
    front: Swarm
    """The non-dominated part of `evaluated`."""
    elite: Swarm
    fireflies: Floats
    """Where the last flight on the model ended."""
    thetas: Floats
    """The logarithms of each output's hyperparameters. Checkpoints know them by this name."""
    n_fitted: int
    record: Floats
    """The recent tries and rewards of the plain moves, and of the model."""

    def __init__(
        self,
        pop_size: int = 100,
        *,
        n_offsprings: int | None = None,
        n_initial: int | None = None,
        **kwargs: Any,
    ) -> None:
        if kwargs.get("eliminate_duplicates") is None:
            kwargs["eliminate_duplicates"] = True
        super().__init__(pop_size, n_offsprings=n_offsprings, **kwargs)
        self.n_initial = (
            None
            if n_initial is None
            else checks.count("n_initial", n_initial, at_most=LARGEST_START)
        )

    def start_size(self) -> int:
        return self.n_initial or self.filling_workers(min(max(len(self.space.free) + 4, 8), 30))

    def filling_workers(self, n: int) -> int:
        n_workers = self.driver.n_workers()
        return n_workers * math.ceil(n / n_workers)

    def begin(self, swarm: Swarm) -> None:
        super().begin(swarm)
        self.evaluated, self.front = swarm, swarm.best()
        self.elite = self.call.survive(self.survival, swarm, ELITE)[1]
        self.fireflies, self.thetas, self.n_fitted = self.space.nothing, np.empty((0, 0)), 0
        self.record = FIRST_RECORD

    def edited(self) -> None:
        """The result must not bring back what a callback has removed."""
        self.front = self.swarm.best()
        self.elite = self.call.survive(self.survival, self.swarm, ELITE)[1]

    def starting_designs(self, n: int, taken: Floats) -> Floats:
        """Fill the gaps that the designs so far have left."""
        if self.rules is not None or not 0 < len(taken) + n <= 1000 or not len(taken):
            return super().starting_designs(n, taken)
        X, encode = super().starting_designs(5 * n + 10, taken), self.space.encode
        return np.concatenate((X[farthest_first(encode(X), encode(taken), n)], X))[:n]

    def move(self) -> Labelled:
        n_known, space = len(self.evaluated), self.space
        n = self.n_wanted or self.filling_workers(min(max(n_known // 20, 1), LARGEST_BATCH))
        data, out = self.training_set(), self.ledger.designs_out(len(space.variables))
        is_start = (
            n_known + len(out) < self.start_size()
            or not observations(data, space.description).can_be_modelled()
        )
        far = picked = space.nothing
        if n_far := n if is_start else self.n_far(n):
            far = self.starting_designs(n_far, np.concatenate((self.evaluated.X, out)))
            if n_far == n:
                return Labelled(space.encode(far), np.full(len(far), STRANGER))
        if n_picked := n - n_far - self.n_plain(n - n_far):
            picked = self.most_promising(data, np.concatenate((out, far)), n_picked)
        elif self.n_wanted is None:
            n = self.filling_workers(min(n, n_far + ELITE))
        plain, drawn = self.plain_moves(self.elite, n - len(far) - len(picked))
        origin = np.repeat([STRANGER, len(self.moves)], [len(far), len(picked)])
        positions = space.encode(np.concatenate((far, picked)))
        return Labelled(np.concatenate((positions, plain)), np.append(origin, drawn))

    def n_far(self, n: int) -> int:
        """Return how many of `n` designs go to the emptiest places, to get off a plateau."""
        is_noisy = self.space.description.noisy  # Then equal readings may be chance.
        share = 0.0 if is_noisy else stalled(self.evaluated, self.front)
        return math.ceil(n * share - self.random_state.random())

    def n_plain(self, n: int) -> int:
        if self.space.description.noisy:  # Plain moves would follow the luckiest readings.
            return 0
        return n_plain(self.record, len(self.evaluated), n, self.random_state)

    def most_promising(self, data: Swarm, out: Floats, n: int) -> Floats:
        space, rng, evaluated, X = self.space, self.random_state, self.evaluated, None
        refit = len(evaluated) >= REFIT_GROWTH * self.n_fitted
        is_bad = unusable(evaluated)
        wary = bool(
            self.ledger.n_failed + (is_bad & ~evaluated.failed).sum()
            > BEARABLE_FAILURES * len(is_bad)
        )
        with self.fitting("the outputs"), suppress(NothingToLearn):
            model = self.problem_model(data, space, self.thetas, refit, wary)
            self.modelled(model)
            if refit:
                self.thetas, self.n_fitted = model.log_params, len(evaluated)
            known = evaluated.F[~is_bad & (evaluated.cv != OUTSIDE)]
            known = model.F if space.description.noisy or len(known) == 0 else known
            targets = after_failures(
                model, targets_ahead(self.modelled_front(model, data, known), known, rng)
            )
            start = (
                self.swarm.X[:100],
                self.fireflies,
                super().starting_designs(30, space.nothing),
            )
            within = (lambda X: X) if self.rules is None else self.rules.repaired
            start_X = within(space.snap(np.concatenate(start)))
            self.fireflies, passed = fly(model, targets, start_X, self.moves, within, rng)
            blends = within(between_neighbours(self.front, space, rng))
            X = np.concatenate((self.fireflies, passed[-200:], blends))
        if X is None:
            return space.nothing
        X = self.repaired(space.decode(self.projected(space.encode(X))))
        X = X[is_new(fingerprints(X), self.ledger.seen)]
        X = X if self.rules is None else X[self.rules.allows(X)]
        with self.fitting("the outputs"):
            return X[pick(model, targets, X, out, n)] if len(X) else X
        return space.nothing

    def modelled(self, model: ProblemModel) -> None:
        """A subclass may keep the model from which the next designs are picked."""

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
        return moocore.filter_dominated(front) if len(front) else known.max(axis=0)[None]

    def training_set(self) -> Swarm:
        """Return all the data, or else the elite, the newest, and samples of front and rest."""
        evaluated, n = self.evaluated, len(self.evaluated)
        if n <= MODEL_POINTS:
            return evaluated
        front = self.front[evenly(len(self.front), MODEL_POINTS // 3)]
        broad = evaluated[evenly(n, MODEL_POINTS // 4)]
        data = self.elite + front + broad + evaluated[np.arange(n - 1, n - 1 - MODEL_POINTS, -1)]
        return data[np.sort(np.unique(data.X, axis=0, return_index=True)[1])[:MODEL_POINTS]]

    def select(self, offspring: Swarm, origin: Indices) -> None:
        is_models, is_ours = origin == len(self.moves), origin != STRANGER
        gain = gains(self.front, offspring)
        self.record = updated(self.record, is_models[is_ours], gain[is_ours])
        plain_origin = np.where(is_models, STRANGER, origin)
        self.elite = self.rewarded_survivors(self.elite, offspring, plain_origin, ELITE)
        self.swarm = self.survivors(self.survival, self.swarm + offspring)
        self.evaluated, self.front = self.evaluated + offspring, (self.front + offspring).best()

    def final(self) -> Swarm:
        if self.space.description.noisy:
            front = self.without_noise(self.evaluated).best()
            return spread_over(front, front, self.pop_size)
        return spread_over((self.front + self.swarm).best(), self.swarm.best(), self.pop_size)

    def predict(self, X: Any) -> Prediction:
        """Predict the outputs of one design or several, given as the problem takes them."""
        if not self.is_initialized:
            raise RuntimeError("there is nothing to predict from before the first evaluations")
        X = self.space.from_rows(X, "X")
        with modelling():
            model = self.problem_model(self.training_set(), self.space, self.thetas, True)
            return predicted(model, checks.points("X", X))


FIRST_RECORD = np.array([[2.0, 2.0], [0.0, 1.0]])
"""Tries, then rewards. The columns are the plain moves and the model, which starts ahead."""
MEMORY = 60
"""The evaluations over which a record fades."""
LEAST_PLAIN, LEAST_MODEL = 0.05, 0.1
FREE_REWARD = np.array([2e-3, 1e-3])
"""A small reward added to both sources. It sets their shares when neither has gained lately."""
LATEST = 10
"""The designs that tell whether the search is on a plateau."""
MIXED_UP_TO = 200
"""Beyond so many evaluations a batch is all of one kind, so that plain ones cost no fit."""


def gains(front: Swarm, offspring: Swarm) -> Floats:
    """Return the root of the margin by which each offspring lies beyond the front."""
    if front.violation[0] > 0:
        return 0.3 * (offspring.violation < front.violation[0])
    found, feasible = np.zeros(len(offspring)), offspring.violation == 0
    scaled = normalised(np.concatenate((front.F, offspring.F[feasible])))
    lead = np.zeros((feasible.sum(), len(front)))
    for objective in scaled.T:
        np.maximum(lead, objective[: len(front)] - objective[len(front) :, None], out=lead)
    found[feasible] = np.sqrt(lead.min(axis=1))
    return found


def updated(record: Floats, is_models: Mask, gain: Floats) -> Floats:
    news = [np.bincount(is_models, minlength=2), np.bincount(is_models, gain, 2)]
    return record * np.exp(-len(gain) / MEMORY) + news


def stalled(evaluated: Swarm, front: Swarm) -> float:
    """Return the share of the latest designs that only repeated another's result on the front.

    On such a plateau neither a slope nor a small move leads anywhere, but a design far off may.
    """
    X, F = evaluated.X[-LATEST:], evaluated.F[-LATEST:]
    rows, equals = (F[:, None] == front.F).all(axis=2).nonzero()
    return (X[rows] != front.X[equals]).any(axis=1).sum() / LATEST


def n_plain(record: Floats, n_known: int, n: int, rng: Generator) -> int:
    """Return how many of the next `n` designs are to come from plain moves."""
    tries, rewards = record
    plain, model = ((rewards + FREE_REWARD) / (tries + 1)) ** 2
    share = np.clip(plain / (plain + model), LEAST_PLAIN, 1 - LEAST_MODEL)
    return int(rng.binomial(n, share)) if n_known <= MIXED_UP_TO else n * (rng.random() < share)
