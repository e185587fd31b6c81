"""Kinds of hard problem. No optimum lies at the centre of the box."""

from functools import partial

import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems import get_problem

from pymoo_mofahl.problems.cec2009 import UF2
from pymoo_mofahl.problems.synthetic import RotatedEllipsoids, ShiftedZDT1, scattered


class OffCentre(Problem):
    """A pymoo problem whose distance variables have their optimum moved away from 0.5."""

    def __init__(self, name, **settings):
        self.inner = inner = get_problem(name, **settings)
        sizes = {key: getattr(inner, key) for key in ("n_var", "n_obj", "n_ieq_constr")}
        super().__init__(**sizes, xl=0.0, xu=1.0, vtype=float)
        self.shift = np.zeros(self.n_var)
        self.shift[self.n_obj - 1 :] = scattered(self.n_var - self.n_obj + 1) - 0.5

    def _evaluate(self, x, out, *args, **kwargs):
        out.update(self.inner.evaluate(x - self.shift, return_as_dictionary=True))


class Ordering(Problem):
    def __init__(self, n, n_obj=2):
        super().__init__(n_var=n, n_obj=n_obj, xl=0, xu=n - 1, vtype=int)
        self.make(np.random.default_rng(n), n)


class Tour(Ordering):
    """One round trip, with a length on each of several maps."""

    def make(self, rng, n):
        maps = rng.random((self.n_obj, n, 2))
        self.distance = np.linalg.norm(maps[:, :, None] - maps[:, None], axis=3)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.distance[:, x, np.roll(x, 1, axis=1)].sum(axis=2).T


class FlowShop(Ordering):
    """Jobs pass five machines in one order: the last finish against the total lateness."""

    def make(self, rng, n):
        self.duration = rng.integers(1, 100, (n, 5))
        self.due = rng.uniform(250, 55 * n, n)

    def _evaluate(self, x, out, *args, **kwargs):
        free, late = np.zeros((5, len(x))), 0.0
        for job in x.T:
            done = 0.0
            for machine in range(5):
                done = free[machine] = np.maximum(done, free[machine]) + self.duration[job, machine]
            late += np.maximum(done - self.due[job], 0.0)
        out["F"] = np.column_stack([done, late])


class Assignment(Ordering):
    """The quadratic assignment problem, with two kinds of flow."""

    def make(self, rng, n):
        sites = rng.random((n, 2))
        self.distance = np.linalg.norm(sites[:, None] - sites, axis=2)
        self.flow = rng.random((2, n, n)) ** 4

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = np.einsum("pij,kij->pk", self.distance[x[:, :, None], x[:, None]], self.flow)


class OnSurface(Problem):
    """Two bowls under equalities. `project` is for the peer alone."""

    n_equalities = 1

    def __init__(self, n):
        super().__init__(n_var=n, n_obj=2, n_eq_constr=self.n_equalities, xl=0.0, xu=1.0)
        self.centres = np.array([scattered(n), scattered(n, start=0.4)])

    def objectives(self, x):
        return ((x[:, None] - self.centres) ** 2).sum(axis=2)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["H"] = self.objectives(x), self.residual(x)


class Portfolio(OnSurface):
    def objectives(self, x):
        gain = np.linspace(0.02, 0.2, self.n_var)
        return np.column_stack([-x @ gain, x**2 @ gain])

    def residual(self, x):
        return x.sum(axis=1) - 1

    def project(self, x):
        return x / x.sum(axis=1, keepdims=True)


class Sphere(OnSurface):
    def residual(self, x):
        return (x**2).sum(axis=1) - 1

    def project(self, x):
        return x / np.linalg.norm(x, axis=1, keepdims=True)


class Volume(OnSurface):
    def residual(self, x):
        return x[:, :3].prod(axis=1) - 0.05

    def project(self, x):
        x = x.copy()
        x[:, :3] = np.minimum(x[:, :3] * (0.05 / x[:, :3].prod(axis=1))[:, None] ** (1 / 3), 1)
        return x


class Linked(OnSurface):
    n_equalities = 2

    def follows(self, x):
        wave = 0.5 + 0.4 * np.sin(3 * x[:, 2] + x[:, 3])
        return np.column_stack([wave, np.exp(-x[:, 3] - x[:, 4] ** 2)])

    def residual(self, x):
        return x[:, :2] - self.follows(x)

    def project(self, x):
        return np.hstack([self.follows(x), x[:, 2:]])


class Mixture(OnSurface):
    """Two recipes, each of which sums to one."""

    n_equalities = 2

    def residual(self, x):
        return x.reshape(len(x), 2, -1).sum(axis=2) - 1

    def project(self, x):
        parts = x.reshape(len(x), 2, -1)
        return (parts / parts.sum(axis=2, keepdims=True)).reshape(x.shape)


class Knapsack(Problem):
    """Each objective has its own profits and its own capacity, half of all weights."""

    def __init__(self, n, n_obj=2, most=1):
        vtype = bool if most == 1 else int
        super().__init__(n_var=n, n_obj=n_obj, n_ieq_constr=n_obj, xl=0, xu=most, vtype=vtype)
        self.profit, self.weight = np.random.default_rng(n).integers(10, 100, (2, n, n_obj))
        self.capacity = self.weight.sum(axis=0) * most / 2

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = -np.sqrt(x.astype(float)) @ self.profit
        out["G"] = x @ self.weight / self.capacity - 1


