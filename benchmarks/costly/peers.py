"""The peers of `SurrogateMOFAHL`. Each spends `evals` evaluations on `problem`."""

import warnings

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core import mixed
from pymoo.core.evaluator import Evaluator
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize

PENALTY = 1e12


def nsga2(problem, evals, seed):
    """pymoo's defaults. It cannot rank NaN, so a failure gets a penalty."""

    def penalise(pop):
        pop.set("F", np.nan_to_num(pop.get("F"), nan=PENALTY, posinf=PENALTY))

    options = {}
    if hasattr(problem, "vars"):
        unique = mixed.MixedVariableDuplicateElimination()
        options = {
            "sampling": mixed.MixedVariableSampling(),
            "mating": mixed.MixedVariableMating(eliminate_duplicates=unique),
            "eliminate_duplicates": unique,
        }
    evaluator = Evaluator(callback=penalise)
    minimize(problem, NSGA2(**options), ("n_eval", evals), seed=seed, evaluator=evaluator)


def suggest(trial, name, variable):
    if isinstance(variable, Choice | Binary):
        return trial.suggest_categorical(name, getattr(variable, "options", [False, True]))
    kind = trial.suggest_int if isinstance(variable, Integer) else trial.suggest_float
    return kind(name, *variable.bounds)


def with_optuna(sampler, problem, evals, seed, **settings):
    """A failure gets the worst values so far, so that the sampler learns to avoid it."""
    import optuna  # Only this benchmark needs it.

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    if problem.n_ieq_constr:
        settings["constraints_func"] = lambda trial: trial.user_attrs["G"]
    study = optuna.create_study(
        directions=["minimize"] * problem.n_obj,
        sampler=getattr(optuna.samplers, sampler)(seed=seed, **settings),
    )
    is_named, known = hasattr(problem, "vars"), []
    ranges = zip(problem.xl, problem.xu, strict=True)
    variables = (
        problem.vars if is_named else {f"x{i}": Real(bounds=b) for i, b in enumerate(ranges)}
    )
    for _ in range(evals):
        trial = study.ask()
        x = {name: suggest(trial, name, variable) for name, variable in variables.items()}
        X = np.array([x if is_named else list(x.values())])
        values = np.hstack(problem.evaluate(X, return_values_of=["F", "G"]))[0]
        if np.isfinite(values).all():
            known.append(values)
        elif known:
            values = np.max(known, axis=0)
        else:
            study.tell(trial, state=optuna.trial.TrialState.FAIL)
            continue
        trial.set_user_attr("G", values[problem.n_obj :].tolist())
        study.tell(trial, values[: problem.n_obj].tolist())


def stock_gp_sampler(problem, evals, seed):
    is_exact = not type(problem).__name__.startswith("Noisy")
    with_optuna("GPSampler", problem, evals, seed, deterministic_objective=is_exact)


def gp_sampler(problem, evals, seed):
    from benchmarks.costly.faster_gp_sampler import shortened

    with shortened():
        stock_gp_sampler(problem, evals, seed)


def tpe_sampler(problem, evals, seed):
    with_optuna("TPESampler", problem, evals, seed)


def qlognehvi(problem, evals, seed):
    from benchmarks.costly import botorch_peer

    botorch_peer.qlognehvi(problem, evals, seed)
