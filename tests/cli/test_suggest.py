"""Experiments by hand: the sheet is the only state, and it stays the user's."""

import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pymoo.core.variable import Choice
from scipy.spatial.distance import cdist, pdist

from pymoo_mofahl import NamedProblem, Output, Range, RunWarning, read_evaluations, suggest
from pymoo_mofahl.campaign.run.earlier_data import read_history
from pymoo_mofahl.cli import main

FILE = """[variables]
time = { low = 10, high = 120, unit = "min" }
heat = { low = -20, high = 80, step = 2.5 }
base = { options = ["None", "=K\u00b5"] }
[outputs]
yield = { goal = "max", unit = "%" }
cost = { goal = "min" }
"""
MESSY = """Trials of May
note;Time (min);heat;base;yield;cost
;min;\u00b0C;type;%;$
first;30 min;21;None;85%;$12,50
again;30 min;21;None;81%;$12,50
;60 min;-5;=K\u00b5;40%;
;121 min;40;None;60%;$20
;90 min;60;None;failed;
;45 min;10;None;pending;
;50 min;70;None;;
"""
SUGGEST = ["suggest", "lab.toml"]


@pytest.fixture(autouse=True)
def problem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lab.toml").write_text(FILE, encoding="utf-8")
    return NamedProblem.from_toml("lab.toml")


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_a_messy_sheet_is_read_and_only_grows(encoding, problem, capsys):
    Path("lab.csv").write_bytes(before := MESSY.replace("\n", "\r\n").encode(encoding))
    assert main([*SUGGEST, "lab.csv", "-n", "5"]) == 0
    printed = capsys.readouterr().out
    assert "3 done, 2 pending, 1 failed, 1 partial, 1 repeated, 1 outside" in printed
    assert len(re.findall(r"\d \u00b1 \d.* \u00b1 \d", printed)) == 5
    assert (
        Path("lab.previous.csv").read_bytes()
        == before
        == Path("lab.csv").read_bytes()[: len(before)]
    )
    added = Path("lab.csv").read_bytes().decode(encoding).split("\r\n")[10:-1]
    assert [
        bool(re.fullmatch(r";\d+ min;-?\d+(,5)?;(None|'=K\u00b5);;", row)) for row in added
    ] == [True] * 5
    history = read_history("lab.csv", problem)
    assert history.counts()["pending"] == 7
    assert history.outcomes[0].outputs["yield"] == 83
    assert history.trials[0].x == {"time": 30, "heat": 21, "base": "None"}


def test_all_bad_cells_are_named_at_once(capsys):
    bad = MESSY.replace("85%", "<0.1").replace("40;None", "40;Nome").replace("60 min", "1 h")
    Path("lab.csv").write_text(bad, encoding="utf-8")
    assert main([*SUGGEST, "lab.csv"]) == 2
    _, less, hours, option = capsys.readouterr().err.splitlines()
    assert "line 4: yield must be a number: write" in less
    assert "line 6: Time (min) must be a number in min" in hours
    assert "line 7: base must be one of" in option
    assert Path("lab.csv").read_text(encoding="utf-8") == bad


@pytest.mark.parametrize("sheet", ["lab.csv", "lab.xlsx"])
def test_a_start_over_several_batches_fills_the_space(sheet, problem):
    for _ in range(3):
        assert main([*SUGGEST, sheet, "-n", "4"]) == 0
    history = read_history(sheet, problem)
    assert history.counts()["pending"] == 12
    assert pdist(history.space.encode(history.X)).min() > 0.25


def workbook_with_formulas():
    """As Excel saves it: each formula with the value that it last gave."""
    book = openpyxl.Workbook()
    book.active.title, book.active["A1"] = "notes", "=1+1"
    data = book.create_sheet("data")
    data.append(["time", "heat", "base", "yield", "cost"])
    for i in range(1, 9):
        data.append([10 * i + 5, 5 * i, "None", i / 10, f"=A{i + 1}*2"])
        data.cell(i + 1, 4).number_format = "0%"
    data.column_dimensions["A"].width = 33
    book.save("draft.xlsx")
    with zipfile.ZipFile("draft.xlsx") as old, zipfile.ZipFile("lab.xlsx", "w") as new:
        for name in old.namelist():
            saved = lambda m: b"<f>A%b*2</f><v>%d</v>" % (m[1], 20 * int(m[1]) - 10)  # noqa: E731
            new.writestr(name, re.sub(rb"<f>A(\d+)\*2</f><v ?(/>|></v>)", saved, old.read(name)))


