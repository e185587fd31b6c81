"""`pop`, `opt` and `off` as pymoo's users know them, at no cost until someone reads them."""

from itertools import pairwise
from operator import attrgetter
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.operators.survival.rank_and_crowding.metrics import get_crowding_function

from pymoo_mofahl.core.populations import to_swarm, write_values
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm, layer_bounds
from pymoo_mofahl.support.arrays import Floats

N_ENTRIES = len(["n_gen", "n_iter", "rank", "crowding"])
"""What a member's `data` holds if nobody has tagged it."""


class QuickPopulation(Population):
    """pymoo's `Population`. Callbacks call `get` every generation, so that takes a shorter way."""

    def get(self, *keys: Any, **options: Any) -> Any:
        if len(keys) == 1 and keys[0] in ("X", "F", "G", "H", "CV") and not options:
            return np.array(list(map(attrgetter(keys[0]), self.tolist())))
        return super().get(*keys, **options)


class Views:
    """Owns the populations that users see, and the individuals in them.

    A solution keeps its `Individual` while it lives. A swarm's rows have no identity, so a solution
    is known by its values and its generation. `run` is the algorithm that holds the views.
    """

    def __init__(self) -> None:
        self.members: dict[bytes, Individual] = {}
        self.forget()

    def forget(self) -> None:
        """Drop the populations, so that the next reader gets the current state."""
        self.source: Swarm | None = None
        """The swarm that `pop` was built from, or assigned in place of."""
        self.pop: Any = None
        self.opt: Any = None
        self.off: Any = None
        self.has_own_opt = False
        """Whether someone has assigned `opt`."""

    def of(self, swarm: Swarm, run: Any) -> Population:
        keys, known = keys_of(swarm), self.members
        if rows := [row for row, key in enumerate(keys) if key not in known]:
            new = [Individual(run.cv_config) for _ in rows]
            write_values(new, swarm[np.array(rows)], run.space)
            known.update(zip(map(keys.__getitem__, rows), new, strict=True))
        return np.fromiter(map(known.__getitem__, keys), object, len(keys)).view(QuickPopulation)

    def show(self, run: Any) -> None:
        """Build `pop`."""
        self.pop, self.source = self.of(run.swarm, run), run.swarm
        set_standing(self.pop.tolist(), run.swarm, run)

    def beside(self, swarm: Swarm, run: Any) -> Population:
        """Return `swarm` as a population. A member that `pop` has too keeps its standing there."""
        survivors, shown = set(run.pop.tolist()), self.of(swarm, run)
        if not survivors.issuperset(members := shown.tolist()):
            set_standing([Individual() if m in survivors else m for m in members], swarm, run)
        return shown

    def read_back(self, space: SearchSpace) -> Swarm | None:
        """Return what `pop` holds now, unless it is plainly as it was built."""
        if (pop := self.pop) is None:
            return None
        if len(pop) == 0:
            raise ValueError("algorithm.pop must keep at least 1 solution, got none")
        if self.source is not None and is_unedited(pop, self.source, space):
            return None
        self.adopt(pop, swarm := to_swarm(pop, space, "algorithm.pop"))
        for member in pop:  # Tables show a tag as they show an extra output.
            member.evaluated.update(swarm.extras)
        return swarm

    def adopt(self, pop: Population, swarm: Swarm) -> None:
        """Take the user's own individuals for the rows of `swarm`."""
        given = set(pop.tolist())  # An edited one no longer stands for its old values.
        self.members = {key: member for key, member in self.members.items() if member not in given}
        self.members.update(zip(keys_of(swarm), pop.tolist(), strict=True))

    def keep_only(self, *swarms: Swarm | None) -> None:
        keys = set().union(*(keys_of(swarm) for swarm in swarms if swarm is not None))
        self.members = {key: member for key, member in self.members.items() if key in keys}


def keys_of(swarm: Swarm) -> list[bytes]:
    columns = (swarm.X, swarm.F, swarm.G, swarm.H, swarm.cv[:, None], swarm.born[:, None])
    rows = np.ascontiguousarray(np.concatenate(columns, axis=1))
    keys: list[bytes] = rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel().tolist()
    if len(set(keys)) < len(keys):  # Twins are told apart by their order.
        counts: dict[bytes, int] = {}
        for row, key in enumerate(keys):
            counts[key] = count = counts.get(key, -1) + 1
            keys[row] = key + b"%d" % count if count else key
    return keys


def set_standing(members: list[Individual], swarm: Swarm, run: Any) -> None:
    """Give each member its `rank` and `crowding` in `swarm`."""
    # The problem may have an output of that name.
    distances = swarm.extras["crowding"] if "crowding" in swarm.extras else crowding_in(swarm, run)
    standing = zip(members, swarm.rank.tolist(), distances.tolist(), strict=True)
    for member, rank, crowding in standing:
        data = member.data
        data["rank"], data["crowding"] = rank, crowding


def crowding_in(swarm: Swarm, run: Any) -> Floats:
    """Return the distances that `RankAndCrowding` would set, and 0 for an infeasible solution."""
    crowding, end = np.zeros(len(swarm)), len(swarm) - np.count_nonzero(swarm.violation)
    if (measured := swarm.last_crowding) is not None:  # Then the feasible rows come first.
        crowding[end - len(measured) : end] = measured
        end -= len(measured)
    if end:
        order = swarm.rank.argsort(kind="stable")[:end]
        F, bounds = swarm.F.take(order, axis=0), layer_bounds(swarm.rank[order])
        measure = getattr(getattr(run, "survival", None), "crowding_func", None)
        layers = (F[start:stop] for start, stop in pairwise(bounds))
        crowding[order] = np.concatenate(
            [pymoos_crowding(f) if measure is None else measure.do(f, n_remove=0) for f in layers]
        )
    return crowding


def pymoos_crowding(layer: Floats) -> Floats:
    with np.errstate(all="ignore"):  # It subtracts extreme values.
        return get_crowding_function("cd").do(layer)


def is_unedited(pop: Population, swarm: Swarm, space: SearchSpace) -> bool:
    """Say quickly that `pop` holds just what `swarm` does. In doubt the answer is no."""
    if space.is_keyed or swarm.extras:
        return False
    members, join = pop.tolist(), b"".join
    X = space.to_native(swarm.X) if space.variables[0].kind != "real" else swarm.X
    try:
        return (
            join([member.F for member in members]) == swarm.F.tobytes()
            and join([member.X for member in members]) == X.tobytes()
            and join([member.CV for member in members]) == swarm.cv.tobytes()
            and (not swarm.G.size or join([member.G for member in members]) == swarm.G.tobytes())
            and (not swarm.H.size or join([member.H for member in members]) == swarm.H.tobytes())
            and sum([len(member.data) for member in members]) == N_ENTRIES * len(members)
        )
    except TypeError:  # A value is no plain array any more.
        return False
