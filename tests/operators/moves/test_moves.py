import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population

from pymoo_mofahl.core.search_space import SearchSpace
from pymoo_mofahl.operators.moves import Borrowing, Crossing, GuidedFlight, ScaledMutation
from pymoo_mofahl.operators.moves.flock import FOLLOWERS, Flock, guides_of, land
from tests.models import Model, bowls, plain_layers


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize(("move", "changed"), [(ScaledMutation(), 1), (Borrowing(), 1.5)])
def test_moves_change_so_many_variables_of_the_guide(move, changed, rng):
    X = rng.random((400, 30))
    flock = Flock.of(X, bowls(X), plain_layers(bowls(X[:40]), np.zeros(40)).repeat(10), rng)
    moved = move.step(flock, np.arange(400), rng)
    assert (moved != X[flock.guides]).sum(axis=1).mean() == pytest.approx(changed, rel=0.08)
    assert (flock.rank[flock.guides] == np.maximum(flock.rank - 1, 0)).all()


def test_some_of_the_first_layer_follow_its_best_in_each_objective(rng):
    t = np.linspace(0, 1, 4000)
    F = np.column_stack([[*t, -1], [*(1 - t), -1]])  # The last looks best, but is infeasible.
    guides = guides_of(F, F, np.array([0] * 4000 + [1]), rng)[:-1]
    champions, followers = np.unique(guides[guides != np.arange(4000)], return_counts=True)
    assert champions.tolist() == [0, 3999]
    np.testing.assert_allclose(followers, 4000 * FOLLOWERS / 2, rtol=0.15)


def test_mutation_leaps_evenly_over_the_whole_range(rng):
    X = np.zeros((20_000, 1))
    flock = Flock(X, np.zeros(len(X), int), None, np.arange(len(X)), None)
    moved = ScaledMutation().step(flock, np.arange(len(X)), rng)
    far_tenths = np.histogram(moved, np.linspace(0.7, 1, 4))[0]
    np.testing.assert_allclose(far_tenths, len(X) * ScaledMutation.leaps / 10, rtol=0.15)


def test_guided_flight_stays_on_a_line_that_the_swarm_lies_on(rng):
    X = rng.uniform(0.4, 0.7, (30, 1)) * [1, 1, 1]
    pop = Evaluator().eval(Model(), Population.new(X=X))
    moved = GuidedFlight()(Model(), pop, random_state=rng).get("X")
    assert (np.ptp(moved, axis=1) == 0).all()
    assert (moved != X).all()


def test_only_a_near_bound_is_landed_on(rng):
    landed = land(np.array([[0.01, 0.5, 0.99, 0.5]]), np.array([[-1, -1, 2, 0.7]]), rng)[0]
    assert (landed[0], landed[2], landed[3]) == (0, 1, 0.7)
    assert 0 < landed[1] < 0.5


def test_crossing_keeps_half_of_a_superior_whoever_the_guide_is(rng):
    X = rng.random((200, 30))
    flock = Flock(X, np.arange(200) // 100, X[:, :2], np.zeros(200, int), None)
    shared = (Crossing().step(flock, np.arange(200), rng)[:, None] == X).sum(axis=2)
    # Three in ten mixes are rough, and keep 14.5 values. The rest keep the larger of two parts.
    assert shared.max(axis=1).mean() == pytest.approx(0.3 * 14.5 + 0.7 * 17.2, rel=0.05)
    assert (shared.argmax(axis=1) < 100).mean() == pytest.approx(1 - 0.5**3, abs=0.1)


@pytest.mark.parametrize("upper", [1, 2, 50])
def test_mutation_always_changes_a_discrete_value(upper, rng):
    space, X = SearchSpace(Model(xu=upper, vtype=int)), rng.integers(upper + 1, size=(500, 3))
    rows = np.arange(500)
    flock = Flock(space.encode(1.0 * X), 0 * rows, None, rows, None, space)
    moved = space.decode(flock.after([ScaledMutation()], rows, 0 * rows, rng))
    assert ((moved != X).sum(axis=1) == 1).all()


def test_neighbours_are_the_nearest_others_in_objective_space(rng):
    F = rng.random((30, 2))
    found = Flock(F, None, F, None, F).neighbours_of(np.arange(len(F)))
    nearest = np.linalg.norm(F[:, None] - F, axis=2).argsort(axis=1)[:, 1:11]
    np.testing.assert_array_equal(found, np.sort(nearest, axis=1))
