"""The scores of a study: which columns they are, what they are called, and which way they point."""

import pandas as pd

from pymoo_mofahl.indicators import NAMES
from pymoo_mofahl.support.text import first_few
from pymoo_mofahl.tabular.sheet import plain_name

POP_SIZES = ("least_pop_size", "most_pop_size")
SETTINGS = ("seed", "evals", "pop_size", "n_var", "n_obj", *POP_SIZES)
IN_UNITS = ("igd", "igd_plus", "sp")
"""These depend on the objectives' units, unless those are scaled first."""
TIMES = {"seconds", "time", "runtime", "cputime", "computingtime"}
LOWER_IS_BETTER = {
    *("igd", "igdplus", "sp", "gd", "gd+", "gdplus", "generationaldistance", "deltap", "r2"),
    *("ep", "eps", "epsilon", "additiveepsilon", "additiveepsilonindicator", "epsilonindicator"),
    *("spread", "gspread", "generalizedspread", "delta", "er", "errorratio"),
    *TIMES,
}
HIGHER_IS_BETTER = {"hv", "hvr", "hypervolumeratio", "onvg", "ms", "maximumspread"}
"""NHV and Coverage are in neither set, since tools differ on them."""


def sign_of(score: str) -> int:
    """Multiplied by this, lower is better."""
    return -1 if plain_name(score) in HIGHER_IS_BETTER else 1


def own_scores(results: pd.DataFrame) -> list[str]:
    """Return the indicators that the user gave a study. For those, lower is better."""
    lists = results["indicators"].dropna().unique() if "indicators" in results else ()
    return list(dict.fromkeys(n for names in lists for n in names.split(", ") if n in results))


def is_known(score: str, results: pd.DataFrame | None = None) -> bool:
    """Say whether we know which way is better."""
    is_own = results is not None and score in own_scores(results)
    return is_own or plain_name(score) in LOWER_IS_BETTER | HIGHER_IS_BETTER


def is_time(score: str) -> bool:
    return plain_name(score) in TIMES


def swept_columns(results: pd.DataFrame) -> set[str]:
    titles = results["sweep"].dropna().unique() if "sweep" in results else ()
    return {name for title in titles for name in title.rpartition(": ")[2].split(", ")}


def number_columns(results: pd.DataFrame) -> list[str]:
    filled = results.select_dtypes("float").dropna(axis=1, how="all")
    return [name for name in filled if name not in (*SETTINGS, *swept_columns(results))]


def scores_in(results: pd.DataFrame) -> list[str]:
    """Return ours first, and times last. An unknown column that no seed changes is a setting."""
    cells, names = results.groupby(["algorithm", "problem"]), number_columns(results)
    has_seeds = cells.size().max() > 1
    found = [
        n for n in names if is_known(n, results) or not has_seeds or cells[n].nunique().max() > 1
    ]
    order = {name: place for place, name in enumerate(NAMES)}
    return sorted(found or names, key=lambda n: (is_time(n), order.get(n, 9), not is_known(n)))


def score_name(runs: pd.DataFrame, score: str) -> str:
    """Name a score, with the units that it has in these runs."""
    name = NAMES.get(score, score)
    if score not in IN_UNITS or "units" not in runs:
        return name
    scored = runs.dropna(subset=score)
    raw, scaled = (scored["problem"][scored["units"] == u].unique() for u in ("raw", "normalised"))
    if len(raw) and len(scaled):
        return f"{name}, raw on {first_few(raw)} and scaled elsewhere"
    return f"raw {name}" if len(raw) else f"scaled {name}" if len(scaled) else name


def direction(score: str, results: pd.DataFrame) -> str:
    if not is_known(score, results):
        return "its direction is not known: here + means lower, and - higher"
    return "lower is better" if sign_of(score) > 0 else "higher is better"
