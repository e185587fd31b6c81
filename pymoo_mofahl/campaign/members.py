"""Trials as evaluated pymoo individuals, and back."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_mofahl.campaign.trials import History, Outcome, State, Trial, stored
from pymoo_mofahl.core.populations import set_failed, unevaluated
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.description.readings import (
    BOOKKEEPING,
    ERROR,
    FITTED,
    OUTSIDE,
    READINGS,
    RESERVED,
    VALUES,
    attachable,
    output_columns,
)
from pymoo_mofahl.support.checks import RunWarning
from pymoo_mofahl.support.files import revived

PARTIAL = "some outputs are missing"
SETTABLE = {"X", "CV"}


def population(history: History) -> Population:
    """Return a member for each design that has a code. A pending one is not evaluated."""
    outcomes = [outcome for outcome in history.outcomes if history.is_coded[outcome.row]]
    pop = unevaluated(history.X[[outcome.row for outcome in outcomes]], history.space)
    fill(list(pop), outcomes, history)
    return pop


def fill(
    members: Sequence[Individual],
    outcomes: Sequence[Outcome],
    history: History,
    earlier: bool = True,
) -> None:
    """Give each member what its design's trials have shown, under today's terms.

    Only `earlier` trials can lie outside. What an algorithm has just asked for is its own affair.
    """
    description, rows = history.description, [outcome.row for outcome in outcomes]
    means, is_named = [outcome.outputs for outcome in outcomes], description.form == "named"
    X = history.usable_X[rows] if is_named else np.empty((len(rows), 0))  # Only formulas need it.
    columns = output_columns(description, X, means)
    is_outside = history.is_outside[rows] if earlier else np.zeros(len(rows), dtype=bool)
    F, G, H = description.values(X, columns)
    is_whole: Any = np.isfinite(np.hstack([F, G, H])).all(axis=1)
    for i, (member, outcome) in enumerate(zip(members, outcomes, strict=True)):
        successes, state = outcome.successes, outcome.state
        if state is State.PENDING:
            continue
        if successes and (is_named or len(successes) > 1 or not is_whole[i]):
            numbers = [trial.number for trial in successes]
            member.data[READINGS] = {
                "outputs": [dict(t.outputs) for t in successes],
                "trials": numbers,
            }
        if state is State.FAILED or not is_whole[i]:
            error = PARTIAL if successes else outcome.trials[-1].error or "failed"
            set_failed(member, description.sizes, error)
            continue
        member.F, member.G, member.H, member.CV = F[i], G[i], H[i], None
        member.evaluated.update(VALUES)
        member.data.pop(ERROR, None)
        if is_named:
            extras = {name: values[i] for name, values in columns.items() if attachable(name)}
        else:
            extras = {k: revived(v) for k, v in means[i].items() if k not in description.outputs}
        for key, value in extras.items():
            attach(member, key.removesuffix(" (extra)"), value)
        if is_outside[i]:
            member.CV = np.array([OUTSIDE])


def attach(member: Individual, key: str, value: Any) -> None:
    if key in RESERVED and key not in SETTABLE:
        text = f"out[{key!r}] is left out of the result: pymoo's Individual cannot hold it."
        warnings.warn(text, RunWarning, stacklevel=2)
    else:
        member.set(key, value)
        member.evaluated.add(key)


def by_name(description: Description, values: dict[str, Any]) -> dict[str, Any]:
    """Turn pymoo's F, G, H and extra outputs of one design into outputs by name."""
    F, G, H = (np.ravel(values.get(key, ())).tolist() for key in VALUES)
    found = {}
    for limit, g in zip(description.limits, G, strict=False):
        found[limit.output] = limit.value + limit.side * g
    for name, f in zip(description.goals, F, strict=False):
        if description.outputs[name].target is None:
            found[name] = description.outputs[name].sign * f
    found |= zip(description.equalities, H, strict=False)
    found = {name: found[name] for name in description.measured if name in found}
    is_named = description.form == "named"
    for key, value in values.items():
        if key not in (*VALUES, READINGS, FITTED, ERROR):
            is_taken = key in description.outputs and not is_named
            found[f"{key} (extra)" if is_taken else key] = value
    return found


def trials_of(member: Individual, description: Description) -> list[Trial]:
    """Return an evaluated individual's readings as trials. Their numbers are 0 if not known."""
    x, readings = stored(description, member.X), member.data.get(READINGS)
    error = member.data.get(ERROR)
    if readings and all(readings["outputs"]) and error in (None, "", PARTIAL):
        pairs = zip(readings["trials"], readings["outputs"], strict=True)
        return [Trial(number or 0, State.OK, x, outputs) for number, outputs in pairs]
    keys = {*member.evaluated, *member.data, *VALUES} - {*BOOKKEEPING, *SETTABLE, "crowding"}
    values = {key: member.get(key) for key in sorted(keys)}
    outputs = by_name(description, {key: v for key, v in values.items() if v is not None})
    if not error and not np.isfinite([outputs.get(n, np.nan) for n in description.needed]).all():
        error = "an output is NaN, infinite or missing"
    return [Trial(0, State.FAILED, x, error=error) if error else Trial(0, State.OK, x, outputs)]
