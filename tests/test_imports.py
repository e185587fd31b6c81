import subprocess
import sys

import pytest
from pymoo.problems import get_problem

import pymoo_mofahl
from tests.models import solve

RUN = """
import sys
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo_mofahl import MOFAHL, ConvergenceLog
log = ConvergenceLog([[0, 1], [1, 0]], [2, 9], path=sys.argv[1])
minimize(get_problem("zdt1"), MOFAHL(10), ("n_gen", 3), callback=log)
print(*sys.modules)
"""


def test_the_papers_algorithm_and_the_log_load_nothing_of_costly_runs(tmp_path):
    loaded = subprocess.check_output([sys.executable, "-c", RUN, tmp_path / "log.csv"], text=True)
    words = {word for module in loaded.split() for word in module.split(".")}
    assert "convergence_log" in words
    assert not words & {"campaign", "sheets", "workers", "study", "surrogate", "named"}
    assert not words & {"loky", "filelock", "openpyxl", "cloudpickle", "psutil", "plotly"}


def test_a_plain_run_loads_few_modules():
    script = RUN.replace(", ConvergenceLog", "").replace("log = ", "log = None  # ")
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert 10 < sum(module.startswith("pymoo_mofahl") for module in loaded) <= 35


def test_every_public_name_is_there_and_no_other():
    for name in pymoo_mofahl.__all__:
        assert getattr(pymoo_mofahl, name) is not None
    assert "Checkpoint" in dir(pymoo_mofahl)
    with pytest.raises(ImportError):
        from pymoo_mofahl import NSGA2  # noqa: F401


def test_a_checkpoint_opens_before_its_algorithm_was_imported(tmp_path):
    script = (
        "import sys, warnings; warnings.simplefilter('ignore')\n"
        "from pymoo.problems import get_problem\n"
        "from pymoo_mofahl import Checkpoint\n"
        "print(type(Checkpoint.load(sys.argv[1], get_problem('zdt1'))).__name__)"
    )
    path = tmp_path / "run.npz"
    solve(get_problem("zdt1"), pymoo_mofahl.NMPSO(5), 10, callback=pymoo_mofahl.Checkpoint(path))
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True) == "NMPSO\n"


@pytest.mark.parametrize(
    ("build", "shown"),
    [
        ("MOFAHL(7, mu=0.5)", "MOFAHL(pop_size=7, learning=HierarchicalLearning(alpha=0.2, "),
        ("LocalMutation(mu=0.5)", "LocalMutation(sigma=0.2, mu=0.5, prob=1.0)"),
        ("AdaptiveMOFAHL()", "moves=[GuidedFlight(), "),
        ("SurrogateMOFAHL(n_initial=4)", "n_initial=4"),
        ("MOPSO()", "divisions="),
        ("ConvergenceLog(every=3)", "every=3"),
        ("Checkpoint('a.npz')", "a.npz', every=1"),
        ("DurableEvaluator(jobs=2)", "jobs=2"),
        ("Command(['solver'])", "['solver']"),
        ("NamedProblem({'a': Range(0, 1)}, {'y': Output('min')}, max)", "['y'], model=max"),
        ("Spacing()", "euclidean"),
    ],
)
def test_an_object_shows_its_settings(build, shown):
    text = repr(eval(build, {name: getattr(pymoo_mofahl, name) for name in pymoo_mofahl.__all__}))
    assert shown in text
    assert " at 0x" not in text
