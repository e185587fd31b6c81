import shutil

from benchmarks import staleness
from benchmarks.harness import Job


def test_a_record_is_outdated_by_other_results_and_not_by_other_code(tmp_path):
    copy = shutil.copytree(staleness.ROOT / "pymoo_mofahl", tmp_path / "pymoo_mofahl")
    path, today = copy / "core/bridge.py", staleness.probed(tmp_path, "mofahl")
    path.write_text(path.read_text() + "\nUNUSED = 1\n")
    assert staleness.probed(tmp_path, "mofahl") == today
    path.write_text(path.read_text().replace("self.space.uniform(", "1 - self.space.uniform("))
    assert staleness.probed(tmp_path, "mofahl") != today


def test_a_change_redoes_that_algorithm_and_the_variants(monkeypatch):
    job, ours = Job("reproduction", ("mofahl", "mofa")), ["mofahl", "mofa", "no learning"]
    for changed, redone in [(set(), set()), ({"mofahl"}, {"mofahl", "no learning"})]:
        monkeypatch.setattr("benchmarks.harness.changed_since_record", lambda *_, c=changed: c)
        assert job.outdated(ours) == redone
