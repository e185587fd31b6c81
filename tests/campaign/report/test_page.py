"""The page, in a headless browser."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.variable import Choice
from pymoo.problems import get_problem

from pymoo_mofahl import (
    AdaptiveMOFAHL,
    DurableEvaluator,
    NamedProblem,
    Output,
    Range,
    read_evaluations,
    write_report,
)
from pymoo_mofahl.cli import main
from tests.models import solve
from tests.named_models import coil

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def tab():
    """One for all tests, since a new one must compile Plotly again."""
    if BROWSER is None:
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=["--disable-gpu"]).new_page()


@pytest.fixture
def show(tab, tmp_path):
    """Write a report and open it at a tablet's width. Any error or request fails the test."""
    page, trouble = tab, []
    page.set_viewport_size({"width": 768, "height": 1024})
    page.emulate_media(media="null")
    watchers = {
        "pageerror": lambda error: trouble.append(error),
        "dialog": lambda dialog: trouble.append(dialog),
        "console": lambda message: message.type == "error" and trouble.append(message.text),
        "request": lambda r: r.url.startswith(("file:", "data:", "blob:")) or trouble.append(r.url),
    }
    for event, watcher in watchers.items():
        page.on(event, watcher)

    def show(source, problem=None):
        page.goto(write_report(tmp_path / "report.html", source, problem).as_uri())
        page.wait_for_selector("#scatter .main-svg", state="attached")
        assert page.evaluate("document.documentElement.scrollWidth") <= 768
        assert not {"NaN", "undefined", "null"} & set(page.inner_text("main").split())
        return page

    yield show
    for event, watcher in watchers.items():
        page.remove_listener(event, watcher)
    assert trouble == []


def trace(page, chart, index):
    return page.evaluate(f"document.getElementById('{chart}').data.at({index}).customdata")


def test_picking_choosing_pinning_and_downloading(show, journal, tmp_path):
    res = solve(coil(), AdaptiveMOFAHL(20), 200, evaluator=DurableEvaluator(journal))
    page = show(res)
    assert (tmp_path / "report.html").stat().st_size < 8e6
    assert "maximise gain, and minimise power" in page.inner_text(".lead")
    assert f"{-res.F[:, 0].min():.4g}" in page.inner_text("#named")

    button = page.locator("#designs tbody button").nth(2)
    number = int(button.inner_text())
    button.press("Enter")
    assert page.inner_text("#picked h3") == f"Trial {number}"
    assert trace(page, "scatter", -1) == trace(page, "parallel", -1)[:1] == [number - 1]

    page.locator("#scatter").scroll_into_view_if_needed()
    dot = (
        page.locator("#scatter .scatterlayer .trace")
        .nth(-2)
        .locator("path.point")
        .first.bounding_box()
    )
    page.mouse.click(dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2, delay=30)
    page.wait_for_function(f"document.querySelector('#picked h3').innerText != 'Trial {number}'")
    page.locator("#scatter").press("ArrowRight")
    (row,) = trace(page, "scatter", -1)
    assert page.inner_text("#designs tr.picked button") == str(row + 1)

    before = page.inner_text("#remaining")
    page.get_by_label("Slide: heat at most").fill("40")
    limit = float(page.get_by_label("heat at most", exact=True).input_value())
    assert page.inner_text("#remaining") != before
    page.select_option("#listed", "remaining")
    page.get_by_role("button", name="heat", exact=True).click()
    with page.expect_download() as download:
        page.click("#download")
    table = pd.read_csv(download.value.path())
    assert table["heat"].is_monotonic_increasing
    assert page.inner_text("#remaining").startswith(f"{len(table)} of")
    assert len(table) == sum(
        y["gain"] >= 15 and y["heat"] <= limit for y in map(coil().model, res.problem.model.seen)
    )

    for box in page.locator("#designs input").all()[:2]:
        box.press("Space")
    assert page.locator("#pinned thead th").count() == 3
    with page.expect_download() as download:
        page.click("#download")
    assert pd.read_csv(download.value.path()).equals(table[:2])

    page.select_option("#x-axis", label="resistor (ohm)")
    assert page.evaluate("document.getElementById('scatter').layout.xaxis.type") == "log"
    assert page.pdf().startswith(b"%PDF")


