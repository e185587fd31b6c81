"""Which edits count as a changed model, and which do not."""

import importlib
import shutil
import sys
import textwrap
from dataclasses import replace

import pytest

from pymoo_mofahl import MOFAHL, DurableEvaluator, RunWarning, read_evaluations
from pymoo_mofahl.problems import benchmark
from pymoo_mofahl.support.fingerprint import fingerprint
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
        "helper.py: E",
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
    "an import by name": (
        {"top": "import importlib", "init": "self.which = 'plugin'", "plugin": "K = @"}
        | {"body": "importlib.import_module(self.which)"},
        "plugin.py",
    ),
    "a script": (
        {"init": "self.words = ['python', 'solver.py']", "solver": "print(@)"},
        "solver.py",
    ),
    "a cache": (
        {"top": "import functools\n@@functools.cache\ndef f(): return @", "body": "f()"},
        "f",
    ),
    "a partial": (
        {"top": "import functools\ndef f(k): pass\ng = functools.partial(f, k=@)", "body": "g()"},
        "m.py: g",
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
        "m.py",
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
    "an enum": ({"top": "import enum\nclass E(enum.Enum):\n A = @", "body": "E.A.value"}, "E.A"),
    "a default": ({"top": "def f(k=@): pass", "body": "f()"}, "m.py: f"),
    "a large array": ({"top": "import numpy\nA = numpy.full(999, @)", "body": "A[0]"}, "m.py: A"),
    "a setting beside a counter": (
        {"top": "S = {'calls': 0, 'k': @}", "body": "S['calls'] += 1"},
        "m.py: S",
    ),
    "the start of a counter": ({"top": "K = @", "body": "global K; K += 1"}, "m.py: K"),
    "code beside a counter": (
        {"member": "n = 0", "body": "self.n += 1; P.n += 1; x + @"},
        "_evaluate",
    ),
    "a module with a standard name": (
        {"top": "import sched", "body": "sched.K", "sched": "K = @"},
        "K",
    ),
    "a global by its name": ({"top": "K = @", "body": "globals()['K']"}, "m.py: K"),
    "a global by the start of its name": (
        {"top": "E_steel = @", "body": "globals().get(f'E_{x[0]}')"},
        "m.py: E_steel",
    ),
    "a global in a formula": (
        {"top": "K = @", "init": "self.formula = '2 * K'", "body": "eval(self.formula)"},
        "m.py: K",
    ),
    "a subclass that is found": (
        {"top": "class B: pass\nclass C(B): k = @", "body": "B.__subclasses__()"},
        "C.k",
    ),
    "a metaclass": (
        {"top": "class M(type): k = @\nclass C(metaclass=M): pass", "body": "C.k"},
        "M.k",
    ),
    "a pattern": ({"top": "import re\nR = re.compile('a{@}')", "body": "R"}, "m.py: R"),
    "a context variable": (
        {"top": "import contextvars\nV = contextvars.ContextVar('k', default=@)", "body": "V"},
        "m.py: V",
    ),
    "a thread's own value": (
        {"top": "import threading\nL = threading.local()\nL.k = @", "body": "L.k"},
        "m.py: L",
    ),
    "a date": ({"init": "self.start = '2021-06-0%d 12:00' % @"}, "start"),
    "an id": ({"init": "self.alloy = '0f8fad5b-d9cb-469f-a165-70867728950@'"}, "alloy"),
    "the version": ({"member": "model_version = @"}, "model_version"),
}


@pytest.mark.parametrize("edit", EDITS)
def test_a_real_edit_is_seen_and_named(edit, load, journal, tmp_path):
    files, named = EDITS[edit]
    sys.path.insert(0, str(tmp_path / "project"))
    if "sched" in files and "sched" in sys.modules:
        pytest.skip("the standard module is already loaded")
    run(problem := load(1, **files), journal)
    run(problem, journal, 6)
    run(load(1, **files), journal, 8)
    with pytest.raises(ValueError, match=rf"changed \(.*{named}.*another journal.*resume=True"):
        run(load(2, **files), journal)


NO_EDITS = {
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
    run(load(1, **NO_EDITS[edit]), journal)
    run(load(2, **NO_EDITS[edit]), journal, 8)
    assert len(read_evaluations(journal, load(3, **NO_EDITS[edit]))) == 8


def test_a_moved_project_is_the_same_model_and_another_data_folder_is_not(load, journal, tmp_path):
    files = {"top": "import pathlib\nD = pathlib.Path(__file__).parent / 'data-@'", "body": "D"}
    run(load("steel", **files), journal)
    shutil.rmtree(tmp_path / "project")
    run(load("steel", folder="moved/here", **files), journal)
    with pytest.raises(ValueError, match=r"m\.py: D"):
        run(load("brass", folder="moved/here", **files), journal)


def test_the_order_within_a_set_is_no_change(load):
    """1 and 9 want the same slot, so their order varies, as that of texts does between runs."""
    one, other = (
        fingerprint(load(members, top="E = {(0, frozenset([@])): 5}", body="E"))
        for members in ("1, 9", "9, 1")
    )
    assert one.edits(other) == []


def test_upgrades_are_no_edit_and_a_librarys_is_a_note(load):
    now = fingerprint(load(1, top="import numpy", body="numpy.sin(@)"))
    older = {**now.libraries, "python": "3.9.0", "pymoo_mofahl": "0.1", "numpy": "1.0"}
    old = replace(now, libraries=older)
    assert old.edits(now) == []
    assert [note.split(",")[0] for note in old.notes(now)] == ["numpy was 1.0"]
    edited = fingerprint(load(2, top="import numpy", body="numpy.sin(@)"))
    assert old.edits(edited) == ["m.py: P._evaluate"]


def test_source_is_hashed_alike_by_every_python(load):
    """The value was the same under Python 3.10 to 3.13."""
    body = "try:\n  y = f'{x[0]:.2f}!' + str([i for i in x if i > 0])\nexcept (OSError,):\n  pass"
    assert fingerprint(load(1, body=body)).parts["m.py: P._evaluate > (code)"] == "39b969abab95"


def test_an_edit_during_a_run_is_not_taken_for_state(load, journal, tmp_path):
    edit = "import pathlib; p = pathlib.Path(__file__)\n"
    edit += "p.write_text(p.read_text().replace('+ 1#', '+ 2#'))"
    run(load(1, body=f"x + @#\n{edit}"), journal)
    with pytest.raises(ValueError, match="_evaluate"):
        run(benchmark(f"{tmp_path}/project/m.py:P").problem, journal)


def test_rows_of_an_edited_model_are_read_with_a_warning(load, journal):
    run(load(1, body="x + @"), journal)
    with pytest.warns(RunWarning, match=r"P\._evaluate.*F and G may be stale"):
        assert len(read_evaluations(journal, load(2, body="x + @"))) == 4


def test_a_comment_above_an_annotated_class_is_no_edit(tmp_path):
    """From Python 3.14 on, such a class holds a function that knows its line."""
    code = "import dataclasses\n@dataclasses.dataclass\nclass C:\n    k: float = 2.0\n"
    code += "def f(x): return C().k"
    found = []
    for text in (code, f"# A remark.\n\n{code}", code.replace("2.0", "3.0")):
        (tmp_path / "annotated.py").write_text(text)
        found.append(fingerprint(run_file(tmp_path / "annotated.py").f))
    assert [bool(found[0].edits(later)) for later in found[1:]] == [False, True]
