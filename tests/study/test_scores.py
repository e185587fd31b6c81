"""Which score a verdict uses, in which units, and what is made of other tools' scores."""

import numpy as np
import pytest

from pymoo_mofahl.study import Study, report, sweep
from tests.models import Model, bowls


class InUnits(Model):
    def __init__(self, units):
        super().__init__(lambda x: bowls(x) * units)
        self.units = units

    def _calc_pareto_front(self):
        return bowls(np.linspace([0.3] * 3, [0.8] * 3, 50)) * self.units


def run(problems, folder, algorithms=("mofahl", "mopso"), **options):
    return Study(algorithms, problems, 4, evals=60, pop_size=10, **options).run(folder)


def test_a_verdict_is_the_same_in_any_units(tmp_path):
    plain, unlike = (run({"p": InUnits(u)}, tmp_path / str(u[0])) for u in ([1, 1], [4096, 1 / 64]))
    assert str(plain) == str(unlike)
    assert "median scaled IGD" in str(unlike)


def test_the_papers_problems_keep_raw_scores_and_tables_say_so(tmp_path):
    outcome = run({"zdt3": "zdt3", "mine": InUnits([9, 1])}, tmp_path)
    assert outcome.results["units"].tolist() == ["raw"] * 8 + ["normalised"] * 8
    assert "## IGD, raw on zdt3 and scaled elsewhere (lower" in outcome.report.read_text()


def test_raw_and_scaled_scores_are_not_merged(tmp_path):
    run(["zdt3"], tmp_path / "a", ["mofahl"])
    run(["zdt3"], tmp_path / "b", ["mopso"], normalise=True)
    with pytest.raises(ValueError, match="raw scores in some runs and scaled ones in others"):
        report([tmp_path / "a", tmp_path / "b"], tmp_path / "both")


def test_settings_that_tie_are_not_called_the_best(tmp_path):
    said = str(run(["zdt1"], tmp_path, sweep("mofahl", alpha={"this": 0.1, "that": 0.1})))
    assert "2 tie in mean rank" in said
    assert "has the best" not in said


def reported(folder, header, rows, name="results.csv", separator=","):
    lines = (separator.join(map(str, row)) for row in [header.split(), *rows])
    (folder / name).write_text("\n".join(lines))
    return report(folder).read_text()


RUNS = [(name, "beam", seed, i + seed / 9) for i, name in enumerate("AB") for seed in range(6)]


@pytest.mark.parametrize(
    ("score", "expected"),
    [
        ("Epsilon", "is better than B"),
        ("HVR", "is worse than B"),
        ("my/score", "We do not know which way my/score is better"),
    ],
)
def test_any_score_can_be_reported(score, expected, tmp_path):
    text = reported(
        tmp_path, f"algorithm problem seed rate {score}", [(*r[:3], 0.5, r[3]) for r in RUNS]
    )
    assert expected in text
    assert "**Left out:** rate." in text


@pytest.mark.parametrize("name", ["results.csv", "QualityIndicatorSummary.csv"])
def test_a_row_for_each_indicator_gives_the_report_of_a_column_for_each(name, tmp_path):
    long = [
        (a, p, score, seed, str(v).replace(".", ","))
        for score in ("HV", "EP", "IGD+")
        for a, p, seed, v in RUNS
    ]
    header = "Algorithm Problem IndicatorName ExecutionId IndicatorValue"
    text = reported(tmp_path, header, long, name, ";")
    wide = [(*row, row[3], row[3]) for row in RUNS]
    assert text == reported(tmp_path, "algorithm problem seed hv EP igd+", wide)


def test_a_mistyped_or_repeated_score_is_named(tmp_path):
    with pytest.raises(ValueError, match="line 14: mine must be a number"):
        reported(tmp_path, "algorithm problem seed mine", [*RUNS, ("A", "beam", 9, "1..2")])
    with pytest.raises(ValueError, match="two rows for one run disagree"):
        reported(tmp_path, "algorithm problem seed mine", [*RUNS, ("A", "beam", 1, 7)])
