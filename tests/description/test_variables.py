"""Bounds, units and variable types."""

from collections import Counter

import numpy as np
import pytest
from pymoo.core.duplicate import ElementwiseDuplicateElimination
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Choice, Integer, Real
from pymoo.indicators.igd import IGD

from pymoo_mofahl import MOFAHL, LocalMutation
from tests.models import Mixed, Model, SumToOne, ask_and_tell, assert_same, bowls, solve


def test_a_fixed_variable_is_exact_and_changes_nothing_else(kind):
    fixed = Model(lambda x: bowls(x[:, [0, 2, 3]]), 4, xl=[0, 0.1, 0, 0], xu=[1, 0.1, 1, 1])
    res = solve(fixed, kind(20))
    assert (fixed.seen[:, 1] == 0.1).all()
    np.testing.assert_array_equal(res.F, solve(Model(), kind(20)).F)


@pytest.mark.parametrize("duplicates", [None, False])
def test_a_problem_with_only_fixed_variables_ends_after_one_generation(kind, duplicates):
    problem = Model(xl=0.5, xu=0.5)
    res = solve(problem, kind(10, eliminate_duplicates=duplicates))
    assert res.X.tolist() == [[0.5] * 3]
    assert len(problem.batches) == 1


@pytest.mark.parametrize(
    ("xl", "xu", "vtype", "named"),
    [
        (None, None, None, r"x\[0\]"),
        (0, [1, np.inf, 1], None, r"x\[1\]"),
        (np.array([0, 0, None]), 1, None, r"x\[2\]"),
        ([0, 2, 0], 1, None, r"x\[1\]"),
        ([0, -1e308, 0], [1, 1e308, 1], None, r"x\[1\]"),
        (np.zeros(2), 1, None, r"xl .* x\[2\]"),
        ([0, 0.2, 0], [1, 0.8, 1], int, r"x\[1\]"),
        (0, [1, 1, 1e18], int, r"x\[2\]"),
        (0, 1, str, "vtype"),
    ],
)
def test_unusable_bounds_are_refused_at_setup_by_name(kind, xl, xu, vtype, named):
    with pytest.raises(ValueError, match=named):
        kind().setup(Model(xl=xl, xu=xu, vtype=vtype))


@pytest.mark.parametrize("variable", [Real(), Integer(bounds=(3, 1)), Choice(options=[]), 7])
def test_an_unusable_declared_variable_is_refused_by_name(kind, variable):
    with pytest.raises(ValueError, match="'gap'"):
        kind().setup(Problem(vars={"ok": Real(bounds=(0, 1)), "gap": variable}, n_obj=2))


def test_units_do_not_change_the_quality(kind):
    xl, xu, units = np.array([0, -3e-7, 0.1]), np.array([1e6, 7e-7, 0.7]), np.array([1e-9, 1e9])
    igd = IGD(bowls(np.linspace([0.3] * 3, [0.8] * 3, 200)))
    plain, scaled = [], []
    for seed in range(3):
        problem = Model(lambda x: bowls((x - xl) / (xu - xl)) * units, xl=xl, xu=xu)
        scaled.append(igd(solve(problem, kind(20), 600, seed).F / units))
        plain.append(igd(solve(Model(), kind(20), 600, seed).F))
        assert ((xl <= problem.seen) & (problem.seen <= xu)).all()
    assert np.mean(scaled) < 1.3 * np.mean(plain)


def test_both_bounds_can_be_reached_exactly():
    problem = Model(lambda x: x * [1, -1], 2, xl=[0.1, -0.3], xu=[0.7, 0.6])
    assert solve(problem, MOFAHL(10), 500).X.tolist() == [[0.1, 0.6]]


@pytest.mark.parametrize(
    ("vtype", "xl", "xu"), [(int, -3.5, 9), (np.int32, 0, 9), (bool, None, None)]
)
def test_integers_and_booleans_arrive_typed_and_never_twice(kind, vtype, xl, xu):
    problem = Model(n_var=10, xl=xl, xu=xu, vtype=vtype)
    res = solve(problem, kind(20), 300)
    assert problem.seen.dtype == res.X.dtype == (bool if vtype is bool else int)
    assert len(np.unique(problem.seen, axis=0)) == 300
    assert problem.seen.min() == np.ceil(xl or 0)


