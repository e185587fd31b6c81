import gc
import os
import socket

import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from matplotlib.figure import Figure
from matplotlib.image import imsave

from tests.models import ALGORITHMS, HASTE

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
"""These share all of the core with `MOPSO`. The laws draw them too."""


def pytest_generate_tests(metafunc):
    if "kind" in metafunc.fixturenames and not any(
        "kind" in mark.args[0] for mark in metafunc.definition.iter_markers("parametrize")
    ):
        kinds = [kind for kind in ALGORITHMS if kind.__name__ not in ALIKE]
        metafunc.parametrize("kind", kinds, ids=lambda kind: kind.__name__)


def pytest_collection_finish():
    gc.freeze()  # Else each full collection walks through all that the tests import.


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With `MUST_HAVE=Slurm,Chromium`, a test that is skipped for lack of either fails."""
    report = yield
    needed = filter(None, os.environ.get("MUST_HAVE", "").lower().split(","))
    if report.skipped and any(name in str(report.longrepr[-1]).lower() for name in needed):
        report.outcome, report.longrepr = "failed", report.longrepr[-1]
    return report


@pytest.fixture(autouse=True)
def haste(request, monkeypatch):
    """Most tests ask whether a run works, and not how well. Those fit and draw in a hurry."""
    if request.node.get_closest_marker("in_full") is None:
        for name, value in HASTE.items():
            monkeypatch.setattr(f"pymoo_mofahl.surrogate.{name}", value)
        monkeypatch.setattr("pymoo_mofahl.study.reporting.save_figure", lambda _, png: png.touch())
        monkeypatch.setattr(
            Figure, "savefig", lambda figure, file, **_: imsave(file, [[0]], format="png")
        )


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
