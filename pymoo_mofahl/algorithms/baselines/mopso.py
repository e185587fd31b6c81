"""MOPSO (Coello Coello and Lechuga, 2002), with the settings that PlatEMO gives it."""

from typing import Any

import numpy as np
from numpy.random import Generator

from pymoo_mofahl.algorithms.baselines.archives import ParticleSwarm, dominates
from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, Positions, normalised


@storable
class MOPSO(ParticleSwarm):
    """A particle swarm that draws its leaders from the sparse cells of a gridded archive.

    Args:
        pop_size: Number of particles, and the most that the archive holds.
        inertia: Share of its velocity that a particle keeps; 0 to 1.
        divisions: Grid cells along each objective.
        per_particle: Draw the random factors once for each particle, as PlatEMO did at the
            paper's time. The default draws them for each variable, which searches better.
        **kwargs: `sampling`, `repair`, `eliminate_duplicates` and pymoo's, as in `MOFAHL`.
    """

    stored_settings = ("inertia", "divisions", "per_particle")

    def __init__(
        self,
        pop_size: int = 100,
        *,
        inertia: float = 0.4,
        divisions: int = 10,
        per_particle: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(pop_size, **kwargs)
        self.inertia = checks.number("inertia", inertia, at_most=1)
        self.divisions = checks.count("divisions", divisions)
        self.per_particle = checks.flag("per_particle", per_particle)

    def accelerate(self, x: Positions, pbest: Positions) -> Floats:
        rng = self.random_state
        leaders = draw_leaders(grid_cells(self.elite.F, self.divisions), len(x), rng)
        leader = self.space.encode(self.elite.X)[leaders]
        r1, r2 = rng.random((2, len(x), 1 if self.per_particle else x.shape[1]))
        return self.inertia * self.velocity + r1 * (pbest - x) + r2 * (leader - x)

    def improves(self, new: Swarm, pbest: Swarm) -> Mask:
        wins = dominates(new.F, new.violation, pbest.F, pbest.violation)
        loses = dominates(pbest.F, pbest.violation, new.F, new.violation)
        return wins | (~loses & (self.random_state.random(len(new)) < 0.5))

    def archived(self, offered: Swarm) -> Swarm:
        elite = (self.elite + offered).best()
        if len(elite) <= self.pop_size:
            return elite
        cells = grid_cells(elite.F, self.divisions)
        return elite[thin_fullest(cells, self.pop_size, self.random_state)]


def grid_cells(F: Floats, divisions: int) -> Indices:
    """Number the occupied cells of a grid over `F`, and return each row's cell."""
    if len(F) == 1:  # The lone member may be one that failed.
        return np.zeros(1, dtype=np.intp)
    coordinates = np.minimum(normalised(F) * divisions, divisions - 1).astype(np.intp)
    return np.unique(coordinates, axis=0, return_inverse=True)[1].ravel()


def draw_leaders(cells: Indices, n: int, rng: Generator) -> Indices:
    """Draw a cell with odds of one over its population, then one of its members."""
    odds = 1.0 / np.bincount(cells)[cells] ** 2
    return rng.choice(len(cells), size=n, p=odds / odds.sum())


def thin_fullest(cells: Indices, size: int, rng: Generator) -> Indices:
    """Return the rows that are left when random members of the fullest cell go, down to `size`."""
    shuffled = rng.permutation(len(cells))
    by_cell = shuffled[np.argsort(cells[shuffled], kind="stable")]
    # The k-th member of a cell leaves just when no cell holds more than k.
    place = np.arange(len(cells)) - np.searchsorted(cells[by_cell], cells[by_cell])
    return np.sort(by_cell[np.lexsort((rng.random(len(cells)), place))[:size]])
