"""Problems for small budgets. The defaults were tuned on those in `TUNING` alone."""

import zlib
from functools import cache, partial

import numpy as np
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.problems import get_problem

from pymoo_mofahl.problems.synthetic import RotatedEllipsoids, ShiftedZDT1, scattered


class Bowls(Problem):
    """The distances to two centres."""

    def __init__(self, n_var):
        super().__init__(n_var=n_var, n_obj=2, xl=0.0, xu=1.0, vtype=float)
        self.centres = np.array([scattered(n_var), scattered(n_var, start=0.4)])

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = ((x[:, None] - self.centres) ** 2).sum(axis=2)


class NoisyBowls(Bowls):
    """The noise is 5% of the front's extent. Runs are scored on `exact`."""

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        dice = [np.random.default_rng(zlib.crc32(row.tobytes())) for row in x]
        extent = ((self.centres[0] - self.centres[1]) ** 2).sum()
        out["exact"] = out["F"]
        out["F"] = out["F"] + 0.05 * extent * np.array([d.standard_normal(2) for d in dice])


class FailingBowls(Bowls):
    """Gives NaN in a slab that cuts the middle out of the front, and near one face."""

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        axis = self.centres[1] - self.centres[0]
        along = (x - self.centres[0]) @ axis / (axis @ axis)
        out["F"][(np.abs(along - 0.55) < 0.12) | (x[:, 1] > 0.88)] = np.nan


class Kinks(Bowls):
    """City-block distances, or with `order=np.inf` the largest single one."""

    def __init__(self, n_var, order=1):
        super().__init__(n_var)
        self.order = order

    def _evaluate(self, x, out, *args, **kwargs):
        weights = np.array([np.linspace(1, 2, self.n_var), np.linspace(2, 1, self.n_var)])
        out["F"] = np.linalg.norm(weights * (x[:, None] - self.centres), self.order, axis=2)


class Ripples(Bowls):
    def _evaluate(self, x, out, *args, **kwargs):
        offset = x[:, None] - self.centres
        out["F"] = (offset**2 + 0.025 * (1 - np.cos(25 * offset))).sum(axis=2)


class CutBowls(Bowls):
    """A constraint leaves three short pieces of the front."""

    def __init__(self, n_var):
        super().__init__(n_var)
        self.n_ieq_constr = 1

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["G"] = 0.5 - np.cos(7 * (out["F"][:, 0] - out["F"][:, 1]))


class FailingCore(Bowls):
    """Gives NaN in a ball around one part of the front."""

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        centre = 0.65 * self.centres[0] + 0.35 * self.centres[1]
        out["F"][np.linalg.norm(x - centre, axis=1) < 0.22] = np.nan


class Bracket(ElementwiseProblem):
    """A ribbed cantilever: its cost against its deflection, within a stress limit."""

    def __init__(self):
        variables = {
            "width": Real(bounds=(10.0, 80.0)),
            "height": Real(bounds=(10.0, 120.0)),
            "ribs": Integer(bounds=(0, 8)),
            "hollow": Binary(),
            "metal": Choice(options=["steel", "aluminium", "titanium", "brass"]),
        }
        super().__init__(vars=variables, n_obj=2, n_ieq_constr=2)

    def _evaluate(self, x, out, *args, **kwargs):
        price, modulus, strength = {
            "steel": (7.8, 210e3, 250),
            "aluminium": (4.9, 70e3, 200),
            "titanium": (40.0, 115e3, 800),
            "brass": (21.0, 100e3, 180),
        }[x["metal"]]
        area = x["width"] * x["height"] * (1 - 0.5 * x["hollow"])
        inertia = x["width"] * x["height"] ** 3 / 12 * (1 - 0.25 * x["hollow"])
        inertia *= 1 + 0.2 * np.sqrt(x["ribs"])
        cost = price * area / 1000 + 0.6 * x["ribs"] + 5 * x["hollow"]
        out["F"] = [cost, 4000 * 600**3 / (3 * modulus * inertia)]
        stress = 4000 * 600 * x["height"] / (2 * inertia)
        out["G"] = [stress - strength, x["height"] - (3 + 0.5 * x["ribs"]) * x["width"]]


