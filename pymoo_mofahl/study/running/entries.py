"""Reads the algorithms, problems and seeds that a study is given."""

import unicodedata
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any

from pymoo_mofahl import checks
from pymoo_mofahl.files.references import Reference

MOST_SEEDS = 10_000


def seeds_from(runs: int | Iterable[int]) -> list[int]:
    if not isinstance(runs, Iterable):
        return list(range(1, checks.count("runs", runs, at_most=MOST_SEEDS) + 1))
    seeds = [checks.count("a seed", seed, at_least=0) for seed in islice(runs, MOST_SEEDS + 1)]
    if not 1 <= len(seeds) <= MOST_SEEDS:
        raise ValueError(
            f"runs must hold at least 1 seed and at most {MOST_SEEDS:,}, "
            f"got {'more' if seeds else 'none'}"
        )
    return list(dict.fromkeys(seeds))


def labelled(what: str, items: Any, label_of_text: Callable[[str], str]) -> dict[str, Any]:
    def label_of(item: Any) -> str:
        if isinstance(item, str):
            return label_of_text(item)
        return getattr(item, "__name__", type(item).__name__)

    if isinstance(items, str) or not isinstance(items, Iterable):
        items = [items]
    pairs = (
        items.items() if isinstance(items, Mapping) else [(label_of(item), item) for item in items]
    )
    found: dict[str, Any] = {}
    for given, item in pairs:
        label = unicodedata.normalize("NFC", str(given).strip())  # As it will read back.
        if not label or label in found:
            raise ValueError(
                f"{what} need distinct, non-empty labels, got {label!r} again or empty; "
                "in Python, a dictionary sets them"
            )
        found[label] = item
    if not found:
        raise ValueError(f"{what} must hold at least 1 entry, got none")
    return found


def problem_label(name: str) -> str:
    return Reference.of(name).label
