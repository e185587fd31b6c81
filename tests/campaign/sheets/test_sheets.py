"""Sheets as people keep them: what is read, what is said, and what is written."""

import io
import os
import re
import subprocess
import sys
import warnings
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.chart import BarChart
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.table import Table
from pymoo.core.variable import Binary, Choice, Integer

from pymoo_mofahl import Levels, NamedProblem, Output, Range, suggest
from pymoo_mofahl.campaign.run.earlier_data import read_history
from pymoo_mofahl.campaign.sheets import updates
from pymoo_mofahl.campaign.sheets.trial_sheet import open_table
from pymoo_mofahl.campaign.sheets.workbook_rows import grown
from pymoo_mofahl.cli import main
from pymoo_mofahl.named.designs import stored
from pymoo_mofahl.tabular.units import same_unit

pytestmark = pytest.mark.filterwarnings("ignore::pymoo_mofahl.RunWarning")
FILE = '[variables]\nheat = { low = 0, high = 5000 }\n[outputs]\ny = { goal = "max" }\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.toml").write_text(FILE)


def read(source, problem=None):
    """Return each trial's settings and y, and all that was said."""
    if isinstance(source, str) and "\n" in source:
        Path("s.csv").write_text(source, encoding="utf-8")
        source = "s.csv"
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        trials = read_history(source, problem or NamedProblem.from_toml("p.toml")).trials
    return [(*t.x.values(), t.outputs.get("y")) for t in trials], " ".join(
        str(s.message) for s in said
    )


@pytest.mark.parametrize(
    ("text", "expected", "words"),
    [
        ("heat,y\n1,1.250\n2,2.5\n", [1.25, 2.5], ""),
        ("heat,y\n1,1.125\n2,2.375\n", [1.125, 2.375], ""),
        ("heat;y\n1,5;1,125\n2;3\n", [1.125, 3], ""),
        ("heat,y\n1,1.125\n2,950\n", [1.125, 950], "1.125 is read as 1.125"),
        ("heat,y\n1,85%\n", [85], "85% is read as 85"),
        ("run,heat,y\n1,1,4\n2,3,8\nMean,2,6\n3,,\n", [4, 8], "line 4: left out"),
        ("heat,y\n1,4\n3,8\nTotal so far,12\n", [4, 8], "line 4: left out"),
        ("run,heat,y\nmax,5000,4\n", [4], ""),
        ("by,heat,y\nAB,30,30\nAB,60,55\nSD,120,95\nvariant,7,9\n", [30, 55, 95, 9], ""),
        ("run,heat,y\n1,6.9,1\n2,7.0,2\n3,7.2,2\nMean,7.0,2\n", [1, 2, 2], "line 5: left out"),
        ("run,heat,y\nMean,7.03,1.7\n1,6.9,1\n2,7.0,2\n3,7.2,2\n", [1, 2, 2], "line 2: left out"),
        ("heat,y\n1,1\u2019053.50 CHF\n", [1053.5], ""),
        ("by,heat,y\nAB,10,30\nAB,20,50\nSD,7.07,14.1\n", [30, 50], "line 4: left out"),
    ],
)
def test_a_column_is_read_one_way_and_a_choice_is_said(text, expected, words):
    rows, said = read(text)
    assert [y for _, y in rows] == expected
    assert words in said if words else not said


@pytest.mark.parametrize(
    "text",
    [
        "heat;y\n1;950 \u20ac\n2;1.200 \u20ac\n",
        "heat,y\n1.5,950\n2,1.200\n",
        'heat,y\n1,"1,200"\n',
        "heat;y\n1,5;1.200\n",
        "heat;y\n1.200;1\n",
    ],
)
def test_a_number_with_two_readings_is_refused_with_what_to_write(text):
    with pytest.raises(ValueError, match=r"line \d: \w+ is ambiguous; write 1200 or 1.2000"):
        read(text)


def test_bounds_settle_a_variables_thousands():
    problem = NamedProblem({"rpm": Range(500, 3000)}, {"y": Output("max")})
    rows, said = read("rpm;y\n1.200;1\n", problem)
    assert rows == [(1200, 1)]
    assert "1.200 is read as 1200" in said


def test_the_closest_name_wins():
    variables = {"T": Range(0, 9, unit="K"), "t": Range(0, 9, unit="min")}
    problem = NamedProblem(variables, {"y": Output("max")})
    assert read("t (s),t (min),T (K),Y\n60,1,2,3\n", problem) == ([(2, 1, 3)], "")


