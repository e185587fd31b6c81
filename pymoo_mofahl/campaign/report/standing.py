"""Where a run stands: its designs under today's terms, its front, and what misses the limits."""

import re
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.individual import default_config
from pymoo.core.population import Population

from pymoo_mofahl.campaign.history.members import evaluated
from pymoo_mofahl.campaign.history.trials import History, State
from pymoo_mofahl.core.populations import to_population
from pymoo_mofahl.core.result import is_unbeaten, with_ties
from pymoo_mofahl.description.readings import (
    FITTED,
    OUTSIDE,
    mean_in_use,
    output_columns,
    readings_in,
)
from pymoo_mofahl.named.designs import native
from pymoo_mofahl.support.arrays import Floats, Indices, normalised
from pymoo_mofahl.support.text import as_figure, first_few, without_codes
from pymoo_mofahl.surrogate.output_model import evenly
from pymoo_mofahl.surrogate.predictions import by_fitted_values

STATES = {
    "failed": "failed",
    "partial": "partly measured",
    "outside": "outside today's terms",
    "feasible": "meets the limits",
    "unsure": "is too near a limit to be sure",
    "misses": "misses a limit",
}


class Standing:
    """Each row of `swarm` is a design that has ended, and has an entry in `outcomes`."""

    def __init__(self, history: History) -> None:
        self.history = history = with_finite_bounds(history)
        self.description, self.space = history.description, history.space
        ended = History(self.description, [t for t in history.trials if not t.is_pending])
        self.outcomes = [outcome for outcome in ended.outcomes if ended.is_coded[outcome.row]]
        self.numbers = np.array(
            [(o.successes or o.trials)[0].number for o in self.outcomes], dtype=int
        )
        self.measured = evaluated(ended)
        self.swarm, self.remarks = by_fitted_values(self.measured, self.space)
        self.is_judged = self.swarm.cv < OUTSIDE
        self.is_feasible = self.swarm.cv == 0
        self.has_failed = np.array([o.state is State.FAILED for o in self.outcomes], dtype=bool)
        self.front: Indices = np.flatnonzero(self.is_feasible)
        """The feasible designs that none beats, also those that tie in every goal."""
        if len(self.front):
            self.front = self.front[is_unbeaten(self.front_F, self.space.is_discrete)]

    @property
    def front_F(self) -> Floats:
        return self.swarm.F[self.front]

    @cached_property
    def means(self) -> dict[str, Floats]:
        means = output_columns(self.description, self.swarm.X, [o.outputs for o in self.outcomes])
        for name, (fitted, _, n_aside) in self.fits.items():
            for row in np.flatnonzero(n_aside > 0):
                means[name][row] = mean_in_use(
                    self.readings(name, row), fitted[row], int(n_aside[row])
                )
        return means

    @cached_property
    def fits(self) -> dict[str, Floats]:
        """For each noisy output, three rows: fitted values, errors, and readings set aside."""
        names = self.description.noisy if FITTED in self.swarm.extras else ()
        return {name: np.array([fit[name] for fit in self.swarm.extra(FITTED)]).T for name in names}

    @cached_property
    def values(self) -> dict[str, Floats]:
        """The outputs by which designs are judged: for a noisy one, the fitted value."""
        fitted = {
            n: np.where(self.swarm.failed, self.means[n], fit[0]) for n, fit in self.fits.items()
        }
        return self.means | fitted

    def readings(self, name: str, row: Any) -> Floats:
        outputs = [trial.outputs for trial in self.outcomes[row].successes]
        return readings_in(self.description, name, self.swarm.X[row], outputs)

    def measured_in_words(self, name: str, row: int) -> str:
        """Word the readings behind a fitted value."""
        if not (n := len(self.readings(name, row))):
            return "not measured"
        mean = as_figure(self.means[name][row], max(self.digits(self.means[name]), 5))
        if (n_aside := int(self.fits[name][2][row])) >= n:
            return f"measured {mean}, which is set aside"
        if (n := n - n_aside) == 1:
            text = f"measured {mean} in 1 reading"
        else:
            text = f"measured mean {mean} of {n} readings"
        return text + (f", without {n_aside} set aside" if n_aside else "")

    @cached_property
    def states(self) -> list[str]:
        """For each design, a key of `STATES`."""
        cv, is_within = self.swarm.cv, (self.swarm.G <= 0).all(axis=1) & bool(self.fits)
        masks = [self.has_failed, self.swarm.failed, cv >= OUTSIDE, cv == 0, is_within, cv > 0]
        return np.select(masks, list(STATES), "").tolist()

    def digits(self, values: Floats) -> int:
        """Return how many digits tell apart nearly all the `values` that the front has."""
        shown = values[self.front if len(self.front) > 1 else self.swarm.rank.argsort()[:5]]
        shown = np.unique(shown[np.isfinite(shown)])
        shown = shown[evenly(len(shown), 30)].tolist()
        counts = ((d, len({f"{x:.{d}g}" for x in shown})) for d in range(4, 10))
        return next((d for d, n in counts if n >= 0.9 * len(shown)), 10)

    def solutions(self) -> Population:
        front = self.swarm[self.front[np.lexsort(self.front_F.T[::-1])]]
        front = with_ties(front, None, self.space, 0) if len(front) else front
        return to_population(front, self.space, default_config())

    def best_in_each_goal(self) -> dict[str, int]:
        rows = self.front[self.front_F.argmin(axis=0)] if len(self.front) else ()
        return dict(zip(self.description.goals, map(int, rows), strict=False))

    def best_balance(self) -> int:
        """Return the design whose worst goal is best, each scaled to the front's range."""
        scaled = normalised(self.front_F)
        return int(self.front[(scaled.max(axis=1) + 0.05 * scaled.mean(axis=1)).argmin()])

    @cached_property
    def excess(self) -> tuple[list[str], Floats]:
        """Every limit, rule and equality in words, and by how much each judged design misses it."""
        description, rows = self.description, np.flatnonzero(self.is_judged)
        words = [
            *description.constraints,
            *(f"{n} == 0" for n in description.equalities),
        ]
        missed = np.hstack([self.swarm.G[rows], np.abs(self.swarm.H[rows]) - 1e-4])
        return words, np.maximum(missed, 0)

    def most_missed(self) -> str:
        words, missed = self.excess
        counts = np.count_nonzero(missed, axis=0)
        if not counts.any():
            return ""
        return f"{words[counts.argmax()]}, by {counts.max():,} of {len(missed):,} designs"

    def nearest(self, n: int = 3) -> Indices:
        """Return the designs that miss by least, with each limit scaled by its typical miss."""
        missed = self.excess[1]
        typical = missed.sum(axis=0) / np.maximum(np.count_nonzero(missed, axis=0), 1)
        distance = (missed / np.where(typical > 0, typical, 1.0)).sum(axis=1)
        rows = np.flatnonzero(self.is_judged)
        return rows[np.lexsort((self.swarm.cv[rows], distance))[:n]]

    def missed_by(self, row: int) -> list[str]:
        words, missed = self.excess
        own = missed[np.count_nonzero(self.is_judged[:row])]
        return [
            f"{text} by {as_figure(by, 3)}" for text, by in zip(words, own, strict=True) if by > 0
        ]

    def design_in_words(self, row: int, most: int = 6) -> str:
        x = native(self.description, self.outcomes[row].trials[0].x)
        pairs = (
            x.items()
            if isinstance(x, dict)
            else zip(self.description.names, x.tolist(), strict=True)
        )
        return first_few((f"{n} = {as_figure(v)}" for n, v in pairs), most)

    def errors(self, in_full: bool = True) -> list[tuple[str, list[int]]]:
        """Return the reasons of failure with their trials, commonest first.

        Reasons that differ only in fractions are one. A whole number may be a code.
        """
        groups: dict[str, tuple[str, list[int]]] = {}
        for trial in self.history.trials:
            if trial.has_failed:
                text = error_in_words(trial.error or "failed", in_full)
                groups.setdefault(FRACTION.sub("#", text)[:200], (text, []))[1].append(trial.number)
        return sorted(groups.values(), key=lambda group: -len(group[1]))


