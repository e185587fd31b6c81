"""SurrogateMOFAHL: our algorithm for costly models. It is not the paper's.

docs/surrogate.md has the method. These are its special cases.

- If the model fails in a region: another Gaussian process predicts failure, and the region where
  it expects failure is closed. While over a twentieth of all designs have failed, new ones also
  keep away from its edge. If failures seem to strike at random, no region is closed. Where the
  region cuts the front, the best designs lie at its edge, so some still fail.
- If the model returns a penalty, such as 1e12: a value that jumps over 10,000 times above the rest
  counts as a failure for the fit.
- If the outputs are noisy: targets are laid from the front with the fitted noise taken out. If
  they are declared `noisy`, there are no plain moves.
- If the surrogate does not help: a swarm of the 20 best designs also makes plain moves, which do
  not use the surrogate. They get 5 to 90% of the budget, depending on how much they have lately
  gained.
- If new designs only repeat a result on the front: that is a plateau. If three of the last ten did
  so, three in ten new designs go to the emptiest places instead. Noisy outputs are exempt.
- If the problem has rules or candidates: every step of the flight is brought within the rules, and
  onto the nearest candidate.
- If some trials are from other conditions: a held variable that varied in the data is an input of
  the fit. The targets reach as far as the front that the fit predicts for today.
- If there is one goal: progress counts on the warped scale, so a goal may span many decades. The
  designs of a batch keep apart, the more so the farther they lie from the data.
- If a fit breaks down numerically: that batch comes from plain moves, with one warning.
- If there are over 240 evaluations: it fits 240 of them: the best, the newest, and samples of the
  front and of the rest. So the time per evaluation stops growing.
"""

import math
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from pymoo_mofahl.algorithms.adaptive.variation import Variation
from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.final_pick import spread_over
from pymoo_mofahl.core.ledger import NO_ORIGIN, Labelled
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.core.terminations import evaluation_limits, generation_limit, is_budget
from pymoo_mofahl.operators.moves import plain_moves
from pymoo_mofahl.operators.moves.energy_survival import EnergySurvival
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, normalised
from pymoo_mofahl.surrogate.equalities import EqualityModel
from pymoo_mofahl.surrogate.predictions import Prediction
from pymoo_mofahl.surrogate.problem_model import ProblemModel
from pymoo_mofahl.surrogate.search import ELITE, LastFit, Surrogate, start_size

LARGEST_BATCH = 40
FEWEST_BATCHES = 30
LARGEST_START = 100_000


