"""What the baselines share: dominance, an archive that is the result, and particles."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from pymoo_mofahl.core.arguments import Names
from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.operators.crowding import CrowdingSurvival
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, Positions


def dominates(F: Floats, violation: Floats, other_F: Floats, other_violation: Floats) -> Mask:
    """Equation 2 among the feasible, and otherwise the smaller violation. Rows broadcast."""
    no_worse = (violation == 0) & (other_violation == 0)
    better = np.zeros_like(no_worse)
    for mine, theirs in zip(np.moveaxis(F, -1, 0), np.moveaxis(other_F, -1, 0), strict=True):
        no_worse &= mine <= theirs
        better |= mine < theirs
    return (no_worse & better) | (violation < other_violation)


def dominance_matrix(swarm: Swarm) -> Mask:
    """Return `M`, where `M[i, j]` says that i dominates j."""
    return dominates(swarm.F[:, None], swarm.violation[:, None], swarm.F, swarm.violation)


class ArchiveAlgorithm(SwarmAlgorithm):
    """`pop` is a swarm that moves on regardless; `opt` is the elite that it leaves behind."""

    memory: ClassVar[Names] = ("swarm", "elite")
    bytes_a_pair = 20
    elite: Swarm

    @abstractmethod
    def archived(self, offered: Swarm) -> Swarm:
        """Return the elite after it has been offered these solutions."""

    def begin(self, swarm: Swarm) -> None:
        self.swarm = self.survivors(CrowdingSurvival(), swarm)
        self.elite = self.swarm.best()

    def resize(self) -> None:
        """Return to `pop_size` after a callback's edit, or a first batch that the budget cut."""
        if len(self.swarm) != self.pop_size:
            kept = self.survivors(CrowdingSurvival(), self.swarm)
            self.swarm = kept[np.arange(self.pop_size) % len(kept)]
            self.edited()

    def arrivals(self, offspring: Swarm, origin: Indices) -> tuple[Indices, Swarm]:
        """Return the members of the swarm that have moved, and where to. The others stay put."""
        rows = np.flatnonzero((origin >= 0) & (origin < len(self.swarm)))
        return origin[rows], offspring[rows]

    def edited(self) -> None:
        self.elite = self.archived(self.swarm)

    def best(self) -> Swarm:
        return self.elite.best()


class ParticleSwarm(ArchiveAlgorithm):
    memory: ClassVar[Names] = ("swarm", "elite", "pbest", "velocity")
    pbest: Swarm
    velocity: Floats

    @abstractmethod
    def accelerate(self, x: Positions, pbest: Positions) -> Floats:
        """Return each particle's next velocity."""

    @abstractmethod
    def improves(self, new: Swarm, pbest: Swarm) -> Mask:
        """Say which new positions replace their particle's personal best."""

    def begin(self, swarm: Swarm) -> None:
        super().begin(swarm)
        self.come_to_rest()

    def edited(self) -> None:
        super().edited()
        if len(self.pbest) != len(self.swarm):
            self.come_to_rest()

    def come_to_rest(self) -> None:
        self.pbest = self.swarm
        self.velocity = np.zeros((len(self.swarm), len(self.space.free)))

    def move(self) -> Positions:
        self.resize()
        x = self.space.encode(self.swarm.X)
        self.velocity = self.accelerate(x, self.space.encode(self.pbest.X))
        return x + self.velocity

    def select(self, offspring: Swarm, origin: Indices) -> None:
        particles, arrived = self.arrivals(offspring, origin)
        better = np.flatnonzero(self.improves(arrived, self.pbest[particles]))
        self.swarm = self.swarm.replacing(particles, arrived)
        self.pbest = self.pbest.replacing(particles[better], arrived[better])
        self.elite = self.archived(offspring)
