"""The laws: what holds on every path. paths.py draws the algorithm, limit, start and problem."""

import json
from contextlib import suppress
from unittest.mock import patch

import moocore
import numpy as np
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize

from pymoo_mofahl import AdaptiveMOFAHL, Checkpoint
from pymoo_mofahl.description.description import describe
from pymoo_mofahl.operators.moves import usual_moves
from pymoo_mofahl.study import Study
from pymoo_mofahl.support.arrays import normalised
from tests.core.paths import (
    DISCRETE,
    EVALUATIONS,
    LIMITS,
    PROBLEMS,
    REAL,
    ROOMY,
    SMOOTH,
    UNSIZED,
    WAVERING,
    WORKING,
    Clock,
    Filed,
    Plain,
    Wavering,
    logged,
    runs,
    scratch,
)
from tests.models import assert_same, dominates

STOPS = st.integers(1, 4)


def law(n_paths):
    """A path is short enough to read as it is, and shrinking one takes minutes."""
    return settings(max_examples=n_paths, phases=[Phase.generate], report_multiple_bugs=False)


def rounded(F):
    return np.array([float(f"{f:.11e}") for f in F.flat]).reshape(F.shape)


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
            assert len({repr(x.tolist() if isinstance(x, np.ndarray) else x) for x in X}) == len(F)
            assert len(F) <= res.algorithm.pop_size
            assert np.isfinite(F).all()
            assert (G <= 0).all()
            assert not any(dominates(a, b) for a in rounded(F) for b in rounded(F))
            np.testing.assert_array_equal(run.problem.evaluate(X, return_values_of=["F"]), F)


@law(100)
@given(runs())
def test_a_limit_is_kept_and_used(run):
    with scratch() as folder:
        res = run.by_minimize(folder)
    spent = {"n_eval": len(Clock.seen), "n_gen": res.algorithm.generation}
    assert spent["n_eval"] == res.algorithm.evaluator.n_eval
    assert all(spent[name] <= run.limits.get(name, np.inf) for name in spent)
    assert spent["n_eval"] <= run.limits.get("time", np.inf) + 1  # An evaluation takes a second.
    if run.limits.keys() == {"time"} and "ran out" not in res.message:
        assert spent["n_eval"] >= run.limits["time"]
    if run.limits.keys() <= spent.keys() and "ran out" not in res.message:
        assert run.limits.items() & spent.items()


@law(10)
@given(runs(st.just({"n_gen": 3, "n_eval": 400}), st.none(), UNSIZED, REAL))
def test_generations_beside_a_budget_are_as_large_as_nsga2s(run):
    with scratch() as folder:
        assert run.by_minimize(folder).algorithm.evaluator.n_eval > 200


@law(100)
@given(runs(starts=st.just("result"), kinds=ROOMY, problems=SMOOTH | PROBLEMS))
def test_a_run_from_an_earlier_result_ends_no_worse(run):
    with scratch() as folder:
        res = run.by_minimize(folder)
    if run.earlier.success:
        before, after = (found.opt.get("F") for found in (run.earlier, res))
        assert not any(dominates(a, b) for a in rounded(before) for b in rounded(after))
        both = moocore.filter_dominated(rounded(np.vstack([before, after])))
        volumes = [
            moocore.hypervolume(normalised(rounded(F), both), ref=1.1) for F in (before, after)
        ]
        assert volumes[1] >= volumes[0] - 1e-9


@law(60)
@given(runs(starts=st.none(), problems=DISCRETE))
def test_designs_that_tie_are_all_kept_as_far_as_there_is_room(run):
    with scratch() as folder:
        res = run.by_minimize(folder)
        if res.success and len(res.opt) < res.algorithm.pop_size:
            X = np.unique(Clock.seen, axis=0)
            F, G = run.problem.evaluate(X, return_values_of=["F", "G"])
            kept = rounded(res.opt.get("F")).tolist()
            is_best = [f in kept for f in rounded(F).tolist()] & (G <= 0).all(axis=1)
            is_best &= np.isfinite(G).all(axis=1)
            assert sorted(res.opt.get("X").tolist()) == X[is_best].tolist()


@law(100)
@given(runs(), st.sampled_from(["by_ask_and_tell", "by_checkpoint"]), STOPS)
def test_every_route_gives_the_same_run_and_the_same_log(run, route, stop):
    assume(route == "by_checkpoint" or "time" not in run.limits)  # Nobody can cut a first ask().
    with scratch() as folder:
        expected, log = run.by_minimize(folder), logged(folder)
    with scratch() as folder:
        assert_same(getattr(run, route)(folder, stop), expected)
        assert logged(folder) == log


