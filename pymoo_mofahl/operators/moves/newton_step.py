"""The move that learns the slope. The notation is that of quadratic_model.py."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from pymoo_mofahl.core.arguments import storable
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.operators.moves.flock import Flock, Move, random_indices
from pymoo_mofahl.operators.moves.quadratic_model import QuadraticModel, fitted, n_points
from pymoo_mofahl.support.arrays import Floats, Indices, Mask, Positions, log_uniform, squared_norm

RADII = (0.1, 3.0)
"""The range of the trust radius, as a multiple of the distance of a model's evaluations."""
ANCHORS = 4
"""Designs crowd on a curved constraint, so there a model is fitted at the loneliest of a few."""
MOST_LIMITS = 12
SOLVED = 12
"""The most steps that are solved for in a generation. Further designs lie between those."""
TO_AN_END = 0.2
"""This share of the steps gives nearly all its weight to one objective."""
STIFF = 1e4
"""How much more a step pays for leaving a bound or a constraint than for its objectives."""


@storable
class NewtonState(NamedTuple):
    X: Floats
    Y: Floats
    """The outputs at `X`, the latest designs."""
    columns: Indices
    """The outputs that the last model had."""
    curvature: Floats


@storable
class NewtonStep(Move):
    """Step downhill on local quadratic models of the objectives and the constraints."""

    head_start = 50.0
    front_reward = 0.01
    learns = True

    def learnt(
        self, state: NewtonState | None, told: Swarm, is_own: Mask, space: SearchSpace
    ) -> NewtonState:
        rows, d = np.flatnonzero(~told.failed), len(space.free)
        X, Y = told.X[rows], np.hstack([told.F, told.G, told.H])[rows]
        state = state or NewtonState(X[:0], Y[:0], rows[:0], np.zeros((0, d, d)))
        kept = max(4 * n_points(d), 10 * len(told))
        X, Y = np.concatenate((state.X, X)), np.concatenate((state.Y, Y))
        return NewtonState(X[-kept:], Y[-kept:], *state[2:])

    def step(self, flock: Flock, rows: Indices, rng: Generator) -> Positions:
        state, space, n_obj, n_eq = flock.states.get(self), flock.space, flock.F.shape[1], 0
        if state and state.Y.shape[1] > n_obj:
            anchor = loneliest(flock, flock.guides[rng.choice(rows, ANCHORS)])
        else:
            anchor = flock.guides[rng.choice(rows)]
        centre = flock.positions[anchor]
        if state and space and len(state.X):
            x, n_eq = space.encode(state.X), space.description.n_eq
            columns = worth_modelling(x, state.Y, centre, n_obj, n_eq)
            earlier = np.zeros((len(columns), *state.curvature.shape[1:]))
            earlier[np.isin(columns, state.columns)] = state.curvature[
                np.isin(state.columns, columns)
            ]
            if (model := fitted(x, state.Y[:, columns], centre, earlier)) is not None:
                flock.states[self] = state._replace(columns=columns, curvature=model.curvature)
        else:
            model = fitted(flock.positions, flock.F, centre, np.zeros((n_obj, *2 * centre.shape)))
        if model is None:  # Gather evaluations for the next fit.
            x = flock.of_guides(rows)
            return x + 0.1 * flock.is_real * rng.standard_normal(x.shape)
        is_near = squared_norm((flock.positions - centre) @ model.whiten) <= 0.5
        n = min(len(rows), SOLVED)
        starts = rng.choice(np.flatnonzero(is_near & (flock.rank <= flock.rank[anchor])), n)
        weights = rng.exponential(size=(n, n_obj)) ** np.where(rng.random((n, 1)) < TO_AN_END, 4, 1)
        weights /= weights.sum(axis=1, keepdims=True)
        radius = log_uniform(*RADII, rng, n)
        x = newton_steps(model, flock.positions[starts], weights, radius, flock.is_real, n_eq)
        return np.concatenate((x, between_neighbours(x, len(rows) - n, flock.is_real, rng)))


def loneliest(flock: Flock, rows: Indices) -> Any:
    """Return the row that lies farthest from the middle of its neighbours."""
    return rows[
        squared_norm(flock.F[rows] - flock.F[flock.neighbours_of(rows)].mean(axis=1)).argmax()
    ]


