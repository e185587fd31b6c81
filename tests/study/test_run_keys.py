from pathlib import Path

import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.crossover.sbx import SBX
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

from pymoo_mofahl import MOFA, registry
from pymoo_mofahl.problems import benchmark
from pymoo_mofahl.study import run_keys
from pymoo_mofahl.study.single_run import measure


def scaled_by(factor):
    return FunctionalProblem(2, [lambda x: factor * x[0], lambda x: x[1]], xl=0, xu=1)


def test_the_key_sees_every_kind_of_change_and_nothing_else(tmp_path, monkeypatch):
    def from_source(constant, comment=""):
        (tmp_path / "p.py").write_text(
            f"{comment}\nfrom pymoo.problems.multi import ZDT1\nK = {constant}\nclass P(ZDT1):\n"
            "    def _evaluate(self, x, out): out['F'] = K * x[:, :2]"
        )
        return benchmark(f"{tmp_path}/p.py:P").problem

    def things():
        yield from (
            NSGA2(10),
            NSGA2(11),
            NSGA2(10, crossover=SBX(eta=5)),
            MOFA(10),
            MOFA(10, gamma=2),
        )
        yield from (get_problem("zdt1"), get_problem("zdt2"), get_problem("zdt1", n_var=5))
        yield from (scaled_by(1), scaled_by(2), from_source(1), from_source(2))

    first = [run_keys.key_of(thing) for thing in things()]
    assert len(set(first)) == len(first)
    assert first == [run_keys.key_of(thing) for thing in things()]
    assert run_keys.key_of(from_source(2, "# a comment")) == first[-1]
    monkeypatch.setattr(run_keys, "provider", lambda module: "pymoo 9.9")
    assert run_keys.key_of(NSGA2(10)) != first[0]


@pytest.mark.parametrize("name", registry.ALGORITHMS)
def test_running_an_algorithm_does_not_change_its_key(name):
    algorithm, problem = registry.factory(name)(10, 2), get_problem("zdt1")
    before = run_keys.key_of(algorithm), run_keys.key_of(problem)
    measure(algorithm, problem, 30, 10, 1)
    assert (run_keys.key_of(algorithm), run_keys.key_of(problem)) == before


def test_an_edit_to_this_package_shows_in_its_digest(tmp_path):
    digests = []
    for name, text in [("mofahl.py", "a = 1"), ("mofahl.py", "a = 2"), ("plots/axes.py", "b = 1")]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        digests.append(run_keys.source_digest(tmp_path))
    assert digests[0] != digests[1] == digests[2]
    own = run_keys.source_digest(Path(run_keys.__file__).parents[1])
    assert run_keys.provider("pymoo_mofahl.algorithms").endswith(own)
