"""How often the truth lies within the stated errors, from few trials to many."""

import warnings

import numpy as np
import pandas as pd
from pymoo.optimize import minimize

from benchmarks.recorded import results
from pymoo_mofahl import (
    AdaptiveMOFAHL,
    NamedProblem,
    Output,
    Range,
    SurrogateMOFAHL,
    predict,
    suggest,
)
from pymoo_mofahl.campaign.report.sources import open_source
from pymoo_mofahl.campaign.report.standing import Standing
from pymoo_mofahl.study.tables import Table

# Each takes the offsets from a goal's own centre.
TUNING = [
    lambda D: (D**2).sum(1),
    lambda D: (D**2 * np.geomspace(1, 0.1, D.shape[1])).sum(1) + 0.05 * np.sin(7 * D[:, 0]),
    lambda D: -np.cos(3 * D).mean(1) + 0.5 * D[:, 0] * D[:, 1],
]
REPORTED = [
    lambda D: 1 - np.exp(-2 * (D**2).sum(1)),
    lambda D: np.sqrt(0.05 + (D**2).sum(1)),
    lambda D: (np.exp(1.5 * D) - 1.5 * D).sum(1),
    lambda D: (D.cumsum(1) ** 2).sum(1) + 0.3 * np.tanh(4 * D[:, -1]),
]
SIZES = (10, 15, 20, 25) * 3 + (40, 80, 200)
NOISES = (0.02, 0.15, 0.5)
"""As shares of an output's standard deviation over the whole box."""
SEEDS = range(1000, 1135)
USES = ("result", "predict", "suggest")


class NoisyCase:
    def __init__(self, seed):
        self.seed, self.rng = seed, np.random.default_rng(seed)
        self.n_trials, self.noise = SIZES[seed % len(SIZES)], NOISES[seed // len(SIZES) % 3]
        self.function = self.rng.choice(REPORTED if seed in SEEDS else TUNING)
        self.names = list("abcde"[: self.rng.integers(2, 6)])
        self.centres = self.rng.uniform(0.15, 0.85, (2, len(self.names)))
        self.box = self.rng.random((500, len(self.names)))
        self.deviation = self.noise * self.truth(self.box).std(axis=0)

    def truth(self, X):
        return np.column_stack([self.function(X - centre) for centre in self.centres])

    def problem(self, model=None):
        outputs = dict.fromkeys("yz", Output("min", noisy=True))
        return NamedProblem(dict.fromkeys(self.names, Range(0, 1)), outputs, model)

    def run(self):
        rows = []

        def model(x):
            y = self.rng.normal(self.truth(np.array([[*x.values()]]))[0], self.deviation)
            rows.append([*x.values(), *y])
            return dict(zip("yz", y, strict=True))

        algorithm = SurrogateMOFAHL() if self.n_trials < 100 else AdaptiveMOFAHL(10)
        warnings.simplefilter("ignore")
        minimize(self.problem(model), algorithm, ("n_eval", self.n_trials), seed=self.seed)
        return np.array(rows)

    def misses(self, trials, uses=USES):
        """Return for each use how many of its errors each value lies from the truth."""
        warnings.simplefilter("ignore")
        table, problem = pd.DataFrame(trials, columns=[*self.names, *"yz"]), self.problem()
        standing = Standing(open_source(table, problem).history)
        values, errors, _ = np.dstack([standing.fits[name][:, standing.front] for name in "yz"])
        found = {"result": (values - self.truth(standing.swarm.X[standing.front])) / errors}
        if len(uses) > 1:
            suggested = pd.DataFrame(suggest(problem, table, 4, seed=1)).to_numpy()
            X = np.vstack([suggested, self.box[:20]])
            said = pd.DataFrame(predict(problem, table, pd.DataFrame(X, columns=self.names)))
            off = (said.filter(like="predicted") - self.truth(X)) / said.filter(
                like="error"
            ).to_numpy()
            found |= {"suggest": off.to_numpy()[:4], "predict": off.to_numpy()[4:]}
        return found


def solve(algorithm, problem, seed):
    case = NoisyCase(seed)
    misses = case.misses(case.run())
    shares = {f"{use} {k}": np.mean(np.abs(z) <= k) for use, z in misses.items() for k in (1, 2)}
    return {"trials": case.n_trials, "noise": case.noise, **shares}


def table() -> Table:
    runs = results("report-claims").query("problem == 'noisy'")
    sizes = pd.cut(runs["trials"], [0, 15, 29, 200], labels=["10 or 15", "20 or 25", "40 to 200"])
    groups = [(f"{size} trials", part) for size, part in runs.groupby(sizes, observed=True)]
    groups += [(f"noise of {noise:.0%}", part) for noise, part in runs.groupby("noise")]
    rows = [["", "runs", "a result's designs", "predictions", "suggestions"]]
    for label, part in groups:
        cells = (f"{part[f'{use} 1'].mean():.0%}, {part[f'{use} 2'].mean():.0%}" for use in USES)
        rows.append([label, str(len(part)), *cells])
    return Table(rows)
