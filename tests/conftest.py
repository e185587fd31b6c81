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


@pytest.fixture(params=ALGORITHMS, ids=lambda kind: kind.__name__)
def kind(request, monkeypatch):
    """Each algorithm that the package exports. The contract holds for a hasty surrogate too."""
    monkeypatch.setattr("pymoo_mofahl.surrogate.flight.N_STEPS", 2)
    monkeypatch.setattr("pymoo_mofahl.surrogate.output_model.FIT_STEPS", 3)
    monkeypatch.setattr("pymoo_mofahl.surrogate.targets.N_TARGETS", 64)
    return request.param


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
