"""A problem in its own terms, under every algorithm."""

import moocore
import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2, RankAndCrowding
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem

from pymoo_mofahl import (
    MOFAHL,
    AdaptiveMOFAHL,
    Checkpoint,
    ConvergenceLog,
    DurableEvaluator,
    Levels,
    NamedProblem,
    Output,
    Range,
    RunWarning,
    SurrogateMOFAHL,
    read_evaluations,
    solutions_table,
    write_solutions,
)
from pymoo_mofahl.plots import plot_designs, plot_front
from pymoo_mofahl.registry import paired
from pymoo_mofahl.study import Study
from tests.models import assert_same, solve
from tests.named_models import Coil, coil


def durably(problem, algorithm, journal, evals=40, **settings):
    return solve(problem, algorithm, evals, evaluator=DurableEvaluator(journal, **settings))


def test_every_algorithm_pays_only_for_allowed_and_distinct_designs(kind):
    res = solve(problem := coil(), kind(10), 80)
    seen = problem.model.seen
    assert len({repr(x) for x in seen}) == len(seen) == 80
    assert all(x["turns"] * x["resistor"] <= 2e5 * (1 + 1e-12) for x in seen)
    assert all(("gap" in x) == (x["core"] == "ferrite") and type(x["turns"]) is int for x in seen)
    outputs = [Coil()(x) for x in res.X]
    assert res.F.tolist() == [[-y["gain"], y["power"]] for y in outputs]
    assert all(y["gain"] >= 15 and y["heat"] <= 70 for y in outputs)


@pytest.mark.parametrize("uses_journal", [False, True])
@pytest.mark.parametrize("name", ["MixedVariableGA", "NSGA2"])
def test_pymoos_algorithms_solve_it(name, uses_journal, journal):
    problem = coil()
    algorithm = (
        paired(NSGA2(10), problem, "mixed", 100, name)
        if name == "NSGA2"
        else MixedVariableGA(10, survival=RankAndCrowding())
    )
    res = solve(
        problem, algorithm, 100, **{"evaluator": DurableEvaluator(journal)} if uses_journal else {}
    )
    table = pd.DataFrame(solutions_table(res))
    assert table["gain"].tolist() == [Coil()(res.X[i])["gain"] for i in np.lexsort(res.F.T[::-1])]
    assert (table["turns"] % 5 == 0).all()
    assert (table["turns"] * table["resistor"] <= 2e5 + 1e-6).all()
    assert table["gap"].isna().tolist() == (table["core"] == "air").tolist()


