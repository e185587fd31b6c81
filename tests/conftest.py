import os
import socket

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from tests.models import ALGORITHMS

matplotlib.use("Agg")
os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


ALIKE = ("MOFA", "CFMOFA", "NMPSO")
"""These share all of the core with `MOPSO`. They run only where an algorithm's own state counts."""
OWN_STATE = ("test_checkpoint.py", "test_lanes.py")


def pytest_generate_tests(metafunc):
    if "kind" in metafunc.fixturenames and not any(
        "kind" in mark.args[0] for mark in metafunc.definition.iter_markers("parametrize")
    ):
        takes_all = metafunc.definition.path.name in OWN_STATE
        kinds = [kind for kind in ALGORITHMS if takes_all or kind.__name__ not in ALIKE]
        metafunc.parametrize("kind", kinds, indirect=True, ids=lambda kind: kind.__name__)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With `MUST_HAVE=Slurm,Chromium`, a test that is skipped for lack of either fails."""
    report = yield
    needed = filter(None, os.environ.get("MUST_HAVE", "").lower().split(","))
    if report.skipped and any(name in str(report.longrepr[-1]).lower() for name in needed):
        report.outcome, report.longrepr = "failed", report.longrepr[-1]
    return report


@pytest.fixture
def kind(request, hasty_surrogate):
    """An algorithm of the package."""
    return request.param


@pytest.fixture
def hasty_surrogate(monkeypatch):
    """The contract holds for it too."""
    monkeypatch.setattr("pymoo_mofahl.surrogate.flight.N_STEPS", 2)
    monkeypatch.setattr("pymoo_mofahl.surrogate.output_model.FIT_STEPS", 3)
    monkeypatch.setattr("pymoo_mofahl.surrogate.targets.N_TARGETS", 64)


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    """pymoo swallows a failed download, so note each attempt and fail afterwards."""
    attempts, look_up = [], socket.getaddrinfo

    def loopback_only(host, *args, **kwargs):
        if host not in ("127.0.0.1", "localhost", "::1", "", None):
            attempts.append(host)
            raise OSError("tests must not use the network")
        return look_up(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    yield
    assert attempts == []
