"""How a run reports itself: the verbose table, and the result's message and warnings."""

import sys
from types import SimpleNamespace
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.termination import Termination
from pymoo.util.display.column import Column
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.output import Output
from pymoo.util.display.single import SingleObjectiveOutput
from tqdm import tqdm

from pymoo_mofahl.core.ledger import Ledger
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.description.description import Description, describe
from pymoo_mofahl.description.readings import OUTSIDE, READINGS, averaged, output_columns
from pymoo_mofahl.support.text import as_card, as_figure, as_setting

FEWEST_ALIKE = 5


def downloads_front(problem: Problem) -> bool:
    """Say whether `problem.pareto_front()` may fetch a file, which pymoo does with no timeout."""
    methods = (vars(kind).get("_calc_pareto_front") for kind in type(problem).__mro__)
    for method in filter(None, methods):
        names = getattr(getattr(method, "__code__", None), "co_names", ())
        if "super" not in names:
            return "Remote" in names
    return False


class OfflineOutput(MultiObjectiveOutput):
    """pymoo's table, with the columns that it shows for a problem whose front is unknown."""

    def initialize(self, algorithm: Any) -> None:
        super().initialize(
            SimpleNamespace(problem=Problem(n_ieq_constr=algorithm.problem.n_constr))
        )


class NamedOutput(Output):
    """The size of the front, and the best value of each goal in the user's terms."""

    def initialize(self, algorithm: Any) -> None:
        self.description = describe(algorithm.problem)
        titles = [
            "front",
            *(f"best {self.description.title(name)}" for name in self.description.goals),
        ]
        self.own = [Column(title, width=max(len(title) + 2, 12)) for title in titles]
        self.columns += self.own

    def update(self, algorithm: Any) -> None:
        super().update(algorithm)
        best = algorithm.optimum().feasible()
        values = [len(best), *best_values(best, self.description).values()]
        for column, value in zip(self.own, values, strict=True):
            column.set(as_figure(value))


def best_values(front: Swarm, description: Description) -> dict[str, float]:
    """Return each goal's best value on `front`, with the user's sign; NaN if it is empty."""
    found = dict.fromkeys(description.goals, np.nan)
    for name, f in zip(description.goals, front.F.T, strict=True) if len(front) else ():
        output, best = description.outputs[name], front[f.argmin(keepdims=True)]
        found[name] = float(output.sign * f.min())
        if output.target is not None:  # F says how far off it is, and the readings on which side.
            readings = (best.extra(READINGS)[0] or {"outputs": [{}]})["outputs"]
            is_below = (
                output_columns(description, best.X, [averaged(readings)])[name] < output.target
            )
            found[name] = output.target + (-1 if is_below else 1) * found[name]
    return found


def default_output(problem: Problem) -> Output:
    if describe(problem).form == "named":
        return NamedOutput()
    if problem.n_obj == 1:
        return SingleObjectiveOutput()
    return OfflineOutput() if downloads_front(problem) else MultiObjectiveOutput()


def ending(ledger: Ledger, termination: Termination, n_eval: int) -> str:
    if ledger.ran_out:
        reason = "The search space ran out of untried solutions"
    elif not termination.has_terminated():
        reason = "The run is unfinished"
    elif termination.force_termination:
        reason = "The run was stopped on request"
    else:
        reason = "The termination criterion was met"
    return f"{reason} after {n_eval} evaluations."


def has_finished(algorithm: Any) -> str:
    spent = algorithm.evaluator.n_eval
    return (
        f"This {type(algorithm).__name__} has finished, after {spent} evaluations, and "
        "minimize() ignores a new termination for it. To extend the run, set "
        f'algorithm.termination = ("n_eval", {2 * spent}) and run it again.'
    )


def card(algorithm: Any) -> str:
    """Return the table that a notebook shows for an algorithm."""
    names = ("pop_size", "sampling", "repair", *algorithm.stored_settings)
    rows = [(k, as_setting(v)) for k in names if (v := getattr(algorithm, k)) is not None]
    if algorithm.is_initialized:
        n_eval = algorithm.evaluator.n_eval
        rows.append(("so far", f"{algorithm.generation} generations, {n_eval} evaluations"))
    return as_card(type(algorithm).__name__, [("setting", "value"), *rows])


def troubles(ledger: Ledger, swarm: Swarm, best: Swarm, returns_infeasible: bool) -> dict[str, str]:
    """Return a sentence for each kind of thing that went wrong."""
    found = {}
    if ledger.n_failed:
        found["failed"] = (
            f"{ledger.n_failed} of {ledger.n_told} evaluations failed or gave NaN or infinity; "
            "those solutions ranked last and are not in the result."
        ) + (f" The first error: {ledger.first_error}" if ledger.first_error else "")
    n, X = ledger.n_told - ledger.n_failed, swarm.X[~swarm.failed]
    if ledger.outputs is not None and n >= FEWEST_ALIKE and (X[:1] != X).any():
        found["constant"] = (
            f"All {n} designs gave the same outputs, so the model may ignore its variables."
        )
    if best.cv[0] == OUTSIDE:
        found["infeasible"] = "No solution within today's bounds and given values was evaluated."
    elif best.violation[0] > 0 and not best.failed[0]:
        found["infeasible"] = (
            f"No feasible solution was found; the least violation is {best.cv[0]:g}."
        )
        if not returns_infeasible:
            found["infeasible"] += " Pass return_least_infeasible=True to get that solution."
    return found


class ProgressBar:
    """pymoo's own cannot be pickled, and cannot open while an interrupted one lives on."""

    bar: Any = None

    def set(self, share: float) -> None:
        if self.bar is None:  # It returns to the start, so that a row of the table replaces it.
            self.bar = tqdm(total=100, file=sys.stdout, bar_format="{l_bar}{bar:16}| {elapsed}\r")
        self.bar.update(max(int(100 * share) - self.bar.n, 0))

    def close(self) -> None:
        """If the run goes on, the bar opens again."""
        if self.bar is not None:
            self.bar.close()
        self.bar = None

    def __reduce__(self) -> Any:
        return type(self), ()


def close_progress(display: Any) -> None:
    if isinstance(bar := getattr(display, "progress", None), ProgressBar):
        bar.close()
