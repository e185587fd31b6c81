"""Earlier data in, and solutions out."""

import numpy as np
import pandas as pd
import pytest
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice

from pymoo_mofahl import MOFAHL, RunWarning, read_evaluations, solutions_table, write_solutions
from pymoo_mofahl.plots import plot_designs, plot_front
from pymoo_mofahl.tabular import decoding
from tests.campaign.history.test_journal import durably
from tests.campaign.simulators import Simulator
from tests.models import Mixed, Model, bowls, solve

CLEAN = "length,ribs,coated,metal,f1,f2,g1\n12.5,-1,True,tin,1234.5,2,2.5\n20,3,False,brass,,,\n"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "data.csv"


class Named(Mixed):
    objective_names = ("cost €", "=sag")
    constraint_names = ("too short",)


@pytest.mark.parametrize("make", [Mixed, Named, Model, lambda: Model(xu=9, vtype=int)])
def test_what_is_written_reads_back_exactly(make, file):
    res = solve(make(), MOFAHL(10), 50)
    write_solutions(file, res)
    table = solutions_table(res)
    for source in (file, table, pd.DataFrame(table).iloc[:, ::-1]):
        assert solutions_table(read_evaluations(source, make()), make()) == table
    assert [*zip(*list(table.values())[len(res.X[0]) :][:2], strict=True)] == sorted(
        map(tuple, res.F)
    )


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.upper().replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234").encode(),
        ("Trials, of May\n\n" + CLEAN.replace(",,,", ",NA,n/a,#N/A\n,,,")).encode(),
        CLEAN.replace(",", "\t").replace("-1", "\u22121.0").replace("True", "1").encode(),
        CLEAN.replace(",,,", "").encode(),
    ],
)
def test_files_as_people_save_them_read_like_the_clean_one(saved, file):
    file.write_bytes(saved)
    done, waiting = read_evaluations(file, Mixed())
    assert done.get("X") == {"length": 12.5, "ribs": -1, "coated": True, "metal": "tin"}
    assert (done.F.tolist(), done.G.tolist()) == ([1234.5, 2], [2.5])
    assert (waiting.X["metal"], waiting.evaluated) == ("brass", set())


@pytest.mark.parametrize(("option", "encoding"), [("łuk", "cp1250"), ("сталь", "cp1251")])
def test_the_systems_own_code_page_is_read(option, encoding, file, monkeypatch):
    monkeypatch.setattr(decoding, "ENCODINGS", [*decoding.ENCODINGS, encoding])
    file.write_bytes(f"part,f1\n{option},1".encode(encoding))
    problem = Problem(vars={"part": Choice(options=["iron", option])})
    assert read_evaluations(file, problem)[0].get("X") == {"part": option}


def test_options_that_are_no_text_come_back_as_themselves(file):
    options = [None, len, lambda: 1, lambda: 2, (1, 2), "NA", 1, "1", "-x"]
    problem = Problem(vars={"thing": Choice(options=options)})
    pop = read_evaluations({"thing": options, "f1": range(9)}, problem)
    write_solutions(file, pop, problem)
    assert [x["thing"] for x in read_evaluations(file, problem).get("X")] == options


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12.5", "", "line 2: length needs a value"),
        ("3,", "3.5,", "line 3: ribs must be a whole number"),
        ("tin", "gold", "line 2: metal must be one of steel, brass, tin, got 'gold'"),
        ("1234.5", "#NUM!", "line 2: f1 must be a number"),
        ("1234.5", '"1,234"', "line 2: f1 is ambiguous"),
        ("ribs", "rips", "lacks the column 'ribs'"),
        ("f2", "cost", "lacks the column 'f2'"),
        ("g1", "f3", "has a column f3"),
        ("g1", "f1", "two columns named 'f1'"),
    ],
)
def test_an_error_names_the_row_and_the_column(old, new, message, file):
    file.write_text(CLEAN.replace(old, new))
    with pytest.raises(ValueError, match=message):
        read_evaluations(file, Mixed())


def test_outputs_under_other_names_are_not_passed_over_in_silence(file):
    file.write_text(CLEAN.replace("f1,f2,g1", "a,b,c"))
    with pytest.warns(RunWarning, match="no columns f1, f2"):
        read_evaluations(file, Mixed())


def test_only_rows_without_outputs_reach_the_model(kind, file):
    file.write_text(CLEAN + "20,1,True,tin,0.25,0.25,-1\n20,1,True,tin,0.75,0.25,-1\n")
    res = solve(problem := Mixed(), kind(5, sampling=read_evaluations(file, Mixed())), 20)
    assert (problem.seen[0]["length"], problem.seen[0]["ribs"]) == (20, 3)
    assert 12.5 not in [x["length"] for x in problem.seen[:2]]
    assert [0.5, 0.25] in res.F.tolist()


@pytest.mark.filterwarnings("ignore::pymoo_mofahl.RunWarning")
def test_a_journal_gives_one_member_a_design_whatever_the_code(tmp_path, journal):
    durably(Simulator(tmp_path, "raises"), MOFAHL(10), journal, 30, retries=1)
    pop = read_evaluations(journal, Model(n_var=2, xu=5), resume=True)
    table = pd.DataFrame(solutions_table(pop))
    assert len(table) == 30
    assert (table["f1"].isna() == (table["x1"] > 0.8)).all()
    assert (table["mass"] == 2 * table["f1"]).sum() == table["f1"].count() < 30
    with pytest.raises(ValueError, match="other variables"):
        read_evaluations(journal, Model())


def test_rows_outside_the_bounds_stay_out_of_the_result(kind, file):
    file.write_text(CLEAN + "99,1,True,tin,0,0,-1\n5,1,True,tin,,,\n")
    with pytest.warns(RunWarning, match="2 of 4 earlier rows lie outside"):
        start = read_evaluations(file, Mixed())
    res = solve(problem := Mixed(), kind(5, sampling=start), 20)
    assert all(10 <= x["length"] <= 50 for x in [*res.X, *problem.seen])


def test_a_journals_outputs_match_by_name(journal):
    first, second = Model(), Model(lambda x: bowls(x)[:, ::-1])
    first.objective_names, second.objective_names = ["mass", "cost"], ["cost", "mass"]
    durably(first, MOFAHL(5), journal, 5)
    pop = read_evaluations(journal, second, resume=True)
    assert pop.get("F").tolist() == second.evaluate(pop.get("X")).tolist()


def test_names_reach_tables_and_plots():
    res = solve(Named(), MOFAHL(10), 50)
    assert list(solutions_table(res))[4:7] == ["cost €", "=sag", "too short"]
    assert plot_front(res.F, problem=res.problem).get_xlabel() == "cost €"
    ax = plot_designs(res, highlight=[0, -1])
    assert [tick.get_text() for tick in ax.get_xticklabels()][3:] == ["metal", "cost €", "=sag"]
    cheapest, dearest = (line.get_ydata()[4:] for line in ax.lines[-2:])
    np.testing.assert_allclose([cheapest, dearest], [[0, 1], [1, 0]])
    with pytest.raises(ValueError, match="highlight must name rows"):
        plot_designs(res, highlight=99)
    with pytest.raises(ValueError, match="objective_names must be a list of 2"):
        solutions_table(res, Mixed(objective_names="cost"))
