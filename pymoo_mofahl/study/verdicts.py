"""For each problem, a sentence on which algorithm is better, and how surely."""

import numpy as np
import pandas as pd

from pymoo_mofahl.study import statistics
from pymoo_mofahl.study.records import Records, as_points, on_problem
from pymoo_mofahl.study.scores import is_known, is_time, own_scores, score_name, scores_in
from pymoo_mofahl.support.arrays import normalised
from pymoo_mofahl.support.text import first_few

MARGIN, BEATEN = 0.005, 0.05
"""Runs beat a reference front if they pass 5% of its points by 0.5% of its extent."""


def beats_reference(study: Records, problem: str) -> bool:
    reference, F = study.reference(problem), as_points(on_problem(study.fronts, problem))
    if reference is None or F.shape[1:] != reference.shape[1:]:
        return False
    F = normalised(F, by=reference) + MARGIN
    is_passed = [(point > F).all(axis=1).any() for point in normalised(reference)]
    return bool(np.mean(is_passed) > BEATEN)


def deciding_scores(study: Records) -> dict[str, str]:
    """Return the score by which each problem is judged: IGD where that can be trusted."""
    found, scores = {}, [name for name in scores_in(study.results) if not is_time(name)]
    for problem, runs in study.results.groupby("problem", sort=False):
        known = [name for name in scores if is_known(name, runs) and name != "sp"]
        order = ["igd", "igd_plus", "hv", *known, "sp", *scores]
        if beats_reference(study, str(problem)):
            order = ["hv", *order]
        # Another tool may have recorded other scores, and the verdict needs one that most share.
        scored = runs.groupby("algorithm")[[n for n in dict.fromkeys(order) if n in runs]].count()
        if (n_algorithms := (scored > 0).sum()).max():
            found[str(problem)] = str(n_algorithms.idxmax())
    return found


def verdicts(study: Records, against: str, holm: bool) -> list[str]:
    found = []
    for problem, indicator in deciding_scores(study).items():
        runs = on_problem(study.results, problem)
        text = f"On {problem}, {verdict(runs, indicator, against, holm)}"
        if not is_known(indicator, runs):
            text += f" We do not know which way {indicator} is better."
        for own in (name for name in own_scores(runs) if name != indicator):
            text += f" By {own}, {verdict(runs, own, against, holm)}" if runs[own].count() else ""
        if beats_reference(study, problem):
            text += " The runs beat its reference front, so IGD misleads there."
        if n_failed := len(on_problem(study.failures, problem)):
            text += f" Failed runs are left out: {n_failed}."
        found.append(text)
    unscored = study.failures["problem"][~study.failures["problem"].isin(study.results["problem"])]
    return found + [f"On {problem}, every run failed." for problem in unscored.unique()]


def verdict(runs: pd.DataFrame, indicator: str, against: str, holm: bool) -> str:
    cells = runs.dropna(subset=indicator).groupby("algorithm", sort=False)[indicator]
    medians, counts, score = cells.median(), cells.size(), score_name(runs, indicator)
    against = against if against in medians else str(medians.index[0])
    if np.isinf(medians).all() or (indicator == "hv" and (medians == 0).all()):
        return f"the {score} tells nothing: most runs found nothing feasible or near the front."
    n_seeds = " to ".join(map(str, sorted({counts.min(), counts.max()})))
    basis = f"{score} over {n_seeds} seed{'' if counts.max() == 1 else 's'}"
    contests = statistics.contests(runs, indicator, against, holm)
    if not contests:
        return f"only {against} has a score: its median {basis} is {medians[against]:.3g}."
    groups: dict[str, list[str]] = {}
    ahead, behind = ("better", "worse") if is_known(indicator, runs) else ("lower", "higher")
    words = {"-": f"is {ahead} than", "+": f"is {behind} than", "=": "cannot be told from"}
    for name, contest in contests.items():
        how = words[contest.mark] if contest.can_tell else "has too few seeds to tell it from"
        evidence = f", p = {contest.p_value:.2g}" if contest.can_tell else ""
        groups.setdefault(how, []).append(f"{name} ({medians[name]:.3g}{evidence})")
    claims = ", and ".join(f"{how} {first_few(names)}" for how, names in groups.items())
    return f"{against} (median {basis}: {medians[against]:.3g}) {claims}."