FRACTION = re.compile(r"(?i)[-+]?(\d*\.\d+(e[-+]?\d+)?|\d+e[-+]?\d+)")
KINDS = re.compile(
    r"[A-Za-z_]\w{0,40}(?=:( |$))|(exit status|killed by signal) \d+|failed\b"
    r"|timeout after [\d.]+ seconds|the worker process died|\w is NaN|the model gave no output"
    r"|no value|[\w ]{1,40} must be a finite number"
    r"|the formula of \w+ gives \w+$|output.json is not JSON"
)


def error_in_words(error: str, in_full: bool) -> str:
    """A page is for sending to others. So it gets only an error's kind, which holds no secret."""
    text = without_codes(error)
    kind = KINDS.match(text)
    return text if in_full else kind[0] if kind else "another error"


def with_finite_bounds(history: History) -> History:
    """pymoo's algorithms may do without bounds. Those of the data then stand in."""
    description = history.description
    if all(np.isfinite(v.upper - v.lower) for v in description.variables):
        return history
    X = history.X[history.is_coded]
    ends = zip(X.min(axis=0), X.max(axis=0), strict=True) if len(X) else [(0.0, 1.0)] * X.shape[1]
    variables = (
        replace(v, lower=a, upper=b) for v, (a, b) in zip(description.variables, ends, strict=True)
    )
    return History(replace(description, variables=tuple(variables)), history.trials)
