import io
import math
import statistics
import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.figure import Figure
from pymoo.problems import get_problem

from pymoo_mofahl import MOFAHL, ConvergenceLog, Spacing
from pymoo_mofahl.plots import (
    plot_attainment,
    plot_convergence,
    plot_designs,
    plot_front,
    plot_layers,
)
from pymoo_mofahl.plots.style import with_fonts
from pymoo_mofahl.problems import reference_front
from tests.models import Model, solve


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@given(st.integers(2, 20), st.integers(1, 4), st.integers(0, 99))
def test_spacing_is_equations_11_and_12(n, n_obj, seed):
    F = np.random.default_rng(seed).random((n, n_obj)).round(1)
    for metric, distance in [("euclidean", math.dist), ("cityblock", lambda a, b: sum(abs(a - b)))]:
        nearest = [min(distance(F[i], F[j]) for j in range(n) if j != i) for i in range(n)]
        assert Spacing(metric)(F) == pytest.approx(statistics.stdev(map(float, nearest)), abs=1e-12)


def test_spacing_at_the_edges():
    assert math.isnan(Spacing()([[1, 2]]))
    assert math.isnan(Spacing()(np.empty((0, 2))))
    assert Spacing()(1e300 * np.array([[0], [1], [3]])) == pytest.approx(1e300 / math.sqrt(3))
    with pytest.raises(ValueError, match="finite, got nan"):
        Spacing()([[0, 1], [np.nan, 0]])
    with pytest.raises(ValueError, match="got 'manhattan'"):
        Spacing("manhattan")


def test_a_front_is_drawn_flat_in_space_or_as_parallel_lines():
    F = np.random.default_rng(1).random((6, 5))
    _, given_ax = pyplot.subplots()
    assert plot_front(F[:, :2], F[:3, :2], ax=given_ax) is given_ax
    np.testing.assert_array_equal(given_ax.lines[1].get_xydata(), F[:, :2])
    np.testing.assert_array_equal(plot_front(F[:, :3]).lines[0].get_data_3d(), F[:, :3].T)
    np.testing.assert_array_equal(plot_front(F).lines[0].get_ydata().reshape(6, 6)[:, :5], F)
    with pytest.raises(ValueError, match="2 objectives as F has, got 5"):
        plot_front(F[:, :2], F)


def test_several_runs_are_drawn_as_their_median():
    runs = [{"n_eval": [1, 2], "igd": [3 * scale, scale]} for scale in (1, 2, 9)]
    ax = plot_convergence({"_$cost": runs})
    assert ax.lines[0].get_xydata().tolist() == [[1, 6], [2, 2]]
    assert ax.get_yscale() == "log"
    assert ax.get_legend().get_texts()[0].get_text() == r" _\$cost"


def test_a_missing_column_says_what_the_log_needs():
    log = ConvergenceLog()
    solve(Model(), MOFAHL(10), 30, callback=log)
    assert plot_convergence(log, "sp").lines[0].get_ydata().tolist() == log.data["sp"]
    with pytest.raises(ValueError, match="reference_front"):
        plot_convergence(log)


def test_each_learner_has_an_arrow_to_the_layer_above():
    pop = solve(Model(), MOFAHL(20), 20).pop
    rank_at = {tuple(member.F): member.get("rank") for member in pop}
    arrows = plot_layers(Model(), pop).texts
    assert len(arrows) == (pop.get("rank") > 0).sum() > 0
    assert all(rank_at[arrow.xy] == rank_at[arrow.xyann] - 1 for arrow in arrows)


def test_a_letter_that_the_font_lacks_comes_from_another():
    """Matplotlib's own STIX fonts have this letter, and its default font does not."""
    figure = Figure()
    figure.suptitle("cost \N{MATHEMATICAL BOLD SCRIPT CAPITAL A}")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        with_fonts(figure).savefig(io.BytesIO())
    assert len(figure.texts[0].get_fontfamily()) == 2


