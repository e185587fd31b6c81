"""What holds for every algorithm, over any bounds, types, sizes and patterns of failure."""

import warnings

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_mofahl import RunWarning
from tests.models import ask_and_tell, assert_same, dominates, solve


def bounds(ends):
    return st.tuples(ends, ends).map(lambda pair: tuple(sorted(pair)))


VARIABLES = st.one_of(
    bounds(st.floats(-1e300, 1e300)).map(lambda b: Real(bounds=b)),
    bounds(st.sampled_from([0.0, 0.1, 0.3, 1.0])).map(lambda b: Real(bounds=b)),
    bounds(st.integers(-3, 3) | st.integers(-(2**49), 2**49)).map(lambda b: Integer(bounds=b)),
    st.builds(Binary),
    st.integers(1, 4).map(lambda n: Choice(options=list("abcd"[:n]))),
)


class Rough(ElementwiseProblem):
    """Its outputs are a hash of the input, so it has ties, failures and no structure at all."""

    def __init__(self, variables, n_obj, n_constr, scale, failing, poison):
        super().__init__(vars=dict(enumerate(variables)), n_obj=n_obj, n_ieq_constr=n_constr)
        self.scale, self.failing, self.poison, self.seen = scale, failing, poison, []

    def _evaluate(self, x, out, *args, **kwargs):
        self.seen.append(dict(x))
        rng = np.random.default_rng(
            list(repr([v if isinstance(v, str) else v + 0 for v in x.values()]).encode())
        )
        values = self.scale * rng.uniform(-1, 1, self.n_obj + self.n_constr).round(1)
        if rng.random() < self.failing:
            values[rng.integers(len(values))] = self.poison
        out["F"], out["G"] = values[: self.n_obj], values[self.n_obj :]


PROBLEMS = st.builds(
    Rough,
    st.lists(VARIABLES, min_size=1, max_size=4),
    st.integers(1, 4),
    st.sampled_from([0, 1, 9]),
    st.sampled_from([1.0, 1e-300, 1.7e308]),
    st.sampled_from([0.0, 0.3, 0.95]),
    st.sampled_from([np.nan, np.inf, -np.inf]),
)


@given(PROBLEMS, st.integers(1, 12), st.integers(1, 70), st.integers(0, 99))
def test_every_run_keeps_the_invariants(kind, problem, size, evals, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RunWarning)
        res = solve(problem, kind(size), evals, seed)
        seen = list(problem.seen)
        assert_same(res, ask_and_tell(problem, kind(size), evals, seed))
    assert len(seen) == evals or (len(seen) < evals and "ran out" in res.message)
    for name, variable in problem.vars.items():
        if isinstance(variable, Real | Integer):
            assert all(variable.lb <= x[name] <= variable.ub for x in seen)
    F, G = problem.evaluate(np.array(seen), return_values_of=["F", "G"])
    usable = np.isfinite(F).all(axis=1) & np.isfinite(G).all(axis=1) & (G <= 0).all(axis=1)
    assert res.success == usable.any()
    if res.success:
        X, F, G = res.opt.get("X", "F", "G")
        assert len(np.unique(F, axis=0)) == len(F) <= size
        assert np.isfinite(F).all()
        assert (G <= 0).all()
        assert not any(dominates(a, b) for a in F for b in F)
        np.testing.assert_array_equal(problem.evaluate(X, return_values_of=["F"]), F)
