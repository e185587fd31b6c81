import logging
import time

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.callback import CallbackCollection
from pymoo.indicators.hv import HV
from pymoo.indicators.igd import IGD
from pymoo.indicators.igd_plus import IGDPlus

from pymoo_mofahl import (
    MOFA,
    MOFAHL,
    AdaptiveMOFAHL,
    Checkpoint,
    ConvergenceLog,
    NamedProblem,
    Output,
    Range,
    RunWarning,
    Spacing,
)
from tests.models import Model, bowls, plain_layers, solve

FRONT = bowls(np.linspace([0.3] * 3, [0.8] * 3, 200))


@pytest.mark.parametrize("kind", [MOFAHL, AdaptiveMOFAHL, MOFA, NSGA2])
def test_every_row_agrees_with_pymoos_indicators(kind):
    log = ConvergenceLog(FRONT, [1, 1], every=4)
    res = solve(Model(), kind(20), 600, callback=log, save_history=True)
    table = pd.DataFrame(log.data)
    assert table["n_gen"].tolist() == [4, 8, 12, 16, 20, 24, 28, 30]
    assert table["seconds"].is_monotonic_increasing
    for row in table.itertuples():
        then = res.history[row.n_gen - 1]
        F = then.opt.get("F")
        assert (row.n_eval, row.front_size) == (20 * row.n_gen, len(F))
        assert row.n_layers == 1 + plain_layers(then.pop.get("F"), np.zeros(20)).max()
        expected = [IGD(FRONT)(F), HV(ref_point=np.ones(2))(F), Spacing()(F)]
        assert [row.igd, row.hv, row.sp] == pytest.approx(expected, rel=1e-12)


def test_rows_stream_to_a_file_and_a_logger(tmp_path, caplog):
    path, lines = tmp_path / "new" / "log.csv", []
    log = ConvergenceLog(path=path, logger="fireflies")

    def after(algorithm):
        log(algorithm)
        lines.append(len(path.read_text().splitlines()))

    with caplog.at_level(logging.INFO, "fireflies"):
        solve(Model(), MOFAHL(10), 30, callback=after)
    assert lines == [2, 3, 4]
    pd.testing.assert_frame_equal(pd.read_csv(path), pd.DataFrame(log.data))
    assert caplog.messages[-1].startswith("n_gen=3 n_eval=30 ")


def test_an_earlier_log_is_continued_and_another_file_is_left_alone(tmp_path):
    path = tmp_path / "log.csv"
    for _ in range(2):
        solve(Model(), MOFAHL(10), 20, callback=ConvergenceLog(path=path))
    assert pd.read_csv(path)["n_gen"].tolist() == [1, 2, 1, 2]
    with pytest.raises(ValueError, match="holds something else"):
        ConvergenceLog(FRONT, path=path)


def test_it_works_in_a_collection_and_with_one_objective():
    log = ConvergenceLog()
    problem = Model(lambda x: x.sum(axis=1), n_obj=1)
    solve(problem, GA(10), 30, callback=CallbackCollection(log))
    assert log.data["front_size"] == [1, 1, 1]


def test_infeasible_generations_have_no_front():
    log = ConvergenceLog(FRONT, [1, 1])
    with pytest.warns(RunWarning):
        solve(Model(G=lambda x: 1 + x[:, 0]), MOFAHL(10), 10, callback=log)
    assert (log.data["front_size"], log.data["hv"]) == ([0], [0])
    assert np.isnan(log.data["igd"][0])


def test_a_reference_with_other_objectives_is_refused():
    with pytest.raises(ValueError, match="2 objectives, got 3"):
        solve(Model(), MOFAHL(10), callback=ConvergenceLog(reference_point=[1, 1, 1]))


def test_more_objectives_than_hypervolume_takes_are_refused_at_once():
    with pytest.raises(ValueError, match=r"reference_point .*31"):
        ConvergenceLog(reference_point=[1.0] * 32)


def test_own_indicators_get_columns_and_each_row_is_handed_on(tmp_path):
    rows, path = [], tmp_path / "log.csv"
    indicators = {"igd+": IGDPlus(FRONT), "least, of all": np.min}
    log = ConvergenceLog(indicators=indicators, on_row=rows.append, path=path)
    res = solve(Model(), MOFAHL(10), 30, callback=log)
    assert (rows[-1]["igd+"], rows[-1]["least, of all"]) == (IGDPlus(FRONT)(res.F), res.F.min())
    pd.testing.assert_frame_equal(pd.DataFrame(rows), pd.DataFrame(log.data))
    pd.testing.assert_frame_equal(pd.read_csv(path), pd.DataFrame(log.data))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"indicators": {"sp": len}}, "no column has, got 'sp'"),
        ({"indicators": {"gd": IGD}}, "did you mean IGD"),
        ({"indicators": [len]}, "must be like"),
        ({"indicators": {"all": np.ravel}}, "'all' must return one number"),
        ({"on_row": "wandb"}, "on_row must be a function"),
    ],
)
def test_a_bad_indicator_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        solve(Model(), MOFAHL(10), 30, callback=ConvergenceLog(**settings))


def test_runs_are_numbered_across_logs_and_a_resumed_one_keeps_its_number(tmp_path):
    path, saved = tmp_path / "log.csv", tmp_path / "run.npz"
    log = ConvergenceLog(path=path, every=3)
    solve(Model(), NSGA2(10), 10, callback=log)
    solve(Model(), MOFAHL(10), 30, callback=Checkpoint(saved, callback=log))
    Checkpoint.resume(saved, Model(), ("n_eval", 50), callback=ConvergenceLog(path=path, every=3))
    solve(Model(), MOFAHL(10), 10, callback=log)
    assert pd.read_csv(path)[["n_eval", "run"]].T.values.tolist() == [
        [10, 30, 50, 10],
        [1, 2, 2, 3],
    ]


def test_runs_that_take_turns_stay_apart():
    log = ConvergenceLog()
    runs = [MOFAHL(5).setup(Model(), termination=("n_gen", 3), callback=log) for _ in range(2)]
    for algorithm in 3 * runs:
        algorithm.next()
        time.sleep(0.02)
    assert log.data["run"] == [1, 2] * 3


def test_a_reference_point_may_name_the_goals():
    goals = {"yield": Output("max"), "cost": Output("min"), "ph": Output(7)}
    problem = NamedProblem({"t": Range(0, 9)}, goals, lambda x: dict.fromkeys(goals, x["t"]))
    points = [[-1, 9, 5], {"ph": 2, "cost": 9, "yield": 1}]
    plain, named = (ConvergenceLog(reference_point=point) for point in points)
    for log in plain, named:
        solve(problem, MOFAHL(10), 30, callback=log)
    assert named.data["hv"] == plain.data["hv"]
    assert "<th>best yield</th>" in named._repr_html_()
    with pytest.raises(ValueError, match="each of the goals yield, cost, ph; got yeild"):
        solve(problem, MOFAHL(10), 30, callback=ConvergenceLog(reference_point={"yeild": 1}))
