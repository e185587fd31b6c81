"""Runs MOFA-HL, AdaptiveMOFAHL and NSGA-II on ZDT1, prints their scores and saves a picture."""

import sys
from pathlib import Path

from matplotlib.figure import Figure
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_mofahl import MOFAHL, AdaptiveMOFAHL, Spacing
from pymoo_mofahl.plots import plot_front
from pymoo_mofahl.problems import reference_front


def main(picture: Path) -> None:
    problem = get_problem("zdt1")
    front = reference_front(problem)
    figure = Figure((10.5, 3.4), layout="constrained")
    print(f"ZDT1, 100 solutions, 30,000 evaluations\n{'':16}{'IGD':>9}{'SP':>9}{'seconds':>9}")
    axes = figure.subplots(1, 3, sharey=True)
    for i, kind in enumerate([MOFAHL, AdaptiveMOFAHL, NSGA2]):
        res = minimize(problem, kind(pop_size=100), ("n_eval", 30_000), seed=1)
        igd, sp = IGD(front)(res.F), Spacing()(res.F)
        print(f"{kind.__name__:16}{igd:9.5f}{sp:9.5f}{res.exec_time:9.2f}")
        plot_front(res.F, front, ax=axes[i], color=f"C{i}")
        axes[i].set_title(kind.__name__)
        axes[i].text(0.95, 0.95, f"IGD {igd:.5f}\nSP {sp:.5f}", ha="right", va="top")
        axes[i].label_outer()
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, dpi=100)
    print(f"wrote {picture}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out/demo.png"))