class Landscape(Problem):
    """Two NK landscapes, in which each bit interacts with three others."""

    def __init__(self, n):
        super().__init__(n_var=n, n_obj=2, xl=0, xu=1, vtype=bool)
        rng = np.random.default_rng(n)
        self.links, self.table = rng.integers(n, size=(2, n, 4)), rng.random((2, n, 16))
        self.links[:, :, 0] = np.arange(n)

    def _evaluate(self, x, out, *args, **kwargs):
        entry = x.astype(int)[:, self.links] @ [1, 2, 4, 8]
        out["F"] = self.table[[[0], [1]], np.arange(self.n_var), entry].mean(axis=2)


class Staffing(Problem):
    """Whole numbers near two wish lists, under five budgets."""

    def __init__(self, n):
        super().__init__(n_var=n, n_obj=2, n_ieq_constr=5, xl=0, xu=20, vtype=int)
        self.wishes = 20 * np.array([scattered(n), scattered(n, start=0.3)])
        self.cost = np.random.default_rng(n).random((n, 5))

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = ((x[:, None] - self.wishes) ** 2).mean(axis=2)
        out["G"] = x @ self.cost / self.cost.sum(axis=0) - 9


class Production(Problem):
    """Whole amounts of many products. Each needs three machines, whose hours are limited."""

    def __init__(self, n, n_machines, most=10, concave=True):
        super().__init__(n_var=n, n_obj=2, n_ieq_constr=n_machines, xl=0, xu=most, vtype=int)
        rng, self.power = np.random.default_rng(n), 0.7 if concave else 1.0
        self.profit, self.hours = rng.uniform(1, 10, (n, 2)), np.zeros((n, n_machines))
        self.profit[:, 1] += 2 * (10 - self.profit[:, 0])  # The goals conflict.
        for row in self.hours:
            row[rng.choice(n_machines, 3, replace=False)] = rng.uniform(1, 5, 3)
        self.capacity = 0.35 * most * self.hours.sum(axis=0)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = -(x.astype(float) ** self.power) @ self.profit
        out["G"] = x @ self.hours - self.capacity


def dtlz(number, n_obj, distance=10):
    return partial(OffCentre, f"dtlz{number}", n_var=n_obj - 1 + distance, n_obj=n_obj)


def wfg(number, n_obj):
    return partial(get_problem, f"wfg{number}", n_var=2 * n_obj + 18, n_obj=n_obj)


KINDS = {
    "many objectives": {
        "dtlz1-8obj": dtlz(1, 8, distance=5),
        "dtlz2-13obj": dtlz(2, 13),
        "wfg4-8obj": wfg(4, 8),
        "dtlz2-5obj": dtlz(2, 5),
        "dtlz1-15obj": dtlz(1, 15, distance=5),
        "wfg6-6obj": wfg(6, 6),
    },
    "permutations": {
        "tour-30": partial(Tour, 30),
        "flowshop-20": partial(FlowShop, 20),
        "assignment-20": partial(Assignment, 20),
        "tour-60-3obj": partial(Tour, 60, 3),
        "flowshop-40": partial(FlowShop, 40),
    },
    "equalities": {
        "portfolio": partial(Portfolio, 10),
        "volume": partial(Volume, 6),
        "linked": partial(Linked, 8),
        "sphere": partial(Sphere, 12),
        "mixture": partial(Mixture, 20),
    },
    "bits and integers": {
        "knapsack-300": partial(Knapsack, 300),
        "landscape-200": partial(Landscape, 200),
        "staffing-100": partial(Staffing, 100),
        "knapsack-500-3obj": partial(Knapsack, 500, 3),
        "knapsack-200-integers": partial(Knapsack, 200, most=9),
    },
    "capacities": {
        "production-200": partial(Production, 200, 30),
        "production-300-linear": partial(Production, 300, 40, 5, concave=False),
        "production-400": partial(Production, 400, 60, 20),
    },
    "narrow and multimodal": {
        "mw2": partial(get_problem, "mw2"),
        "c1dtlz3": partial(OffCentre, "c1dtlz3", n_var=7, n_obj=3),
        "dc2dtlz1": partial(OffCentre, "dc2dtlz1", n_var=7, n_obj=3),
        "mw10": partial(get_problem, "mw10"),
        "dc3dtlz1": partial(OffCentre, "dc3dtlz1", n_var=7, n_obj=3),
    },
    "many variables": {
        "zdt1-1000": partial(ShiftedZDT1, 1000),
        "dtlz2-300": dtlz(2, 3, distance=298),
        "ellipsoids-200": partial(RotatedEllipsoids, 200, 10.0),
        "zdt1-200": partial(ShiftedZDT1, 200),
        "uf2-500": partial(UF2, 500),
    },
    "cut fronts": {
        "mw5": partial(get_problem, "mw5"),
        "mw9": partial(get_problem, "mw9"),
        "mw11": partial(get_problem, "mw11"),
        "dascmop1": partial(get_problem, "dascmop1", 8),
        "dascmop5": partial(OffCentre, "dascmop5", difficulty=8),
        "mw12": partial(get_problem, "mw12"),
        "dascmop3": partial(get_problem, "dascmop3", 4),
    },
}
PROBLEMS = {name: make for problems in KINDS.values() for name, make in problems.items()}
ALL_TUNED = ("narrow and multimodal", "bits and integers")
HELD_OUT = {name for kind in KINDS if kind not in ALL_TUNED for name in list(KINDS[kind])[-2:]}
"""These played no part in tuning."""
KIND_OF = {name: kind for kind, problems in KINDS.items() for name in problems}