def table_and_problem(n, n_var, n_obj, **limit):
    X = np.random.default_rng(1).random((n, n_var))
    table = {f"v{j}": X[:, j] for j in range(n_var)}
    goals = {f"y{k}": np.cos(k + 3 * X[:, 0]) + X[:, k % n_var] for k in range(n_obj)}
    problem = NamedProblem(
        dict.fromkeys(table, Range(0, 1)), dict.fromkeys(goals, Output("max", **limit))
    )
    return table | goals, problem


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (lambda: table_and_problem(3, 2, 1), "Too early to say"),
        (lambda: table_and_problem(0, 2, 2), "No trial has given"),
        (lambda: table_and_problem(12, 100, 8), "of the 100 variables"),
        (lambda: table_and_problem(30, 2, 3, at_least=5), "The limit missed most is y0 >= 5"),
        (lambda: table_and_problem(4000, 2, 2), "hold 2,500 of 4,000 designs"),
        (lambda: (solve(get_problem("tnk"), NSGA2(10), 50),), "progress cannot be judged"),
        (lambda: (solve(get_problem("tnk"), NSGA2(10), 50, save_history=True),), "50 done"),
    ],
)
def test_it_reads_well_whatever_the_run(source, words, show):
    assert words in show(*source()).inner_text("main")


def test_users_text_stays_text(show):
    table = {HOSTILE: [HOSTILE, "=1+1"] * 6, "<b>y": range(12), "status": ["failed", *["ok"] * 11]}
    problem = NamedProblem(
        {HOSTILE: Choice(options=[HOSTILE, "=1+1"])}, {"<b>y": Output("min", unit="<i>")}
    )
    table[HOSTILE][2::2] = ["=1+1"] * 5
    page = show(table | {"error": [HOSTILE] * 12}, problem)
    assert page.locator("main img, main b, main i").count() == 0
    assert "another error" in page.inner_text("#failures")
    assert page.text_content("#scatter .ytitle") == "<b>y (<i>)"
    with page.expect_download() as download:
        page.click("#download")
    assert '"\'=1+1"' in Path(download.value.path()).read_text()


def test_the_command_takes_a_folder_or_a_sheet_and_a_notebook_shows_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert (
        main(["run", "tnk", "--evals", "200"])
        == main(["report", "out"])
        == main(["status", "out"])
        == 0
    )
    assert main(["new", "."]) == main(["suggest", "spring.toml", "lab.csv"]) == 0
    Path("model.py").write_text("raise SystemExit")
    assert main(["report", "spring.toml", "--data", "lab.csv", "--out", "lab"]) == 0
    assert "6 pending" in Path("lab/report.html").read_text(encoding="utf-8")
    assert write_report("again.html", "out")._repr_html_().startswith("<iframe")
    assert "again.html in a browser" in write_report("again.html", "out")._repr_html_()[-200:]


@pytest.fixture
def parts():
    """A table with a narrow goal, a log scale, an idle variable, numeric options and a tie."""
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"load": 10 ** rng.uniform(0, 4, 40), "gap": rng.random(40)})
    table["bias"], table["kind"] = [-10, 5] * 20, ["open", "=shut"] * 20
    table["mass"] = rng.uniform(100, 300, 40).round()
    table["purity"] = 99.99 + 2e-5 * table["mass"] + 1e-6 * rng.random(40)
    table.loc[1, ["mass", "purity"]] = table.loc[0, ["mass", "purity"]]
    variables = {
        "load": Range(1, 1e4, log=True, unit="ohm"),
        "kind": Choice(options=["open", "=shut"]),
        "gap": Range(0, 1),
        "bias": Choice(options=[-10, 5]),
    }
    outputs = {"mass": Output("min", unit="g"), "purity": Output("max", unit="%")}
    return table, NamedProblem(variables, outputs, when={"gap": "kind == 'open'"})


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    return download.value.path()


