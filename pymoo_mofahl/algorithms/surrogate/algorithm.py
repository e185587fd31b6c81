"""SurrogateMOFAHL: our algorithm for costly models. It is not the paper's.

docs/surrogate.md has the method. These are its special cases.

- If the model fails in a region: another Gaussian process predicts failure, and the region where
  it expects failure is closed. While over a twentieth of all designs have failed, new ones also
  keep away from its edge. If failures seem to strike at random, no region is closed. Where the
  region cuts the front, the best designs lie at its edge, so some still fail.
- If the model returns a penalty, such as 1e12: a value that jumps over 10,000 times above the rest
  counts as a failure for the fit.
- If the outputs are noisy: targets are laid from the front with the fitted noise taken out. If
  they are declared `noisy`, all designs come from the model.
- If new designs only repeat a result on the front: that is a plateau. If three of the last ten did
  so, three in ten new designs go to the emptiest places instead. Noisy outputs are exempt.
- If the problem has rules or candidates: every step of the flight is brought within the rules, and
  onto the nearest candidate.
- If some trials are from other conditions: a held variable that varied in the data is an input of
  the fit. The targets reach as far as the front that the fit predicts for today.
- If there is one goal: progress counts on the warped scale, so a goal may span many decades. The
  designs of a batch keep apart, the more so the farther they lie from the data.
- If a fit breaks down numerically: that batch comes from the swarm, with one warning.
- If there are over 240 evaluations: it fits 240 of them: the best, the newest, and samples of the
  front and of the rest. So the time per evaluation stops growing.
"""

import math
import time
from typing import Any

import numpy as np

from pymoo_mofahl.algorithms.adaptive.search import Search, expected, fitted_size, usable_moves
from pymoo_mofahl.algorithms.surrogate.sources import BLENDS, MODEL, SWARM, Record, blends, margins
from pymoo_mofahl.core import terminations
from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.ledger import NO_ORIGIN, Labelled
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.operators.moves import usual_moves
from pymoo_mofahl.operators.moves.energy_survival import MANY_OBJECTIVES, EnergySurvival
from pymoo_mofahl.operators.moves.flock import real_variables
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Indices
from pymoo_mofahl.surrogate.predictions import Prediction
from pymoo_mofahl.surrogate.search import LastFit, Surrogate, start_size

LARGEST_START, LARGEST_BATCH, FEWEST_BATCHES = 100_000, 40, 30
LONGEST_FRONT = 8000
SMALL_BUDGET, LARGE_BUDGET = 2000, 5000
"""Up to the first, the model may make nearly all designs. Beyond, it is fitted less often."""
LEAST_MODEL, MOST_MODEL, MOST_AT_LENGTH = 0.1, 0.95, 0.07
"""The last is what a large budget leaves the model at most."""
MOST_TIME = 0.3
"""The share of a limit of time that the model may take."""
FEW_VARIABLES, FEW_OUTPUTS, ELITE = 10, 3, 20
BLENDS_AFTER, BLENDS_GROWTH = 200, 4
"""The share of the blends grows with this power of time."""
LABEL = 1000
"""Added to a source, it labels a design that no move has made."""


