"""Everyone in a comparison searches the same designs, with the operators that suit them."""

import json

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core import mixed
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling

from pymoo_mofahl import MOFAHL, AdaptiveMOFAHL, NamedProblem, Output, Range
from pymoo_mofahl.cli import main
from pymoo_mofahl.problems import benchmark
from pymoo_mofahl.study import Study, sweep
from tests.models import solve

GENETIC = ["nsga2", "nsga3", "smsemoa", "spea2"]


class Weights(Problem):
    def __init__(self, xl=0, xu=1, **kwargs):
        super().__init__(n_var=12, n_obj=2, xl=xl, xu=xu, **kwargs)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.c_[X @ np.arange(12.0), -(X @ np.sqrt(np.arange(12.0)))]


class Parts(ElementwiseProblem):
    def __init__(self, length=None):
        variables = {"a": length or Real(bounds=(1, 2)), "n": Integer(bounds=(1, 9))}
        variables |= {"b": Binary(), "c": Choice(options=["x", "yy"])}
        super().__init__(vars=variables, n_obj=2)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x["a"] * x["n"] + x["b"], len(x["c"]) / x["a"] - x["n"]]


def designs(algorithms, problem):
    """Return all that each cell's algorithm evaluates."""
    for cell in Study(algorithms, [problem], 1, evals=100, pop_size=10).cells:
        seen = []
        problem.callback = lambda X, out, seen=seen: seen.extend(X)
        solve(problem, cell.algorithm, 100)
        assert len(seen) >= 100
        yield np.array(seen)


@pytest.mark.parametrize(("vtype", "xu"), [(bool, 1), (int, 7)])
def test_rivals_get_whole_numbers(vtype, xu):
    for X in designs([*GENETIC, "moead", NSGA2(10)], Weights(xu=xu, vtype=vtype)):
        assert set(X.ravel()) == set(range(xu + 1))


@pytest.mark.parametrize(
    ("says_so", "declared"),
    [
        ("mofa(permutation=True)", {}),
        ("nsga2(permutation=True)", {}),
        ("mofa", {"permutation": True}),
    ],
)
def test_an_ordering_is_one_for_everyone(says_so, declared):
    for X in designs([says_so, "smsemoa", "moead", "mofahl"], Weights(1, 12, **declared)):
        assert (np.sort(X) == np.arange(1, 13)).all()


def test_bits_and_mixed_variables_get_the_setup_of_pymoos_manual():
    repeats = {"eliminate_duplicates": mixed.MixedVariableDuplicateElimination()}
    mating = mixed.MixedVariableMating(**repeats)
    variation = {"crossover": TwoPointCrossover(), "mutation": BitflipMutation()}
    for problem, manuals in [
        (Weights(vtype=bool), NSGA2(10, sampling=BinaryRandomSampling(), **variation)),
        (Parts(), NSGA2(10, sampling=mixed.MixedVariableSampling(), mating=mating, **repeats)),
    ]:
        (cell,) = Study(["nsga2"], [problem], pop_size=10).cells
        np.testing.assert_array_equal(solve(problem, cell.algorithm).F, solve(problem, manuals).F)


def test_steps_in_a_plain_problem_are_kept():
    for X in designs(GENETIC, Parts(Range(1, 9, step=0.5))):
        assert all(x["a"] % 0.5 == 0 for x in X)


def test_the_bits_of_a_named_problem_are_flipped():
    bits = {f"b{i}": Binary() for i in range(30)}
    problem = NamedProblem(bits, {"y": Output("max")}, lambda x: {"y": sum(x.values())})
    (cell,) = Study(["nsga2"], [problem], pop_size=4).cells
    assert solve(problem, cell.algorithm, 400).F.min() == -30


def test_operators_that_the_user_chose_stay():
    mine = NSGA2(10, sampling=BinaryRandomSampling(), crossover=UX(), mutation=BitflipMutation())
    own, named = Study([mine, "smsemoa"], [Weights()]).cells
    assert own.algorithm is mine
    assert type(named.algorithm.mating.mutation) is BitflipMutation


@pytest.mark.parametrize("name", ["gde3", "cmopso"])
@pytest.mark.parametrize("problem", [Weights(vtype=bool), Weights(vtype=int), Parts(), "zdt5"])
def test_an_algorithm_for_real_numbers_is_refused(name, problem):
    with pytest.raises(ValueError, match="searches real numbers, and cannot search"):
        Study([name], [problem])


def test_a_run_that_had_real_numbers_for_bits_does_not_go_on(tmp_path, capsys):
    words = f"run zdt5 --algorithm nsga2 --pop-size 10 --jobs 1 --out {tmp_path.as_posix()}"
    assert main([*words.split(), "--evals", "20"]) == 0
    record = json.loads((tmp_path / "run.json").read_text())
    del record["encoding"]
    (tmp_path / "run.json").write_text(json.dumps(record))
    assert main([*words.split(), "--evals", "40"]) == 0
    assert "the earlier run had another encoding" in capsys.readouterr().out


def test_a_dynamic_problem_is_refused(tmp_path, capsys):
    with pytest.raises(ValueError, match="clock would stand still"):
        Study(["mofahl"], ["df1"])
    assert main(["run", "df1", "--out", str(tmp_path)]) == 2


@pytest.mark.parametrize("name", ["zdt1", "dtlz2"])
def test_adaptive_by_name_fits_its_budget(name, tmp_path):
    fronts = Study(["adaptive"], [name], 1, evals=300).run(tmp_path).fronts
    expected = solve(benchmark(name).problem, AdaptiveMOFAHL(), 300).F
    np.testing.assert_array_equal(fronts.filter(regex=r"f\d"), expected)
    assert not Study(["adaptive"], [name], pop_size=100).cells[0].algorithm.fits_budget


def test_the_default_size_can_be_swept(tmp_path):
    study = Study(sweep("adaptive", pop_size=[None, 20]), ["zdt1"], 1, evals=200)
    assert [cell.algorithm.fits_budget for cell in study.cells] == [True, False]
    assert [study.run(tmp_path).n_new for _ in range(2)] == [2, 0]
    assert "over swept pop" in (tmp_path / "report.md").read_text()


def test_no_size_is_shown_that_nobody_has():
    assert [cell.pop_size for cell in Study([MOFAHL(50), NSGA2(50)], ["dtlz1"]).cells] == [50, 50]


@pytest.mark.parametrize("name", ["rvea", "ctaea"])
def test_rivals_with_directions_use_the_whole_budget_and_their_seed(name):
    algorithm = Study([name], ["dtlz2"], 1, evals=280, pop_size=28).cells[0].algorithm
    first, second = (solve(benchmark("dtlz2").problem, algorithm, 280) for _ in range(2))
    assert (first.algorithm.evaluator.n_eval, first.F.tolist()) == (280, second.F.tolist())


def test_an_operator_that_would_break_an_ordering_is_refused():
    with pytest.raises(ValueError, match="UX cannot make permutations"):
        Study([NSGA2(10, crossover=UX())], [Weights(xu=11, permutation=True)], 1)
