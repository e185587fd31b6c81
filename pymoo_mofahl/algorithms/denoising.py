"""What all our algorithms share under noise: the result is chosen by fitted values."""

import numpy as np

from pymoo_mofahl.core.bridge import SwarmAlgorithm
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.support.arrays import Indices

MOST_KEPT = 4000


class Denoising(SwarmAlgorithm):
    """The survivors had the luckiest readings. So the fit gets the others too."""

    measured: Swarm | None = None
    """Of a noisy problem, all that was evaluated, or the latest and a sample of the rest."""

    def _accept(self, offspring: Swarm | None, origin: Indices, cost: int) -> None:
        super()._accept(offspring, origin, cost)
        if offspring is not None and self.space.description.noisy:
            self.measured = kept = offspring if self.measured is None else self.measured + offspring
            if (n := len(kept)) > MOST_KEPT:
                self.measured = kept[np.r_[0 : n // 2 : 2, n // 2 : n]]

    def _answer(self) -> Swarm:
        if not self.space.description.noisy:
            return self.final()
        # Only here: a plain run needs no surrogate.
        from pymoo_mofahl.algorithms.final_pick import spread_over
        from pymoo_mofahl.surrogate.predictions import by_fitted_values

        pool = getattr(self, "evaluated", self.measured or self.swarm)
        fitted, self.remarks = by_fitted_values(pool, self.space)
        return spread_over(front := fitted.best(), front, self.pop_size)
