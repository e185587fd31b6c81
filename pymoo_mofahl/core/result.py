"""Which designs a result holds, whatever algorithm has found them."""

import moocore
import numpy as np

from pymoo_mofahl.core.final_pick import spread_over
from pymoo_mofahl.core.ledger import fingerprints, is_new
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.support.arrays import Floats, Mask, normalised

ROUNDING = 1e-13
"""Values that differ by this share of their size are the same."""
MOST_ALTERNATIVES = 5
"""So many are kept for each design of a result."""


def levelled(F: Floats, is_discrete: bool) -> Floats:
    """Replace each objective by its ranks, in which 0.1 + 0.2 and 0.3 are equal.

    Sums of steps can also cancel, so there a value that is tiny beside the others is 0.
    """
    ranks = np.zeros(F.shape)
    for values, rank in zip(0.5 * F.T, ranks.T, strict=True):
        size = np.abs(ordered := values[order := values.argsort()])
        tolerance = ROUNDING * (size[1:] + 0.1 * is_discrete * np.median(size))
        rank[order[1:]] = np.cumsum(np.diff(ordered) > tolerance)
    return ranks


def is_unbeaten(F: Floats, is_discrete: bool) -> Mask:
    """Mark the rows that no other beats, even but for rounding. Rows that tie all stay."""
    return moocore.is_nondominated(levelled(F, is_discrete), keep_weakly=True)


def alternatives(kept: Swarm | None, offspring: Swarm, size: int) -> Swarm:
    pool = (offspring if kept is None else kept + offspring).feasible()
    return pool and pool[np.flatnonzero(is_unbeaten(pool.F, True))[-MOST_ALTERNATIVES * size :]]


def with_ties(found: Swarm, others: Swarm | None, space: SearchSpace, size: int) -> Swarm:
    """Drop what is beaten but for rounding, and fill up with `others` that tie with a design.

    An alternative must differ in a discrete variable.
    """
    if found.violation[0] > 0:
        return found
    n = len(found := found.where(is_unbeaten(found.F, space.is_discrete)))
    pool = found if others is None else found + others
    ranks = levelled(pool.F, space.is_discrete)
    is_tied = np.isin(keys := fingerprints(ranks), keys[:n])
    designs = fingerprints(np.hstack([ranks, pool.X[:, space.discrete]]))
    return pool[np.flatnonzero(is_tied & is_new(designs))[: max(size, n)]]


def no_worse_than(given: Swarm, found: Swarm, size: int) -> Swarm:
    """Return the best of both. If not all fit, the hypervolume of `given` is not lost."""
    pool = (found + given).best()
    if len(pool) <= size:
        return pool
    options = [spread_over(pool, found, size)]
    if given.violation[0] == 0:  # Each given design, or one that beats it.
        heirs = np.unique((pool.F[:, None] <= given.F).all(axis=2).argmax(axis=0))
        options.append(pool[heirs[:size]])
    scaled = [normalised(option.F, by=pool.F)[:, :31] for option in options]  # moocore's limit
    measure = moocore.hypervolume if pool.F.shape[1] <= 5 else moocore.hv_approx
    return options[np.argmax([measure(F, ref=1.1) for F in scaled])]


def by_fit(fitted: Swarm, survivors: Swarm | None, size: int) -> Swarm:
    """Choose among fitted values: from the `survivors`, if the user has chosen their survival."""
    is_kept = np.isin(fingerprints(fitted.X), fingerprints((survivors or fitted).X))
    fitted = fitted.where(is_kept) or fitted
    return spread_over(front := fitted.best(), front, size)
