"""Advice in words. Each function makes one kind of claim, and only where the trials support it."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from pymoo_mofahl.campaign.report.effects import RESULTS_A_VARIABLE
from pymoo_mofahl.campaign.report.evidence import Evidence, left_out_errors
from pymoo_mofahl.campaign.report.standing import Standing
from pymoo_mofahl.named.expressions import names_in
from pymoo_mofahl.support.arrays import Floats
from pymoo_mofahl.support.text import as_figure
from pymoo_mofahl.surrogate.gaussian_process import NUMERICAL_FAILURES, modelling
from pymoo_mofahl.surrogate.output_model import Formula, WholeBoxOutput, evenly
from pymoo_mofahl.surrogate.problem_model import ProblemModel

MOST_NAMED, MOST_TESTED = 6, 12
UNEXPLAINED = 0.004
"""Without an idle variable, the fit may miss good designs by this share of the output's spread."""
INWARD = np.array([0.0, 0.05, 0.1])
"""Where the fit is read, as shares of a variable's range from its bound."""
BEYOND = 0.07
"""A bound presses if the fit's optimum lies at least this share of the range behind it."""


Aims = dict[str, Callable[[Floats], Floats]]
"""For some outputs, what turns their values into ones to minimise."""


class Claim(NamedTuple):
    kind: str
    subject: tuple[str, ...]
    text: str


def advice(evidence: Evidence, importance: Mapping[str, Floats]) -> list[Claim]:
    if not evidence.is_whole:
        return []
    failing = list(where_it_fails(evidence.standing))
    idle = list(without_effect(evidence, importance, failing))
    bounds = (
        claim
        for claim in at_bounds(evidence, failing)
        if claim.subject[:1] not in [c.subject for c in idle]
    )
    return [*bounds, *idle, *failing, *without_conflict(evidence.standing)]


def in_sentences(claims: list[Claim]) -> list[str]:
    """Bounds that press for the same reason share a sentence."""
    bounds: dict[str, list[str]] = {}
    for claim in (claim for claim in claims if claim.kind == "bound"):
        place, _, reason = claim.text.rpartition(": ")
        bounds.setdefault(f"{claim.subject[1]} bound of {{}}: {reason}", []).append(place)
    merged = [
        f"The optimum presses on the {text.replace('{}', listed(shortened(places), 40), 1)}"
        for text, places in bounds.items()
    ]
    return merged + [claim.text for claim in claims if claim.kind != "bound"]


def shortened(places: list[str]) -> list[str]:
    """Say a value that all share only once."""
    names, _, values = zip(*(place.rpartition(", at ") for place in places), strict=True)
    return [*names[:-1], places[-1]] if len(set(values)) == 1 else places