def test_a_workbook_keeps_its_sheets_formats_formulas_and_their_values(problem):
    workbook_with_formulas()
    assert main([*SUGGEST, "lab.xlsx"]) == main([*SUGGEST, "lab.xlsx"]) == 0
    history, book = read_history("lab.xlsx", problem), openpyxl.load_workbook("lab.xlsx")
    assert history.summary().startswith("8 done, 12 pending")
    assert history.trials[2].outputs == {"yield": 30, "cost": 70}
    assert (book["notes"]["A1"].value, book["data"]["E2"].value) == ("=1+1", "=A2*2")
    assert (book["data"].column_dimensions["A"].width, book["data"]["D12"].number_format) == (
        33,
        "0%",
    )
    assert {cell.data_type for cell in book["data"]["C"]} == {"s"}
    with pytest.raises(ValueError, match="cell E2: cost is a formula with no saved value"):
        read_evaluations("draft.xlsx", problem)


def test_a_workbook_that_is_open_is_left_alone(capsys):
    main([*SUGGEST, "lab.xlsx"])
    Path("~$lab.xlsx").touch()
    before = Path("lab.xlsx").read_bytes()
    assert main([*SUGGEST, "lab.xlsx", "-n", "2"]) == 0
    assert re.search(r"is open.*lab\.new\.xlsx", capsys.readouterr().out)
    assert (Path("lab.xlsx").read_bytes(), len(pd.read_excel("lab.new.xlsx"))) == (before, 2)


def test_a_workbook_that_unpacks_beyond_the_limit_is_refused(problem):
    with zipfile.ZipFile("lab.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(10**8 + 1))
    with pytest.raises(ValueError, match="the limit is 100,000,000"):
        read_evaluations("lab.xlsx", problem)


def test_suggestions_are_rounded_and_the_rules_still_hold():
    variables = {
        "a": Range(0, 100),
        "b": Range(0.123, 7),
        "c": Range(0, 50),
        "k": Range(1e-4, 1, log=True),
    }
    rules = ["a + b + c == 100", "k * a <= 3.33"]
    problem, rows = NamedProblem(variables, {"y": Output("max")}, rules=rules), []
    for _ in range(3):
        rows += [x | {"y": x["k"] * x["a"] - x["b"]} for x in suggest(problem, rows, 6, seed=1)]
    assert len({repr(row) for row in rows}) == 18
    for x in rows:
        assert (x["a"] + x["b"] + x["c"], x["k"] * x["a"] <= 3.33 + 1e-12) == (
            pytest.approx(100),
            True,
        )
        assert (x["a"] % 1, round(x["b"], 3), float(f"{x['k']:.3g}")) == (0, x["b"], x["k"])


def test_it_says_when_no_more_designs_exist():
    problem = NamedProblem(
        {"a": Choice(options=[*"xyz"]), "b": Range(1, 2, step=1)}, {"y": Output("min")}
    )
    rows = [
        {"a": "x", "b": 1, "y": 1.0},
        {"a": "y", "b": 1, "y": "failed"},
        {"a": "z", "b": 1, "y": None},
    ]
    with pytest.warns(RunWarning, match="Only 3 of 5"):
        assert {x["b"] for x in suggest(problem, rows, 5)} == {2}


def test_partial_rows_teach_and_pending_ones_are_kept_away_from():
    problem = NamedProblem(
        dict.fromkeys("ab", Range(0, 1)), {"y": Output("min"), "z": Output(at_least=0)}
    )
    rows = [
        x | {"y": (x["a"] - 0.7) ** 2 + (x["b"] - 0.2) ** 2}
        for x in suggest(problem, None, 16, seed=1)
    ]
    for row in rows[:3]:
        row["z"] = 5.0
    first = suggest(problem, rows, 2, seed=1)
    assert first[0] == pytest.approx({"a": 0.7, "b": 0.2}, abs=0.05)
    second = suggest(problem, rows + first, 2, seed=1)
    assert (
        cdist(*(np.array([[x["a"], x["b"]] for x in batch]) for batch in (first, second))).min()
        > 0.005
    )
