"""What a user would do without a `NamedProblem`: translate it by hand, or declare it to Optuna."""

import warnings

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Choice, Integer, Real
from pymoo.optimize import minimize

from pymoo_mofahl import SurrogateMOFAHL


def as_mixture(problem, X):
    """Keep the largest shares, and scale them to sum to one. Other problems are left alone."""
    if problem.region is None or not problem.region.caps:
        return X
    ((_, most),), step = problem.region.caps, problem.variables[0].step
    X = (X + 1e-9) * (np.argsort(np.argsort(-X)) < most)
    X /= X.sum(axis=1, keepdims=True)
    return np.diff(np.round(X.cumsum(axis=1) / step), prepend=0) * step if step else X


class ByHand(Problem):
    """Logarithms and indices as the variables, signs flipped, and limits and rules as G."""

    def __init__(self, named):
        def declared(v):
            if v.kind == "choice":
                return Choice(options=list(range(len(v.options))))
            if v.kind == "real" or v.log:
                return Real(bounds=tuple(v.to_scale(np.array([v.lower, v.upper]))))
            return Integer(bounds=(0, int(v.count) - 1))

        variables = {v.name: declared(v) for v in named.variables}
        super().__init__(vars=variables, n_obj=named.n_obj, n_ieq_constr=named.n_ieq_constr)
        self.named, self.is_mixture = named, bool(named.region and named.region.caps)
        self.n_ieq_constr *= not self.is_mixture

    def codes(self, designs):
        columns = [
            v.from_scale(np.array([x[v.name] for x in designs], float))
            for v in self.named.variables
        ]
        return self.named.space.snap(np.column_stack(columns))

    def designs(self, X):
        columns = {v.name: v.to_scale(x) for v, x in zip(self.named.variables, X.T, strict=True)}
        whole = [name for name in columns if not isinstance(self.vars[name], Real)]
        return np.array(
            [
                {n: round(c[i]) if n in whole else c[i] for n, c in columns.items()}
                for i in range(len(X))
            ]
        )

    def _evaluate(self, designs, out, *args, **kwargs):
        found = self.named.evaluate(
            self.named.space.to_native(self.codes(designs)), return_as_dictionary=True
        )
        out.update(F=found["F"], **{"G": found["G"]} if self.n_ieq_constr else {})


class ByHandRepair(Repair):
    """Fixes idle variables, rescales a mixture, and pulls a forbidden design to the boundary."""

    def _do(self, problem, designs, **kwargs):
        X, region = as_mixture(problem.named, problem.codes(designs)), problem.named.region
        if region is not None and not problem.is_mixture and (broken := ~region.allows(X)).any():
            X[broken] = region.toward_anchors(X[broken])
        return problem.designs(X)


def by_hand(problem, evals, seed):
    minimize(ByHand(problem), SurrogateMOFAHL(repair=ByHandRepair()), ("n_eval", evals), seed=seed)


def suggested(trial, v):
    if v.kind == "choice":
        return v.options.index(trial.suggest_categorical(v.name, v.options))
    if v.levels:
        return v.levels[trial.suggest_int(v.name, 0, len(v.levels) - 1)]
    return trial.suggest_float(v.name, v.lower, v.upper, log=v.log, step=v.step)


def with_optuna(sampler, problem, evals, seed, **settings):
    """It gets scales, steps, order and conditions; rules as constraints; and a mixture's repair."""
    import optuna  # Only the benchmarks need it.

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    if problem.n_ieq_constr and not (problem.region and problem.region.caps):
        settings["constraints_func"] = lambda trial: trial.user_attrs["G"]
    sampler = getattr(optuna.samplers, sampler)(seed=seed, **settings)
    study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=sampler)
    in_order = sorted(enumerate(problem.variables), key=lambda pair: pair[1].when is not None)
    for _ in range(evals):
        trial, X = study.ask(), np.array([[v.middle for v in problem.variables]])
        for j, v in in_order:
            if not problem.description.idle(X)[0, j]:
                X[0, j] = suggested(trial, v)
        F, G = problem.evaluate(
            problem.space.to_native(as_mixture(problem, X)), return_values_of=["F", "G"]
        )
        trial.set_user_attr("G", G[0].tolist())
        study.tell(trial, F[0].tolist())


def gp_sampler(problem, evals, seed):
    from benchmarks.costly.faster_gp_sampler import shortened

    with shortened():
        with_optuna("GPSampler", problem, evals, seed, deterministic_objective=True)


def tpe_sampler(problem, evals, seed):
    with_optuna("TPESampler", problem, evals, seed, multivariate=True, group=True)
