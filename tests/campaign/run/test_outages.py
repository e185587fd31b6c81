"""An outage is not a bad design, and what others have worked out is kept too."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.evaluator import Evaluator
from pymoo.problems import get_problem

from pymoo_mofahl import (
    MOFAHL,
    AdaptiveMOFAHL,
    DurableEvaluator,
    RunWarning,
    SurrogateMOFAHL,
    read_evaluations,
)
from pymoo_mofahl.campaign.history import journal_format
from tests.campaign.history.test_journal import durably
from tests.campaign.simulators import Simulator, rows
from tests.models import Model, ask_and_tell, assert_same, bowls

quiet = pytest.mark.filterwarnings("ignore::pymoo_mofahl.RunWarning")


class Licensed(Simulator):
    """It fails from call number `lapse` on, until the file `back` exists."""

    def __init__(self, folder, lapse):
        super().__init__(folder)
        self.lapse = lapse

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        if len(self.calls) >= self.lapse and not (self.folder / "back").exists():
            raise OSError("no licence")


def states(journal):
    return [trial.state.value for trial in journal_format.read(journal).trials]


@pytest.mark.parametrize("lapse", [14, 59])
@pytest.mark.parametrize(
    ("build", "settings"),
    [
        (MOFAHL, {}),
        (NSGA2, {"retries": 1}),
        (AdaptiveMOFAHL, {"executor": ThreadPoolExecutor(3), "asynchronous": True}),
    ],
)
def test_an_outage_stops_the_run_and_costs_no_budget(build, settings, lapse, tmp_path, journal):
    problem = Licensed(tmp_path, lapse)
    for _ in range(2):
        with pytest.raises(RuntimeError, match=r"stopped working.*no licence"):
            durably(problem, build(10), journal, **settings)
        assert "failed" not in states(journal)
    assert len(problem.calls) < lapse + 30
    (tmp_path / "back").touch()
    durably(problem, build(10), journal, **settings)
    assert states(journal) == ["ok"] * 60


@quiet
def test_a_large_failing_region_does_not_stop_a_run(journal):
    start = np.vstack([np.linspace(0, 0.1, 20), np.linspace(0.5, 1, 60).reshape(3, 20)])
    problem = Model(lambda x: np.where(x > 0.2, np.nan, x) * [1, -1], n_var=1)
    durably(problem, MOFAHL(80, sampling=start.reshape(80, 1)), journal, 160)
    assert len(states(journal)) == 160
    assert states(journal).count("failed") >= 60
    assert len(problem.seen) <= 160 + 3


@quiet
def test_more_retries_later_apply_to_earlier_failures(tmp_path, journal):
    problem = Simulator(tmp_path, "raises")
    durably(problem, MOFAHL(10), journal, 30)
    n_failed, n_calls = states(journal).count("failed"), len(problem.calls)
    durably(problem, MOFAHL(10), journal, 30, retries=2)
    assert len(problem.calls) - n_calls - 1 == 2 * n_failed > 0
    assert len(states(journal)) == 30


def test_gradients_that_are_asked_for_come_back(journal):
    problem = Model(dF=lambda x: np.ones((len(x), 2, 3)))
    with DurableEvaluator(journal) as evaluator:
        pop = MOFAHL(3).setup(problem).ask()
        evaluator.eval(problem, pop, evaluate_values_of=["F", "dF"])
    assert pop.get("dF").shape == (3, 2, 3)


def test_told_results_are_journalled_and_not_asked_for_again(journal):
    expected = ask_and_tell(Model(), MOFAHL(10, evaluator=DurableEvaluator(journal)), 30)
    assert [row["outputs"]["f1"] for row in rows(journal)] == [
        bowls(np.array([row["x"]]))[0, 0] for row in rows(journal)
    ]
    again = ask_and_tell(problem := Model(), MOFAHL(10, evaluator=DurableEvaluator(journal)), 30)
    assert_same(again, expected)
    assert (problem.batches, len(rows(journal))) == ([], 30)


def test_an_algorithm_that_does_not_repeat_itself_is_named_before_it_pays(journal):
    durably(Model(), NSGA2(10), journal, 20)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(RunWarning, match="NSGA2 does not repeat"):
            durably(problem := Model(), NSGA2(10), journal, 20, seed=None)
    assert len(problem.seen) == 1


def test_earlier_data_enter_the_journal_free_and_come_back_without_being_given(journal):
    known = Evaluator().eval(Model(), MOFAHL(12, seed=5).setup(Model()).ask())
    expected = durably(Model(), AdaptiveMOFAHL(10, sampling=known), journal, 20)
    assert [row.get("free", False) for row in rows(journal)] == [True] * 12 + [False] * 20
    assert_same(durably(problem := Model(), AdaptiveMOFAHL(10), journal, 20), expected)
    assert len(problem.seen) == 1
    assert len(read_evaluations([journal, journal], Model())) == 32


def test_a_row_has_its_number_times_and_batch(journal):
    durably(Model(), MOFAHL(5), journal, 12)
    trials = journal_format.read(journal).trials
    assert [(t.number, t.batch) for t in trials] == [(i + 1, i // 5 + 1) for i in range(12)]
    assert all(a.started <= a.ended and a.started <= b.started for a, b in pairwise(trials))


def test_an_output_beyond_the_rows_limit_is_dropped_and_the_result_kept(journal, monkeypatch):
    monkeypatch.setattr("pymoo_mofahl.campaign.history.journal.LONGEST_ROW", 1000)
    with pytest.warns(RunWarning, match="'field' is not kept"):
        durably(Model(field=lambda x: np.ones((len(x), 500))), MOFAHL(5), journal, 5)
    assert list(rows(journal)[0]["outputs"]) == ["f1", "f2"]


def test_a_huge_start_is_refused_and_a_huge_timeout_is_not(journal):
    with pytest.raises(ValueError, match="n_initial must be at most 100,000"):
        SurrogateMOFAHL(n_initial=10**9)
    assert durably(get_problem("zdt1"), MOFAHL(3), journal, 3, timeout=1e10).success