@law(30)
@given(runs(LIMITS.filter(lambda limits: "time" not in limits), problems=WORKING), STOPS)
def test_a_journalled_run_is_the_same_after_an_interrupt(run, stop):
    """Not under a limit of time, which a journal's answers do not use up."""
    with scratch() as folder:
        expected, log = run.by_journal(folder), logged(folder)
    with scratch() as folder:
        assert_same(run.by_journal(folder, stop), expected)
        # A log knows a replayed run by its first scores, if those can tell.
        assert logged(folder) == log or not float(log[0]["sp"]) % 1 > 0


@law(12)
@given(runs(EVALUATIONS, problems=WORKING))
def test_a_study_and_the_command_make_the_same_run(run):
    def designs(journal):
        lines = map(json.loads, journal.read_text(encoding="utf-8").splitlines())
        return [line["x"] for line in lines if "x" in line]

    with scratch() as folder:
        res = run.by_minimize(folder)
        F = np.unique(res.opt.get("F"), axis=0) if res.success else np.empty((0, 1))
        expected = F[moocore.is_nondominated(F)].tolist()  # A tie counts once, however it rounds.
        assert np.unique(run.front_by_study(folder / "study"), axis=0).tolist() == expected
    with scratch() as folder:
        run.by_journal(folder)
        assert designs(run.journal_by_command(folder)) == designs(folder / "j.jsonl")


def second_start(run, folder, store):
    if store == "journal":
        return run.by_journal(folder)
    return Checkpoint.resume(folder / "run.npz", run.problem, algorithm=run.algorithm())


def first_start(run, folder, store):
    if store == "journal":
        return run.by_journal(folder)
    return run.by_minimize(folder, callback=Checkpoint(folder / "run.npz", every=99))


STORES = st.sampled_from(["journal", "checkpoint"])
LONGER = st.fixed_dictionaries({"n_eval": st.integers(20, 60)})


@law(40)
@given(runs(LONGER, st.none(), problems=st.none()), STORES, st.integers(0, 1))
def test_after_an_edit_a_result_has_todays_values_or_is_refused(run, store, goal):
    """The edit lies in a data file, and acts only where a goal is at its best."""
    with scratch() as folder:
        run.problem = Plain(Filed(folder / "floors.npy"), n_var=4, xl=0.0, xu=0.5)
        np.save(folder / "floors.npy", np.zeros(2))
        best = first_start(run, folder, store).opt.get("F").min(axis=0)
        np.save(folder / "floors.npy", 1.01 * best * np.eye(2)[goal])
        with suppress(ValueError):
            res = second_start(run, folder, store)
            np.testing.assert_allclose(res.F, run.problem.evaluate(res.X))


@law(40)
@given(runs(LONGER, st.none(), problems=st.none()), STORES, st.sampled_from(list(WAVERING)))
def test_an_unchanged_model_goes_on(run, store, kind):
    with scratch() as folder:
        for turn, start in enumerate((first_start, second_start)):
            model = Wavering(kind, [run.seed, turn])
            run.problem = Plain(model, n_var=4, xl=0.0, xu=0.5)
            assert start(run, folder, store).success


def studied(entry, run, folder, **sizes):
    study = Study({"it": entry}, [run.problem], [run.seed], evals=run.limits["n_eval"], **sizes)
    with patch("pymoo_mofahl.study.plan.report"):
        return study.run(folder, progress=False).fronts.to_csv()


@law(10)
@given(runs(LONGER, st.none(), problems=WORKING), st.sampled_from([None, 10]))
def test_spelling_out_a_default_changes_nothing(run, size):
    def function(pop_size, n_obj):
        return AdaptiveMOFAHL(pop_size, moves=usual_moves())

    with scratch() as folder:
        entries = enumerate(["adaptive", AdaptiveMOFAHL, AdaptiveMOFAHL(), function])
        assert len({studied(a, run, folder / str(n), pop_size=size) for n, a in entries}) == 1


@law(40)
@given(runs(LONGER, st.none(), problems=WORKING), st.sampled_from([SBX, UX, PM, LHS]))
def test_what_the_user_chose_is_used_or_refused(run, kind):
    assume(any(variable.count > 1 for variable in describe(run.problem).variables))
    assume(run.rough.failing == 0)  # pymoo warns of infinite values.
    chosen = kind(eta=7) if kind in (SBX, PM) else kind()
    chosen.name, role = "chosen", {PM: "mutation", LHS: "sampling"}.get(kind, "crossover")
    with scratch(), patch.object(kind, "_do", autospec=True, side_effect=kind._do) as spy:
        try:
            (cell,) = Study([NSGA2(10, **{role: chosen})], [run.problem], 1, evals=20).cells
        except ValueError as error:
            is_refused = f"{kind.__name__} cannot make" in str(error)
        else:
            is_refused = not minimize(run.problem, cell.algorithm, ("n_gen", 3), seed=run.seed)
    assert is_refused or any(call.args[0].name == "chosen" for call in spy.call_args_list)
