"""Which edits count as a changed model, and which do not."""

import importlib
import shutil
import sys
import textwrap

import pytest

from pymoo_mofahl import MOFAHL, DurableEvaluator, read_evaluations
from pymoo_mofahl.problems import benchmark
from pymoo_mofahl.support.fingerprint import edits, fingerprint
from pymoo_mofahl.support.python_files import run_file
from tests.models import solve

MODEL = """
from pymoo.core.problem import ElementwiseProblem
{top}
class P(ElementwiseProblem):
    {member}
    def __init__(self):
        super().__init__(n_var=2, n_obj=2, xl=0, xu=1)
        {init}
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x[0], 1 - x[0] + x[1]]
{body}
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Write a project with `value` for each @, and load it as a new process would."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.chdir(tmp_path)

    def forget():
        for name, module in list(sys.modules.items()):
            if str(tmp_path) in str(getattr(module, "__dict__", {}).get("__file__")):
                del sys.modules[name]
        importlib.invalidate_caches()

    def load(value, body="", top="", member="", init="", folder="project", **files):
        body = textwrap.indent(body, " " * 8)
        for name, text in {"m": MODEL.format(**locals()), **files}.items():
            path = tmp_path / folder / f"{name.replace('__', '/')}.py"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text.replace("@@", "\0").replace("@", str(value)).replace("\0", "@"))
        forget()
        return benchmark(f"{tmp_path / folder}/m.py:P").problem

    yield load
    forget()


def run(problem, journal, evals=4):
    return solve(problem, MOFAHL(4), evals, evaluator=DurableEvaluator(journal))


EDITS = {
    "a helper's helper": (
        {"top": "import helper", "body": "helper.f()", "steel": "E = @"}
        | {"helper": "from steel import E\ndef f(): return E"},
        "helper.E",
    ),
    "an import inside the function": (
        {
            "body": "import lazy; lazy.f()",
            "lazy": "import deep\nf = deep.g",
            "deep": "g = lambda: @",
        },
        "deep.py",
    ),
    "an import from a folder that the function adds": (
        {
            "body": "import sys; sys.path.append(__file__[:-4] + 'lib'); import far",
            "lib__far": "K = @",
        },
        "far.py",
    ),
    "a package": (
        {"top": "import lib.part", "body": "lib.part.f()", "lib__part": "def f(): return @"},
        "part.py: f",
    ),
    "a cache": (
        {"top": "import functools\n@@functools.cache\ndef f(): return @", "body": "f()"},
        "f",
    ),
    "a partial": (
        {"top": "import functools\ndef f(k): pass\ng = functools.partial(f, k=@)", "body": "g()"},
        "m.g",
    ),
    "np.vectorize": (
        {"top": "import numpy\nf = numpy.vectorize(lambda x: @)", "body": "f(x)"},
        "lambda",
    ),
    "a decorator": (
        {
            "top": "def by(k):\n return lambda f: lambda: k * f()\n@@by(@)\ndef f(): return 1",
            "body": "f()",
        },
        "m.f",
    ),
    "a cached property": (
        {
            "top": "import functools",
            "member": "k = functools.cached_property(lambda s: @)",
            "body": "self.k",
        },
        "lambda",
    ),
    "a dataclass": (
        {
            "top": "import dataclasses\n@@dataclasses.dataclass\nclass C:\n k: int = @",
            "body": "C().k",
        },
        "C.k",
    ),
    "an enum": (
        {"top": "import enum\nclass E(enum.Enum):\n A = @", "body": "E.A.value"},
        "A.*was 1, got 2",
    ),
    "a default": ({"top": "def f(k=@): pass", "body": "f()"}, "m.f"),
    "a large array": ({"top": "import numpy\nA = numpy.full(999, @)", "body": "A[0]"}, "m.A"),
    "a setting beside a counter": (
        {"top": "S = {'calls': 0, 'k': @}", "body": "S['calls'] += 1"},
        "m.S",
    ),
    "code beside a counter": (
        {"member": "n = 0", "body": "self.n += 1; P.n += 1; x + @"},
        "_evaluate",
    ),
    "the version": ({"member": "model_version = @"}, "model_version"),
}


@pytest.mark.parametrize("edit", EDITS)
def test_a_real_edit_is_seen_and_named(edit, load, journal, tmp_path):
    files, named = EDITS[edit]
    sys.path.insert(0, str(tmp_path / "project"))
    run(problem := load(1, **files), journal)
    run(problem, journal, 6)
    run(load(1, **files), journal, 8)
    with pytest.raises(ValueError, match=rf"changed \(.*{named}.*another journal.*resume=True"):
        run(load(2, **files), journal)


NO_EDITS = {
    "a counter": {"top": "K, S = 0, [0]", "body": "global K; K += 1; S[0] += 1"},
    "a comment": {"body": "x + 1  # @"},
    "a docstring": {
        "top": "import helper",
        "body": "helper.f()",
        "helper": "'@'\ndef f():\n 'Do @.'",
    },
    "an unused function": {
        "top": "import helper",
        "body": "helper.f",
        "helper": "f = 1\ndef g(): @ + 1",
    },
    "a file that a docstring names": {
        "top": "def f(): 'See notes.py'",
        "body": "f()",
        "notes": "@ + 1",
    },
    "the rest of the script": {"top": "BUDGET = @"},
    "a scratch folder": {
        "top": "import tempfile",
        "init": "self.at = tempfile.mkdtemp(dir='.') + '/in'",
    },
    "a temporary folder": {
        "top": "import tempfile",
        "init": "self.at = tempfile.TemporaryDirectory()",
    },
    "a time stamp": {
        "top": "import time, uuid",
        "init": "self.a, self.b = time.time(), uuid.uuid4()",
    },
    "a name for the run": {
        "top": "import datetime, uuid",
        "init": "self.a = uuid.uuid4().hex, f'run_{datetime.datetime.now():%Y%m%d_%H%M%S%f}'",
    },
    "the rest of a script that evaluates a formula": {"top": "BUDGET = @", "body": "eval('x[0]')"},
    "a growing cache": {"init": "self.known = {}", "body": "self.known[x[0]] = x; self.last = x"},
    "anything under a version": {"member": "model_version = 'mesh 2'", "body": "x + @"},
}


@pytest.mark.parametrize("edit", NO_EDITS)
def test_what_changes_no_result_is_no_change(edit, load, journal):
    run(problem := load(1, **NO_EDITS[edit]), journal)
    run(problem, journal, 6)
    run(load(2, **NO_EDITS[edit]), journal, 8)
    assert len(read_evaluations(journal, load(3, **NO_EDITS[edit]))) == 8


def test_a_moved_project_is_the_same_model(load, journal, tmp_path):
    files = {"top": "import pathlib\nD = pathlib.Path(__file__).parent / 'data'", "body": "D"}
    run(load(1, **files), journal)
    shutil.rmtree(tmp_path / "project")
    assert run(load(1, folder="moved/here", **files), journal).success


def test_source_is_hashed_alike_by_every_python(load):
    body = "try:\n  y = f'{x[0]:.2f}!' + str([i for i in x if i > 0])\nexcept (OSError,):\n  pass"
    assert fingerprint(load(1, body=body))["m.py: P._evaluate"] == "#29d577e36160"


def test_an_edit_during_a_run_is_not_taken_for_state(load, journal, tmp_path):
    edit = "import pathlib; p = pathlib.Path(__file__)\n"
    edit += "p.write_text(p.read_text().replace('+ 1#', '+ 2#'))"
    run(load(1, body=f"x + @#\n{edit}"), journal)
    with pytest.raises(ValueError, match="_evaluate"):
        run(benchmark(f"{tmp_path}/project/m.py:P").problem, journal)


def test_rows_of_an_edited_model_are_refused(load, journal):
    run(load(1, body="x + @"), journal)
    with pytest.raises(ValueError, match=r"P\._evaluate.*resume=True"):
        read_evaluations(journal, load(2, body="x + @"))


def test_a_comment_above_an_annotated_class_is_no_edit(tmp_path):
    """From Python 3.14 on, such a class holds a function that knows its line."""
    code = "import dataclasses\n@dataclasses.dataclass\nclass C:\n    k: float = 2.0\n"
    code += "def f(x): return C().k"
    found = []
    for text in (code, f"# A remark.\n\n{code}", code.replace("2.0", "3.0")):
        (tmp_path / "annotated.py").write_text(text)
        found.append(fingerprint(run_file(tmp_path / "annotated.py").f))
    assert [bool(edits(found[0], later)) for later in found[1:]] == [False, True]
