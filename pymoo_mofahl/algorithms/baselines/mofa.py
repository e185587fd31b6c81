"""MOFA (Yang, 2013) as section 2.2 of Lv et al. (2021) has it, and CFMOFA (Lv et al., 2019)."""

from typing import Any, ClassVar

import numpy as np

from pymoo_mofahl.algorithms.baselines.archives import ArchiveAlgorithm, dominance_matrix
from pymoo_mofahl.core.arguments import Names, Parameter, storable
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.operators.crowding import CrowdingSurvival
from pymoo_mofahl.operators.learning import attraction
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, Positions, normalised

LOPSIDED = 100


@storable
class MOFA(ArchiveAlgorithm):
    """The basic multi-objective firefly algorithm.

    Args:
        pop_size: Number of fireflies, and the most that the elite archive holds.
        alpha, beta0, gamma: As in `HierarchicalLearning`.
        **kwargs: `sampling`, `repair`, `eliminate_duplicates` and pymoo's, as in `MOFAHL`.
    """

    stored_settings: ClassVar[Names] = ("alpha", "beta0", "gamma")
    alpha = Parameter((0.0, 1.0), at_most=1)
    beta0 = Parameter((0.0, 2.0))
    gamma = Parameter((0.0, 10.0))

    def __init__(
        self,
        pop_size: int = 100,
        *,
        alpha: float = 0.2,
        beta0: float = 1.0,
        gamma: float = 1.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(pop_size, **kwargs)
        self.alpha, self.beta0, self.gamma = alpha, beta0, gamma

    def move(self) -> Positions:
        self.resize()
        positions = self.space.encode(self.swarm.X)
        dominated_by = dominance_matrix(self.swarm).T
        moved = self.fly(positions, dominated_by)
        undominated = ~dominated_by.any(axis=1)
        n = int(undominated.sum())
        moved[undominated] = self.target(positions, n) + self.noise(n)  # equation 6
        return moved

    def select(self, offspring: Swarm, origin: Indices) -> None:
        self.swarm = self.swarm.replacing(*self.arrivals(offspring, origin))
        self.elite = self.archived(offspring)

    def archived(self, offered: Swarm) -> Swarm:
        return self.survivors(CrowdingSurvival(), (self.elite + offered).best())

    def fly(self, positions: Positions, dominated_by: Mask) -> Positions:
        """Move each firefly toward each one that dominates it, in turn (equation 5)."""
        n_guides = dominated_by.sum(axis=1)
        # With the most dominated first, those who still fly in each turn are one slice.
        order = np.argsort(-n_guides, kind="stable")
        guides = np.argsort(~dominated_by[order], axis=1, kind="stable").T
        still_flying = len(order) - np.bincount(n_guides).cumsum()[:-1]
        moved = positions[order]
        for guide, n in zip(guides, still_flying.tolist(), strict=False):
            flying = moved[:n]
            flying += self.pull(positions.take(guide[:n], axis=0) - flying) + self.noise(n)
        return moved[np.argsort(order)]

    def pull(self, offset: Floats) -> Floats:
        return attraction(offset, self.beta0, self.gamma) * offset

    def noise(self, n: int) -> Floats:
        """The paper allows normal or uniform noise; uniform gives the better fronts."""
        return self.alpha * (self.space.uniform(n, self.random_state) - 0.5)

    def target(self, positions: Positions, n: int) -> Positions:
        """Return g*, around which the `n` undominated fireflies land (equation 7)."""
        weights = self.random_state.random(self.problem.n_obj)
        violation = self.swarm.violation
        rows = np.flatnonzero(violation == violation.min())
        if violation.min() > 0:
            return positions[rows[0]]
        return positions[rows[(comparable(self.swarm.F[rows]) * weights).sum(axis=1).argmin()]]


def comparable(F: Floats) -> Floats:
    """Keep the raw objectives of equation 7, unless one is so large that it decides alone."""
    spread = np.ptp(0.5 * F, axis=0)
    if spread.max() / LOPSIDED > spread.min():
        return normalised(F)
    return F / (2 * F.shape[1])  # The sum stays finite.


@storable
class CFMOFA(MOFA):
    """MOFA with a stronger pull, whose undominated fireflies also learn from the archive.

    Args:
        pop_size: Number of fireflies, and the most that the elite archive holds.
        m: Compensation factor, which multiplies the attraction.
        **kwargs: As in `MOFA`.
    """

    stored_settings = (*MOFA.stored_settings, "m")

    def __init__(self, pop_size: int = 100, *, m: float = 2.0, **kwargs: Any) -> None:
        super().__init__(pop_size, **kwargs)
        self.m = checks.number("m", m, positive=True)

    def pull(self, offset: Floats) -> Floats:
        return self.m * super().pull(offset)

    def target(self, positions: Positions, n: int) -> Positions:
        """Return `n` random points between g* and a random member of the archive."""
        best, rng = super().target(positions, n), self.random_state
        leaders = self.space.encode(self.elite.X)[rng.integers(len(self.elite), size=n)]
        share = rng.random((n, 1))
        return share * best + (1 - share) * leaders
