import itertools

import moocore
import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy.spatial.distance import cdist, pdist

from pymoo_mofahl import AdaptiveMOFAHL, DurableEvaluator, RunWarning, SurrogateMOFAHL
from pymoo_mofahl.algorithms.surrogate.sources import Record, blends
from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.surrogate import gaussian_process
from pymoo_mofahl.surrogate.flight import between_neighbours
from pymoo_mofahl.surrogate.observations import penalised
from pymoo_mofahl.surrogate.output_model import OutputModel, warps_for
from pymoo_mofahl.surrogate.problem_model import Forecast, ProblemModel
from pymoo_mofahl.surrogate.search import Surrogate
from pymoo_mofahl.surrogate.targets import chances, targets_ahead
from tests.models import Mixed, Model, assert_same, bowls, solve, swarm_of

pytestmark = pytest.mark.in_full

TRUE_VOLUME = moocore.hypervolume(bowls(np.linspace([0.3] * 3, [0.8] * 3, 500)), ref=[0.8, 0.8])


def volume(X):
    return moocore.hypervolume(bowls(X), ref=[0.8, 0.8]) / TRUE_VOLUME


def test_sixty_evaluations_do_more_than_five_times_as_many_plain_ones():
    problem = get_problem("zdt1", n_var=8)
    ours, plain = solve(problem, SurrogateMOFAHL(), 60), solve(problem, AdaptiveMOFAHL(), 300)
    assert moocore.hypervolume(ours.F, ref=[1.1] * 2) > moocore.hypervolume(plain.F, ref=[1.1] * 2)


def test_some_batches_aim_far_beyond_the_ends_of_the_front():
    rng, front = np.random.default_rng(1), np.linspace([0, 1], [1, 0], 9) + 1
    others = np.vstack([front, [5, 2]])
    farthest = np.array([targets_ahead(front, others, rng).F[:, 0].max() for _ in range(40)])
    assert 3 <= (farthest > 4.5).sum() <= 20
    assert farthest.max() <= 5


def test_the_result_is_the_real_front_of_all_that_was_evaluated():
    res = solve(problem := Model(), SurrogateMOFAHL(), 50)
    assert sorted(res.F.tolist()) == sorted(moocore.filter_dominated(bowls(problem.seen)).tolist())
    assert pdist(problem.seen).min() > 0
    small = solve(problem := Model(), SurrogateMOFAHL(5), 50)
    assert len(small.F) == len(small.pop) == 5
    front = moocore.filter_dominated(bowls(problem.seen)).tolist()
    assert all(f in front for f in small.F.tolist())


def test_it_asks_for_a_budget():
    with pytest.raises(ValueError, match="needs a budget"):
        minimize(Model(), SurrogateMOFAHL())


@pytest.mark.parametrize(("n_known", "first_batch"), [(0, 8), (5, 3), (10, 1)])
def test_earlier_data_shorten_or_replace_the_start(n_known, first_batch):
    known = Population.new(X=np.random.default_rng(1).random((n_known, 3)))
    algorithm = SurrogateMOFAHL(sampling=Evaluator().eval(Model(), known))
    solve(problem := Model(), algorithm, 12)
    assert len(problem.batches[0]) == first_batch


def test_a_batch_fills_the_workers_and_keeps_away_from_what_is_out():
    algorithm = SurrogateMOFAHL(evaluator=DurableEvaluator(jobs=6), seed=1)
    algorithm.setup(problem := Model(), termination=("n_eval", 99))
    for _ in range(3):
        algorithm.tell(infills=Evaluator().eval(problem, algorithm.ask()))
    first, second = algorithm.ask().get("X"), algorithm.ask().get("X")
    assert [len(batch) for batch in problem.batches] == [12, 6, 6]
    assert np.median(cdist(second, first).min(axis=1)) > 0.02


@pytest.mark.filterwarnings("ignore::pymoo_mofahl.RunWarning")
@pytest.mark.parametrize("bad", [np.nan, 1e12])
def test_it_stops_paying_for_a_region_that_fails(bad):
    problem = Model(lambda x: np.where(x[:, :1] > 0.6, bad, bowls(x)))
    res = solve(problem, SurrogateMOFAHL(), 160)
    # Two fifths of the front lie there, and in the end nearly all that is left to gain.
    assert (problem.seen[40:, 0] > 0.6).mean() < 0.2
    assert volume(res.X) > 0.88