def test_a_typed_limit_reaches_every_view(show, parts):
    page, table = show(*parts), parts[0]
    page.locator("#named tbody tr", has_text="Best purity").click()
    page.click("#pin")
    page.get_by_label("mass (g) at most", exact=True).fill("200")
    assert page.inner_text("#remaining").startswith(f"{(table['mass'] <= 200).sum()} of 40")
    assert all("ruled out" in page.inner_text(part) for part in ("#picked", "#pinned", "#named"))
    assert pd.read_csv(downloaded(page))["state"].tolist() == ["ruled out by your limits"]
    assert table["mass"][trace(page, "scatter", -2)].max() <= 200
    page.click("#unpin")
    assert pd.read_csv(downloaded(page))["mass (g)"].max() <= 200
    page.get_by_label("mass (g) at most", exact=True).fill("1,5")
    assert "40 of 40" in page.inner_text("#remaining")
    assert "is ignored" in page.inner_text("#remaining")


def test_the_download_reads_back_as_the_same_designs(show, parts):
    page = show(*parts)
    assert {0, 1} <= set(trace(page, "scatter", -2))
    assert len(set(page.locator("#designs td.goal:nth-child(4)").all_inner_texts())) > 8
    page.select_option("#listed", "all")
    page.get_by_role("button", name="trial", exact=True).click()
    back, given = (read_evaluations(s, parts[1]) for s in (downloaded(page), parts[0]))
    assert back.get("X").tolist() == given.get("X").tolist()
    np.testing.assert_array_equal(back.get("F"), given.get("F"))


def test_axes_zoom_back_the_keyboard_and_print(show, parts):
    page = show(*parts)
    layout = "document.getElementById('scatter').layout.xaxis"
    assert "page 1 of" in page.inner_text("#page-number")
    page.select_option("#x-axis", label="gap")
    assert "for lack of a value of gap: 20 designs" in page.inner_text("#scatter-note")
    page.select_option("#x-axis", label="load (ohm)")
    whole = page.evaluate(f"{layout}.range")
    page.locator("#scatter").scroll_into_view_if_needed()
    box = page.locator("#scatter .nsewdrag").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + 30
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 25, y + 200, steps=4)
    page.mouse.up()
    page.wait_for_function(f"{layout}.range[0] > 1")
    assert page.locator("#scatter .xtick").count() >= 2
    page.wait_for_timeout(400)
    page.mouse.dblclick(x, y, delay=30)
    page.wait_for_function(f"{layout}.range[0] == {whole[0]}")

    for _ in range(5):
        page.locator("#next").press("Enter")
    assert page.evaluate("document.activeElement.id") == "next"
    page.select_option("#listed", "all")
    page.pdf()
    assert page.locator("#printed tbody tr").count() == 40

    page.goto("about:blank")
    page.go_back()
    page.wait_for_selector("#scatter .main-svg")
    chosen = page.locator("#x-axis option:checked").inner_text()
    assert page.text_content("#scatter .xtitle") == chosen


def test_no_printed_table_holds_the_state_alone(show):
    page = show(*table_and_problem(20, 6, 2))
    page.pdf()
    assert page.locator("#printed table").count() == 1
    assert page.locator("#printed th").last.text_content() == "state"


def test_a_noisy_sheet_near_a_limit_reads_as_in_status_and_survives_a_resize(
    show, tmp_path, capsys
):
    X = np.random.default_rng(1).random((30, 9))
    table = pd.DataFrame(X, columns=[*"abcdefghi"]).assign(y=X[:, 0], z=np.resize([4.0, 6.0], 30))
    table = pd.concat([table, table.assign(z=10 - table["z"])])
    table.to_csv(sheet := tmp_path / "s.csv", index=False)
    variables = "".join(f"{name} = {{low=0, high=1}}\n" for name in "abcdefghi")
    outputs = f'y = {{goal="max"}}\nz = {{noisy=true, at_least={table["z"].mean() - 0.02}}}'
    (problem := tmp_path / "p.toml").write_text(f"[variables]\n{variables}[outputs]\n{outputs}")
    main(["status", str(problem), "--data", str(sheet)])
    page, said = show(sheet, NamedProblem.from_toml(problem)), capsys.readouterr().out
    assert page.inner_text("#verdict") in said
    assert "too near a limit" in page.inner_text("#picked")
    assert "measured" in page.inner_text("#named")
    assert "5 variables not shown" in page.inner_text("#named")
    assert f"line {page.inner_text('#picked h3').removeprefix('Line ')}" in said
    assert "page 1 of" in page.inner_text("#page-number")
    page.locator("#designs tbody button").last.press("Enter")
    page.set_viewport_size({"width": 1400, "height": 900})
    page.wait_for_function("document.querySelector('#named').innerText.includes('2 variables')")
    page.wait_for_timeout(500)
    assert page.locator("#scatter .main-svg").first.bounding_box()["height"] == 430
    page.get_by_label("y at least", exact=True).fill("0.2")
    page.emulate_media(media="print")
    assert page.locator("#sliders > div:visible").all_inner_texts() == ["y at least"]


