"""A problem file and an outside program, with no Python of the user's."""

import contextlib
import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymoo_mofahl import Command, NamedProblem
from pymoo_mofahl.cli import main

FILE = f"""rules = ["a + `flow rate` <= 12"]

[variables]
a = {{ low = 1, high = 9 }}
"flow rate" = {{ low = 0, high = 9, step = 0.1 }}
word = {{ options = ["$(touch hacked); x", "=b"] }}

[outputs]
yield = {{ goal = "max" }}
cost = {{ goal = "min", at_most = 20 }}

[model]
command = ['{sys.executable}', "-S", "solver.py", "${{word}}"]
templates = ["deck.txt"]
files = ["parts.lib"]
"""
SOLVER = """import json, sys
a, flow = map(float, open("deck.txt").read().split())
assert json.load(open("input.json")) == {"a": a, "flow rate": flow, "word": sys.argv[1]}
print("yield = 0\\nYIELD = %r at the end\\nspare = 7" % (a * flow))
if a > 8: sys.exit("no mesh")
if a > 2: print("cost =", a + flow * int(open("parts.lib").read()))
"""
RUN = ["run", "lab/p.toml", "--evals", "14"]


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (lab := tmp_path / "lab").mkdir()
    for name, text in {
        "p.toml": FILE,
        "solver.py": SOLVER,
        "deck.txt": "${a} ${flow rate}",
        "parts.lib": "2",
    }.items():
        (lab / name).write_text(text)
    return lab


@pytest.fixture
def no_page(monkeypatch):
    monkeypatch.setattr("pymoo_mofahl.cli.run_outputs.find_spec", lambda name: None)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def n_folders():
    return len(list(Path("out/trials").glob("0*")))


def test_each_trial_has_its_folder_and_a_failure_its_reason():
    assert main(RUN) == 0
    table = pd.read_csv("out/evaluations.csv")
    for row in table.to_dict("records"):
        given = json.loads(Path(f"out/trials/{row['trial']:04}/input.json").read_text())
        assert given["a"] == pytest.approx(row["a"])
        if row["a"] > 8 or row["a"] <= 2:
            assert ("no mesh" if row["a"] > 8 else "no value for cost") in row["error"]
        else:
            assert row["yield"] == pytest.approx(row["a"] * row["flow rate"])
    assert set(table["status"]) == {"ok", "failed"}
    assert set(pd.read_csv("out/solutions.csv")["trial"]) < set(table["trial"])
    assert not list(Path().rglob("hacked"))
    assert Path("out/report.html").exists()


@pytest.mark.usefixtures("no_page")
@pytest.mark.parametrize("algorithm", ["surrogate", "nsga2"])
def test_new_terms_and_a_finished_run_pay_nothing(algorithm, lab, capsys):
    run = [*RUN, "--evals", "20", "--algorithm", algorithm]
    assert main(run) == main(run) == 0
    edit(lab / "p.toml", "at_most = 20 }", 'at_most = 12 }\nspare = { goal = "min" }')
    edit(lab / "solver.py", "import json", "# A remark.\nimport json")
    assert main(run) == 0
    assert (
        "output 'spare' is new; at_most of 'cost' was 20, and is now 12" in capsys.readouterr().out
    )
    assert (n_folders(), pd.read_csv("out/solutions.csv")["cost"].max() <= 12) == (20, True)


