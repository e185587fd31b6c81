import numpy as np
import pytest
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.problems import get_problem

from pymoo_mofahl.problems import PAPER, WIDE, benchmark, cec2009, reference_front, synthetic
from pymoo_mofahl.support.arrays import normalised


@pytest.mark.parametrize("name", [*PAPER, *WIDE])
def test_no_feasible_point_beats_the_reference_front(name):
    problem = benchmark(name).problem
    front = reference_front(problem)
    if front is None:
        assert name in ("wfg3-3obj", "welded_beam", "carside")
        return
    X = np.random.default_rng(1).uniform(problem.xl, problem.xu, (3000, problem.n_var))
    F, G = problem.evaluate(X, return_values_of=["F", "G"])
    feasible = normalised(F[(G <= 0).all(axis=1)][:300], by=front)
    assert not (feasible[:, None] < normalised(front)[::10] - 1e-3).all(axis=2).any()


def optimal_points(problem, t):
    if isinstance(problem, cec2009.UF1):
        first = t if problem.n_obj == 2 else np.hstack([t, 61.8 * t % 1])
        first = first**5 if isinstance(problem, cec2009.UF7) else first
        return np.hstack([first, problem.optimum(first, np.arange(problem.n_obj, 31))])
    if isinstance(problem, synthetic.ShiftedZDT1):
        return np.hstack([t, np.tile(problem.shift, (len(t), 1))])
    if isinstance(problem, synthetic.RotatedEllipsoids):
        return problem.centres[0] + t * np.diff(problem.centres, axis=0)
    X = np.random.default_rng(1).random((len(t), problem.n_var))
    if type(problem).__name__.startswith("WFG"):
        return np.hstack([X[:, :2].repeat(2, axis=1), np.full((len(t), 20), 0.35)]) * problem.xu
    X[:, 2:] = 0.5 if type(problem).__name__ == "DTLZ5" else 0.0
    return X


@pytest.mark.parametrize(
    "name",
    [
        *(f"uf{number}" for number in range(1, 11)),
        "zdt1-shifted",
        "ellipsoids",
        "dtlz5",
        "dtlz6",
        "dtlz7",
        "wfg2",
        "wfg3",
        "wfg2-3obj",
        "wfg4-3obj",
    ],
)
def test_the_pareto_set_maps_onto_the_reference_front(name):
    problem = benchmark(name).problem
    front = reference_front(problem)
    F = normalised(
        problem.evaluate(optimal_points(problem, np.linspace(0, 1, 4000)[:, None])), by=front
    )
    front = normalised(front)[:: 1 + len(front) // 1000]
    assert IGDPlus(front)(F) < 0.01
    assert IGDPlus(F[::10])(front) < 0.01


def test_a_front_that_pymoo_would_download_counts_as_unknown():
    assert reference_front(get_problem("kursawe")) is None


def test_a_problem_file_may_import_its_neighbours_and_use_dataclasses(tmp_path):
    (tmp_path / "sizes_of_mine.py").write_text("N = 4")
    (tmp_path / "mine.py").write_text(
        "from __future__ import annotations\n"
        "from dataclasses import dataclass\n"
        "from pymoo.problems.multi import ZDT1\n"
        "from sizes_of_mine import N\n"
        "@dataclass\nclass Size:\n    n: int = N\n"
        "def make():\n    return ZDT1(Size().n)\n"
    )
    assert benchmark(f"{tmp_path}/mine.py:make").problem.n_var == 4


@pytest.mark.parametrize("number", range(1, 11))
def test_uf_is_as_in_pygmo(number):
    pygmo = pytest.importorskip("pygmo")
    ours, theirs = benchmark(f"uf{number}").problem, pygmo.problem(pygmo.cec2009(number, False, 30))
    X = np.random.default_rng(1).uniform(*theirs.get_bounds(), (50, 30))
    np.testing.assert_array_equal(ours.bounds(), theirs.get_bounds())
    np.testing.assert_allclose(ours.evaluate(X), list(map(theirs.fitness, X)))


def test_dtlz_has_the_variables_that_it_defines():
    names = ("dtlz1(n_obj=8)", "dtlz2(n_obj=15)", "dtlz7(n_obj=5)", "dtlz3(n_obj=2, n_var=5)")
    assert [benchmark(name).problem.n_var for name in names] == [12, 24, 24, 5]
