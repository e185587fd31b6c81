"""One small case of each kind of hard problem. The recorded study has the comparisons."""

import numpy as np
import pytest
from pymoo.problems import get_problem

from pymoo_mofahl import AdaptiveMOFAHL, SurrogateMOFAHL
from pymoo_mofahl.algorithms.adaptive.archives import infeasible_among, infeasible_counts
from pymoo_mofahl.algorithms.adaptive.operator_selection import pace_for
from pymoo_mofahl.problems.synthetic import ShiftedZDT1
from tests.models import Mixed, Model, solve, swarm_of


def test_thirteen_objectives_converge():
    res = solve(get_problem("dtlz2", n_var=22, n_obj=13), AdaptiveMOFAHL(), 10_000)
    assert np.median(np.linalg.norm(res.F, axis=1)) < 1.1


def test_a_round_trip_finds_the_circle():
    def length(x):
        stops = np.exp(2j * np.pi * x / 20)
        return np.abs(stops - np.roll(stops, 1, axis=1)).sum(axis=1)

    res = solve(Model(length, 20, 1, xu=19, vtype=int), AdaptiveMOFAHL(20, permutation=True), 3000)
    assert res.F[0] == pytest.approx(40 * np.sin(np.pi / 20))


@pytest.mark.parametrize(
    "H",
    [lambda x: x.sum(1) - 1, lambda x: (x**2).sum(1) - 0.5, lambda x: x[:, 0] * x[:, 1] - 0.2],
    ids=["sum", "sphere", "product"],
)
@pytest.mark.parametrize(("build", "evals"), [(AdaptiveMOFAHL, 600), (SurrogateMOFAHL, 60)])
def test_most_designs_meet_an_equality_at_no_extra_call(H, build, evals):
    solve(problem := Model(H=H), build(30), evals)
    assert len(problem.seen) == evals
    assert (np.abs(H(problem.seen[evals // 2 :])) <= 1e-4).mean() > 0.7


def test_real_variables_make_up_for_the_rounding_of_an_equality():
    class Tied(Mixed):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            out["H"] = [x["length"] + 2.5 * x["ribs"] - 31.3]

    assert len(solve(Tied(n_eq_constr=1), AdaptiveMOFAHL(20), 300).F) > 3


def test_hundreds_of_variables_keep_their_variety():
    res = solve(ShiftedZDT1(500), AdaptiveMOFAHL(), 15_000)
    assert res.F[res.F[:, 0].argmin(), 1] < 1.85


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # pymoo's MW11 gives NaN at a bound.
def test_the_piece_behind_an_infeasible_band_is_found():
    ends = [
        solve(get_problem("mw11"), AdaptiveMOFAHL(), 10_000, s).F[:, 1].min() for s in (1, 2, 3)
    ]
    assert np.median(ends) < 0.5  # The near pieces end above 1.


@pytest.mark.parametrize(("bold", "expected"), [(0, [1, 3]), (2, [1, 2, 3])])
def test_a_scout_is_the_least_infeasible_of_its_direction_or_the_best(bold, expected):
    F, cv = [[0, 0.9], [0, 0.91], [0.9, 0], [0.6, 0.6], [0, 0]], [2, 1, 3, 0.1, np.inf]
    rng = np.random.default_rng(1)
    scouts = infeasible_among(swarm_of(F, cv=cv), swarm_of([[0.5, 0.5]]), 5, bold, rng)
    assert sorted(scouts.cv) == expected


@pytest.mark.parametrize(
    ("n_var", "n_limits", "expected"), [(10, 30, (15, 40)), (300, 2, (15, 0)), (200, 30, (0, 0))]
)
def test_among_many_variables_only_cautious_scouts_stay_and_only_under_few_limits(
    n_var, n_limits, expected
):
    assert infeasible_counts(100, pace_for(n_var), n_limits) == expected