COLUMNS = {"heat": [0.1, 7.0], "y": [41.3, 63.0]}


@pytest.mark.parametrize(
    "table",
    [
        *(
            pd.DataFrame(COLUMNS).to_dict(form)
            for form in ("dict", "series", "split", "tight", "index", "records")
        ),
        pd.DataFrame(COLUMNS, dtype=np.float32),
        pd.DataFrame(COLUMNS).set_index("heat"),
        pd.DataFrame(COLUMNS).to_records(),
        {name: np.array(cells, dtype=np.float32) for name, cells in COLUMNS.items()},
        {"heat": {"a": 0.1, "b": 7}, "y": {"b": 63, "a": 41.3}},
        [{"heat": {0: 0.1}, "y": {0: 41.3}}, {"heat": 7, "y": 63}],
    ],
)
def test_every_form_of_table_in_memory_reads_the_same(table):
    assert read(table) == ([(0.1, 41.3), (7, 63)], "")


def workbook(*rows, values=(), change=lambda book: None, parts=()):
    """Save s.xlsx, with the `values` that a spreadsheet program would keep for its formulas."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.calculation.fullCalcOnLoad = False
    book.save(draft := io.BytesIO())
    with zipfile.ZipFile(draft) as old, zipfile.ZipFile("s.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            for cell, value in dict(values).items():
                text = re.sub(
                    rf'(r="{cell}"[^>]*><f>[^<]*</f>)<v ?(/>|></v>)', rf"\1<v>{value}</v>", text
                )
            new.writestr(name, text)
        for name, text in dict(parts).items():
            new.writestr(name, text)


def contents():
    with zipfile.ZipFile("s.xlsx") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.mark.parametrize(
    ("formula", "saved", "y"),
    [
        ("=C2*50", 0, None),
        ("=100-C2/A2", 100, None),
        ("=IF(C2>0,C2/A2,0)", 0, None),
        ("=D2+5", 5, None),
        ("=raw!B7", 0, None),
        ("=SUM(C2,A2)", 2, None),
        ("=MAX(0,A2-C2)", 2, None),
        ('=IFERROR(A2-C2,"")', 2, None),
        ("=C2*$E$2", 0, None),
        ("=SUM(C2,$E$2)", 7, None),
        ("=E2-C2", 7, None),
        ("=AVERAGE(C2,E2)", 7, 7),
        ('=IF(C2="",E2,(C2+E2)/2)', 7, 7),
        ("=mass+5", 5, None),
        ("=A2-2", 0, None),
        ("=E2-7", 0, 0),
        ("=(C2)/E2", 0, None),
        ('=IF(C2="",0,C2/E2)', 0, None),
        ("=SUM(C2,E2)", 7, None),
        ("=(C2+E2)/2", 3.5, None),
        ("=AVERAGE(C2,E2)*2", 14, 14),
        ("=AVERAGE(C2,F2)+E2", 7, None),
        ("=IFERROR(VLOOKUP(A2,raw!A:B,2,FALSE),0)", 0, 0),
        ("=IFERROR(VLOOKUP(A2,raw!C1:D3,2,FALSE),0)/E2", 0, None),
    ],
)
def test_a_formula_with_nothing_to_work_on_is_no_result(formula, saved, y):
    rows = ["heat", "y", "mass", "dry", "again"], [2, formula, None, "=C2*2", 7]

    def change(book):
        book.create_sheet("raw").append([2, 0, 5, 0])
        book.defined_names["mass"] = DefinedName("mass", attr_text="Sheet!$C$2:$C$9")

    workbook(*rows, values={"B2": saved, "D2": 0}, change=change)
    assert read("s.xlsx")[0] == [(2, y)]


def test_new_rows_go_round_a_total_and_take_formats_formulas_and_numbers():
    def change(book):
        book.active.add_chart(BarChart(), "H1")
        book.active.add_table(Table(displayName="Runs", ref="A1:D3"))
        book.active["B3"].number_format, book.active["B4"].number_format = "0.0", "0%"
        book.create_sheet("other")["A1"] = "=COUNT(Sheet!B:B)"
        book.create_sheet("plain")["A2"] = "=1+1"

    workbook(
        ["run", "heat", "y", "mass"],
        [1, 10, "=D2*2", 3],
        [2, 20, "=D3*2", 4],
        [3],
        [None, "=AVERAGE(B2:B3)", "=AVERAGE(C2:C3)"],
        values={"C2": 6, "C3": 8, "B5": 15, "C5": 7, "A1": 3, "A2": 2},
        change=change,
        parts={"xl/printerSettings/printerSettings1.bin": "x"},
    )
    before = contents()
    assert main(["suggest", "p.toml", "s.xlsx", "-n", "2"]) == 0
    after, sheet = contents(), openpyxl.load_workbook("s.xlsx")["Sheet"]
    changed = {Path(name).stem for name in before | after if before.get(name) != after.get(name)}
    assert changed == {"sheet1", "sheet2", "sheet3", "table1"}
    assert b"<v>" not in after["xl/worksheets/sheet2.xml"]
    assert [sheet[at].value for at in ("A4", "C4", "B5", "C6")] == [
        3,
        "=D4*2",
        "=AVERAGE(B2:B3)",
        "=D6*2",
    ]
    assert (sheet["B4"].number_format, sheet.tables["Runs"].ref) == ("0.0", "A1:D4")
    assert read("s.xlsx")[0] == [
        (10, 6),
        (20, 8),
        (sheet["B4"].value, None),
        (sheet["B6"].value, None),
    ]


def test_a_first_row_that_is_formatted_as_a_percentage_gets_the_right_value():
    workbook(["heat", "y"], change=lambda book: setattr(book.active["A2"], "number_format", "0%"))
    assert main(["suggest", "p.toml", "s.xlsx", "-n", "1"]) == 0
    assert read("s.xlsx")[0] == [
        (suggest(NamedProblem.from_toml("p.toml"), None, 1, seed=1)[0]["heat"], None)
    ]


def test_a_hidden_copy_is_passed_over_and_named():
    def change(book):
        book.copy_worksheet(book.active)["B2"] = 9
        book.active.sheet_state, book.active = "hidden", 1

    workbook(["heat", "y"], [1, 2], change=change)
    rows, said = read("s.xlsx")
    assert rows == [(1, 9)]
    assert "'Sheet Copy' is read, and not the hidden 'Sheet'" in said


def test_rows_that_would_read_back_wrong_change_nothing(monkeypatch, capsys):
    Path("s.csv").write_text("heat,y\n1,2\n")
    monkeypatch.setattr(updates, "csv_with_rows", lambda sheet, _: sheet.data + b"7,\n")
    main(["suggest", "p.toml", "s.csv", "-n", "1"])
    assert re.search(
        "would not read back as it should .trial 2 .* unchanged", capsys.readouterr().out
    )
    assert Path("s.csv").read_text() == "heat,y\n1,2\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_two_commands_take_turns_and_leave_only_a_private_copy():
    Path("s.csv").write_text("heat,y\n" + "".join(f"{i * 9},{i % 7}\n" for i in range(300)))
    Path("s.csv").chmod(0o600)
    Path(".s.csv.0123abcd.tmp").touch()
    words = [sys.executable, "-m", "pymoo_mofahl", "suggest", "p.toml", "s.csv", "-n", "3"]
    assert [run.wait() for run in [subprocess.Popen(words) for _ in range(2)]] == [0, 0]
    assert len({heat for heat, y in read("s.csv")[0] if y is None}) == 6
    assert sorted(os.listdir()) == ["p.toml", "s.csv", "s.previous.csv"]
    assert {path.stat().st_mode & 0o777 for path in Path().glob("s.*")} == {0o600}


def test_empty_rows_do_not_count_against_the_limit(monkeypatch):
    monkeypatch.setattr("pymoo_mofahl.tabular.sheet.MOST_ROWS", 2)
    assert len(read("heat,y\n1,2\n,\n,\n3,4\n" + ",\n" * 9)[0]) == 2
    workbook(["heat", "y"], *[[1, 2]] * 3)
    for source in "heat,y\n" + "1,2\n" * 3, "s.xlsx":
        with pytest.raises(ValueError, match="more rows than the limit of 2"):
            read(source)


WORDS = [
    "none",
    "NA",
    "-",
    "=a",
    "#1",
    "1,5",
    "2",
    "a;b",
    "Total",
    "max",
    "M\xf6rtel",
    "failed",
    "'q",
    '"',
]
VARIABLES = st.one_of(
    st.builds(
        lambda ends, unit: Range(*ends, unit=unit),
        st.sampled_from([(0, 1), (-5, 5), (0.1, 2.5), (1, 5000), (1e-7, 1e-6)]),
        st.sampled_from([None, "%", "min", "J/(kg K)"]),
    ),
    st.sampled_from(
        [
            Range(1, 9000, log=True),
            Range(1, 3, step=0.125),
            Integer(bounds=(900, 1100)),
            Binary(),
            Levels([1.125, 470, 1200]),
        ]
    ),
    st.lists(st.sampled_from(WORDS), min_size=2, max_size=4, unique=True).map(
        lambda o: Choice(options=o)
    ),
)
NAMES = st.sampled_from(["T", "t", "flow rate", "a (wet)", "status", "x, y", "=z", "\xb5"])
STYLES = st.sampled_from(
    ["new.csv", "new.xlsx", *(f"{s} {e}" for s in ",;\t" for e in ("utf-8", "utf-16", "cp1252"))]
)


@settings(max_examples=120)
@given(st.dictionaries(NAMES, VARIABLES, min_size=1, max_size=3), STYLES, st.integers(0, 99))
def test_any_problem_in_any_style_of_sheet_reads_back_as_its_designs(variables, style, seed):
    problem = NamedProblem(variables, {"y": Output("max", unit="%")})
    description, designs = problem.description, suggest(problem, None, 5, seed=seed)
    path = Path(style if "." in style else "old.csv")
    path.unlink(missing_ok=True)
    if "." in style:
        updates.create(path, description, designs[:1])
    else:
        titles = ['"note"', *(f'"{name}"' for name in variables), "Y"]
        path.write_bytes(f"Trials\r\n{style[0].join(titles)}\r\n".encode(style[2:]))
    for batch in filter(None, (designs[:1] if "." not in style else [], designs[1:3], designs[3:])):
        assert updates.append(path, open_table(path, description), batch).startswith("Added")
    assert [t.x for t in open_table(path, description).trials] == [
        stored(description, x) for x in designs
    ]


@pytest.mark.parametrize(
    "text", ["time (h),y\n1,2\n", "time,y\nh,-\n1,2\n", "time,y\n1 h,2\n", "time,y (kg)\n1,2\n"]
)
def test_another_unit_is_refused(text):
    problem = NamedProblem({"time": Range(0, 99, unit="min")}, {"y": Output("max", unit="g")})
    with pytest.raises(ValueError, match=r"gives \w+ in (h|kg), .* Nothing is converted"):
        read(text, problem)
    assert read("Time [Mins],y (grams)\n1,2\n", problem)[0] == [(1, 2)]


def test_units_differ_by_meaning_and_not_by_spelling():
    same = (
        "h:hrs ml:mL \xb5m:um kOhm:k\u03a9 rpm:RPM m2:m\xb2 g/L:g/l C:\xb0C %:percent Pa.s:Pa\xb7s"
    )
    other = "mOhm:MOhm mm:mM mPa:MPa ms:m min:mins/km mol:mol/L mmol:mm bar:barg C:F mS:MS"
    assert [pair for pair in same.split() if not same_unit(*pair.split(":"))] == []
    assert [pair for pair in other.split() if same_unit(*pair.split(":"))] == []


def test_a_last_row_that_may_be_a_mean_stops_the_reading():
    with pytest.raises(ValueError, match="line 5 holds the mean"):
        read("heat,y\n1,4\n2,9\n6,2\n3,5\n")


def test_a_blend_counts_as_it_was_dosed():
    problem = NamedProblem(
        dict.fromkeys("ab", Range(0, 100)), {"y": Output("max")}, rules=["a + b == 100"]
    )
    assert read("a,b,y\n61.27,38.85,1\n50.4,50,2\n51.0,50.1,3\n", problem)[1].startswith(
        "s.csv, line 4: the"
    )
    assert all(
        x["a"] + x["b"] == pytest.approx(100, abs=1e-9) for x in suggest(problem, "s.csv", 3)
    )


def test_rows_that_wait_in_another_file_are_not_handed_out_again():
    Path("s.csv").write_text("heat,y\n1,2\n")
    (lock := Path("~$s.csv")).touch()
    main(["suggest", "p.toml", "s.csv", "-n", "3"])
    lock.unlink()
    main(["suggest", "p.toml", "s.csv", "-n", "3"])
    assert len({heat for name in ("s.csv", "s.new.csv") for heat, _ in read(name)[0]}) == 7


def test_new_cells_show_their_value_and_harm_nothing(capsys):
    shelf = pd.DataFrame(
        {"heat": [0.00249], "made": [datetime(2026, 3, 1)], "lot": [1.5], "note": ["a"]}
    )
    shelf.to_excel("shelf.xlsx", index=False)
    Path("p.toml").write_text('candidates = "shelf.xlsx"\n' + FILE)

    def change(book):
        book.active["A2"].number_format, book.active.print_area = "0.000", "A1:F2"
        book.active["F2"] = ArrayFormula("F2", "=SUM(A2:B2*2)")

    rows = (
        ["heat", "y", "made", "lot", "note", "sum"],
        [1, "=2+1"],
        ["=D3", None, None, None, "mine"],
    )
    workbook(
        *rows, values={"B2": 3, "A3": 0}, change=change, parts={"xl/calcChain.xml": "<calcChain/>"}
    )
    assert main(["suggest", "p.toml", "s.xlsx", "-n", "1"]) == 0
    row = openpyxl.load_workbook("s.xlsx").active[3]
    assert [cell.value for cell in row[:5]] == [0.00249, None, datetime(2026, 3, 1), 1.5, "mine"]
    assert (row[0].number_format, row[5].value.ref, row[5].value.text) == (
        "General",
        "F3",
        "=SUM(A3:B3*2)",
    )
    assert "xl/calcChain.xml" not in contents()
    assert "a print area or a name ends at row 2" in capsys.readouterr().out


def test_status_names_the_cell_that_a_row_waits_for(capsys):
    workbook(["heat", "y", "mass"], [2, "=(C2)/A2"], values={"B2": 0})
    main(["status", "p.toml", "--data", "s.xlsx"])
    assert "row 2 waits for cell C2" in capsys.readouterr().out


def test_a_summarys_label_on_other_numbers_is_refused():
    with pytest.raises(ValueError, match="line 4 is labelled 'Mean'"):
        read("run,heat,y\n1,1,4\n2,3,8\nMean,2.5,9\n")


HEATED = NamedProblem({"heat": Range(0, 99, unit="C")}, {"y": Output("max")})


@pytest.mark.parametrize(
    "title",
    ["heat (Celsius)", "heat (\xbaC)", '"heat\n(\xb0C)"', "Heat \xb0C", "heat/\xb0C", "heat/C"],
)
def test_a_unit_counts_however_a_header_has_it(title):
    assert read(f"A title\n{title},y\n1,2\n", HEATED)[0] == [(1, 2)]
    with pytest.raises(ValueError, match="Nothing is converted"):
        read(f"{title.replace('Celsius', 'F').replace('C', 'F')},y\n1,2\n", HEATED)


def test_a_unit_counts_in_a_number_format():
    def formatted(code):
        workbook(
            ["heat", "y"], [1, 2], change=lambda b: setattr(b.active["A2"], "number_format", code)
        )
        return read("s.xlsx", HEATED)[0]

    assert formatted('0.0 "\xb0C"') == formatted("#,##0_);[Red](0)") == [(1, 2)]
    with pytest.raises(ValueError, match="gives heat in K"):
        formatted('0 "K"')


def test_another_code_page_gets_the_advice_to_save_as_utf_8():
    Path("s.csv").write_bytes("heat (\xb0C),y\n1,2\n".encode("cp850"))
    with pytest.raises(ValueError, match="CSV UTF-8"):
        read("s.csv", HEATED)


def test_a_failure_keeps_its_reason():
    Path("s.csv").write_text(
        "heat,y,status\n1,,failed: pump blocked\n2,Failed (leak),\n3,4,failsafe\n"
    )
    trials = read_history("s.csv", HEATED).trials
    assert [trial.error for trial in trials] == ["failed: pump blocked", "Failed (leak)", None]


def test_rounding_is_judged_by_the_column():
    shares = dict.fromkeys("abc", Range(0, 1))
    problem = NamedProblem(shares, {"y": Output("max")}, rules=["a + b + c == 1"])
    assert not read("a,b,c,y\n0.5,0.3,0.25,2\n", problem)[1]
    assert (
        "line 3: the rule" in read("a,b,c,y\n0.6127,0.3041,0.0821,1\n0.5,0.3,0.25,2\n", problem)[1]
    )


def test_a_list_from_another_sheet_grows():
    xml = "<x14:dataValidation><xm:f>lists!$A$1:$A$3</xm:f><xm:sqref>B2:B3</xm:sqref>"
    assert grown(xml, range(3, 4), 5) == xml.replace("B3", "B5")


def test_a_label_may_begin_with_a_minus():
    Path("shelf.csv").write_text("heat,-log P\n20,2.5\n")
    Path("p.toml").write_text(f'candidates = "shelf.csv"\n{FILE}')
    main(["suggest", "p.toml", "s.csv", "-n", "1"])
    assert "20,2.5," in Path("s.csv").read_text()