@cache
def digits():
    from sklearn.datasets import load_digits

    images, labels = load_digits(return_X_y=True)
    return images[::2], labels[::2], images[1::2], labels[1::2]


class DigitTree(ElementwiseProblem):
    """A decision tree on scikit-learn's copy of the UCI digits: test error against leaves."""

    def __init__(self):
        variables = {
            "max_depth": Integer(bounds=(1, 16)),
            "min_samples_leaf": Integer(bounds=(1, 30)),
            "max_features": Real(bounds=(0.05, 1.0)),
            "pruning": Real(bounds=(-4.0, -1.0)),
            "criterion": Choice(options=["gini", "entropy"]),
            "splitter": Choice(options=["best", "random"]),
        }
        super().__init__(vars=variables, n_obj=2)

    def _evaluate(self, x, out, *args, **kwargs):
        from sklearn.tree import DecisionTreeClassifier

        settings, (train, train_labels, test, test_labels) = dict(x), digits()
        pruning = 10 ** settings.pop("pruning")
        tree = DecisionTreeClassifier(**settings, ccp_alpha=pruning, random_state=0)
        errors = tree.fit(train, train_labels).predict(test) != test_labels
        out["F"] = [errors.mean(), tree.get_n_leaves()]


TUNING = {
    "zdt1": partial(get_problem, "zdt1", n_var=6),
    "dtlz2": partial(get_problem, "dtlz2", n_var=6, n_obj=3),
    "wfg4": partial(get_problem, "wfg4", n_var=6, n_obj=2),
    "welded_beam": partial(get_problem, "welded_beam"),
    "osy": partial(get_problem, "osy"),
    "ellipsoids": partial(RotatedEllipsoids, 6, 100.0),
    "bracket": Bracket,
    "noisy-bowls": partial(NoisyBowls, 5),
    "failing-core": partial(FailingCore, 4),
    "failing-bowls": partial(FailingBowls, 5),
    "zdt1-shifted": partial(ShiftedZDT1, 30),
    "zdt3": partial(get_problem, "zdt3", n_var=8),
    "dtlz7": partial(get_problem, "dtlz7", n_var=6, n_obj=3),
    "dtlz2-5obj": partial(get_problem, "dtlz2", n_var=8, n_obj=5),
    "kinks": partial(Kinks, 5),
    "ripples": partial(Ripples, 4),
    "cut-bowls": partial(CutBowls, 4),
}
HELD_OUT = {
    "wfg2": partial(get_problem, "wfg2", n_var=6, n_obj=2),
    "zdt2": partial(get_problem, "zdt2", n_var=8),
    "dtlz5": partial(get_problem, "dtlz5", n_var=6, n_obj=3),
    "wfg6-4obj": partial(get_problem, "wfg6", n_var=8, n_obj=4),
    "wfg7": partial(get_problem, "wfg7", n_var=8, n_obj=3),
    "carside": partial(get_problem, "carside"),
    "truss2d": partial(get_problem, "truss2d"),
    "tnk": partial(get_problem, "tnk"),
    "kursawe": partial(get_problem, "kursawe"),
    "digit-tree": DigitTree,
    "ellipsoids-20": partial(RotatedEllipsoids, 20, 10.0),
    "largest-miss": partial(Kinks, 4, np.inf),
    "ctp3": partial(get_problem, "ctp3"),
}
PROBLEMS = {**TUNING, **HELD_OUT}
FOR_BOTORCH = ("zdt1", "kursawe", "kinks", "cut-bowls", "ripples", "wfg4")
"""It takes minutes a run, so it gets a few of those with two objectives and real variables."""
