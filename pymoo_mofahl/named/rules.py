"""Brings designs within a problem's rules. It costs no evaluation.

Linear equations and caps on `nonzero` are met directly. For any other rule a design takes Newton
steps to the boundary. If those fail, it is drawn toward a design that is known to be allowed.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.random import Generator

from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import nearest
from pymoo_mofahl.description.description import Description, Mistake
from pymoo_mofahl.named.expressions import Node, evaluate, names_in
from pymoo_mofahl.named.terms import terms_of
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, Positions

NEWTON_STEPS, HALVINGS = 5, 10
FEW_RULES = 30
N_ANCHORS = 200
INSIDE = 1e-9
"""A Newton step aims this far beyond the boundary, in the unit cube."""


def conjuncts(tree: Node) -> Iterator[Node]:
    for part in tree[1:] if tree[0] == "and" else ():
        yield from conjuncts(part)
    if tree[0] != "and":
        yield tree


def rules_of(description: Description) -> dict[str, Node]:
    """Return the rules, and the limits on formulas of variables alone, by their text."""
    found = dict(zip(description.rules, description.rule_trees, strict=True))
    for limit in description.limits:
        if not description.sources[limit.output]:
            sign = "<=" if limit.side > 0 else ">="
            found[str(limit)] = (sign, ("name", limit.output), ("number", limit.value))
    return found


def shortest_step(slopes: Floats, distance: Floats) -> Floats:
    """Return for each design the least-squares step of `distance` along each rule's slope."""
    (_, n_rules, n_var), across = slopes.shape, slopes.transpose(0, 2, 1)
    if n_rules <= max(n_var, FEW_RULES):
        gram = slopes @ across + 1e-6 * np.eye(n_rules)
        return (np.linalg.solve(gram, distance[..., None]) * slopes).sum(axis=1)
    # The same step, from a system as large as the variables and not as the rules.
    gram = across @ slopes + 1e-6 * np.eye(n_var)
    return np.linalg.solve(gram, across @ distance[..., None])[..., 0].astype(float)