def worth_modelling(x: Positions, Y: Floats, centre: Floats, n_obj: int, n_eq: int) -> Indices:
    """Return the columns of the objectives, the nearest inequalities, and the equalities."""
    columns = np.arange(Y.shape[1])
    if len(limits := columns[n_obj : len(columns) - n_eq]) <= MOST_LIMITS:
        return columns
    G = Y[squared_norm(x - centre).argsort(kind="stable")[: n_points(x.shape[1])]][:, limits] / 2
    with np.errstate(over="ignore"):
        slack = -G[0] / (np.ptp(G, axis=0) + 1e-300)
    return np.setdiff1d(columns, limits[slack.argsort(kind="stable")[MOST_LIMITS:]])


def between_neighbours(x: Positions, n: int, is_real: Mask, rng: Generator) -> Positions:
    """Return `n` points, each on the line from one of `x` to one of its two nearest."""
    if n == 0:
        return x[:0]
    own = random_indices(len(x), n, rng)
    other = cdist(x, x).argsort(axis=1, kind="stable")[own, 1 + random_indices(2, n, rng)]
    return x[own] + rng.uniform(-0.2, 1, (n, 1)) * is_real * (x[other] - x[own])


def damped_systems(
    model: QuadraticModel, start: Floats, weights: Floats, radius: Floats, is_movable: Mask
) -> tuple[Floats, Floats]:
    """Return the gradients (n, d) and curvatures (n, d, d) of weighted sums of the objectives.

    Each objective is divided by the length of its gradient, so units do not matter. Curvatures
    count by their size, so that a saddle leads downhill. The damping keeps a step within `radius`.
    """
    (n, d), n_obj = start.shape, weights.shape[1]
    back = np.linalg.inv(model.whiten)
    levels, axes = np.linalg.eigh(back @ model.curvature[:n_obj] @ back.T)
    axes = model.whiten @ axes
    convex = (axes * np.abs(levels)[:, None]) @ axes.transpose(0, 2, 1)
    slopes = model.at(start)[1][:, :n_obj] * is_movable
    weights = weights / (np.linalg.norm(slopes @ back.T, axis=2) + 1e-9)
    slope = (weights[..., None] * slopes).sum(axis=1)
    damping = (np.linalg.norm(slope @ back.T, axis=1) + 1e-6) / radius
    parts = np.vstack([convex.reshape(n_obj, -1), (model.whiten @ model.whiten.T).ravel()])
    return slope, (np.column_stack([weights, damping]) @ parts).reshape(n, d, d)


def newton_steps(
    model: QuadraticModel,
    start: Floats,
    weights: Floats,
    radius: Floats,
    is_movable: Mask,
    n_eq: int,
) -> Floats:
    """Step downhill from each `start`. A bound or constraint that a try breaks then holds."""
    (n, d), n_obj = start.shape, weights.shape[1]
    slope, system = damped_systems(model, start, weights, radius, is_movable)
    stiffness, n_limits = STIFF * system[:, range(d), range(d)], len(model.value) - n_obj
    is_held = ~is_movable | (start <= 0) & (slope > 0) | (start >= 1) & (slope < 0)
    is_active = np.tile(np.arange(n_limits) >= n_limits - n_eq, (n, 1))
    x = start
    for attempt in range(5 if n_limits else 3):
        matrix, pull = system.copy(), stiffness * is_held * (x - start) - slope
        matrix[:, range(d), range(d)] += stiffness * is_held
        if n_limits and (attempt or n_eq):
            values, normals = (part[:, n_obj:] for part in model.at(x))
            is_active |= values > 0
            normals = normals * ~is_held[:, None]
            # It aims a little inside, since a design that just misses a constraint is lost.
            miss = values + (normals @ (start - x)[..., None])[..., 0] + 1e-3 * radius[:, None]
            force = is_active / ((normals**2 / stiffness[:, None]).sum(axis=2) + 1e-100)
            matrix += (normals.transpose(0, 2, 1) * force[:, None]) @ normals
            pull -= ((force * miss)[:, None] @ normals)[:, 0]
        moved = np.where(is_held, x, start + np.linalg.solve(matrix, pull[..., None])[..., 0])
        x = moved.clip(0.0, 1.0)
        if not n_limits and (x == moved).all():
            break
        is_held |= x != moved
    return x
