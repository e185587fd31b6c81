import numpy as np
import pytest
from pymoo.algorithms.hyperparameters import HyperparameterProblem
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.parameters import flatten, get_params, set_params
from pymoo.core.variable import Real
from pymoo.operators.mutation.gauss import GaussianMutation
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize

from pymoo_mofahl import MOFA, MOFAHL, Checkpoint
from tests.models import Model, assert_same, solve

OTHER = {"alpha": 0.05, "beta0": 0.5, "gamma": 3.0, "sigma": 0.05, "mu": 0.7}


@pytest.mark.parametrize(("name", "value"), OTHER.items())
def test_a_parameter_acts_the_same_however_it_is_set(name, value):
    expected, tuned = solve(Model(), MOFAHL(10, **{name: value})), MOFAHL(10)
    assert not np.array_equal(expected.F, solve(Model(), MOFAHL(10)).F)
    res = solve(Model(), MOFAHL(10), callback=lambda algorithm: setattr(algorithm, name, value))
    assert_same(res, expected)
    set_params(tuned, {"mutation" if name in ("sigma", "mu") else "learning": {name: value}})
    assert_same(solve(Model(), tuned), expected)
    assert (type(getattr(tuned, name)), getattr(tuned, name)) == (float, value)


@pytest.mark.parametrize(
    ("name", "value"), [("alpha", 2), ("mu", 0), ("gamma", np.inf), ("sigma", "1"), ("beta0", None)]
)
def test_a_bad_value_is_refused_and_changes_nothing(name, value):
    algorithm = MOFAHL()
    with pytest.raises(ValueError, match=f"{name} must be"):
        setattr(algorithm, name, value)
    assert getattr(algorithm, name) == getattr(MOFAHL(), name)


def test_a_bad_value_from_set_params_is_refused_before_any_evaluation():
    algorithm, problem = MOFAHL(), Model()
    set_params(algorithm, {"learning": {"alpha": -1.0}})
    with pytest.raises(ValueError, match="alpha must be"):
        solve(problem, algorithm)
    assert problem.batches == []


def test_another_operator_is_set_if_it_has_the_parameter_and_named_if_not():
    algorithm = MOFAHL(mutation=GaussianMutation())
    algorithm.sigma = 0.4
    assert algorithm.mutation.sigma.get() == algorithm.sigma == 0.4
    with pytest.raises(AttributeError, match="PM has none"):
        MOFAHL(mutation=PM()).mu = 0.5


def test_pymoos_tuner_searches_all_five_within_the_bounds_given():
    def performance(algorithm):
        tried.append([getattr(algorithm, name) for name in OTHER])
        return {"F": solve(Model(), algorithm, 10).F.min()}

    tried, algorithm = [], MOFAHL(5, gamma=Real(1.5, bounds=(1, 2)))
    minimize(
        HyperparameterProblem(algorithm, performance), MixedVariableGA(4), ("n_gen", 2), seed=1
    )
    assert (np.ptp(tried, axis=0) > 0).all()
    assert all(1 <= gamma <= 2 for _, _, gamma, _, _ in tried)
    assert set(flatten(get_params(MOFA()))) == {"alpha", "beta0", "gamma"}


class Decaying(MOFAHL):
    def move(self):
        self.alpha *= 0.8
        return super().move()


def test_a_checkpoint_goes_on_with_the_parameters_that_the_run_had_reached(tmp_path):
    path = tmp_path / "run.npz"
    solve(Model(), Decaying(10), 40, callback=Checkpoint(path))
    with pytest.raises(ValueError, match="alpha was"):
        Checkpoint.load(path, Model(), algorithm=Decaying(10, alpha=0.3))
    Checkpoint.resume(path, Model(), ("n_eval", 60), algorithm=Decaying(10))
    res = Checkpoint.resume(path, Model(), ("n_eval", 100), algorithm=Decaying(10))
    assert_same(res, solve(Model(), Decaying(10), 100))
