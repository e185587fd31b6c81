"""Two readings of the paper that may explain why our IGD on ZDT3 is above the published one."""

import moocore
import numpy as np
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from benchmarks.recorded import measured
from pymoo_mofahl import MOFAHL, HierarchicalLearning, LocalMutation
from pymoo_mofahl.problems import reference_front
from pymoo_mofahl.study.tables import Table, scientific


def clipped(kind):
    class Clipped(kind):
        def noise(self, shape, rng):
            return super().noise(shape, rng).clip(-1, 1)

    return Clipped()


def record(job):
    problem, f1 = get_problem("zdt3"), np.linspace(0, 1, 10_000)
    curve = np.column_stack([f1, 1 - np.sqrt(f1) - f1 * np.sin(10 * np.pi * f1)])
    fronts = {"our front": reference_front(problem), "even steps": moocore.filter_dominated(curve)}
    variant = MOFAHL(learning=clipped(HierarchicalLearning), mutation=clipped(LocalMutation))
    found = {}
    for name, algorithm in {"MOFAHL": MOFAHL(), "with clipped noise": variant}.items():
        runs = [minimize(problem, algorithm, ("n_eval", 30_000), seed=s).F for s in range(1, 31)]
        found[name] = {key: np.mean(list(map(IGD(front), runs))) for key, front in fronts.items()}
    job.write_figures(found)


def table() -> Table:
    found = measured("zdt3-readings")
    rows = [[name, *(scientific(v, 2) for v in igd.values())] for name, igd in found.items()]
    return Table([["mean IGD over 30 seeds", *found["MOFAHL"]], *rows])


TABLES = {"zdt3-readings": table}
