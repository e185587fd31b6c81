"""How a run reports itself: the verbose table, and the result's message and warnings."""

from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from pymoo.core.problem import Problem
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.output import Output
from pymoo.util.display.single import SingleObjectiveOutput

if TYPE_CHECKING:
    from pymoo_mofahl.core.generation import Generational


class RunWarning(RuntimeWarning, UserWarning):
    """Something about a run that its user should know, such as failed evaluations."""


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
        frontless = Problem(n_ieq_constr=algorithm.problem.n_constr)
        super().initialize(SimpleNamespace(problem=frontless))


def default_output(problem: Problem) -> Output:
    if problem.n_obj == 1:
        return SingleObjectiveOutput()
    return OfflineOutput() if downloads_front(problem) else MultiObjectiveOutput()


def ending(algorithm: "Generational") -> str:
    if algorithm.ran_out:
        reason = "The search space ran out of untried solutions"
    elif algorithm.has_next():
        reason = "The run is unfinished"
    elif algorithm.termination.force_termination:
        reason = "The run was stopped on request"
    else:
        reason = "The termination criterion was met"
    return f"{reason} after {algorithm.evaluator.n_eval} evaluations."


def troubles(algorithm: "Generational") -> dict[str, str]:
    """Return a sentence for each kind of thing that went wrong."""
    found, best = {}, algorithm.best()
    if algorithm.n_failed:
        found["failed"] = (
            f"{algorithm.n_failed} of {algorithm.n_told} evaluations gave NaN or infinite values; "
            "those solutions ranked last and are not in the result."
        )
    if best.violation[0] > 0 and not best.failed[0]:
        found["infeasible"] = (
            f"No feasible solution was found; the least violation is {best.cv[0]:g}."
        )
        if not algorithm.return_least_infeasible:
            found["infeasible"] += " Pass return_least_infeasible=True to get that solution."
    return found
