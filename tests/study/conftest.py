import pytest

from pymoo_mofahl.study import reporting as report_module


@pytest.fixture(autouse=True)
def no_figures(request, monkeypatch):
    """Saving a figure takes longer than these runs. A test asks for `figures` to get them."""
    if "figures" not in request.fixturenames:
        monkeypatch.setattr(report_module, "save_figure", lambda figure, path: path.touch())


@pytest.fixture
def figures():
    """Has reports draw their figures."""
