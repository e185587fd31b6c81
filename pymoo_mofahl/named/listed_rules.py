"""Keeps new designs to a list of candidates, as `Rules` keeps them to rules."""

from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.description.description import Mistake
from pymoo_mofahl.named.expressions import Node, names_in
from pymoo_mofahl.named.rules import N_ANCHORS, Rules, rules_of
from pymoo_mofahl.support.arrays import Floats, Mask

NEIGHBOURS, ALL_UP_TO = 20, 2000


def region_of(space: SearchSpace, more: dict[str, Node] | None = None) -> Rules | None:
    """Return where new designs may go, or None if that is anywhere. `more` are further rules."""
    rules, is_listed = rules_of(space.description) | (more or {}), space.description.candidates
    if not (rules or is_listed):
        return None
    region = (ListedRules if is_listed else Rules)(space, rules)
    _ = region.anchors  # It names the rules that nothing can meet.
    return region


class ListedRules(Rules):
    """`rows` holds the candidates that can be run today, with the lower bounds in other columns."""

    def __init__(self, space: SearchSpace, rules: dict[str, Node]) -> None:
        super().__init__(space, rules)
        self.candidates, self.plain = space.description.candidates, Rules(space, rules)
        self.columns = columns = self.candidates.columns
        X = np.tile(space.lower, (len(self.candidates), 1))
        X[:, columns] = self.candidates.codes
        self.searched = np.setdiff1d(space.free, columns)
        unknown = {self.description.names[j] for j in self.searched} | set(
            self.description.formulas if len(self.searched) else ()
        )
        decided = [tree for tree in self.trees if unknown.isdisjoint(names_in(tree))]
        is_open = ~space.excludes(X) & (self.description.margins(decided, X) <= 0).all(axis=1)
        self.rows = space.with_idle_fixed(X[is_open])
        self.everything = None if len(self.searched) else self.rows

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.candidates.points(self.rows[:, self.columns]))

    def on_list(self, X: Floats, k: int = 1) -> Floats:
        """Return each design at its `k` nearest candidates."""
        k = min(k, len(self.rows))
        rows = self.tree.query(self.candidates.points(X[:, self.columns]), k)[1]
        X = X.repeat(k, axis=0)
        X[:, self.columns] = self.rows[rows.ravel()][:, self.columns]
        return self.space.with_idle_fixed(X)

    def allows(self, X: Floats) -> Mask:
        return self.plain.allows(X) & ~self.space.excludes(X)

    def mended(self, X: Floats) -> Floats:
        """A rule may tie a listed variable to a searched one. Then see to the two in turn."""
        X = self.on_list(X)
        for _ in range(6):
            if not (is_broken := ~self.plain.allows(X)).any():
                break
            X[is_broken] = self.on_list(self.plain.repaired(X[is_broken]))
        return X

    def repaired(self, X: Floats) -> Floats:
        X = self.mended(X)
        if (is_broken := ~self.plain.allows(X)).any():
            X[is_broken] = self.nearest_anchors(X[is_broken])
        return X

    def drawn(self, n: int, rng: Generator) -> Floats:
        X = self.space.decode(self.space.uniform(n, rng))
        X[:, self.columns] = self.rows[np.resize(rng.permutation(len(self.rows)), n)][
            :, self.columns
        ]
        X = self.mended(X)
        return X[self.plain.allows(X)]

    @cached_property
    def anchors(self) -> Floats:
        X = self.drawn(2000, np.random.default_rng(0)) if len(self.rows) else self.rows
        if len(X) == 0:
            rules = " and ".join(f'"{text}"' for text in self.rules)
            what = (
                f"the bounds, the given values and {rules}"
                if rules
                else "the bounds and the given values"
            )
            raise Mistake(
                f"none of the {len(self.candidates):,} candidates meets {what}", "candidates"
            )
        return self.space.far_apart(X, N_ANCHORS)

    def tried_at_random(self, n: int, rng: Generator) -> Floats:
        return self.drawn(4 * n, rng)

    def with_alternatives(self, X: Floats, rng: Generator) -> Floats:
        if self.everything is not None and len(self.rows) <= ALL_UP_TO:
            return self.rows
        return np.concatenate(
            (self.on_list(np.unique(X, axis=0), NEIGHBOURS), self.drawn(300, rng))
        )
