"""The two algorithms with one part taken out, for the ablations."""

from functools import partial

import numpy as np
from pymoo.operators.survival.rank_and_crowding.metrics import get_crowding_function

from pymoo_mofahl import MOFAHL, AdaptiveMOFAHL, LocalMutation
from pymoo_mofahl.operators.flock import Flock
from pymoo_mofahl.operators.survival import CrowdingSurvival


class PlainCrowding(CrowdingSurvival):
    """Keeps what pymoo's default `RankAndCrowding()` keeps: a repeat counts as a point."""

    def __init__(self):
        super().__init__()
        self.crowding_func = get_crowding_function("cd")


class NoHierarchy(AdaptiveMOFAHL):
    """The moves see every firefly as one of the first layer, so nobody has a guide or superior."""

    def flock(self):
        seen = super().flock()
        return Flock(seen.positions, 0 * seen.rank, seen.neighbours, np.arange(len(seen.rank)))


class EvenShares(AdaptiveMOFAHL):
    def move(self):
        self.merit = np.ones(len(self.moves))
        return super().move()


class NoFinalPick(AdaptiveMOFAHL):
    def final(self):
        return self.best()


def without_move(name, pop_size, n_obj):
    moves = [move for move in AdaptiveMOFAHL().moves if type(move).__name__ != name]
    return AdaptiveMOFAHL(pop_size, moves=moves)


OF_MOFAHL = {
    "no learning": lambda size, n_obj: MOFAHL(size, alpha=0, beta0=0),
    "no mutation": lambda size, n_obj: MOFAHL(size, mutation=LocalMutation(prob=0)),
    "plain crowding": lambda size, n_obj: MOFAHL(size, survival=PlainCrowding()),
}

OF_ADAPTIVE = {
    "no hierarchy": NoHierarchy,
    "even shares": EvenShares,
    "no final pick": NoFinalPick,
    "crowding survival": lambda size, n_obj: AdaptiveMOFAHL(size, survival=CrowdingSurvival()),
    **{
        f"no {name}": partial(without_move, name)
        for name in ("GuidedFlight", "ScaledMutation", "Borrowing", "Crossing")
    },
}
