"""The laws: what holds on every path. paths.py draws the algorithm, limit, start and problem."""

import json

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from pymoo_mofahl.description.description import describe
from tests.core.paths import EVALUATIONS, LIMITS, WORKING, Clock, logged, runs, scratch
from tests.models import assert_same, dominates

pytestmark = pytest.mark.usefixtures("hasty_surrogate")
STOPS = st.integers(1, 4)


def law(n_paths):
    """A path is short enough to read as it is, and shrinking one takes minutes."""
    return settings(max_examples=n_paths, phases=[Phase.generate], report_multiple_bugs=False)


@law(150)
@given(runs())
def test_a_result_is_feasible_unbeaten_and_has_the_models_values(run):
    with scratch() as folder:
        res, seen = run.by_minimize(folder), list(Clock.seen)
        values = np.array([run.rough.values(x) for x in seen]).reshape(
            -1, run.rough.n_obj + run.rough.n_constr
        )
        for variable, column in zip(
            describe(run.problem).variables, zip(*seen, strict=True), strict=False
        ):
            assert variable.options or all(variable.lower <= x <= variable.upper for x in column)
        is_usable = np.isfinite(values).all(axis=1) & (values[:, run.problem.n_obj :] <= 0).all(1)
        assert res.success == (is_usable.any() or bool(run.earlier and run.earlier.success))
        if res.success:
            X, F, G = res.opt.get("X", "F", "G")
            assert len(np.unique(F, axis=0)) == len(F) <= res.algorithm.pop_size
            assert np.isfinite(F).all()
            assert (G <= 0).all()
            assert not any(dominates(a, b) for a in F for b in F)
            np.testing.assert_array_equal(run.problem.evaluate(X, return_values_of=["F"]), F)


@law(100)
@given(runs())
def test_a_limit_is_kept_and_used(run):
    with scratch() as folder:
        res = run.by_minimize(folder)
    spent = {"n_eval": len(Clock.seen), "n_gen": res.algorithm.generation}
    assert spent["n_eval"] == res.algorithm.evaluator.n_eval
    assert all(spent[name] <= run.limits.get(name, np.inf) for name in spent)
    if run.limits.keys() <= spent.keys() and "ran out" not in res.message:
        assert run.limits.items() & spent.items()


@law(100)
@given(runs(), st.sampled_from(["by_ask_and_tell", "by_checkpoint"]), STOPS)
def test_every_route_gives_the_same_run_and_the_same_log(run, route, stop):
    with scratch() as folder:
        expected, log = run.by_minimize(folder), logged(folder)
    with scratch() as folder:
        assert_same(getattr(run, route)(folder, stop), expected)
        assert logged(folder) == log


@law(40)
@given(runs(LIMITS.filter(lambda limits: "time" not in limits), problems=WORKING), STOPS)
def test_a_journalled_run_is_the_same_after_an_interrupt(run, stop):
    """Not under a limit of time, which a journal's answers do not use up."""
    with scratch() as folder:
        expected = run.by_journal(folder)
    with scratch() as folder:
        assert_same(run.by_journal(folder, stop), expected)


@law(20)
@given(runs(EVALUATIONS, problems=WORKING))
def test_a_study_and_the_command_make_the_same_run(run):
    def designs(journal):
        lines = map(json.loads, journal.read_text(encoding="utf-8").splitlines())
        return [line["x"] for line in lines if "x" in line]

    with scratch() as folder:
        res = run.by_minimize(folder)
        expected = np.unique(res.opt.get("F"), axis=0).tolist() if res.success else []
        assert np.unique(run.front_by_study(folder / "study"), axis=0).tolist() == expected
    with scratch() as folder:
        run.by_journal(folder)
        assert designs(run.journal_by_command(folder)) == designs(folder / "j.jsonl")
