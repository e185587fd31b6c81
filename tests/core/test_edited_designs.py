"""A model may edit the dictionary that it is given, as under pymoo's own algorithms."""

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Real

from pymoo_mofahl import MOFAHL, DurableEvaluator
from tests.models import ask_and_tell, assert_same, solve


class Edits(ElementwiseProblem):
    def __init__(self, edit):
        super().__init__(vars={"a": Real(bounds=(1, 9)), "f": Choice(options=[min, max])}, n_obj=2)
        self.edit = edit

    def _evaluate(self, x, out, *args, **kwargs):
        self.edit(x)
        out["F"] = [x["a"], 1 / x["a"]]


def clip(x):
    x.update(a=min(x["a"], 5), f=max)


def test_the_result_holds_the_design_that_was_scored(kind):
    res = solve(Edits(clip), kind(10), 40)
    assert [list(x.values()) for x in res.X] == [[a, max] for a in res.F[:, 0]]
    assert_same(res, ask_and_tell(Edits(clip), kind(10), 40))


@pytest.mark.parametrize("jobs", [1, 2])
def test_so_it_does_from_workers_and_from_the_journal(jobs, journal):
    for _ in range(2):
        res = solve(Edits(clip), MOFAHL(10), 20, evaluator=DurableEvaluator(journal, jobs=jobs))
        assert [list(x.values()) for x in res.X] == [[a, max] for a in res.F[:, 0]]


def test_an_edit_that_leaves_the_space_is_not_taken_up():
    res = solve(Edits(lambda x: x.update(a=1000 * x["a"])), MOFAHL(10), 40)
    np.testing.assert_array_equal([1000 * x["a"] for x in res.X], res.F[:, 0])


@pytest.mark.parametrize("declared", [{}, {"vtype": object}, {"xl": 0, "xu": 1}])
def test_arbitrary_objects_are_refused_in_plain_words(declared):
    words = np.array([["abc"], ["xyz"]], dtype=object)
    with pytest.raises(ValueError, match="arbitrary objects, such as strings or trees, cannot"):
        solve(ElementwiseProblem(n_var=1, n_obj=2, **declared), MOFAHL(2, sampling=words))
