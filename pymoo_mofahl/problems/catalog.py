"""Problems by name: the paper's eight, a wider suite, the rest of pymoo's, and users' files."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from inspect import signature
from types import CodeType

import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems import get_problem

from pymoo_mofahl.problems import cec2009, synthetic
from pymoo_mofahl.support import checks
from pymoo_mofahl.support.python_files import Reference, built, is_problem_file, problem_from


@dataclass(frozen=True)
class Benchmark:
    """A problem, with the population size and the budget that it gets by default."""

    problem: Problem
    pop_size: int = 100
    evals: int = 30_000


PAPER = ("zdt1", "zdt2", "zdt3", "zdt6", "dtlz1", "dtlz2", "dtlz3", "dtlz4")
WIDE = (
    *("zdt4", "dtlz5", "dtlz6", "dtlz7"),
    *(f"wfg{i}{variant}" for variant in ("", "-3obj") for i in range(1, 10)),
    *("dtlz2-5obj", "uf1", "uf2", "uf4", "ellipsoids", "zdt1-shifted"),
    *("welded_beam", "truss2d", "carside", "osy", "tnk", "mw3", "mw7"),
)


def zdt5(**arguments: int) -> Problem:
    """Its variables are bits, though pymoo declares them as real."""
    problem = get_problem("zdt5", **arguments)
    problem.vtype = bool
    return problem


def dtlz(number: int, /, n_obj: int = 3, **arguments: int) -> Problem:
    """It has M + k - 1 variables for M objectives (Deb et al., 2002)."""
    n_var = checks.count("n_obj", n_obj) + {1: 5, 7: 20}.get(number, 10) - 1
    return get_problem(f"dtlz{number}", **{"n_var": n_var, "n_obj": n_obj, **arguments})


SIZED: dict[str, Callable[..., Problem]] = {
    **{f"dtlz{i}": partial(dtlz, i) for i in range(1, 8)},
    **{
        f"wfg{i}{variant}": partial(get_problem, f"wfg{i}", n_var=24, n_obj=n_obj)
        for variant, n_obj in [("", 2), ("-3obj", 3)]
        for i in range(1, 10)
    },
    "dtlz2-5obj": partial(dtlz, 2, n_obj=5),
    "zdt5": zdt5,
    **{f"uf{i}": getattr(cec2009, f"UF{i}") for i in range(1, 11)},
    "ellipsoids": synthetic.RotatedEllipsoids,
    "zdt1-shifted": synthetic.ShiftedZDT1,
}


@cache
def names() -> frozenset[str]:
    """All known names. pymoo has no list of its own; they are the constants in `get_problem`."""
    code: CodeType = get_problem.__code__
    constants = [item for c in code.co_consts for item in (c if isinstance(c, tuple) else [c])]
    found = {c for c in constants if isinstance(c, str) and c.isidentifier() and c.islower()}
    return frozenset({*found, *PAPER, *SIZED, *WIDE})


def benchmark(name: str) -> Benchmark:
    """Return the problem called `name`, `file.py:ClassName` or `file.toml`.

    Arguments may follow the first two.

    >>> dtlz2 = benchmark("dtlz2")
    >>> dtlz2.problem.n_var, dtlz2.pop_size, dtlz2.evals
    (12, 200, 120000)
    >>> benchmark("dtlz2(n_var=14, n_obj=5)").problem.n_obj
    5
    """
    if is_problem_file(name):
        from pymoo_mofahl.campaign.named_problem import NamedProblem  # A test problem needs none.

        return Benchmark(NamedProblem.from_toml(name), evals=200)
    reference = Reference.of(name)
    if reference.file:
        return Benchmark(problem_from(reference))
    key = reference.name.lower()
    make = SIZED.get(key, partial(get_problem, key))
    try:
        problem = built(reference, make)
    except ValueError as error:  # pymoo raises a bare Exception for an unknown name.
        if key not in names():
            hint = checks.suggestion(key, names(), otherwise="try zdt1, or file.py:ClassName")
            raise ValueError(f"unknown problem {reference.name!r}; {hint}") from None
        if reference.arguments:
            raise
        raise ValueError(
            f"pymoo cannot build {name!r} from its name alone ({error.__cause__}); "
            f"give arguments, as in '{key}(name=value)', or use file.py:ClassName"
        ) from error
    if reference.arguments:
        check_arguments_took(reference, problem)
    if key in PAPER and problem.n_obj == 3:
        return Benchmark(problem, pop_size=200, evals=120_000)
    return Benchmark(problem)


def check_arguments_took(reference: Reference, problem: Problem) -> None:
    """pymoo swallows unknown keywords, and builds sizes that it then cannot evaluate."""
    for name in problem.data.keys() & reference.arguments.keys():
        hint = checks.suggestion(
            name, {"n_var", "n_obj", *signature(type(problem)).parameters} - {"kwargs"}
        )
        raise ValueError(f"{reference.name} takes no argument {name!r}; {hint}")
    for name in reference.arguments.keys() & {"n_var", "n_obj"}:
        checks.count(name, reference.arguments[name])
    try:
        with np.errstate(all="ignore"):
            problem.evaluate(np.array([problem.xu]))
    except Exception as error:
        raise ValueError(f"{reference.label} cannot be evaluated: {error}") from error
