"""Trials as evaluated pymoo individuals, and back."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_mofahl.campaign.history.trials import DesignTrials, History, State, Trial
from pymoo_mofahl.core.populations import set_failed, to_swarm, unevaluated
from pymoo_mofahl.core.swarm import Swarm
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.description.readings import (
    ERROR,
    OUTSIDE,
    PARTIAL,
    READINGS,
    RESERVED,
    SETTABLE,
    VALUES,
    attachable,
    output_columns,
    readings_of,
)
from pymoo_mofahl.named.designs import native, stored
from pymoo_mofahl.named.rounding import forgiving
from pymoo_mofahl.support.arrays import finite_rows
from pymoo_mofahl.support.checks import warn
from pymoo_mofahl.support.files import revived


def population(history: History) -> Population:
    """Return a member for each design that has a code. A pending one is not evaluated."""
    outcomes = [outcome for outcome in history.outcomes if history.is_coded[outcome.row]]
    pop = unevaluated(history.X[[outcome.row for outcome in outcomes]], history.space)
    fill(list(pop), outcomes, history)
    return pop


def evaluated(history: History) -> Swarm:
    """Return a row for each design that has a code and has ended."""
    pop = population(history)
    is_ended = np.array(["F" in member.evaluated for member in pop], dtype=bool)
    return to_swarm(pop[is_ended], history.space, "the trials")


def fill(
    members: Sequence[Individual],
    outcomes: Sequence[DesignTrials],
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
    G = forgiving(description, X, G) if earlier and is_named else G
    is_whole: Any = finite_rows(np.hstack([F, G, H]))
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
        if isinstance(extras.get("X"), Mapping):  # The design as the model left it.
            extras["X"] = native(description, extras["X"])
        for key, value in extras.items():
            attach(member, key.removesuffix(" (extra)"), value)
        if is_outside[i]:
            member.CV = np.array([OUTSIDE])


def attach(member: Individual, key: str, value: Any) -> None:
    if key in RESERVED and key not in SETTABLE:
        text = f"out[{key!r}] is left out of the result: pymoo's Individual cannot hold it."
        warn(text)
    else:
        member.set(key, value)
        member.evaluated.add(key)


def trials_of(member: Individual, description: Description) -> list[Trial]:
    """Return an evaluated individual's readings as trials. Their numbers are 0 if not known."""
    x, (readings, error) = stored(description, member.X), readings_of(member, description)
    state = State.FAILED if error else State.OK
    return [Trial(number, state, x, outputs, error) for number, outputs in readings]
