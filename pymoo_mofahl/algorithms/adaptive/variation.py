"""What `AdaptiveMOFAHL` and `SurrogateMOFAHL` share: moves whose shares adapt."""

from typing import Any, ClassVar

import moocore
import numpy as np
from pymoo.core.survival import Survival

from pymoo_mofahl.algorithms.denoising import Denoising
from pymoo_mofahl.core.ledger import NO_ORIGIN, Labelled
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.operators.moves import Move, plain_moves
from pymoo_mofahl.operators.moves.energy_survival import EnergySurvival
from pymoo_mofahl.operators.moves.flock import Flock, Lessons, real_variables
from pymoo_mofahl.operators.moves.pymoo_move import PymooMove
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Indices, Positions, latin_hypercube, normalised
from pymoo_mofahl.surrogate import equalities
from pymoo_mofahl.surrogate.gaussian_process import fitting


class SharedMoves(Denoising):
    overlaps = True
    memory: ClassVar[tuple[str, ...]] = (
        *("swarm", "merit", "tally", "credit", "lessons"),
        *("probes", "probe_thetas"),
    )
    merit: Floats
    tally: Floats
    """Each move's tries, rewards and designs on the front, since `merit` last changed."""
    credit: Floats
    """Each move's rewards for real progress, over a long time."""
    lessons: list[Lessons]
    probes: Swarm
    """The evaluations from which equality constraints are modelled."""
    probe_thetas: Floats

    def __init__(self, pop_size: int, *, n_offsprings: int | None, **kwargs: Any) -> None:
        super().__init__(pop_size, **kwargs)
        if n_offsprings is not None:
            self.n_offsprings = checks.count("n_offsprings", n_offsprings)
        self.moves: list[Any] = plain_moves()
        self.survival: Survival = EnergySurvival()

    def scatter(self, n: int) -> Positions:
        return latin_hypercube(n, len(self.space.free), self.random_state)

    def begin(self, swarm: Swarm) -> None:
        self.swarm = self.survivors(self.survival, swarm)
        head_starts = np.array([move.head_start for move in self.flying])
        if len(head_starts) == 0:
            raise ValueError(
                f"these moves need a real variable, among at most {MOST_TO_LEARN}; add another move"
            )
        self.merit, self.tally = head_starts / head_starts.mean(), np.zeros((3, len(head_starts)))
        self.credit, self.lessons = np.zeros(len(head_starts)), [{}] * len(head_starts)
        self.probes, self.probe_thetas = swarm[np.arange(0)], np.empty((0, 0))
        self.note_probes(swarm)

    @property
    def flying(self) -> list[Move]:
        """The moves that can do something on this problem."""
        moves = [m if isinstance(m, Move) else PymooMove(m, self.problem) for m in self.moves]
        can_learn = len(self.space.free) <= MOST_TO_LEARN and real_variables(self.space).any()
        return moves if can_learn else [move for move in moves if not move.learns]

    @property
    def shares(self) -> dict[str, float]:
        """The share of the designs that each move makes at present, by its class's name."""
        shares = {type(move).__name__: 0.0 for move in self.moves}
        for move, share in zip(self.flying, self.shares_of(self.flying), strict=True):
            shares[move.name] += float(share)
        return shares

    def shares_of(self, moves: list[Move]) -> Floats:
        """Moves that learn are held back where they have made less progress than a plain one.

        That is so on a rugged problem, where they would only spend the swarm's variety.
        """
        even, learns = self.pace * EVEN_SHARE, np.array([move.learns for move in moves])
        share = even / len(moves) + (1 - even) * self.merit / self.merit.sum()
        if 0 < learns.sum() < len(moves):
            ours, theirs = (0.05 + self.credit[kind].max() for kind in (learns, ~learns))
            share[learns] *= max(min(ours / theirs, 1.0) ** 2, LEAST_TRUST)
            share /= share.sum()
        return share

    def learn(self, told: Swarm, origin: Indices) -> None:
        self.lessons = [
            move.learnt(lessons, told, origin == place, self.space)
            for place, (move, lessons) in enumerate(zip(self.flying, self.lessons, strict=True))
        ]

    @property
    def pace(self) -> float:
        return pace_for(len(self.space.free))

    def flock(self, swarm: Swarm) -> Flock:
        positions = self.space.encode(swarm.X)
        return Flock.of(positions, swarm.F, swarm.rank, self.random_state, self.space)

    def moved_members(self, swarm: Swarm, n: int) -> Labelled:
        """Move `n` members of `swarm`, each by a move that is drawn for it."""
        rng, size = self.random_state, len(swarm)
        movers = np.arange(n) if n == size else np.resize(rng.permutation(size), n)
        moves = self.flying
        share = self.shares_of(moves)
        if 0 < (learns := np.array([move.learns for move in moves])).sum() < len(moves):
            # A fit takes time, so in a large swarm these moves save up their share.
            period = min(1 + (size * len(self.space.free) // 1000) ** 2, 8)
            share[learns] *= period * (self.generation % period == 0)
            share /= share.sum()
        drawn = share[:-1].cumsum().searchsorted(rng.random(n))
        flock = self.flock(swarm)
        flock.lessons = dict(zip(moves, self.lessons, strict=True))
        moved = flock.after(moves, movers, drawn, rng)
        self.lessons = [flock.lessons[move] for move in moves]
        return Labelled(self.projected(moved), drawn)

    def note_failed_fit(self, text: str) -> None:
        self.warn_once("fit", text)

    def note_probes(self, told: Swarm) -> None:
        if told.H.shape[1]:
            self.probes = equalities.probes_among(self.probes + told, self.space)

    def projected(self, positions: Positions) -> Positions:
        """Return `positions` on the modelled equality constraints. It costs no evaluation."""
        if len(self.probes):
            refit = self.generation.bit_count() == 1 or len(self.probe_thetas) == 0
            with fitting("the equality constraints", self.note_failed_fit):
                positions, self.probe_thetas = equalities.projected(
                    positions, self.space, self.probes, self.probe_thetas, refit
                )
        return positions

    def rewarded_survivors(
        self, parents: Swarm, offspring: Swarm, origin: Indices, size: int
    ) -> Swarm:
        """Return the `size` survivors, and reward the moves that made the new ones."""
        self.note_probes(offspring)
        self.learn(offspring, origin)
        moves = self.flying
        rows, survivors = self.call.survive(self.survival, parents + offspring, size)
        entered, reward = rows[rows >= len(parents)] - len(parents), np.zeros(len(offspring))
        reward[entered] = progress(parents, offspring[entered])
        ours = origin != NO_ORIGIN
        self.tally = self.tally + tallied(origin[ours], reward[ours], len(moves))
        if any(move.front_reward for move in moves):
            on_front = origin[unbeaten(offspring, parents)]
            self.tally[2] += np.bincount(on_front[on_front != NO_ORIGIN], minlength=len(moves))
        if self.tally[0].sum() >= len(parents) / 2:  # Small batches are judged together.
            self.judge(moves)
        return survivors

    def judge(self, moves: list[Move]) -> None:
        """Blend in each move's mean reward, relative to all. An untried move keeps its merit."""
        tries, (earned, on_front) = self.tally[0], self.tally[1:] / np.maximum(self.tally[0], 1)
        learns = np.array([move.learns for move in moves])
        gifts = np.array([(move.free_reward, move.front_reward) for move in moves]).T
        gifts[0, learns] *= min(1, QUICK_TO_LEARN / len(self.space.free)) ** 2
        step = CREDIT_RATE * (earned / (earned.mean() + 1e-3) - self.credit)
        self.credit = self.credit + step * (tries > 0)
        mean = gifts[0] + earned + gifts[1] * on_front
        step = self.pace * LEARNING_RATE * (mean / mean.mean() - self.merit)
        self.merit, self.tally = np.where(tries > 0, self.merit + step, self.merit), 0 * self.tally

    def bytes_needed(self, n_var: int, n_obj: int) -> float:
        together = self.pop_size + (self.n_offsprings or self.pop_size)
        return super().bytes_needed(n_var, n_obj) + 8 * together**2


EVEN_SHARE = 0.15
"""This much is always divided evenly, so that a move can come back into favour."""
LEARNING_RATE = 0.05
FEW_VARIABLES = 30
MOST_TO_LEARN = 100
"""With more variables than this, the moves that learn stay out."""
QUICK_TO_LEARN = 10
"""Beyond this many variables, a covariance takes too long to learn for its full free reward."""
CREDIT_RATE, LEAST_TRUST = 0.02, 0.1


def pace_for(n_var: int) -> float:
    """Rewards favour moves that spend the swarm's variety, and many variables need it longer."""
    return min(1.0, FEW_VARIABLES / max(n_var, 1)) ** 1.5


def unbeaten(offspring: Swarm, survivors: Swarm) -> Indices:
    """Return the feasible rows of `offspring` that no other, and no survivor, dominates."""
    rows = np.flatnonzero(offspring.violation == 0)
    F = np.concatenate((offspring.F[rows], survivors.F[survivors.violation == 0]))
    return rows[moocore.is_nondominated(F)[: len(rows)]]


def progress(parents: Swarm, survivors: Swarm) -> Floats:
    """Reward a surviving offspring with the root of the margin by which it dominates a parent.

    Filling a gap in the front earns nothing, or moves that only shuffle along it would take over.
    """
    known, feasible = parents.F[parents.violation == 0], survivors.violation == 0
    if len(known) == 0:
        return 1.0 * (survivors.violation < np.sort(parents.violation)[len(parents) // 2])
    scaled = normalised(np.concatenate((known, survivors.F[feasible])))
    margin = np.full((len(scaled) - len(known), len(known)), np.inf, dtype=np.float32)
    for objective in np.ascontiguousarray(scaled.T, dtype=np.float32):
        np.minimum(margin, objective[: len(known)] - objective[len(known) :, None], out=margin)
    reward = np.zeros(len(survivors))
    reward[feasible] = np.sqrt(margin.max(axis=1, initial=0.0))
    return reward


def tallied(moves: Indices, reward: Floats, n_moves: int) -> Floats:
    tries, rewards = np.bincount(moves, minlength=n_moves), np.bincount(moves, reward, n_moves)
    return np.array([tries, rewards, 0 * tries])
