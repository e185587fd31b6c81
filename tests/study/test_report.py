import csv
import io
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from pymoo_mofahl import MOFAHL
from pymoo_mofahl.study import Study, plan, report
from pymoo_mofahl.study.figures import convergence, front_grids
from pymoo_mofahl.study.merge import merge
from pymoo_mofahl.study.records import RUN, Records
from pymoo_mofahl.study.tables import means_table
from tests.models import FIXTURES, Model

FORMAT_1 = FIXTURES / "study-1"


@pytest.fixture
def record(tmp_path, monkeypatch):
    """Runs a study into a new folder, and leaves the report out."""
    monkeypatch.setattr(plan, "report", lambda folder, **options: None)

    def run(name, algorithms, problems=("zdt1",), runs=2, evals=50):
        Study(algorithms, problems, runs, evals=evals, pop_size=10).run(
            tmp_path / name, progress=False
        )
        return tmp_path / name

    return run


@pytest.mark.in_full
def test_the_whole_report_is_built_from_the_csv_files_alone(record, tmp_path):
    folder = record("study", ["mofa", "nsga2", "mofahl"], ["zdt2", "dtlz2"])
    shutil.rmtree(folder / "runs")
    text = report(folder, tmp_path / "out", holm=True).read_text()
    pictures = re.findall(r"\]\((.+\.png)\)", text)
    assert {
        "convergence-sp.png",
        "convergence-igd.png",
        "critical-difference-igd.png",
        "fronts-1.png",
        "mofa-populations.png",
    } <= set(pictures)
    assert all(imread(tmp_path / "out" / name).std() > 0.01 for name in pictures)
    for name in pictures:
        assert (tmp_path / "out" / name).with_suffix(".pdf").read_bytes().startswith(b"%PDF")
    assert "no different from mofahl" in text
    assert "Holm" in text
    latex = (tmp_path / "out" / "tables.tex").read_text()
    labels = set(re.findall(r"\\label\{(.+)\}", latex))
    assert len(labels) == latex.count(r"\caption{") == text.count("\n|---")
    assert "no different from mofahl" in latex


@pytest.mark.in_full
def test_odd_names_one_objective_and_nothing_feasible_come_through(record):
    names = ["=1+1", "NA", "_a$^$b", 'x,"y"']
    problems = {"007": Model(G=lambda x: 1 + x[:, 0]), "one": Model(lambda x: x[:, 0], n_obj=1)}
    folder = record("odd", {name: MOFAHL(10 + i) for i, name in enumerate(names)}, problems, runs=1)
    assert "\n'=1+1,007," in (folder / "results.csv").read_text()
    results = Records.read(folder).results
    assert results["algorithm"].unique().tolist() == names
    assert results.query("problem == '007'")["hv"].tolist() == [0] * 4
    assert r"| =1+1 | NA | \_a\$^\$b |" in report(folder).read_text()


def test_merged_studies_equal_one_study(record):
    problems = {"zdt1": "zdt1", "unknown": Model()}
    parts = [
        record("a", ["mofahl"], problems),
        record("b", ["mofahl", "nsga2"], problems, runs=[2]),
        record("c", ["nsga2"], problems),
    ]
    merged = merge([Records.read(part) for part in parts]).results
    whole = Records.read(record("whole", ["mofahl", "nsga2"], problems)).results

    def scores(table):
        return table.set_index(["problem", "algorithm", "seed"]).sort_index()[["igd", "sp", "hv"]]

    pd.testing.assert_frame_equal(scores(merged), scores(whole), rtol=1e-6)


