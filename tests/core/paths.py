"""The paths that a run can take: its algorithm, limit, start, problem and route."""

import csv
import pickle
import time
import warnings
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
from hypothesis import strategies as st
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.sampling import Sampling
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultMultiObjectiveTermination

from pymoo_mofahl import (
    MOFAHL,
    AdaptiveMOFAHL,
    Checkpoint,
    ConvergenceLog,
    DurableEvaluator,
    NamedProblem,
    Output,
    RunWarning,
    SurrogateMOFAHL,
)
from pymoo_mofahl.cli import main
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.study import Study
from tests.models import ALGORITHMS


class Clock:
    """Stands still, but for one second in each evaluation."""

    now = 0.0
    seen = ()
    """The designs that were evaluated."""


@contextmanager
def scratch():
    """Give a folder, and a clock that starts anew."""
    Clock.now, Clock.seen = 1e9, []
    with (
        TemporaryDirectory() as folder,
        patch.object(time, "time", lambda: Clock.now),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", RunWarning)
        yield Path(folder)


# Problems.


@dataclass(frozen=True)
class Rough:
    """Its outputs are a hash of the input, so it has ties, failures and no structure at all."""

    n_obj: int
    n_constr: int
    scale: float
    failing: float
    poison: float

    def values(self, design):
        Clock.now += 1
        Clock.seen.append(design)
        words = repr([v if isinstance(v, str) else float(v) + 0 for v in design])
        rng = np.random.default_rng(list(words.encode()))
        # Sums of tenths, so that some ties hold only but for rounding.
        tenths = rng.uniform(0, 0.5, (2, self.n_obj + self.n_constr)).round(1).sum(axis=0)
        values = self.scale * np.where(np.arange(len(tenths)) < self.n_obj, tenths, tenths - 0.75)
        if rng.random() < self.failing:
            values[rng.integers(len(values))] = self.poison
        return values

    def __call__(self, x):
        return {f"y{i}": y for i, y in enumerate(self.values(list(x.values())))}


class Plain(ElementwiseProblem):
    def __init__(self, rough, **variables):
        super().__init__(n_obj=rough.n_obj, n_ieq_constr=rough.n_constr, **variables)
        self.rough = rough

    def _evaluate(self, x, out, *args, **kwargs):
        values = self.rough.values(list(x.values() if isinstance(x, dict) else x))
        out["F"], out["G"] = values[: self.n_obj], values[self.n_obj :]


def named(rough, variables):
    outputs = [Output("min")] * rough.n_obj + [Output(at_most=0)] * rough.n_constr
    return NamedProblem(variables, {f"y{i}": output for i, output in enumerate(outputs)}, rough)


def bounds(ends):
    return st.tuples(ends, ends).map(lambda pair: tuple(sorted(pair)))


VARIABLES = st.lists(
    st.one_of(
        bounds(st.floats(-1e300, 1e300)).map(lambda b: Real(bounds=b)),
        bounds(st.sampled_from([0.0, 0.1, 0.3, 1.0])).map(lambda b: Real(bounds=b)),
        bounds(st.integers(-3, 3) | st.integers(-(2**49), 2**49)).map(lambda b: Integer(bounds=b)),
        st.builds(Binary),
        st.integers(1, 4).map(lambda n: Choice(options=list("abcd"[:n]))),
    ),
    min_size=1,
    max_size=4,
).map(lambda variables: {f"v{i}": variable for i, variable in enumerate(variables)})

MODELS = st.builds(
    Rough,
    st.sampled_from([2, 1, 3, 4]),
    st.sampled_from([0, 1, 9]),
    st.sampled_from([1.0, 1e-300, 1.7e308]),
    st.sampled_from([0.0, 0.3, 0.95]),
    st.sampled_from([np.nan, np.inf, -np.inf]),
)
VECTORS = st.sampled_from(
    [
        {"n_var": 3, "xl": -2.0, "xu": 5.0},
        {"n_var": 3, "xl": 0, "xu": 5, "vtype": int},
        {"n_var": 7, "xl": 0, "xu": 1, "vtype": bool},
        {"n_var": 5, "xl": 0, "xu": 4, "vtype": int, "permutation": True},
    ]
)
PROBLEMS = st.one_of(
    st.builds(lambda rough, shape: Plain(rough, **shape), MODELS, VECTORS),
    st.builds(Plain, MODELS, vars=VARIABLES),
    st.builds(named, MODELS, VARIABLES),
)
REAL = st.builds(Plain, MODELS, n_var=st.just(3), xl=st.just(0.0), xu=st.just(1.0))
DISCRETE = st.builds(
    Plain, MODELS, n_var=st.just(3), xl=st.just(0), xu=st.just(5), vtype=st.just(int)
)


class Smooth(Rough):
    """Its front is dense, so that a result is full."""

    def values(self, design):
        super().values(design)
        return ((np.array(design) - np.eye(self.n_obj, 4)) ** 2).sum(axis=1)


SMOOTH = st.integers(2, 4).map(lambda n: Plain(Smooth(n, 0, 1, 0, 0), n_var=4, xl=0.0, xu=0.5))


class Filed:
    """Two bowls, each with a floor that lies in a file."""

    n_obj, n_constr = 2, 0

    def __init__(self, path):
        self.path = path

    def values(self, design):
        return np.maximum(((np.array(design) - np.eye(2, 4)) ** 2).sum(axis=1), np.load(self.path))


WAVERING = {
    "rounding near 0": lambda y, last, rng: y * [1, 0] + [0, 1e-17] * rng.random(2) + [0, y[1] > 1],
    "a solver": lambda y, last, rng: y + 2e-5 * np.sign(last - y),
    "a count": lambda y, last, rng: rng.binomial(30, 0.9 + y / 20) / 30,
    "noise": lambda y, last, rng: y * rng.normal(1, 0.05, 2),
}


class Wavering:
    """Two bowls that never give quite the same values again."""

    n_obj, n_constr = 2, 0

    def __init__(self, kind, seed):
        self.kind, self.rng, self.last = kind, np.random.default_rng(seed), 0

    def values(self, design):
        y = ((np.array(design) - np.eye(2, 4)) ** 2).sum(axis=1)
        self.last = WAVERING[self.kind](y, self.last, self.rng)
        return self.last


def rough_of(problem):
    return getattr(problem, "rough", None) or problem.model


WORKING = PROBLEMS.filter(lambda problem: rough_of(problem).failing < 0.5)
"""A run with a journal ends if its first ten designs all fail."""


# Algorithms, limits and starts.


class Cooling(MOFAHL):
    """A subclass with state of its own."""

    def __init__(self, pop_size, **kwargs):
        super().__init__(pop_size, **kwargs)
        self.steps = {"size": np.array([0.2]), "rule": np.sin}

    def move(self):
        self.steps["size"] = self.steps["rule"](0.9 * self.steps["size"])
        return super().move() + self.steps["size"]


SIZED = st.tuples(st.sampled_from([*ALGORITHMS, Cooling]), st.integers(1, 12))
UNSIZED = st.sampled_from([(AdaptiveMOFAHL, None), (SurrogateMOFAHL, None)])
ROOMY = st.tuples(st.sampled_from(ALGORITHMS), st.just(20)) | UNSIZED
"""Large enough for the result that a run may start from."""
SIZES = {
    "n_eval": st.integers(1, 70),
    "n_gen": st.integers(1, 6),
    "time": st.integers(1, 70),
    "period": st.integers(1, 3),
}
EVALUATIONS = st.fixed_dictionaries({"n_eval": SIZES["n_eval"]})
LIMITS = st.lists(st.sampled_from(list(SIZES)), min_size=1, max_size=2, unique=True).flatmap(
    lambda names: st.fixed_dictionaries({name: SIZES[name] for name in names})
)
STARTS = st.sampled_from([None, "sampling", "points", "result"])


def drawn(problem, n, rng):
    space = SearchSpace(problem, "permutation" if problem.data.get("permutation") else "declared")
    return space.to_native(space.decode(rng.random((n, len(space.free)))))


class Uniform(Sampling):
    def _do(self, problem, n, *args, random_state, **kwargs):
        return drawn(problem, n, random_state)


@dataclass
class Run:
    """All that decides a run, but its route."""

    kind: tuple
    problem: object
    limits: dict
    start: str | None
    seed: int
    earlier: object = field(default=None, repr=False)
    """The result that it starts from."""

    @property
    def rough(self):
        return rough_of(self.problem)

    def algorithm(self):
        sampling = Uniform() if self.start == "sampling" else None
        if self.start == "points":
            sampling = drawn(self.problem, 1 + self.seed % 15, np.random.default_rng(self.seed))
        if self.start == "result":
            self.earlier = minimize(self.problem, MOFAHL(20), ("n_eval", 40), seed=self.seed)
            sampling, Clock.seen = self.earlier.opt, []
        kind, size = self.kind
        return kind(**({"pop_size": size} if size else {}), sampling=sampling)

    def termination(self):
        parts = [
            DefaultMultiObjectiveTermination(period=size, n_skip=0, n_max_gen=6)
            if name == "period"
            else get_termination(name, size)
            for name, size in self.limits.items()
        ]
        return parts[0] if len(parts) == 1 else TerminationCollection(*parts)

    # Routes. Each gets a folder, and the generation at which it is interrupted, if it can be.

    def by_minimize(self, folder, stop=None, **options):
        options.setdefault("callback", ConvergenceLog(path=folder / "log.csv"))
        return minimize(
            self.problem, self.algorithm(), self.termination(), seed=self.seed, **options
        )

    def by_ask_and_tell(self, folder, stop=None):
        algorithm, log = self.algorithm(), ConvergenceLog(path=folder / "log.csv")
        algorithm.setup(self.problem, termination=self.termination(), seed=self.seed, callback=log)
        while algorithm.has_next():
            pop = algorithm.ask()
            with np.errstate(over="ignore"):  # pymoo adds up the largest violations.
                Evaluator().eval(self.problem, pop)
            algorithm.tell(infills=pop)
        return algorithm.result()

    def by_checkpoint(self, folder, stop):
        path, log = folder / "run.npz", ConvergenceLog(path=folder / "log.csv")
        saving = Checkpoint(path, every=min(stop, 2), callback=log)
        with suppress(KeyboardInterrupt):
            return self.by_minimize(folder, callback=interrupting(saving, stop))
        log = ConvergenceLog(path=folder / "log.csv")
        Clock.now += 1000  # The time in between does not count.
        return Checkpoint.resume(path, self.problem, algorithm=self.algorithm(), callback=log)

    def by_journal(self, folder, stop=None):
        for generation in (stop, None):
            callback = interrupting(ConvergenceLog(path=folder / "log.csv"), generation)
            with suppress(KeyboardInterrupt), DurableEvaluator(folder / "j.jsonl") as evaluator:
                return self.by_minimize(folder, callback=callback, evaluator=evaluator)

    def front_by_study(self, folder):
        study = Study([self.algorithm()], [self.problem], [self.seed], evals=self.limits["n_eval"])
        with patch("pymoo_mofahl.study.plan.report"):
            fronts = study.run(folder, progress=False).fronts
        return fronts.filter(regex=r"^f\d").dropna().to_numpy()

    def journal_by_command(self, folder):
        (folder / "run.pickle").write_bytes(pickle.dumps((self.problem, self.algorithm())))
        (file := folder / "drawn.py").write_text(
            "import pathlib, pickle\n"
            "saved = pickle.loads(pathlib.Path(__file__).with_name('run.pickle').read_bytes())\n"
            "problem, algorithm = (lambda: saved[0]), (lambda pop_size, n_obj: saved[1])\n"
        )
        words = ["run", f"{file}:problem", "--algorithm", f"{file}:algorithm", "--out", str(folder)]
        with patch("pymoo_mofahl.cli.run_command.RunOutputs.write_result"):
            main([*words, "--evals", str(self.limits["n_eval"]), "--seed", str(self.seed)])
        return folder / "journal.jsonl"


def runs(limits=LIMITS, starts=STARTS, kinds=SIZED | UNSIZED, problems=PROBLEMS):
    paths = st.builds(Run, kinds, problems, limits, starts, st.integers(0, 99))
    # pymoo's own tolerances overflow on the largest numbers.
    return paths.filter(lambda run: "period" not in run.limits or run.rough.scale < 1e300)


def interrupting(callback, generation):
    def call(algorithm):
        callback(algorithm)
        if algorithm.n_gen == generation and algorithm.has_next():
            raise KeyboardInterrupt

    return call


def logged(folder):
    """Return the rows of a route's log, without the times."""
    with (folder / "log.csv").open(encoding="utf-8") as file:
        return [row | {"seconds": None} for row in csv.DictReader(file)]
