import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from pymoo.problems import get_problem

from pymoo_mofahl import MOFAHL
from pymoo_mofahl.cli import main
from pymoo_mofahl.study.figures import front_grids
from pymoo_mofahl.study.records import Records
from tests.models import solve


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(
        "from tests.models import Mixed, Model\n"
        "class Hopeless(Model):\n"
        "    def __init__(self): super().__init__(G=lambda x: 1 + x[:, 0])\n"
        "class Broken(Model):\n    def _evaluate(self, x, out): raise ValueError('no mesh')\n"
    )
    (tmp_path / "typo.py").write_text("def (")


@pytest.mark.in_full
def test_run_prints_indicators_and_writes_what_minimize_finds(capsys):
    assert main(["run", "zdt1", "--pop-size", "10", "--evals", "205", "--seed", "3"]) == 0
    res = solve(get_problem("zdt1"), MOFAHL(10), 205, seed=3)
    F = np.loadtxt("out/solutions.csv", delimiter=",", skiprows=1)[:, -2:]
    assert F.tolist() == sorted(res.F.tolist())
    assert imread("out/front.png").std() > 0.01
    printed = capsys.readouterr()
    assert "IGD" in printed.out
    assert "205/205" in printed.err


@pytest.mark.parametrize(
    ("arguments", "columns"),
    [
        ("mine.py:Mixed --algorithm adaptive", "length ribs coated metal f1 f2 g1 label mass"),
        ("tnk --algorithm nsga2", "x1 x2 f1 f2 g1 g2"),
        ("himmelblau", "x1 x2 f1"),
    ],
)
def test_run_names_its_columns(arguments, columns):
    assert main(["run", *arguments.split(), "--evals", "200", "--out", "a/b"]) == 0
    assert list(pd.read_csv("a/b/solutions.csv")) == columns.split()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run ztd1", "did you mean 'zdt1'"),
        ("run rastrign", "did you mean 'rastrigin'"),
        ("run zdt1 --algorithm mofhal", "did you mean 'mofahl'"),
        ("run zdt1 --algorithm mofahl(alfa=1)", "did you mean 'alpha'"),
        ("run dascmop1", "from its name alone"),
        ("run mine.py:Mixd", "did you mean 'Mixed'"),
        ("run mine.py", "file.py:ClassName"),
        ("run gone.py:X", "no file 'gone.py'"),
        ("run typo.py:X", "in typo.py, line 1: def ("),
        ("study --algorithms typo.py:X --problems zdt1 --out s", "in typo.py, line 1"),
        ("run dtlz2(nvar=14)", "did you mean 'n_var'"),
        ("run zdt1 --pop-size 1e7 --algorithm nsga2", "memory"),
        ("study --paper --runs 1000000000 --out s", "--runs must"),
        ("study --paper --jobs 0 --out s", "--jobs must"),
        ("study --paper --pop-size 0 --out s", "--pop-size must"),
        ("run zdt1 --timeout 0", "--timeout must"),
        ("run zdt1 --evals 0", "--evals must be an integer of at least 1, got 0"),
        ("run zdt1 --out mine.py", "cannot be written"),
        ("run tnk --algorithm moead", "cannot handle constraints"),
        ("study --out s", "--algorithms and --problems"),
        ("study --paper --against nsga --out s", "did you mean 'nsga2'"),
        ("report nowhere", "no results.csv"),
    ],
)
def test_a_mistake_gets_one_line(command, message, capsys):
    assert main(command.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_the_exit_status_tells_of_a_search_that_found_nothing(capsys):
    assert main(["run", "mine.py:Hopeless", "--evals", "100"]) == 1
    assert "no feasible solution" in capsys.readouterr().err


def test_an_error_in_the_users_model_keeps_its_traceback():
    with pytest.raises(ValueError, match="no mesh"):
        main(["run", "mine.py:Broken"])


def test_a_study_with_a_failing_run_reports_the_rest_and_says_so(capsys):
    study = "study --algorithms mofahl --problems zdt1,mine.py:Broken --runs 1 --evals 100 --out s"
    assert main(study.split()) == 1
    assert "mofahl on Broken, seed 1: ValueError: no mesh" in capsys.readouterr().err
    assert main(["report", "s", "--out", "again"]) == 0
    assert pd.read_csv("again/results.csv")["problem"].tolist() == ["zdt1"]


@pytest.mark.parametrize("evals", ["1e2", "1_00"])
def test_names_and_numbers_are_read_as_people_type_them(evals, capsys):
    assert main(f"run ZDT1(n_var=3) --algorithm NSGA-II --pop-size 30 --evals {evals}".split()) == 0
    assert list(pd.read_csv("out/solutions.csv")) == ["x1", "x2", "x3", "f1", "f2"]
    assert "120 evaluations.\nThat is more than --evals" in capsys.readouterr().out


def test_a_study_takes_an_algorithm_from_a_file(tmp_path):
    (tmp_path / "rival.py").write_text("from pymoo_mofahl import MOFA\nclass Rival(MOFA): pass")
    study = "study --algorithms rival.py:Rival,mofa --problems dtlz2(n_var=5,n_obj=2) --runs 1"
    assert main([*study.split(), "--evals", "40", "--pop-size", "10", "--out", "s"]) == 0
    results = pd.read_csv("s/results.csv")
    assert results["algorithm"].tolist() == ["Rival", "mofa"]
    assert results[["igd", "n_var", "pop_size"]].nunique().tolist() == [1, 1, 1]


def test_a_study_takes_settings_in_a_name_and_its_panels_share_their_scales():
    study = [
        "study",
        "--algorithms",
        "mofahl,MOFA-HL(alpha=0.5),nsga2(n_offsprings=5)",
        "--problems",
        "zdt1",
    ]
    assert main([*study, "--runs", "1", "--evals", "40", "--pop-size", "10", "--out", "s"]) == 0
    results = pd.read_csv("s/results.csv").set_index("algorithm")
    assert "alpha=0.5" in results.loc["mofahl(alpha=0.5)", "parameters"]
    assert results["igd"].nunique() == 3
    (figure,) = front_grids(Records.read(Path("s")), "mofahl")
    assert len({(ax.get_xlim(), ax.get_ylim()) for ax in figure.axes}) == 1 < len(figure.axes)


def test_a_time_counts_for_each_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "slow.py").write_text(
        "import os\nfrom tests.models import Model, bowls\n"
        "def F(x):\n    os.environ['NOW'] = str(float(os.environ['NOW']) + 60 * len(x))\n"
        "    return bowls(x)\n"
        "def problem():\n    return Model(F)\n"
    )
    monkeypatch.setenv("NOW", "1e9")
    monkeypatch.setattr("time.time", lambda: float(os.environ["NOW"]))
    for words, n in [("--time 30m", 30), ("--time 0:30:00", 60), ("--time 2h --evals 70", 70)]:
        assert main(["run", "slow.py:problem", *words.split()]) == 0
        assert f"after {n} evaluations" in (printed := capsys.readouterr()).out
    assert " of 2:00:00" in printed.err


@pytest.mark.parametrize("text", ["90", "1:30", "0s", "2 weeks", "-1h", "1,5h"])
def test_a_time_that_cannot_be_read_is_refused_with_an_example(text, capsys):
    with pytest.raises(SystemExit):
        main(["run", "zdt1", f"--time={text}"])
    assert "such as 2h" in capsys.readouterr().err