def listed(words: list[str], most: int = MOST_NAMED) -> str:
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def without_effect(
    evidence: Evidence, importance: Mapping[str, Floats], failing: list[Claim]
) -> Iterator[Claim]:
    """A variable is idle if it varies among good designs, and the fit does as well without it."""
    model, description = evidence.model, evidence.description
    judged, standing = description.judged, evidence.standing
    if model is None or len(standing.front) == 0 or any(name not in importance for name in judged):
        return
    if standing.has_failed.any() and not failing:  # Any variable may be their cause.
        return
    trees = [*description.rule_trees, *description.conditions.values()]
    trees += description.formulas.values()
    in_use = {name for tree in trees for name in names_in(tree)} | {c.subject[0] for c in failing}
    if description.candidates is not None:  # A listed variable cannot be set alone.
        in_use |= {description.names[j] for j in description.candidates.columns}
    largest = np.max([importance[name] for name in judged], axis=0)
    suspects = [
        j for j in np.argsort(largest) if largest[j] < 0.005 and description.names[j] not in in_use
    ]
    rank = standing.swarm.rank[evidence.fitted_rows()]
    is_good = np.isin(model.seen.row, rank.argsort(kind="stable")[: len(rank) // 2])
    for j in sorted(suspects[:MOST_TESTED]):
        own = model.columns_of(j)
        spread = model.x[is_good][:, own].std(axis=0)
        if spread.min() > 0.12 and all(is_needless(model, name, own, is_good) for name in judged):
            name = description.names[j]
            yield Claim(
                "no effect",
                (name,),
                f"{name} has no effect that these trials can show on a goal or a limit, among the "
                "best designs too. Fix it at whatever is convenient.",
            )


def is_needless(model: ProblemModel, name: str, columns: Any, is_good: Any) -> bool:
    fitted = model.models[name]
    if isinstance(fitted, Formula) or not np.ptp(fitted.y):
        return True
    x, is_good = np.delete(fitted.x, columns, axis=1), is_good[model.rows[name]]
    if x.shape[1] == 0 or fitted.is_outlier.any() or not is_good.any():
        return False
    try:
        with modelling():
            blind = WholeBoxOutput(
                x, fitted.y, np.delete(fitted.log_params, columns), True, fitted.noisy
            )
    except NUMERICAL_FAILURES:
        return False
    if blind.is_outlier.any():
        return False
    with_it, without = (
        np.quantile(np.abs(left_out_errors(m)[is_good]), 0.8) for m in (fitted, blind)
    )
    spread = np.subtract(*np.quantile(fitted.y[: max(12, len(fitted.y) // 5)], [0.9, 0.1]))
    return bool(without <= UNEXPLAINED * spread and without <= 1.2 * with_it + 1e-6 * spread)


def at_bounds(evidence: Evidence, failing: list[Claim]) -> Iterator[Claim]:
    """A bound presses if the fit improves from the best designs up to it, and still steeply there.

    With nothing feasible, the best are those nearest to the limits, and the aim is to reach them.
    """
    standing, space, description = evidence.standing, evidence.space, evidence.description
    goals = [name for name in description.goals if evidence.is_fitted_well([name])]
    aims: Aims = {name: description.outputs[name].objective for name in goals}
    best = standing.front[evenly(len(standing.front), 50)]
    fit = "the fit" if goals == description.goals else f"the fit of {listed(goals or [''])}"
    gain = f"{fit} improves"
    if len(best) == 0 and len(best := standing.nearest()):
        missed = zip(description.limits, standing.swarm.G[best[0]], strict=False)
        aims = {name: partial(np.multiply, side) for (name, side, _), by in missed if by > 0}
        goals, gain = [], "no design meets the limits, and the fit comes nearer to them"
    if len(best) == 0 or not aims or evidence.model is None:
        return
    if not evidence.is_fitted_well(description.limited):
        return
    if evidence.n_results < RESULTS_A_VARIABLE * len(space.free):
        return
    X = standing.swarm.X[best]
    is_idle = description.idle(X)
    for column, j in enumerate(space.free.tolist()):
        variable, name = space.variables[j], description.names[j]
        # A variable of two values is always at an end.
        if variable.options or variable.count <= 2 or not evidence.is_varied[j]:
            continue
        for side, bound, end in (("lower", variable.lower, 0), ("upper", variable.upper, 1)):
            there = X[~is_idle[:, j]]
            if len(there) < 0.5 * len(X) or not can_move(evidence, there, j, end):
                continue
            does_press = presses(evidence.model, there, column, end, aims)
            if goals != description.goals:  # The front itself must show that no other goal objects.
                does_press &= np.abs(space.encode(there)[:, column] - end) < INWARD[2]
            words = ("is at most", "is at least")[end]
            if np.count_nonzero(does_press) < 0.5 * len(X) or any(
                c.subject == (name, words) for c in failing
            ):
                continue
            outward = (2 * end - 1) * standing.swarm.X[:, j]
            n = np.count_nonzero(outward[standing.has_failed] > outward[~standing.has_failed].max())
            if n == 1:  # That may be chance, or not.
                continue
            if n:
                yield Claim(
                    "failures",
                    (name, words),
                    f"The fit improves toward the {side} bound of {name}, but the {n} designs "
                    "nearest to it failed. Mend the model there first.",
                )
            else:
                reason = f"{gain} all the way there. If it is not a hard bound, widen it."
                yield Claim("bound", (name, side), f"{name}, at {as_figure(bound)}: {reason}")


def can_move(evidence: Evidence, X: Floats, j: int, end: int) -> bool:
    """A percentage ends at 0 and 100, and a rule, such as a mixture's, may stand in the way."""
    variable = evidence.space.variables[j]
    bound = (variable.lower, variable.upper)[end]
    if variable.unit == "%" and bound in (0, 100):
        return False
    if (listed := evidence.description.candidates) and j in listed.columns:
        return False
    beyond = X.copy()
    beyond[:, j] = bound + (2 * end - 1) * 0.01 * (variable.upper - variable.lower)
    return evidence.rules is None or bool(
        (evidence.rules.margins(beyond) <= 0).all(axis=1).mean() > 0.5
    )


def presses(model: ProblemModel, X: Floats, column: int, end: int, aims: Aims) -> Any:
    """Mark the designs that lose nothing at the bound, where a step inward then harms a goal."""
    space, description = model.space, model.description
    at = np.repeat(space.encode(X)[None], len(INWARD), axis=0)
    edge = space.cell[column] / 2  # A stepped variable's bound lies in the middle of its cell.
    at[:, :, column] = np.abs(end - (edge + INWARD * max(1, 20 * edge)))[:, None]
    now = model.outputs(X)[0]
    values, errors = model.outputs(space.unrounded(at.reshape(-1, at.shape[2])))
    harms, helps = np.zeros((2, len(X)), dtype=bool)
    for name, aim in aims.items():
        f = aim(values[name]).reshape(len(INWARD), -1)
        doubt = errors[name].reshape(len(INWARD), -1)[1]
        rise, bend = f[1] - f[0], f[2] - 2 * f[1] + f[0]
        # The parabola through the three points has its lowest point so many steps outside.
        is_steep = rise - bend / 2 > BEYOND / INWARD[1] * bend
        harms |= is_steep & (rise > 0) & (f[2] - f[0] > 3 * doubt)
        helps |= np.minimum(rise, aim(now[name]) - f[0]) < -doubt
    for name, side, limit in description.limits:
        at_bound = values[name][: len(X)]
        helps |= (
            side * (at_bound - limit)
            > np.maximum(side * (now[name] - limit), 0) + errors[name][: len(X)]
        )
    return harms & ~helps


def where_it_fails(standing: Standing) -> Iterator[Claim]:
    """Name a cut through one variable, if it alone parts nearly all failures from the successes."""
    failed, cuts = standing.has_failed, []
    n, n_failed = len(failed), int(failed.sum())
    if n_failed < 3 or n - n_failed < 3:
        return

    def log_likelihood(k: Any, m: Any) -> Any:
        return k * np.log(np.maximum(k, 1) / m) + (m - k) * np.log(np.maximum(m - k, 1) / m)

    description, X = standing.description, standing.swarm.X
    for (name, variable), x, is_idle in zip(
        description.by_name.items(), X.T, description.idle(X).T, strict=True
    ):
        if is_idle.all():
            continue
        values, group = np.unique(x[~is_idle], return_inverse=True)
        sizes, fails = np.bincount(group), np.bincount(group, failed[~is_idle])
        sides = {"is": (sizes, fails)}
        if variable.kind not in ("choice", "binary"):
            above = sizes[::-1].cumsum()[::-1], fails[::-1].cumsum()[::-1]
            sides = {"is at most": (sizes.cumsum(), fails.cumsum()), "is at least": above}
        for words, (m, k) in sides.items():
            score = log_likelihood(k, m) + log_likelihood(n_failed - k, np.maximum(n - m, 1))
            score = np.where(k / m > n_failed / n, score - log_likelihood(n_failed, n), 0)
            i = score.argmax()
            value = as_figure(variable.stored(values[i]), 3)
            cuts.append((float(score[i]), name, words, value, int(k[i]), int(m[i])))
    score, name, words, value, k_there, n_there = max(cuts, default=(0.0, "", "", "", 0, 0))
    rival = max((cut[0] for cut in cuts if cut[1] != name), default=0.0)
    is_no_chance = score > max(4.5 + np.log(len(description.names)), rival + 2)
    if is_no_chance and k_there >= 0.9 * n_failed and k_there >= 0.8 * n_there:
        yield Claim(
            "failures",
            (name, words),
            f"Failures gather where {name} {words} {value}: {k_there} of {n_there} designs failed "
            f"there, and {n_failed - k_there} of {n - n_there} elsewhere. "
            "Mend the model there, or keep the search out with a bound or a rule.",
        )


def without_conflict(standing: Standing) -> Iterator[Claim]:
    """Two goals agree if they put the designs in nearly the same order, the best ones too."""
    swarm, goals = standing.swarm, standing.description.goals
    rows = np.flatnonzero(standing.is_feasible)
    if len(rows) < 20 or len(goals) < 2:
        return
    best = rows[swarm.rank[rows].argsort(kind="stable")[: max(len(standing.front), 10)]]
    orders = [swarm.F[part].argsort(axis=0).argsort(axis=0) for part in (rows, best)]
    pairs = [
        (goals[a], goals[b])
        for a, b in combinations(range(len(goals)), 2)
        if np.ptp(swarm.F[best][:, [a, b]], axis=0).all()
        and all(np.corrcoef(order[:, a], order[:, b])[0, 1] > 0.95 for order in orders)
    ]
    for first, second in pairs[:3]:
        yield Claim(
            "no conflict",
            (first, second),
            f"{first} and {second} do not conflict in these trials: they put the designs in nearly "
            "the same order. One of the two may be enough as a goal.",
        )