def test_convergence_comes_from_a_log_its_file_or_a_result(tmp_path):
    problem, path = get_problem("zdt1"), tmp_path / "log.csv"
    log = ConvergenceLog(reference_front(problem), path=path)
    results = [solve(problem, MOFAHL(10), evals, callback=log) for evals in (40, 20)]

    def drawn(source):
        return [line.get_xydata().tolist() for line in plot_convergence(source).lines]

    lines = drawn(log)
    assert [[x for x, _ in line] for line in lines] == [[10, 20, 30, 40], [10, 20]]
    assert drawn(path) == drawn(str(path)) == lines
    assert [*drawn(results[0]), *drawn(results[1])] == lines
    assert drawn(solve(problem, MOFAHL(10), 40, save_history=True)) == lines[:1]
    pd.read_csv(path).drop(columns="run").to_csv(path, index=False)  # As release 0.3.0 wrote it.
    np.testing.assert_allclose(drawn(path)[1], lines[1])
    with pytest.raises(ValueError, match="save_history=True"):
        drawn(solve(problem, MOFAHL(10), 10))


def test_a_front_and_its_layers_come_from_a_result():
    res = solve(Model(), MOFAHL(10), 10, callback=(log := ConvergenceLog()))
    for source in res, res.opt, log:
        np.testing.assert_array_equal(plot_front(source).lines[0].get_xydata(), res.F)
    assert len(plot_layers(res).texts) == (res.pop.get("rank") > 0).sum()


def test_a_third_objective_on_flat_axes_is_one_colour_scale():
    F, (figure, ax) = np.arange(12.0).reshape(4, 3), pyplot.subplots()
    plot_front(F[:2], ax=ax, ms=4)
    plot_front(F[2:], ax=ax, color="red")
    assert [dots.get_clim() for dots in ax.collections] == [(2, 11)] * 2
    assert len(figure.axes) == 2


def test_the_labels_of_30_variables_do_not_overlap():
    ax = plot_designs(solve(get_problem("zdt1"), MOFAHL(20), 200))
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in (*ax.texts, *ax.get_xticklabels())]
    assert len(ax.get_xticklabels()) == 32
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_attainment_surfaces_are_what_one_half_and_all_of_the_runs_reach():
    def corners(*points):
        f1, f2 = zip(*points, strict=True)
        fronts = {
            "algorithm": ["a"] * 3,
            "problem": ["p"] * 3,
            "seed": [7, 3, 5],
            "f1": f1,
            "f2": f2,
        }
        return [line.get_xydata()[1:-1].tolist() for line in plot_attainment(fronts).lines]

    best, median = [[0, 2], [1, 1], [2, 0]], [[1, 2], [2, 1]]
    assert corners(*best) == [best, median, [[2, 2]]]
    assert corners([0, 2], [np.nan] * 2, [2, 0]) == [[[0, 2], [2, 0]], [[2, 2]]]


def test_a_short_run_is_not_averaged_into_full_ones():
    runs = [{"n_eval": [10, 20], "igd": [90, 80]}]
    runs += [{"n_eval": [10, 20, 30, end], "igd": [4, 3, 2, 1]} for end in (35, 40)]
    full, short = plot_convergence({"ours": runs}).lines
    assert (full.get_ydata().tolist(), short.get_ydata().tolist()) == ([4, 3, 2, 1], [90, 80])
    assert short.get_label() == "ours, ended early"


def test_a_log_of_one_row_is_drawn_as_a_point():
    assert plot_convergence({"n_eval": [10], "igd": [1]}).lines[0].get_marker() == "o"


def test_infeasible_designs_look_different():
    problem = Model(G=lambda x: 0.5 - x[:, 0])
    pop = solve(problem, MOFAHL(20), 20).pop
    F, is_feasible = pop.get("F", "feas")
    for ax in plot_front(pop), plot_layers(problem, pop):
        (crosses,) = (line for line in ax.lines if line.get_marker() == "x")
        np.testing.assert_array_equal(crosses.get_xydata(), F[~is_feasible])
    dashes = [line.get_linestyle() for line in plot_designs(pop, problem).lines]
    assert dashes.count(":") == (~is_feasible).sum() > 0
