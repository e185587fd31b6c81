"""Whether to go on. A run has levelled off only if neither its trials nor its fit promise more."""

import time

import moocore
import numpy as np

from pymoo_mofahl.campaign.report.evidence import Evidence
from pymoo_mofahl.campaign.report.progress import Progress, volume
from pymoo_mofahl.campaign.report.sources import Source
from pymoo_mofahl.campaign.report.standing import STATES, Standing, error_in_words
from pymoo_mofahl.description.description import Description
from pymoo_mofahl.support.arrays import Floats, finite_rows
from pymoo_mofahl.support.text import as_figure
from pymoo_mofahl.surrogate.gaussian_process import modelling
from pymoo_mofahl.surrogate.output_model import evenly

FEWEST_TO_JUDGE, RESULTS_A_VARIABLE, LONG_RUN = 12, 5, 1000
WORTH_GOING_ON = 0.01
"""A run is still improving if its last quarter has added this share of the hypervolume."""
LEFT_OF_A_FRONT, LEFT_OF_THE_WAY = 0.04, 0.005
"""What the fit may still expect: a share of a front's volume, or of the way from a first design."""
TOO_EARLY = "Too early to say: {}. Run more trials."
IMPROVING = "Still improving: more trials are likely to give better designs. Go on."
LEVELLED = "Levelled off: more trials are unlikely to change the front much. Choose a design."


def verdict(source: Source, evidence: Evidence, in_full: bool = True) -> str:
    """What stands in the way of any judgement comes first."""
    trials = source.history.trials
    last = max(trials, key=lambda trial: trial.ended or 0, default=None)
    if source.n_running is not None:
        moment = time.strftime("%Y-%m-%d %H:%M %Z")
        state = state_of(source, evidence, in_full).rpartition(". ")[0]
        return f"Still running when this was written, at {moment}. {state}. Look again later."
    if last is not None and last.is_pending and last.error:
        error = error_in_words(last.error, in_full)[:300]
        return f"The run broke down: {error}. Mend that, and start it again to go on."
    if source.is_cut_short and not (trials and evidence.standing.has_failed.all()):
        spent = f"{len(trials):,}" + (f" of its {source.budget:,}" if source.budget else "")
        return f"The run was stopped after {spent} trials. Run the same command again to go on."
    return state_of(source, evidence, in_full)


def state_of(source: Source, evidence: Evidence, in_full: bool) -> str:
    """Each ends with what to do next."""
    standing, progress = evidence.standing, evidence.progress
    if not standing.is_judged.any():
        if standing.has_failed.any() and standing.has_failed.all():
            if source.places:
                return "Every experiment has failed. Check the set-up, or try other settings."
            error = standing.errors(in_full)[0][0][:300]
            return f"Every trial has failed: {error}. Mend the model, and start it again."
        if standing.description.given and not standing.swarm.failed.all():
            given = given_in_words(standing.description)
            return f"Nothing was measured at {given} yet. Run trials there."
        return "No trial has given a usable result yet. Run or complete some trials."
    if progress is None and "unsure" in standing.states:
        return (
            f"No design surely meets all the limits, and the nearest {STATES['unsure']}. Repeat it."
        )
    if progress is None:
        return "No design meets all the limits yet. Go on, or loosen a limit."
    if not source.is_whole:
        return "Only the last population was kept, so progress cannot be judged. Use a journal."
    return judgement(evidence, progress)


def given_in_words(description: Description) -> str:
    return " and ".join(f"{name} = {as_figure(x, 12)}" for name, x in description.given.items())


def judgement(evidence: Evidence, progress: Progress) -> str:
    standing, n = evidence.standing, progress.n_trials[-1]
    if has_tried_everything(evidence) and not standing.description.noisy:
        return "Levelled off: every design has been tried. Choose one."
    if n < FEWEST_TO_JUDGE:
        return TOO_EARLY.format(f"progress is judged from {FEWEST_TO_JUDGE} results on")
    has_gained = max(progress.gain, progress.gain_at_front) >= WORTH_GOING_ON
    if n >= LONG_RUN and (has_gained or has_searched_the_front(standing, progress.n_last)):
        return IMPROVING if has_gained else LEVELLED
    is_fitted = n >= RESULTS_A_VARIABLE * len(standing.space.free) and evidence.is_fitted_well(
        standing.description.judged
    )
    if has_gained and (evidence.model is None or left_to_gain(evidence, hope=0.0) > 0.5):
        return IMPROVING
    if not is_fitted:
        return TOO_EARLY.format("the fit is still too poor to show what is left to gain")
    if left_to_gain(evidence, hope=1.0) > 1:
        return TOO_EARLY.format("the trials have slowed, but the fit leaves room for more")
    return LEVELLED