@pytest.mark.parametrize(
    ("algorithm", "evals", "message"),
    [("mofahl", 60, "evals is 50 .* 60"), (MOFAHL(10, mu=0.5), 50, "mu=0.5")],
)
def test_unlike_settings_cannot_share_a_cell(record, tmp_path, algorithm, evals, message):
    folders = [record("a", ["mofahl"]), record("b", {"mofahl": algorithm}, runs=[7], evals=evals)]
    with pytest.raises(ValueError, match=f"mofahl on zdt1 .*{message}"):
        report(folders, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_unlike_budgets_in_a_row_are_pointed_out(record, tmp_path):
    folders = [record("a", ["mofahl"]), record("b", ["nsga2"], evals=60)]
    assert "on zdt1 differ in evals" in report(folders, tmp_path / "out").read_text()


def test_a_report_does_not_overwrite_another_study(record):
    with pytest.raises(ValueError, match="holds 2 runs"):
        report(record("a", ["mofahl"]), record("b", ["nsga2"]))


def with_semicolons(text):
    out = io.StringIO()
    rows = csv.reader(io.StringIO(text))
    csv.writer(out, delimiter=";").writerows(
        [cell.replace(".", ",") if re.fullmatch(r"[\d.e-]+", cell) else cell for cell in row]
        for row in rows
    )
    return out.getvalue().encode()


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: ("My study\n\n" + text.replace("\n", ",,\n,,,\n")).encode(),
        with_semicolons,
        lambda text: f"```csv\n{text}```\n".encode(),
    ],
    ids=["bom and crlf", "utf-16", "title and empty cells", "semicolons", "fenced"],
)
def test_files_that_a_spreadsheet_saved_read_the_same(resave, tmp_path):
    for path in FORMAT_1.glob("*.csv"):
        (tmp_path / path.name).write_bytes(resave(path.read_text()))
    for name, table in vars(Records.read(FORMAT_1)).items():
        pd.testing.assert_frame_equal(getattr(Records.read(tmp_path), name), table)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (b"a,p,1,#NUM!,1,1,1", "line 2: igd must be a number, got '#NUM!'"),
        (b'a,p,1,0.5,1,1,"1,234"', "seconds is ambiguous"),
        (b"a,p,1.000,1,1,1,1", "seed is ambiguous"),
        (b"a,p,1,0,5,1,1,1", "expected 7 cells, got 8"),
        (b"a,p,1,0.5", "expected 7 cells, got 4"),
        (b"\0\xff\0\0", "is not text"),
        (b"", "holds no runs"),
        (b"a,p,1,1,1,1,1\na,p,1,2,1,1,1", "a on p, seed 1 has igd 1 and 2"),
    ],
)
def test_a_file_that_cannot_be_trusted_names_the_cause(row, message, tmp_path):
    (tmp_path / "results.csv").write_bytes(b"algorithm,problem,seed,igd,sp,hv,seconds\n" + row)
    with pytest.raises(ValueError, match=message):
        report(tmp_path)


def test_a_format_1_folder_still_gives_its_report(tmp_path):
    mean = pd.read_csv(FORMAT_1 / "results.csv").query("algorithm == 'mofahl'")["igd"].mean()
    assert f"{mean:.3f}e+0" in report(FORMAT_1, tmp_path).read_text()


def test_an_algorithm_whose_runs_failed_is_shown(record):
    class Broken(MOFAHL):
        def move(self):
            raise RuntimeError("no wings")

    text = report(record("s", {"mofahl": "mofahl", "broken": Broken(10)})).read_text()
    assert "| broken | zdt1 | 2 | RuntimeError: no wings" in text


def test_with_40_objectives_only_hypervolume_is_left_out(record):
    folder = record("s", ["mofahl"], ["dtlz2(n_var=45, n_obj=40)"], runs=1)
    results = Records.read(folder).results
    assert (results["hv"].isna().all(), results["sp"].notna().all()) == (True, True)
    assert "at most 31 objectives" in report(folder).read_text()


def test_a_renamed_algorithm_keeps_its_curve_and_a_stray_one_is_named(record):
    folder = record("s", ["mofahl", "nsga2", "mofa"])
    rows = (folder / "results.csv").read_text().replace("\nnsga2,", "\nNSGA-II,").splitlines()
    (folder / "results.csv").write_text("\n".join(r for r in rows if not r.startswith("mofa,")))
    text = report(folder, folder / "out").read_text()
    assert "NSGA-II" in set(Records.read(folder / "out").curves["algorithm"])
    assert "match no row of results.csv: mofa on zdt1." in text


def test_a_table_from_another_tool_gets_a_report(tmp_path):
    rows = ["Algorithm,Problem,Seed,IGD,Pop Size", "Müller,p,1,0.5,7", "Müller,p,2,n/a,7"]
    rows += ["b,p,1,NA,7", "b,p,2,0.25,7"]
    (tmp_path / "results.csv").write_bytes("\r\n".join(rows).encode("cp1252"))
    text = report(tmp_path).read_text(encoding="utf-8")
    assert "| problem | Müller | b |" in text
    assert "| problem | pop\\_size |\n|---|---|\n| p | 7 |" in text
    assert "**2.500e-1" in text


def test_no_cell_is_both_bold_and_worse():
    igd = {"a": [1.0] * 7 + [np.inf], "b": [2.0] * 8}
    rows = [(name, "p", i, v) for name, values in igd.items() for i, v in enumerate(values)]
    table = means_table(pd.DataFrame(rows, columns=[*RUN, "igd"]), "igd", "a")
    assert table.markdown().splitlines()[2] == "| p | inf in 1 of 8 | 2.000e+0 (0.0e+0) - |"


def test_an_algorithm_looks_the_same_in_every_figure(record):
    study = Records.read(record("s", ["mofa", "nsga2", "mofahl"], ["zdt1", "zdt2"], runs=1))
    drawings = [convergence(study, "igd", "mofahl"), *front_grids(study, "mofahl")]
    drawings.append(
        convergence(replace(study, curves=study.without("mofa").curves), "hv", "mofahl")
    )
    looks = set()
    for figure in drawings:
        (legend,) = figure.legends
        entries = dict(zip((t.get_text() for t in legend.texts), legend.get_lines(), strict=True))
        looks.add((entries["nsga2"].get_color(), entries["nsga2"].get_marker()))
        assert all(ax.get_xlabel() and ax.get_ylabel() for ax in figure.axes)
    assert len(looks) == 1