@pytest.mark.usefixtures("no_page")
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("deck.txt", "} ", "}  "),
        ("parts.lib", "2", "3"),
        ("solver.py", "a * flow", "flow * a"),
        ("p.toml", "[model]", '[model]\nversion = "2"'),
    ],
)
def test_a_changed_model_stops_the_run_until_the_user_decides(name, old, new, lab, capsys):
    if name == "p.toml":
        edit(lab / name, old, new.replace("2", "1"))
        old, new = '"1"', '"2"'
    main(RUN)
    edit(lab / name, old, new)
    capsys.readouterr()
    assert main(RUN) == 2
    message = capsys.readouterr().err
    assert all(
        word in message for word in (name.replace("p.toml", "model_version"), "--resume", "--fresh")
    )
    assert main([*RUN, "--resume"]) == main(RUN) == 0
    assert n_folders() == 14
    assert main([*RUN, "--fresh", "--evals", "9"]) == 0
    assert (n_folders(), len(list(Path("out/1/trials").glob("0*")))) == (9, 14)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("high = 9 }", "hihg = 9 }", "line 4: unknown key variables.a.hihg; did you mean 'high'"),
        ("low = 1,", "low = 11,", "line 4: variables.a: low must be at most high"),
        (
            "step = 0.1",
            "step = 1e-12",
            "line 5: variables.flow rate: step 1e-12 gives more than the limit",
        ),
        ('"max"', '"maximise"', "line 9: outputs.yield: goal must be"),
        ("at_most", "max", "line 10: unknown key outputs.cost.max; did you mean 'at_most'"),
        ("a + `", "aa + `", "line 1: the rule"),
        ("<= 12", "<= 0", "line 1: no design was found"),
        ("[outputs]", "[output]", "line 8: unknown key output; did you mean 'outputs'"),
        ("[model]", '[model]\nrules = ["a > 1"]', "rules must stand at the top"),
        ("step = 0.1", "log = True", "line 5: Invalid value"),
        (
            "parts.lib",
            "part.lib",
            "line 15: files: there is no file 'part.lib'; did you mean 'parts.lib'",
        ),
        (
            "{word}",
            "{wort}",
            "line 13: command has ${wort}, which is no variable; did you mean 'word'",
        ),
        (sys.executable, "no-such-solver", "'no-such-solver' was not found"),
        (FILE[FILE.index("[model]") :], "", "no model to run"),
        ("rules", "#" * 10**6 + "\nrules", "the limit is 1,000,000"),
    ],
    ids=lambda text: text[:12],
)
def test_a_mistake_gets_one_line_and_pays_nothing(old, new, message, lab, capsys):
    edit(lab / "p.toml", old, new)
    assert main(RUN) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not Path("out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it_reads_the_same(encoding, lab):
    expected = NamedProblem.from_toml("lab/p.toml").description.as_json()
    (lab / "p.toml").write_bytes(FILE.replace("\n", "\r\n").encode(encoding))
    assert NamedProblem.from_toml("lab/p.toml").description.as_json() == expected


@given(
    st.integers(0, len(FILE)),
    st.integers(0, 9),
    st.sampled_from(["", "1", "[]", "{}", '"x"', "true", "nan", "\n"]),
)
def test_a_damaged_file_is_read_or_refused_with_a_value_error(lab, start, length, text):
    (lab / "p.toml").write_text(FILE[:start] + text + FILE[start + length :])
    with contextlib.suppress(ValueError):
        assert NamedProblem.from_toml("lab/p.toml").n_obj in (1, 2)


def test_output_json_goes_before_what_is_printed():
    script = "print('y = 1'); open('output.json', 'w').write('{\"y\": ${x}}')"
    assert Command([sys.executable, "-S", "-c", script])({"x": 2.5}) == {"y": 2.5}


@pytest.mark.usefixtures("no_page")
@pytest.mark.parametrize("example", ["spring", "amplifier"])
def test_the_examples_run_as_they_are(example):
    if example == "amplifier" and not shutil.which("ngspice"):
        pytest.skip("needs ngspice")
    assert main(["new", "e", "--example", example]) == 0
    assert main(["new", "e", "--example", example]) == 2
    assert main(["run", f"e/{example}.toml", "--evals", "30"]) == 0
    solutions = pd.read_csv("out/solutions.csv")
    assert len(solutions) >= 4
    assert not [name for name in solutions if " " in name]  # ngspice's banner has an = in it.