@storable
class SurrogateMOFAHL(SwarmAlgorithm):
    """The adaptive swarm, with a model of the evaluations so far as one more source of designs.

    It is for any budget, and needs a termination. The result is drawn from
    everything that was evaluated, and holds no predictions.

    Args:
        pop_size: The most designs that `pop` and the result hold.
        n_offsprings: Designs in each batch. Default: 1 at first and more later, and enough for
            the workers of a `DurableEvaluator`.
        n_initial: Designs before the first model, earlier data included. Default: 8 to 30.
        **kwargs: `sampling`, `repair`, `eliminate_duplicates` and pymoo's, as in `MOFAHL`.
    """

    stored_settings = ("n_offsprings", "n_initial")
    memory = ("swarm", "search", "front", "last_fit", "record", "model_seconds")
    bytes_a_pair = 8
    overlaps = needs_budget = needs_evaluations = fits_budget = True
    search: Search
    front: Swarm
    """The non-dominated part of all evaluations."""
    last_fit: LastFit
    record: Record
    model_seconds: float
    """The time that the model has taken. Only a limit of time heeds it."""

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
        self.moves, self.survival = usual_moves(), EnergySurvival()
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

    def starting_designs(self, n: int, taken: Floats) -> Floats:
        return Surrogate(self.space, self.rules, self.random_state).far(n, taken)

    def begin(self, swarm: Swarm) -> None:
        self.swarm, self.front = self.survivors(self.survival, swarm), swarm.best()
        self.search = Search.at_start(self, swarm)
        self.last_fit, self.record, self.model_seconds = LastFit(), Record(), 0.0

    def edited(self) -> None:
        """The result must not bring back what a callback has removed."""
        self.search, self.front = self.search.restarted(self), self.swarm.best()

    def surrogate(self) -> Surrogate:
        """Return a surrogate with this run's memory. It may be changed, and the run is not."""
        found = Surrogate(
            self.space,
            self.rules,
            self.random_state,
            self.warn_once,
            self.last_fit,
        )
        found.evaluated, found.front, found.elite = self.evaluated, self.front, self.swarm
        found.n_told = self.ledger.n_told
        return found

    def swarm_size(self, budget: float, grown: float) -> int:
        """With many variables the swarm stays small for longer, since blends fill in the front."""
        share = min(1, FEW_VARIABLES / len(self.space.variables))
        size = fitted_size(self, share * budget, grown * self.record.calm)
        return max(size, min(ELITE, self.pop_size) * (budget <= SMALL_BUDGET))

    def batch_sizes(self, budget: float) -> Indices:
        """Return the size of a batch from each source."""
        termination = self.termination
        haste = max(1, budget / SMALL_BUDGET) ** 1.5 if budget < math.inf else 1
        n = int(
            np.clip(min(haste, 4) * self.ledger.n_told / 20, 1, LARGEST_BATCH * min(haste, 1.5))
        )
        sizes = np.array([min(n, len(self.swarm)), n, n])
        if budget == math.inf and (most := terminations.evaluation_limit(termination)) < math.inf:
            # Small batches would let generations or tolerances end the run early.
            n_batches = min(terminations.generation_limit(termination), FEWEST_BATCHES)
            sizes = np.maximum(sizes, min(math.ceil(most / n_batches), self.pop_size))
        return np.array([self.n_wanted or self.filling_workers(size) for size in sizes])

    def source_shares(self, budget: float) -> Floats:
        """Return the share of the designs that each source is to make."""
        if self.space.description.noisy:  # Moves would follow the luckiest readings.
            return np.eye(3)[MODEL]
        most = MOST_MODEL
        if budget < math.inf:
            # On a rugged problem the model gains at first, but takes what the swarm needs.
            trust = self.search.selection.trust(usable_moves(self))
            trust *= min(1, FEW_OUTPUTS / len(self.space.description.judged))  # Each costs a fit.
            most = min(most, (SMALL_BUDGET / budget) ** 1.5 + MOST_AT_LENGTH)
            most *= trust ** min(budget / LARGE_BUDGET, 1) ** 3
        if terminations.time_limit(self.termination) < math.inf:
            most *= self.model_seconds <= MOST_TIME * (time.time() - self.start_time)
        model, late = np.clip(self.record.of_model, LEAST_MODEL * most, most), 0.0
        is_curve = self.front.F.shape[1] == 2 and len(self.front) > 3
        if is_curve and self.ledger.n_told > BLENDS_AFTER and real_variables(self.space).any():
            late = min((self.ledger.n_spent / budget) ** BLENDS_GROWTH, 0.97) * self.record.calm
        return np.array([(1 - model) * (1 - late), model, (1 - model) * late])

    def move(self) -> Labelled:
        """Make a batch from one source. The swarm makes up for what that one lacks."""
        space, rng, budget = self.space, self.random_state, expected(self)
        sizes, surrogate = self.batch_sizes(budget), self.surrogate()
        odds = self.source_shares(budget) / sizes
        source = rng.choice(3, p=odds / odds.sum())
        n, out = int(sizes[source]), self.ledger.designs_out(len(space.variables))
        is_start = self.ledger.n_told + len(out) < self.start_size()
        is_start |= (source == MODEL or self.front.failed[0]) and not surrogate.can_model()
        far = picked = space.nothing
        if n_far := n if is_start else surrogate.n_far(n):
            far = surrogate.far(n_far, np.concatenate((self.evaluated.X, out)))
        if source == MODEL and n_far < n:
            picked = self.most_promising(surrogate, np.concatenate((out, far)), n - n_far)
        elif source == BLENDS and n_far < n:
            picked = self.valid(space.decode(blends(self.front, space, n - n_far, rng)))
        positions = space.encode(np.concatenate((far, picked)))
        origin = np.repeat([NO_ORIGIN, LABEL + source], [len(far), len(picked)])
        if len(positions) == n or n_far == n:
            return Labelled(positions, origin)
        self.search, moved = self.search.moved(self, n - len(positions))
        return Labelled(np.vstack((positions, moved.positions)), np.append(origin, moved.origin))

    def valid(self, X: Floats) -> Floats:
        self.search, positions = self.search.projected(self, self.space.encode(X))
        return self.repaired(self.space.decode(positions))

    def most_promising(self, surrogate: Surrogate, out: Floats, n: int) -> Floats:
        began = time.time()
        X = surrogate.promising(n, out, self.ledger.seen, self.ledger.n_failed, self.valid)
        self.last_fit = surrogate.last_fit
        self.model_seconds += time.time() - began
        return X

    def select(self, offspring: Swarm, origin: Indices) -> None:
        # Blends would take the swarm's variety, and the moves would learn only a line from them.
        if len(rows := np.flatnonzero(origin != LABEL + BLENDS)):
            told, origin = offspring[rows], origin[rows]
            is_ours, sources = origin != NO_ORIGIN, np.where(origin < LABEL, SWARM, MODEL)
            gained = margins(self.front, told)[is_ours]
            self.record = self.record.credited(sources[is_ours], gained, self.ledger.n_told)
            moves = np.where(origin < LABEL, origin, NO_ORIGIN)
            self.search, self.swarm = self.search.selected(self, told, moves)
        front = (self.front + offspring).best()
        self.front = front if len(front) <= LONGEST_FRONT else front.thinned()

    def final(self) -> Swarm:
        pool = (self.swarm + self.front).best()
        if len(pool) <= self.pop_size:
            return pool
        kept = self.survival.keep(pool.F, pool.violation, self.pop_size, self.random_state).rows
        if pool.F.shape[1] >= MANY_OBJECTIVES:
            return pool[kept]
        return self.search.archives._replace(older=pool).result(pool[kept], self.pop_size)

    def predict(self, X: Any) -> Prediction:
        """Predict the outputs of one design or several, given as the problem takes them."""
        if not self.is_initialized:
            raise RuntimeError("there is nothing to predict from before the first evaluations")
        return self.surrogate().predict(checks.points("X", self.space.from_rows(X, "X")))