@storable
class SurrogateMOFAHL(SwarmAlgorithm):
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
    bytes_a_pair = 8
    overlaps = needs_budget = needs_evaluations = True
    most_kept = math.inf
    memory = ("swarm", "variation", "equalities", "front", "elite", "last_fit", "record")
    problem_model: ClassVar[type[ProblemModel]] = ProblemModel
    variation: Variation
    equalities: EqualityModel
    front: Swarm
    """The non-dominated part of `evaluated`."""
    elite: Swarm
    last_fit: LastFit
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
        self.moves, self.survival = plain_moves(), EnergySurvival()
        self.n_initial = (
            None
            if n_initial is None
            else checks.count("n_initial", n_initial, at_most=LARGEST_START)
        )

    def start_size(self) -> int:
        return self.n_initial or self.filling_workers(start_size(self.space))

    def filling_workers(self, n: int) -> int:
        n_workers = self.driver.n_workers()
        return n_workers * math.ceil(n / n_workers)

    def batch_size(self) -> int:
        """Beside generations or tolerances, a batch is large enough not to end the run early."""
        termination, usual = self.termination, min(max(len(self.evaluated) // 20, 1), LARGEST_BATCH)
        if is_budget(termination) or math.isinf(
            most := min(evaluation_limits(termination), default=math.inf)
        ):
            return usual
        n_batches = min(generation_limit(termination), FEWEST_BATCHES)
        return max(usual, min(math.ceil(most / n_batches), self.pop_size))

    def begin(self, swarm: Swarm) -> None:
        self.swarm = self.survivors(self.survival, swarm)
        self.variation = Variation.at_start(self.moves)
        self.equalities = EqualityModel.of(swarm, self.space)
        self.front = swarm.best()
        self.elite = self.call.survive(self.survival, swarm, ELITE)[1]
        self.last_fit, self.record = LastFit(), FIRST_RECORD

    def edited(self) -> None:
        """The result must not bring back what a callback has removed."""
        self.front = self.swarm.best()
        self.elite = self.call.survive(self.survival, self.swarm, ELITE)[1]

    def starting_designs(self, n: int, taken: Floats) -> Floats:
        return Surrogate(self.space, self.rules, self.random_state).far(n, taken)

    def surrogate(self) -> Surrogate:
        """Return a surrogate with this run's memory. It may be changed, and the run is not."""
        found = Surrogate(
            self.space,
            self.rules,
            self.random_state,
            self.warn_once,
            self.moves,
            self.problem_model,
            self.last_fit,
        )
        found.evaluated, found.front = self.evaluated, self.front
        found.elite, found.leaders = self.elite, self.swarm
        return found

    def move(self) -> Labelled:
        n_known, space = len(self.evaluated), self.space
        n = self.n_wanted or self.filling_workers(self.batch_size())
        surrogate, out = self.surrogate(), self.ledger.designs_out(len(space.variables))
        is_start = n_known + len(out) < self.start_size() or not surrogate.can_model()
        far = picked = space.nothing
        if n_far := n if is_start else surrogate.n_far(n):
            far = surrogate.far(n_far, np.concatenate((self.evaluated.X, out)))
            if n_far == n:
                return Labelled(space.encode(far), np.full(len(far), NO_ORIGIN))
        if n_picked := n - n_far - self.n_plain(n - n_far):
            picked = self.most_promising(surrogate, np.concatenate((out, far)), n_picked)
        elif self.n_wanted is None and is_budget(self.termination):
            n = self.filling_workers(min(n, n_far + ELITE))
        self.variation, plain, drawn = self.variation.moved(
            self.moves, self.elite, n - len(far) - len(picked), self.generation, self.call
        )
        plain = self.projected(plain)
        origin = np.repeat([NO_ORIGIN, len(self.moves)], [len(far), len(picked)])
        positions = space.encode(np.concatenate((far, picked)))
        return Labelled(np.concatenate((positions, plain)), np.append(origin, drawn))

    def projected(self, positions: Floats) -> Floats:
        self.equalities, positions = self.equalities.projected(
            positions, self.space, self.generation, self.warn_once
        )
        return positions

    def n_plain(self, n: int) -> int:
        if self.space.description.noisy:  # Plain moves would follow the luckiest readings.
            return 0
        return n_plain(self.record, len(self.evaluated), n, self.random_state)

    def most_promising(self, surrogate: Surrogate, out: Floats, n: int) -> Floats:
        def valid(X: Floats) -> Floats:
            return self.repaired(self.space.decode(self.projected(self.space.encode(X))))

        X = surrogate.promising(n, out, self.ledger.seen, self.ledger.n_failed, valid)
        self.last_fit = surrogate.last_fit
        return X

    def select(self, offspring: Swarm, origin: Indices) -> None:
        is_models, is_ours = origin == len(self.moves), origin != NO_ORIGIN
        gain = gains(self.front, offspring)
        self.record = updated(self.record, is_models[is_ours], gain[is_ours])
        plain_origin = np.where(is_models, NO_ORIGIN, origin)
        self.variation, self.elite = self.variation.selected(
            self.moves, self.elite, offspring, plain_origin, self.survival, ELITE, self.call
        )
        self.equalities = self.equalities.told(offspring, self.space)
        self.swarm = self.survivors(self.survival, self.swarm + offspring)
        self.front = (self.front + offspring).best()

    def final(self) -> Swarm:
        return spread_over((self.front + self.swarm).best(), self.swarm.best(), self.pop_size)

    def predict(self, X: Any) -> Prediction:
        """Predict the outputs of one design or several, given as the problem takes them."""
        if not self.is_initialized:
            raise RuntimeError("there is nothing to predict from before the first evaluations")
        return self.surrogate().predict(checks.points("X", self.space.from_rows(X, "X")))


FIRST_RECORD = np.array([[2.0, 2.0], [0.0, 1.0]])
"""Tries, then rewards. The columns are the plain moves and the model, which starts ahead."""
MEMORY = 60
"""The evaluations over which a record fades."""
LEAST_PLAIN, LEAST_MODEL = 0.05, 0.1
FREE_REWARD = np.array([2e-3, 1e-3])
"""A small reward added to both sources. It sets their shares when neither has gained lately."""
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


def n_plain(record: Floats, n_known: int, n: int, rng: Generator) -> int:
    """Return how many of the next `n` designs are to come from plain moves."""
    tries, rewards = record
    plain, model = ((rewards + FREE_REWARD) / (tries + 1)) ** 2
    share = np.clip(plain / (plain + model), LEAST_PLAIN, 1 - LEAST_MODEL)
    return int(rng.binomial(n, share)) if n_known <= MIXED_UP_TO else n * (rng.random() < share)