@pytest.fixture
def alloys(tmp_path):
    """A noisy sheet whose options have long names that differ only in the middle."""
    names = [f"stainless steel {grade} annealed" for grade in (304, 316, 410)]
    problem = NamedProblem(
        {"a": Range(0, 1), "alloy": Choice(options=names)},
        {"mass": Output("min"), "sag": Output("min", noisy=True)},
    )
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"a": (a := rng.random(24)), "alloy": names * 8, "mass": a * np.pi})
    table.assign(sag=2 - a + rng.normal(0, 0.01, 24)).to_csv(tmp_path / "s.csv", index=False)
    return tmp_path / "s.csv", problem


def test_a_limit_as_shown_keeps_its_design_and_a_link_shares_the_choice(show, alloys):
    page = show(*alloys)
    shown = page.locator("#designs tbody td.goal").all_inner_texts()[::2]
    for n, text in enumerate(shown[:6], 1):
        page.get_by_label("mass at most", exact=True).fill(text)
        assert page.inner_text("#remaining").startswith(f"{n} of")
    page.locator("#designs input").nth(1).click()
    before = [page.inner_text(part) for part in ("#remaining", "#pinned")]
    page.reload()
    page.wait_for_selector("#scatter .main-svg")
    assert [page.inner_text(part) for part in ("#remaining", "#pinned")] == before
    assert page.evaluate("document.getElementById('scatter').layout.shapes[0].x0") == float(text)


def test_the_arrows_walk_through_the_designs_that_are_drawn(show, alloys):
    page = show(*alloys)
    page.evaluate("Plotly.relayout('scatter', {'xaxis.range[0]': 1, 'xaxis.range[1]': 2})")
    page.get_by_label("mass at most", exact=True).fill("2.5")
    for _ in range(15):
        page.locator("#scatter").press("ArrowLeft")
        assert 1 <= page.evaluate("document.getElementById('scatter').data.at(-1).x[0]") <= 2


@pytest.mark.parametrize(("width", "media"), [(768, "screen"), (1280, "screen"), (718, "print")])
def test_long_names_readings_and_many_pins_can_be_read(width, media, show, alloys):
    page = show(*alloys)
    page.locator("#designs input").evaluate_all("boxes => boxes.forEach(box => box.click())")
    page.set_viewport_size({"width": width, "height": 1024})
    page.emulate_media(media=media)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert all(
        th.bounding_box()["height"] < 3 * th.bounding_box()["width"]
        for th in page.locator("#picked th").all()
    )
    assert "measured" in page.locator("#picked tr", has_text="sag").inner_text()
    labels = page.evaluate(
        "document.getElementById('parallel').layout.annotations.map(a => a.text)"
    )
    assert len({label for label in labels if label.startswith("stain")}) == 3
    tables = page.locator("#picked table, #printed-pins table:visible").all()
    assert len(tables) == (4 if media == "print" else 1)
    assert max(t.bounding_box()["x"] + t.bounding_box()["width"] for t in tables) <= width


def test_a_sheet_of_failures_has_advice_for_the_bench_and_no_empty_chart(tab, tmp_path):
    (sheet := tmp_path / "s.csv").write_text("a,y\n0.1,failed\n0.7,failed\n")
    problem = NamedProblem({"a": Range(0, 1)}, {"y": Output("max")})
    tab.goto(write_report(tmp_path / "r.html", sheet, problem).as_uri())
    assert "Check the set-up" in tab.inner_text("#verdict")
    assert tab.locator(".chart:visible").count() == 0