def has_tried_everything(evidence: Evidence) -> bool:
    space, X = evidence.space, evidence.standing.swarm.X
    designs = None if evidence.rules is None else evidence.rules.everything
    if (space.size if designs is None else len(designs)) > 20 * len(X):
        return False
    designs = space.everything() if designs is None else designs
    designs = designs if evidence.rules is None else evidence.rules.allowed(designs)
    has_ended = evidence.standing.is_judged | evidence.standing.has_failed
    return set(map(tuple, designs)) <= set(map(tuple, X[has_ended]))


def has_searched_the_front(standing: Standing, n_last: int) -> bool:
    """Say whether many of the last designs lay near the front, where they could have moved it."""
    F, front = standing.swarm.F[standing.is_judged], standing.front_F
    reach = 0.05 * np.maximum(np.ptp(front, axis=0), 0.1 * way_from_the_start(standing))
    last, front = F[-n_last:][evenly(n_last, 300)], front[evenly(len(front), 300)]
    is_behind = (last[:, None] > front + reach).all(axis=2).any(axis=1)
    return bool(is_behind.mean() < 0.8)


def way_from_the_start(standing: Standing) -> Floats:
    """Return how far each goal has come from a typical one of the first designs."""
    F, best = standing.swarm.F[standing.is_judged], standing.front_F.min(axis=0)
    return np.abs(np.median(F[:FEWEST_TO_JUDGE], axis=0) - best) + 1e-6 * np.abs(best) + 1e-30


def left_to_gain(evidence: Evidence, hope: float) -> float:
    """Search the fit. Return what it expects beyond the front, where 1 is just bearable.

    Each design is taken to be `hope` deviations better than predicted.
    """
    model, space, standing = evidence.model, evidence.space, evidence.standing
    assert model is not None
    rng, d = np.random.default_rng(0), len(space.free)  # The verdict is a property of the trials.
    front, X = standing.front_F, standing.swarm.X[standing.front]
    X = X[evenly(len(X), 100)]
    for turn in range(8):
        at = space.encode(X)
        a, b = at[rng.integers(len(at), size=(2, 300))]
        noise = rng.standard_normal(a.shape) * 0.3 * 0.01 ** rng.random((len(a), 1))
        moved = (
            a + rng.random((len(a), 1)) * (b - a) + noise * (rng.random(a.shape) < max(0.5, 1 / d))
        )
        moved = np.vstack([moved, rng.random((300 if turn == 0 else 0, d))])
        X = np.vstack([X, evidence.allowed(space.decode(moved))])
        with modelling():
            forecast = model.forecast(X)
            hoped = model.unwarped(forecast.mean - hope * forecast.deviation)
        rows = np.flatnonzero((forecast.log_feasible > np.log(0.5)) & finite_rows(hoped))
        if len(rows) == 0:
            return np.inf
        rows = rows[moocore.is_nondominated(hoped[rows])]
        rows = rows[evenly(len(rows), 300)]
        X, hoped = X[rows], hoped[rows]
    both, way = np.vstack([front, hoped]), way_from_the_start(standing)
    extent = np.ptp(moocore.filter_dominated(both), axis=0)
    if (extent < 0.02 * way).all():  # The goals have one optimum.
        return float(((front.min(axis=0) - both.min(axis=0)) / way).max() / LEFT_OF_THE_WAY)
    extent = np.maximum(extent, 0.02 * way)
    point = np.maximum(front.max(axis=0), hoped.max(axis=0)) + 0.1 * extent
    return (1 - volume(front, point, extent) / volume(both, point, extent)) / LEFT_OF_A_FRONT