def test_declared_variables_arrive_as_python_values(kind):
    problem = Mixed()
    res = solve(problem, kind(20))
    assert {tuple(map(type, x.values())) for x in problem.seen} == {(float, int, bool, str)}
    assert len({tuple(x.values()) for x in problem.seen}) == 200
    np.testing.assert_array_equal(problem.evaluate(res.X)[0], res.F)


def test_options_may_be_any_objects(kind):
    options = [None, [1, 2], np.arange(3), len, 1, True, "1", 1]

    class Picky(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            index = [option is x["thing"] for option in options].index(True)
            out["F"] = [index, -index]

    res = ask_and_tell(Picky(vars={"thing": Choice(options=options)}, n_obj=2), kind(10))
    assert sorted(res.F[:, 0]) == list(range(7))


def test_a_choice_has_no_order():
    problem = Problem(vars={"c": Choice(options=list("abcdefg"))}, n_obj=2)
    rng, start = np.random.default_rng(1), np.array([{"c": "a"}] * 10)
    mutation = LocalMutation()
    reached = Counter(
        x["c"] for _ in range(600) for x in mutation._do(problem, start, random_state=rng)
    )
    others = [reached[option] for option in "bcdefg"]
    assert max(others) < 1.35 * min(others)


@pytest.mark.parametrize("size", [5, 100])
@pytest.mark.parametrize("run", [solve, ask_and_tell])
def test_a_space_that_runs_out_ends_the_run(kind, size, run):
    problem = Model(xl=0, xu=3, vtype=int)
    res = run(problem, kind(size), 10_000)
    assert len(problem.seen) == len(np.unique(problem.seen, axis=0)) == 64
    assert res.success
    assert "ran out" in res.message


class Sorted(Repair):
    def _do(self, problem, X, **kwargs):
        return np.sort(X, axis=1)


def test_a_space_that_a_repair_shrinks_runs_out_too(kind):
    problem = Model(xl=0, xu=3, vtype=int)
    res = solve(problem, kind(8, repair=Sorted()), 10_000)
    assert len(problem.seen) == 20
    assert_same(res, ask_and_tell(problem, kind(8, repair=Sorted()), 10_000))


def test_duplicate_elimination_can_be_turned_off(kind):
    problem = Model(xl=0, xu=1, vtype=int)
    solve(problem, kind(10, eliminate_duplicates=False), 100)
    assert len(problem.seen) == 100


def test_a_users_own_idea_of_a_duplicate_is_applied(kind):
    class SameTenth(ElementwiseDuplicateElimination):
        def is_equal(self, a, b):
            return round(a.X[0], 1) == round(b.X[0], 1)

    problem = Model()
    solve(problem, kind(4, eliminate_duplicates=SameTenth()), 30)
    assert all(len(set(batch[:, 0].round(1))) == len(batch) for batch in problem.batches)


def test_repair_applies_to_everything_and_the_repaired_point_is_stored(kind):
    problem = Model(H=lambda x: x.sum(axis=1) - 1)
    res = solve(problem, kind(20, repair=SumToOne(), sampling=np.full((2, 3), 0.9)))
    repairable = problem.seen[problem.seen.any(axis=1)]
    np.testing.assert_allclose(repairable.sum(axis=1), 1)
    assert {x.tobytes() for x in res.pop.get("X")} <= {x.tobytes() for x in problem.seen}
    np.testing.assert_array_equal(bowls(res.X), res.F)


def test_a_repair_cannot_take_a_point_out_of_bounds(kind):
    class Overshoot(Repair):
        def _do(self, problem, X, **kwargs):
            return np.where(X[:, :1] < 0.2, np.nan, 3 * X)

    problem = Model()
    solve(problem, kind(10, repair=Overshoot()), 50)
    assert ((problem.seen >= 0) & (problem.seen <= 1)).all()


def test_a_problem_that_writes_into_its_input_harms_nothing(kind):
    def scribbling(x):
        F = bowls(x)
        x[:] = 7
        return F

    assert_same(solve(Model(scribbling), kind(10)), solve(Model(), kind(10)))