def test_ranges_and_levels_work_in_any_problem():
    class Plain(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            seen.append(x)
            out["F"] = abs(np.log10(x["rate"]) + 5) + x["gap"] + (x["size"] != "mid")

    seen = []
    variables = {"rate": Range(1e-7, 1, log=True), "gap": Range(0.1, 0.75, step=0.1)}
    res = solve(
        Plain(vars=variables | {"size": Levels(["low", "mid", "high"])}), AdaptiveMOFAHL(20), 400
    )
    assert {x["gap"] for x in seen} == {0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7}
    assert {"rate": pytest.approx(1e-5, rel=0.1), "gap": 0.1, "size": "mid"} == res.X


def watched(variables, rules, algorithm, evals):
    seen = []

    def model(x):
        seen.append(list(x.values()))
        return {
            "a": sum((v - 0.9) ** 2 for v in seen[-1][::2]),
            "b": sum((v - 0.9) ** 2 for v in seen[-1][1::2]),
        }

    res = solve(
        NamedProblem(variables, dict.fromkeys("ab", Output("min")), model, rules=rules),
        algorithm,
        evals,
    )
    return res, np.array(seen)


@pytest.mark.parametrize("step", [None, 0.05])
@pytest.mark.parametrize(("build", "evals"), [(MOFAHL, 300), (SurrogateMOFAHL, 30)])
def test_a_mixture_keeps_its_sum_bounds_steps_and_cap(step, build, evals):
    names = [f"s{i}" for i in range(8)]
    variables = dict.fromkeys(names, Range(0, 0.6, step=step)) | {"s0": Range(0.1, 0.5, step=step)}
    rules = [f"{' + '.join(names)} == 1", f"nonzero({', '.join(names)}) <= 3"]
    _, X = watched(variables, rules, build(20), evals)
    assert len(np.unique(X, axis=0)) == evals
    np.testing.assert_allclose(X.sum(axis=1), 1, atol=1e-9)
    assert (np.count_nonzero(X, axis=1) <= 3).all()
    assert (X[:, 0] >= 0.1).all()
    assert (X <= 0.6).all()
    assert step is None or (X.round(2) == X).all()


def test_the_search_reaches_the_boundary_of_a_tiny_region():
    variables = {f"x{i}": Range(0, 1) for i in range(4)}
    rule = " + ".join(f"({name} - 0.3) ** 2" for name in variables) + " <= 0.06 ** 2"
    res, X = watched(variables, [rule], SurrogateMOFAHL(), 30)
    radius = np.linalg.norm(X - 0.3, axis=1)
    assert radius.max() <= 0.06 + 1e-12
    assert radius[:8].min() < 0.055
    assert np.median([np.linalg.norm(np.array(list(x.values())) - 0.3) for x in res.X]) > 0.0595


def test_a_small_space_is_searched_to_its_end():
    res, X = watched(
        dict.fromkeys("xy", Range(0, 9, step=1)), ["x + y <= 3", "x != y"], SurrogateMOFAHL(), 50
    )
    assert (len(X), "ran out" in res.message) == (8, True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"rules": ["turns >= 10", "turns > 50", "turns * resistor < 5000"]},
            '"turns > 50" and "turns \\* r',
        ),
        ({"outputs": {"price": Output(formula="turns", at_most=1)}}, '"price <= 1"'),
        ({"rules": ["turns * resistor == 5000"]}, "linear"),
        ({"rules": ["gain > turns"]}, "only after a trial"),
        ({"rules": ["turns + 1"]}, "comparison"),
        ({"rules": "turns > 5"}, "must be a list"),
        ({"when": {"gapp": "turns > 5"}}, "did you mean 'gap'"),
        ({"outputs": {"turns": Output("min")}}, "both a variable and an output"),
    ],
)
def test_a_bad_declaration_is_refused_before_anything_is_paid(changes, message):
    with pytest.raises(ValueError, match=message):
        coil(**changes)


