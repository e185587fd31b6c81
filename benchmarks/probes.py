"""A few short seeded runs of each algorithm. As a script, it prints a hash of their results.

It also runs on the package of older commits, so it uses public names only.
"""

import hashlib
import json
import sys
import warnings

from pymoo.core.variable import Choice
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem

import pymoo_mofahl as package

CLASSES = {
    **{name.lower(): name for name in ("MOFAHL", "MOFA", "CFMOFA", "MOPSO", "NMPSO")},
    "adaptive": "AdaptiveMOFAHL",
    "surrogate": "SurrogateMOFAHL",
}


def measure(x):
    return {
        "y": (x["a"] - 0.3) ** 2 + x["b"],
        "z": (x["a"] - 0.8) ** 2 - x["b"] + len(x.get("c", "")),
    }


def named_problem(noisy=False, rules=(), **more):
    variables = {"a": package.Range(0, 1), "b": package.Range(0, 1), **more}
    outputs = {"y": package.Output("min", noisy=noisy), "z": package.Output("min", at_most=2)}
    return package.NamedProblem(variables, outputs, measure, rules=rules)


def runs_of(name):
    if name == "suggest":
        for problem in named_problem(), named_problem(noisy=True):
            rows = []
            for _ in range(4):
                rows += [x | measure(x) for x in package.suggest(problem, rows, 4, seed=1)]
            yield rows
        return
    cases = [(get_problem(problem), {}) for problem in ("zdt1", "dtlz2", "osy")]
    if name in ("adaptive", "surrogate"):
        cases += [
            (get_problem("dtlz2", n_obj=5), {}),
            (get_problem("g11"), {}),
            (create_random_tsp_problem(8, seed=1), {"permutation": True}),
            # No benchmark reads the result of `AdaptiveMOFAHL` on a noisy problem.
            (
                named_problem(name == "surrogate", ["a + b <= 1.2"], c=Choice(options=["p", "qq"])),
                {},
            ),
        ]
    for problem, settings in cases:
        algorithm = getattr(package, CLASSES[name])(20, **settings)
        res = minimize(problem, algorithm, ("n_eval", 36 if name == "surrogate" else 600), seed=1)
        yield res.pop.get("F").tolist(), None if res.F is None else res.F.tolist()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    results = {name: repr(list(runs_of(name))).encode() for name in sys.argv[1:]}
    print(
        json.dumps({name: hashlib.sha256(text).hexdigest()[:12] for name, text in results.items()})
    )