class Rules:
    everything: Floats | None = None
    """All the allowed designs, if they are listed."""

    def __init__(self, space: SearchSpace, rules: dict[str, Node]) -> None:
        self.space, self.description = space, space.description
        self.rules = rules
        self.trees = [part for tree in self.rules.values() for part in conjuncts(tree)]
        self.caps = [cap for tree in self.trees if (cap := self.as_cap(tree))]
        equations = list(map(self.as_equation, self.trees))
        self.is_smooth = np.array([[equation is None] for equation in equations])
        linear = list(filter(None, equations))
        self.A = np.array([row for row, _ in linear]).reshape(len(linear), len(space.variables))
        self.b = np.array([total for _, total in linear])
        self.grain = np.array([variable.grain for variable in space.variables])

    def as_cap(self, tree: Node) -> tuple[Indices, int] | None:
        """Read `nonzero(a, b, ...) <= k` as the columns, and how many of them may be in use."""
        sign, *sides = tree
        if sign in (">", ">=") or (sign == "==" and sides[0][0] == "number"):
            sign, sides = sign.replace(">", "<"), sides[::-1]
        if sign not in ("<", "<=", "==") or sides[1][0] != "number":
            return None
        counted = (
            self.description.formulas.get(sides[0][1], ()) if sides[0][0] == "name" else sides[0]
        )
        names = self.description.names
        if counted[:1] != ("nonzero",) or any(
            n[0] != "name" or n[1] not in names for n in counted[1:]
        ):
            return None
        most = np.ceil(sides[1][1]) - 1 if sign == "<" else np.floor(sides[1][1])
        return np.array([names.index(node[1]) for node in counted[1:]]), max(int(most), 0)

    def as_equation(self, tree: Node) -> tuple[Floats, float] | None:
        """Read a linear `==` between numbers as `row @ x == total`."""
        description, n = self.description, len(self.space.variables)
        if (
            tree[0] != "=="
            or terms_of(description).degree(gap := ("sum", tree[1], ("negative", tree[2]))) > 1
        ):
            return None
        points = np.vstack([np.zeros(n), np.eye(n)])
        values = {name: (x, False) for name, x in zip(description.names, points.T, strict=True)}
        used = names_in(gap)
        for name in used:
            formula = description.formulas.get(name)
            used += [n for n in names_in(formula) if n not in used] if formula else []
        if any(name in description.by_name and description.by_name[name].options for name in used):
            return None
        for name in (name for name in description.formulas if name in used):
            values[name] = evaluate(description.formulas[name], values.__getitem__)
        at = evaluate(gap, values.__getitem__)[0]
        return at[1:] - at[0], -at[0]

    def margins(self, X: Floats) -> Floats:
        return self.description.margins(self.trees, X)

    def allows(self, X: Floats) -> Mask:
        return np.all(self.margins(X) <= 0, axis=1)

    def allowed(self, X: Floats) -> Floats:
        return X[self.allows(X)]

    # Caps and equations.
    def settled_at(self, positions: Positions) -> Floats:
        return self.settled(self.space.unrounded(positions.clip(0.0, 1.0)))

    def settled(self, X: Floats) -> Floats:
        """Return valid designs near `X` that meet the caps and, if they can, the equations."""
        space = self.space
        is_free = ~self.description.idle(snapped := space.snap(X))
        if not self.caps and not len(self.b):
            return snapped
        X, is_idle = np.where(is_free, X, 0.0), ~is_free
        for columns, most in self.caps:
            must_stay = (space.lower[columns] > 0) | (space.upper[columns] < 0)
            size = np.where(must_stay, np.inf, np.abs(X[:, columns].clip(space.lower[columns])))
            dropped = columns[np.argsort(-size, axis=1, kind="stable")[:, most:]]
            np.put_along_axis(X, dropped, 0.0, axis=1)
            np.put_along_axis(is_free, dropped, False, axis=1)
        if len(self.b):
            X = np.where(is_idle, 0.0, space.snap(self.projected(X, is_free)))
            X = self.on_steps(
                self.projected(X, is_free & (space.cell_of == 0) & (self.grain == 0)), is_free
            )
        return space.snap(np.where(is_idle, snapped, X))

    def projected(self, X: Floats, is_free: Mask) -> Floats:
        """Return the nearest points that meet the equations, with only the free variables moved."""
        space, A = self.space, self.A
        X = np.where(is_free, X.clip(space.lower, space.upper), X)
        weights = is_free * A.any(axis=0) * (space.upper - space.lower) ** 2
        for _ in range(int(A.any(axis=0).sum())):
            gram = np.einsum("ij,nj,kj->nik", A, weights, A)
            inverse = (
                1 / np.where(gram > 0, gram, np.inf)
                if len(A) == 1
                else np.linalg.pinv(gram, 1e-13, True)
            )
            moved = X + weights * (np.einsum("nik,nk->ni", inverse, self.b - X @ A.T) @ A)
            X = np.where(weights > 0, moved.clip(space.lower, space.upper), X)
            if (moved == X).all():
                break
            weights = weights * (moved == X)  # A variable that has met its bound stays there.
        # What rounding errors leave of a share must not count as in use.
        return np.where(is_free & (np.abs(X) < 1e-13 * (space.upper - space.lower)), 0.0, X)

    def on_steps(self, X: Floats, is_free: Mask) -> Floats:
        """Make up for rounding by whole steps, each time in the variable where that helps most."""
        space, rows = self.space, np.arange(len(X))
        columns = np.flatnonzero(self.A.any(axis=0) & (self.grain > 0))
        grain, A = self.grain[columns], self.A[:, columns]
        for _ in range(2 * len(columns)):
            missing, x = self.b - X @ self.A.T, X[:, columns]
            steps = np.rint(missing @ A / (A**2).sum(axis=0) / grain) * grain
            steps = (x + steps).clip(space.lower[columns], space.upper[columns]) - x
            left = ((missing[:, :, None] - A * steps[:, None]) ** 2).sum(axis=1)
            gain = ((missing**2).sum(axis=1)[:, None] - left) * is_free[:, columns]
            gain *= np.abs(steps) > grain / 2
            if not (gain > 0).any():
                break
            best = (gain * (1 + 1e-6 * np.abs(x) / (np.abs(x).max() + 1e-300))).argmax(axis=1)
            X[rows, columns[best]] += steps[rows, best] * (gain[rows, best] > 0)
        return X

    # Any rule.

    def repaired(self, X: Floats) -> Floats:
        """Return allowed designs: those of `X` as they are, and the others on the boundary."""
        broken = np.flatnonzero(~self.allows(X))
        if len(broken) == 0:
            return X
        X = X.copy()
        X[broken] = self.toward_boundary(self.settled(X[broken]), NEWTON_STEPS)
        if len(broken := broken[~self.allows(X[broken])]):
            X[broken] = self.toward_anchors(X[broken])
        return X

    def toward_boundary(self, X: Floats, n_steps: int) -> Floats:
        space, X = self.space, X.copy()
        held = np.zeros((len(X), len(self.trees)), dtype=bool)
        rows = np.arange(len(X))
        for attempt in range(n_steps):
            margins = self.margins(X[rows])
            is_broken = (margins > 0).any(axis=1)
            rows, margins = rows[is_broken], margins[is_broken]
            if len(rows) == 0:
                break
            held[rows] |= margins > 0  # Else two rules would push a design back and forth.
            at = space.encode(X[rows])
            slopes = self.slopes(at) * held[rows, :, None]
            downhill = -(slopes * (margins > 0)[..., None]).sum(axis=1)
            slopes *= ~((at <= 0) & (downhill < 0) | (at >= 1) & (downhill > 0))[:, None]
            size = np.linalg.norm(slopes, axis=2) + 1e-150
            slopes /= size[..., None]
            # Rounding to a step may undo a short move, so each attempt aims further in.
            beyond = INSIDE + 0.3 * attempt * (np.abs(slopes) * space.cell).max(axis=2)
            distance = np.where(margins > 0, np.minimum(margins / size, 1.0) * 1.0001 + beyond, 0.0)
            step = shortest_step(slopes, distance)
            step /= np.maximum(2 * np.abs(step).max(axis=1, keepdims=True), 1.0)
            X[rows] = self.settled_at(at - step)
        return X

    def slopes(self, at: Positions) -> Floats:
        """Return the gradient of each rule's margin: designs x rules x free variables."""
        space, (n, d) = self.space, at.shape
        nudges = np.where(at < 0.5, 1e-6, -1e-6) * space.is_ordered
        nudged = at[:, None] + np.concatenate(
            (np.zeros((n, 1, d)), nudges[:, None] * np.eye(d)), axis=1
        )
        margins = self.margins(space.unrounded(nudged.reshape(-1, d))).reshape(n, d + 1, -1)
        slopes = (margins[:, 1:] - margins[:, :1]) / np.where(nudges, nudges, 1.0)[..., None]
        return slopes.transpose(0, 2, 1) * self.is_smooth

    def nearest_anchors(self, X: Floats) -> Floats:
        return self.anchors[nearest(self.space.encode(X), self.space.encode(self.anchors))]

    def toward_anchors(self, X: Floats) -> Floats:
        """Bisect between each design and the nearest allowed one."""
        space, outer = self.space, self.space.encode(X)
        best = self.nearest_anchors(X)
        inner = space.encode(best)
        for _ in range(HALVINGS):
            middle = (inner + outer) / 2
            tried = self.settled(space.unrounded(middle))
            holds = self.allows(tried)[:, None]
            best, inner = np.where(holds, tried, best), np.where(holds, middle, inner)
            outer = np.where(holds, outer, middle)
        return best

    # Where the allowed designs are.

    @cached_property
    def anchors(self) -> Floats:
        """Allowed designs all over the region. It raises if there is none."""
        if len(found := self.search()):
            return found
        needed = dict(self.rules)
        for text in self.rules if len(self.rules) <= 20 else ():
            others = {other: tree for other, tree in needed.items() if other != text}
            if others and len(Rules(self.space, others).search()) == 0:
                needed = others
        held = " and at the given values" if self.description.given else ""
        quoted = " and ".join(f'"{text}"' for text in needed)
        what = f"the rules {quoted} together" if len(needed) > 1 else f"the rule {quoted}"
        raise Mistake(
            f"no design was found that meets {what} within the bounds{held}",
            "rules",
            next(iter(needed)),
        )

    def search(self) -> Floats:
        """Its random numbers are fixed, since what it finds is a property of the problem."""
        space, rng = self.space, np.random.default_rng(0)
        if space.size <= 20_000:
            X = space.everything()
        else:
            X = self.settled_at(space.uniform(min(20_000, 400_000 // len(space.free)), rng))
        found = self.allowed(X)
        if len(found) < N_ANCHORS / 2 and space.size > 20_000:
            found = np.concatenate((found, self.descended(X, rng)))
            for _ in range(20 if len(found) else 0):  # Spread out, away from the boundary too.
                found = np.concatenate((found[:N_ANCHORS], self.near(found, N_ANCHORS, rng)))
                found = found[rng.permutation(len(found))]
        found = found[:2000] if space.size > 20_000 else found
        return space.far_apart(np.unique(found, axis=0), N_ANCHORS)

    def descended(self, X: Floats, rng: Generator) -> Floats:
        """Lower the designs' violations by Newton steps and random changes, until some are 0."""
        space = self.space
        scale = np.median(np.abs(self.margins(X)), axis=0) + 1e-150

        def violation(X: Floats) -> Floats:
            return np.sqrt(np.maximum(self.margins(X), 0) / scale).sum(axis=1)

        X = X[violation(X).argsort()[: min(N_ANCHORS, 1 + 200_000 // X.shape[1] ** 2)]]
        for turn in range(60):
            at = space.encode(X)
            changes = rng.random(at.shape) < max(0.2, 1 / at.shape[1])
            at = at + changes * rng.standard_normal(at.shape) * 0.5 * 0.01 ** rng.random(
                (len(X), 1)
            )
            tried = self.settled_at(at)
            tried = self.toward_boundary(tried, 12) if turn % 10 == 0 else tried
            X = np.where((violation(tried) <= violation(X))[:, None], tried, X)
            if self.allows(X).mean() > 0.3:
                break
        return self.allowed(X)

    def near(self, allowed: Floats, n: int, rng: Generator) -> Floats:
        """Return up to `n` new allowed designs: each a step from one, parallel to two others."""
        start, a, b = self.space.encode(allowed)[rng.integers(len(allowed), size=(3, n))]
        noise = rng.standard_normal(start.shape) * 0.1 * 0.001 ** rng.random((n, 1))
        b = np.where(rng.random((n, 1)) < 0.5, start, b)
        at = start + rng.random((n, 1)) * (a - b) + noise
        return self.allowed(self.settled_at(at))

    def with_alternatives(self, X: Floats, rng: Generator) -> Floats:
        """Return what is worth scoring beside `X`. On a list, a search ends at few rows."""
        return X

    def spread(self, n: int, taken: Floats, rng: Generator) -> Floats:
        """Return `n` allowed designs, far from each other and from those that are `taken`."""
        X = self.sample(min(2 * n, n + 200), rng)
        return np.concatenate((self.space.far_apart(X, min(n, 200), taken[-500:]), X))[:n]

    def sample(self, n: int, rng: Generator) -> Floats:
        """Return at least `n` allowed designs from all over the region. Some may be the same."""
        X = self.tried_at_random(n, rng)
        return np.vstack(
            (X, self.anchors[rng.integers(len(self.anchors), size=max(n - len(X), 0))])
        )

    def tried_at_random(self, n: int, rng: Generator) -> Floats:
        X = self.allowed(self.settled_at(self.space.uniform(4 * n, rng)))
        return X if len(X) >= n else np.concatenate((X, self.near(self.anchors, 4 * n, rng)))