@pytest.mark.parametrize(
    "spoil",
    [
        lambda F: F + 0.03 * np.sin(1e6 * F),
        lambda F: np.exp(9 * F),
        lambda F: np.hstack([F, 0 * F[:, :1] + 7]),
    ],
    ids=["noise", "decades", "a constant"],
)
def test_awkward_outputs_still_give_a_good_front(spoil):
    n_obj = spoil(np.ones((1, 2))).shape[1]
    solve(problem := Model(lambda x: spoil(bowls(x)), n_obj=n_obj), SurrogateMOFAHL(), 60)
    assert volume(problem.seen) > 0.93


def test_plateaus_do_not_blind_the_model():
    """Plain moves alone get 0.70 to 0.86 here."""
    found = []
    for seed in (1, 2, 3):
        problem = Model(lambda x: np.round(bowls(x) * 20), n_var=6)
        solve(problem, SurrogateMOFAHL(), 60, seed)
        found.append(moocore.hypervolume(bowls(problem.seen), ref=[1.6, 1.6]) / (4 * TRUE_VOLUME))
    assert np.mean(found) > 0.89


@pytest.mark.parametrize("batch", [1, 5])
def test_a_plateau_on_the_front_is_left_for_places_far_off(batch):
    def floored(x):
        return np.tile(np.maximum(((x - 0.3) ** 2).sum(axis=1, keepdims=True), 0.2), 2)

    solve(problem := Model(floored), SurrogateMOFAHL(n_offsprings=batch), 68)
    assert {len(designs) for designs in problem.batches[1:]} == {batch}
    assert (floored(problem.seen[20:]) == 0.2).mean() < 0.7


def test_blends_lie_between_neighbours_on_the_front():
    res = solve(Model(), SurrogateMOFAHL(sampling=np.linspace([0.3] * 3, [0.8] * 3, 11)), 11)
    X = between_neighbours(res.algorithm.front, res.algorithm.space, np.random.default_rng(1))
    np.testing.assert_allclose(X, X[:, [0, 0, 0]])
    assert 0.3 < X.min() < 0.4 < 0.7 < X.max() < 0.8


def test_a_wary_model_keeps_away_from_failures_but_not_from_all_that_lies_behind_them():
    problem = Model(lambda x: np.where(np.abs(x[:, :1] - 0.45) < 0.1, np.nan, bowls(x)))
    X = np.random.default_rng(1).random((60, 3)) * [0.5, 1, 1]
    with pytest.warns(RunWarning, match="failed"):
        algorithm = solve(problem, SurrogateMOFAHL(sampling=X), 60).algorithm
    model = ProblemModel(algorithm.evaluated, algorithm.space, np.empty((0, 0)), True, wary=True)
    model.failure.predict = lambda x: (model.failure.warp(np.full(len(x), -1.0)), None)
    x = np.array([[0.1, 0.5, 0.5], [0.5, 0.5, 0.5], [1.0, 0.5, 0.5]])
    assert model.is_closed(x).tolist() == [False, True, False]


def test_a_fit_that_fails_leaves_the_plain_moves(monkeypatch):
    def singular(*args):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(gaussian_process.Covariance, "__init__", singular)
    with pytest.warns(RunWarning, match="could not be fitted") as caught:
        solve(problem := Model(), SurrogateMOFAHL(), 150)
    assert (len(problem.seen), len(caught)) == (150, 1)
    assert volume(problem.seen) > 0.8


def test_a_bug_in_a_fit_is_not_hidden(monkeypatch):
    monkeypatch.setattr(gaussian_process.Covariance, "__init__", lambda *args: int("a bug"))
    with pytest.raises(ValueError, match="a bug"):
        solve(Model(), SurrogateMOFAHL(), 20)


def test_the_budget_goes_to_whichever_has_gained():
    sources, record = np.arange(20) % 2, Record()
    for gains, share, calm in [(0.04 * sources, 1, 1), (0.04 * (1 - sources), 0, 0)]:
        for _ in range(20):
            record = record.credited(sources, gains, 100)
        assert (record.of_model, record.calm) == pytest.approx((share, calm), abs=0.01)