def test_a_known_formula_is_exact_and_its_limit_is_a_rule():
    price = Output("min", formula="ceil(turns / 20) + 1.5 * (core == 'ferrite')", at_most=3)
    res = solve(problem := coil(outputs={"price": price}), SurrogateMOFAHL(), 25)
    assert all(
        -(-x["turns"] // 20) + 1.5 * (x["core"] == "ferrite") <= 3 for x in problem.model.seen
    )
    found = res.algorithm.predict(x := {"resistor": 1234.0, "turns": 45, "core": "air"})
    assert (found.outputs["price"][0], found.errors["price"][0], found.F[0, 2]) == (3, 0, 3)
    assert abs(found.outputs["gain"][0] - Coil()(x)["gain"]) < 4 * found.errors["gain"][0] < 8


def test_a_goal_may_be_a_number_to_come_close_to():
    res = solve(coil(outputs={"gain": Output(28), "power": Output()}), SurrogateMOFAHL(), 30)
    assert solutions_table(res)["gain"] == [pytest.approx(28, abs=0.05)]


CHANGES = {
    "a tighter limit": ({"outputs": {"heat": Output(at_most=45)}}, lambda t: t["heat"] <= 45),
    "a promoted output": ({"outputs": {"hum": Output("max")}}, lambda t: t["hum"] > 0),
    "a new rule": ({"rules": ["turns >= 20"]}, lambda t: t["turns"] >= 20),
    "narrower bounds": ({"variables": {"turns": Range(5, 25, step=5)}}, lambda t: t["turns"] <= 25),
    "a new level": (
        {"variables": {"gap": Levels([0.05, 0.1, 0.2, 0.5, 1.0])}},
        lambda t: t["gain"] >= 15,
    ),
    "a lost option": (
        {"variables": {"core": Levels(["ferrite", "iron"])}},
        lambda t: t["core"] == "ferrite",
    ),
}


@pytest.mark.parametrize("build", [SurrogateMOFAHL, lambda: AdaptiveMOFAHL(10)])
@pytest.mark.parametrize("change", CHANGES)
def test_a_change_of_mind_costs_nothing_and_every_trial_counts(change, build, journal):
    terms, holds = CHANGES[change]
    durably(first := coil(), build(), journal, 24)
    with pytest.warns(UserWarning, match="count under the new terms"):
        res = durably(problem := coil(**terms), build(), journal, 24)
    assert len(problem.model.seen) == 1  # The control evaluation.
    paid = pd.DataFrame([x | Coil()(x) for x in first.model.seen])
    paid = paid[holds(paid) & (paid["gain"] >= 15) & (paid["heat"] <= 70)]
    F = np.column_stack([-paid["gain"], paid["power"], -paid["hum"]])[:, : problem.n_obj]
    front = moocore.filter_dominated(F).tolist()
    assert all(f in front for f in res.F.tolist())
    assert len(res.F) >= min(len(front), 9)
    table = pd.DataFrame(solutions_table(res))
    assert [first.model.seen[n - 1]["resistor"] for n in table["trial"]] == table[
        "resistor"
    ].tolist()
    durably(problem, build(), journal, 30)
    assert len(problem.model.seen) == 6 + 2


def test_trials_beyond_new_bounds_still_teach(journal):
    durably(coil(variables={"turns": Range(5, 30, step=5)}), SurrogateMOFAHL(), journal, 25)
    problem = coil(variables={"turns": Range(35, 60, step=5)})
    with pytest.warns(RunWarning, match="25 of 25 earlier rows lie outside"):
        start = read_evaluations(journal, problem)
    res = solve(problem, SurrogateMOFAHL(sampling=start), 2)
    x = {"resistor": 2000.0, "turns": 35, "core": "air"}
    assert res.algorithm.predict(x).outputs["gain"] == pytest.approx(Coil()(x)["gain"], rel=0.05)
    assert all(x["turns"] >= 35 for x in np.atleast_1d(res.X))


def test_a_missing_output_fails_one_trial_and_is_named():
    problem = NamedProblem(
        {"x": Range(0, 1)}, {"y": Output("min")}, lambda x: {"yy" if x["x"] > 0.5 else "y": x["x"]}
    )
    with pytest.warns(RunWarning, match="no output 'y'; did you mean 'yy'"):
        assert solve(problem, MOFAHL(10), 20).X["x"] <= 0.5


def test_workers_checkpoints_and_studies_take_it(tmp_path, journal):
    expected = solve(coil(), AdaptiveMOFAHL(10), 40)
    assert_same(durably(coil(), AdaptiveMOFAHL(10), journal, jobs=2), expected)
    solve(coil(), AdaptiveMOFAHL(10), 20, callback=Checkpoint(path := tmp_path / "run.npz"))
    assert_same(Checkpoint.resume(path, coil(), ("n_eval", 40)), expected)
    with pytest.raises(ValueError, match="at_most of 'heat' was 70"):
        Checkpoint.load(path, coil(outputs={"heat": Output(at_most=45)}))
    study = Study(["adaptive", "nsga2"], {"coil": coil()}, 1, evals=40, pop_size=10)
    assert study.run(tmp_path / "study", progress=False).failures == []


def test_everything_shows_the_users_terms(capsys, tmp_path):
    log = ConvergenceLog(path=tmp_path / "log.csv")
    res = solve(coil(), AdaptiveMOFAHL(10), 40, verbose=True, callback=log)
    best, printed = -res.F[:, 0].min(), capsys.readouterr().out
    assert "best gain (dB)" in printed
    assert f"{best:.4g}" in printed.splitlines()[-1]
    assert pd.read_csv(log.path)["best gain"].iloc[-1] == pytest.approx(best)
    ax = plot_front(res.F, problem=res.problem)
    assert (ax.get_xlabel(), ax.lines[0].get_xdata().max()) == ("gain (dB)", best)
    assert plot_designs(res).get_xticklabels()[0].get_text() == "resistor (ohm)"
    write_solutions(path := tmp_path / "front.csv", res)
    assert list(pd.read_csv(path))[:8] == [
        "resistor",
        "turns",
        "core",
        "gap",
        "gain",
        "power",
        "heat",
        "price",
    ]
    assert sorted(read_evaluations(path, coil()).get("F").tolist()) == sorted(res.F.tolist())
