"""Our algorithms with one part taken out or changed, for the ablations."""

from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np

from pymoo_mofahl import CFMOFA, MOFA, MOFAHL, AdaptiveMOFAHL, LocalMutation
from pymoo_mofahl.algorithms.adaptive import algorithm as adaptive
from pymoo_mofahl.operators import moves
from pymoo_mofahl.operators.crowding import CrowdingSurvival
from pymoo_mofahl.operators.moves import crossing, energy_survival


class NoHierarchy(AdaptiveMOFAHL):
    """Nobody learns from the layer above or from a superior. The champions keep their followers."""

    def flock(self, swarm):
        seen = super().flock(swarm)
        guides = np.where(seen.rank == 0, seen.guides, np.arange(len(seen.rank)))
        return replace(seen, rank=0 * seen.rank, guides=guides)


class NoChampions(AdaptiveMOFAHL):
    def flock(self, swarm):
        seen = super().flock(swarm)
        return replace(seen, guides=np.where(seen.rank > 0, seen.guides, np.arange(len(seen.rank))))


class EvenShares(AdaptiveMOFAHL):
    def move(self):
        self.merit = np.ones(len(self.merit))
        return super().move()


class NoFinalPick(AdaptiveMOFAHL):
    def final(self):
        return self.best()


class FullPace(AdaptiveMOFAHL):
    pace = 1.0


class NoProjection(AdaptiveMOFAHL):
    def projected(self, positions):
        return positions


def with_setting(kind, module, name, value):
    class Variant(kind):
        def next(self):
            with patch.object(module, name, value):
                return super().next()

    return Variant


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
    "no hierarchy": NoHierarchy,
    "no champions": NoChampions,
    "no leaps": without_leaps,
    "even shares": EvenShares,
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
        "no bold scouts": with_setting(AdaptiveMOFAHL, adaptive, "BOLD", 0.0)
    },
    "cut fronts": {
        "no scouts": with_setting(AdaptiveMOFAHL, adaptive, "CAUTIOUS", 0.0),
        **NO_MUTATION,
        **NO_LEAPS,
    },
}

SHARED_NOISE = {"mofa": with_shared_noise(MOFA), "cfmofa": with_shared_noise(CFMOFA)}
