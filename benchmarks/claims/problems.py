"""Random problems whose truth is known, and a run on each."""

import warnings

import moocore
import numpy as np
from pymoo.optimize import minimize

from pymoo_mofahl import AdaptiveMOFAHL, NamedProblem, Output, Range, SurrogateMOFAHL

ROLES = {"inside": 0.45, "idle": 0.22, "beyond": 0.2, "near": 0.13}
"""Where a variable's optimum lies, with respect to its bounds."""


class Case:
    """Each goal is a sum of squares with unlike weights, in the unit cube."""

    def __init__(self, seed):
        self.seed, rng = seed, np.random.default_rng(seed)
        self.d = d = int(rng.integers(2, 7))
        self.n_trials = int(rng.choice([15, 25, 40, 60, 80, 120, 200]))
        self.search = rng.choice(["surrogate", "adaptive", "random"], p=[0.7, 0.15, 0.15])
        self.roles = ["inside", *rng.choice(list(ROLES), d - 1, p=list(ROLES.values()))]
        self.is_mixture = d >= 4 and rng.random() < 0.2
        if self.is_mixture:
            self.roles[-3:] = ["share"] * 3
        side = rng.integers(2, size=d)
        offsets = {"beyond": -rng.uniform(0.1, 0.6, d), "near": rng.uniform(0.005, 0.04, d)}
        inward = [
            offsets.get(role, rng.uniform(0.15, 0.5, d))[j] for j, role in enumerate(self.roles)
        ]
        centre = np.where(side, 1 - np.array(inward), inward)
        if self.is_mixture:
            centre[-3:] = 0.7, 0.6, -0.3
        self.weights = 10 ** rng.uniform(-2, 0, d) * (np.array(self.roles) != "idle")
        self.weights[0] = 1.0
        self.centres = np.tile(centre, (int(rng.integers(1, 3)), 1))
        if len(self.centres) == 2 and rng.random() < 0.85:
            self.centres[:, 0] = rng.uniform(0.1, 0.35), rng.uniform(0.65, 0.9)
        inside = [j for j, role in enumerate(self.roles) if role == "inside"]
        self.ridge = inside[-2:] if len(inside) > 2 and rng.random() < 0.6 else None
        self.noise = 0.03 * (rng.random() < 0.2)
        away = [j for j in range(1, d) if self.roles[j] in ("inside", "idle") and centre[j] < 0.6]
        self.failing = int(rng.choice(away)) if away and rng.random() < 0.45 else None
        self.widths = 10.0 ** rng.integers(0, 4, d)
        self.widths[-3:] = 1 if self.is_mixture else self.widths[-3:]
        self.names, self.goals = list("abcdef"[:d]), ["y", "z"][: len(self.centres)]
        self.box = self.anywhere(20_000, rng)
        self.spread = self.truth(self.box).std(axis=0)
        self.rng = rng

    def anywhere(self, n, rng):
        U = rng.random((n, self.d))
        if self.is_mixture:
            U[:, -3:] = rng.dirichlet([1, 1, 1], n)
        return U

    def truth(self, U):
        gaps = U[:, None] - self.centres
        F = (self.weights * gaps**2).sum(axis=2)
        return F + (
            3 * (gaps[..., self.ridge[0]] - gaps[..., self.ridge[1]]) ** 2 if self.ridge else 0
        )

    def measure(self, x):
        u = np.array([x[name] for name in self.names]) / self.widths
        if self.failing is not None and u[self.failing] > 0.75:
            return dict.fromkeys(self.goals, np.nan)
        noise = self.noise * self.spread * self.rng.standard_normal(len(self.goals))
        return dict(zip(self.goals, 1 + self.truth(u[None])[0] + noise, strict=True))

    def problem(self, model=None):
        return NamedProblem(
            {name: Range(0, width) for name, width in zip(self.names, self.widths, strict=True)},
            dict.fromkeys(self.goals, Output("min", noisy=bool(self.noise))),
            model,
            rules=[" + ".join(self.names[-3:]) + " == 1"] if self.is_mixture else [],
        )

    def run(self):
        """Return the trials in their order: the variables, then the goals."""
        rows = []

        def model(x):
            rows.append([*x.values(), *(outputs := self.measure(x)).values()])
            return outputs

        if self.search == "random":
            for u in self.anywhere(self.n_trials, self.rng):
                model(dict(zip(self.names, u * self.widths, strict=True)))
        else:
            algorithm = SurrogateMOFAHL() if self.search == "surrogate" else AdaptiveMOFAHL(10)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                minimize(self.problem(model), algorithm, ("n_eval", self.n_trials), seed=self.seed)
        return np.array(rows)

    def best(self):
        """Return the true front."""
        U = np.linspace(*self.centres[[0, -1]], 500).clip(0, 1)
        if self.is_mixture:
            shares = np.linspace([0, 1, 0], [1, 0, 0], 2001)
            shares = np.vstack([shares, self.box[:, -3:]])
            U[:, -3:] = shares[
                (self.weights[-3:] * (shares - self.centres[0, -3:]) ** 2).sum(1).argmin()
            ]
        return self.truth(U)

    @property
    def conflicts(self):
        return bool(np.ptp(self.centres[:, 0]))

    def left_to_gain(self, U):
        """Return what the designs lack, as a multiple of what counts as converged.

        That is 5% of the hypervolume, or with one optimum 1% of the way from a typical design.
        """
        F, best = self.truth(U), self.best()
        low = best.min(axis=0)
        if not self.conflicts:
            return ((F - low) / (np.median(self.truth(self.box), axis=0) - low))[:, 0].min() / 0.01
        volumes = [
            moocore.hypervolume((f - low) / np.ptp(best, axis=0), ref=[1.1] * 2) for f in (F, best)
        ]
        return (1 - volumes[0] / volumes[1]) / 0.05

    def importances(self):
        """Return Sobol's total indices of the first goal."""
        A, B = self.box[:10_000], self.box[10_000:]
        y, mixed = (
            self.truth(A)[:, 0],
            (np.where(np.arange(self.d) == j, B, A) for j in range(self.d)),
        )
        return np.array([0.5 * np.mean((self.truth(U)[:, 0] - y) ** 2) / y.var() for U in mixed])
