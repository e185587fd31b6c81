"""Reads the recorded results, for the tables in the docs."""

import json
from functools import cache
from pathlib import Path

import pandas as pd

from pymoo_mofahl.problems import PAPER
from pymoo_mofahl.study import statistics
from pymoo_mofahl.study.tables import Table

HERE = Path(__file__).parent
RESULTS = HERE / "results"


@cache
def results(study: str) -> pd.DataFrame:
    return pd.read_csv(RESULTS / study / "results.csv")


def published(indicator: str) -> pd.DataFrame:
    rows = pd.read_csv(HERE / "published.csv").query("indicator == @indicator")
    return rows.pivot(index="problem", columns="algorithm", values="mean").loc[list(PAPER)]


def mean(runs: pd.DataFrame, indicator: str) -> pd.DataFrame:
    return statistics.summary(runs, indicator, "mean")


def against_the_whole(study: str, whole: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each variant's mean IGD over the whole algorithm's, and its marks."""
    igd = mean(results(study), "igd")
    ratios = igd.drop(columns=whole).div(igd[whole], axis=0)
    return ratios, statistics.marks(results(study), "igd", whole)


def measured(name: str) -> dict:
    return json.loads((RESULTS / f"{name}.json").read_text())


def listing(*parts: dict) -> Table:
    return Table([["", "measured"], *([k, f"{v:g}"] for part in parts for k, v in part.items())])