def test_blends_fill_the_widest_gap_with_less_error_than_its_ends():
    rng, t = np.random.default_rng(1), np.r_[0:0.4:40j, 0.6:1:40j]
    X = np.column_stack([t, 0.5 + 0.01 * rng.standard_normal(80)])
    front = swarm_of(np.column_stack([t, 1 - t]), X)
    found = blends(front, SearchSpace(Model(n_var=2)), 1000, rng)
    assert np.mean((found[:, 0] > 0.4) & (found[:, 0] < 0.6)) > 0.15
    assert found[:, 1].std() < 0.006


def test_a_large_budget_has_a_dense_front_and_few_fits_and_ignores_the_clock(monkeypatch):
    fits, promising = [], Surrogate.promising
    monkeypatch.setattr(Surrogate, "promising", lambda *a: fits.append(1) or promising(*a))
    res = solve(Model(), SurrogateMOFAHL(), 6000)
    assert len(fits) < 60
    assert len(res.algorithm.front) > 1500
    assert len(res.algorithm.evaluated) <= 4000
    monkeypatch.setattr("time.time", itertools.count(step=100.0).__next__)
    assert_same(solve(Model(), SurrogateMOFAHL(), 6000), res)


def test_predictions_are_in_the_users_units_and_say_how_far_to_trust_them():
    def model(x):
        return np.column_stack([1e6 * bowls(x / 50)[:, 0], np.sin(1e7 * x[:, 1])])

    problem = Model(model, xu=50, G=lambda x: x[:, 0] - 40)
    algorithm, X = solve(problem, SurrogateMOFAHL(), 50).algorithm, np.array([[10.0, 20, 30]])
    dice, found = algorithm.random_state.bit_generator.state, algorithm.predict(X)
    assert found.F[0, 0] == pytest.approx(model(X)[0, 0], rel=0.05)
    assert found.G[0, 0] == pytest.approx(-30, rel=0.01)
    assert found.trust_F[0] > 0.95 > 0.7 > found.trust_F[1]
    assert algorithm.random_state.bit_generator.state == dice
    with pytest.raises(ValueError, match=r"X must have shape \(n, 3\)"):
        algorithm.predict([1, 2])


def test_a_mixed_design_can_be_predicted():
    res = solve(Mixed(), SurrogateMOFAHL(), 40)
    np.testing.assert_allclose(res.algorithm.predict(res.X[0]).F[0], res.F[0], rtol=0.1)


def test_an_output_is_warped_if_it_spans_decades_and_not_for_a_heap_near_zero():
    def is_straight(x, y):
        return OutputModel(x, y, gaussian_process.initial_params(6), True).warp == warps_for(y)[0]

    heaped = []
    for seed in range(5):
        x = np.random.default_rng(seed).random((60, 6))
        assert not is_straight(x, 1 / (x[:, :2] + 0.02).prod(axis=1) ** 2)
        F = get_problem("dtlz2", n_var=6, n_obj=4).evaluate(x)
        heaped += [is_straight(x, y) for y in F.T]
    assert np.mean(heaped) >= 0.8


def test_only_a_penalty_counts_as_one():
    F = np.array([[0, 1.0], [1e-9, 1e3], [0.5, 1e6], [1, 1e9], [1e12, 5]])
    assert penalised(F).tolist() == [False] * 4 + [True]


@pytest.mark.parametrize("n_obj", [2, 3])
def test_the_targets_rank_designs_by_the_volume_that_they_add(n_obj, monkeypatch):
    monkeypatch.setattr("pymoo_mofahl.surrogate.targets.MARGINS", (0.3, 0.3))
    rng = np.random.default_rng(1)
    front, new = rng.dirichlet(np.ones(n_obj), 8) - 2, 0.8 * rng.dirichlet(np.ones(n_obj), 40) - 2
    reference = front.max(axis=0) + 0.3 * np.ptp(front, axis=0)
    exact = [moocore.hypervolume(np.vstack([front, f]), ref=reference) for f in new]
    targets = targets_ahead(front, front, rng)
    summed = chances(Forecast(new, 1e-6 + 0 * new, None), targets.F) @ targets.volume
    assert np.corrcoef(exact, summed)[0, 1] > 0.9
