"""Our algorithms with one part taken out or changed, for the ablations."""

from dataclasses import dataclass
from functools import partial
from unittest.mock import patch

import numpy as np

from pymoo_mofahl import CFMOFA, MOFA, MOFAHL, AdaptiveMOFAHL, LocalMutation
from pymoo_mofahl.algorithms.adaptive import archives, operator_selection, search
from pymoo_mofahl.operators import moves
from pymoo_mofahl.operators.crowding import CrowdingSurvival
from pymoo_mofahl.operators.moves import crossing, energy_survival, flock
from pymoo_mofahl.operators.moves.flock import Flock
from pymoo_mofahl.surrogate.equalities import EqualityModel


def with_setting(kind, owner, name, value):
    class Variant(kind):
        def next(self):
            with patch.object(owner, name, value):
                return super().next()

    return Variant


@dataclass
class FlatFlock(Flock):
    """Nobody learns from the layer above or from a superior. The champions keep their followers."""

    def __post_init__(self):
        self.guides = np.where(self.rank == 0, self.guides, np.arange(len(self.rank)))
        self.rank = 0 * self.rank


class NoFinalPick(AdaptiveMOFAHL):
    def final(self):
        return self.best()


def even_shares(selection, moves, n_var):
    return np.full(len(moves), 1 / len(moves))


FullPace = with_setting(AdaptiveMOFAHL, operator_selection, "FEW_VARIABLES", np.inf)
NoProjection = with_setting(AdaptiveMOFAHL, EqualityModel, "told", lambda model, *_: model)


def with_shared_noise(kind):
    class SharedNoise(kind):
        """One random number moves all the variables of a firefly."""

        def noise(self, n):
            return self.alpha * (self.random_state.random((n, 1)) - 0.5)

    return SharedNoise


def without_move(name, pop_size, n_obj=None, **options):
    others = [move for move in AdaptiveMOFAHL().moves if type(move).__name__ != name]
    return AdaptiveMOFAHL(pop_size, moves=others, **options)


def without_leaps(pop_size, n_obj=None, **options):
    algorithm = AdaptiveMOFAHL(pop_size, **options)
    for move in algorithm.moves:
        move.leaps = 0.0
    return algorithm


OF_MOFAHL = {
    "no learning": lambda size, n_obj: MOFAHL(size, alpha=0, beta0=0),
    "no mutation": lambda size, n_obj: MOFAHL(size, mutation=LocalMutation(prob=0)),
    "plain crowding": lambda size, n_obj: MOFAHL(
        size, survival=CrowdingSurvival(crowding_func="cd")
    ),
}

OF_ADAPTIVE = {
    "no hierarchy": with_setting(AdaptiveMOFAHL, search, "Flock", FlatFlock),
    "no champions": with_setting(AdaptiveMOFAHL, flock, "FOLLOWERS", 0.0),
    "no leaps": without_leaps,
    "even shares": with_setting(
        AdaptiveMOFAHL, operator_selection.OperatorSelection, "shares", even_shares
    ),
    "no final pick": NoFinalPick,
    "no exact crossing": with_setting(AdaptiveMOFAHL, crossing, "LEAST_ROUGH", 1.0),
    "crowding survival": lambda size, n_obj: AdaptiveMOFAHL(size, survival=CrowdingSurvival()),
    **{
        f"no {name}": partial(without_move, name)
        for name in (move.name for move in moves.usual_moves())
    },
}

# These two do little on the wide suite, so they are also tried where a swarm gets stuck.
NO_MUTATION, NO_LEAPS = ({name: OF_ADAPTIVE[name]} for name in ("no ScaledMutation", "no leaps"))
OF_KINDS = {
    "many objectives": {
        "no shifted push": with_setting(
            AdaptiveMOFAHL, energy_survival, "shifted_push", energy_survival.leaning_push
        )
    },
    "equalities": {"no projection": NoProjection},
    "permutations": NO_MUTATION,
    "bits and integers": {"full pace": FullPace, **NO_MUTATION, **NO_LEAPS},
    "many variables": {"full pace": FullPace},
    "narrow and multimodal": {
        "no bold infeasible designs": with_setting(AdaptiveMOFAHL, archives, "BOLD", 0.0)
    },
    "cut fronts": {
        "no infeasible archive": with_setting(AdaptiveMOFAHL, archives, "CAUTIOUS", 0.0),
        **NO_MUTATION,
        **NO_LEAPS,
    },
}

SHARED_NOISE = {"mofa": with_shared_noise(MOFA), "cfmofa": with_shared_noise(CFMOFA)}
