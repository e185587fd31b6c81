"""The notebooks on a real kernel: with other problems, and with every cell run twice."""

import os
import re
import sys
from pathlib import Path

import pytest

from pymoo_mofahl.problems import PAPER

nbformat = pytest.importorskip("nbformat")
nbclient = pytest.importorskip("nbclient")

NOTEBOOKS = sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb"))


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND")

    def run(sources):
        book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
        nbclient.NotebookClient(book, resources={"metadata": {"path": tmp_path}}).execute()
        return book.cells

    return run


def quick_cells(path, problems=None):
    """Return the code, with small budgets and perhaps with other problems."""
    cells = [c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code"]
    cells = [re.sub(r"SEEDS, EVALS = .*", "SEEDS, EVALS = 1, 200", cell) for cell in cells]
    if problems:
        cells[0], n = re.subn(r"(?m)^PROBLEMS = .*", f"PROBLEMS = {problems}", cells[0])
        assert n == 1
    return [cell.replace("30_000", "300") for cell in cells]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_every_cell_can_be_run_twice(path, run):
    problems = ["zdt6"] if path in NOTEBOOKS[:3] else None
    cells = run([cell for cell in quick_cells(path, problems) for _ in range(2)])
    assert all(
        bool(a.outputs) >= bool(b.outputs) for a, b in zip(cells[::2], cells[1::2], strict=True)
    )
    assert "image/png" in str(cells)


@pytest.mark.parametrize("problems", [["dtlz2"], list(PAPER)], ids=["alone", "all"])
@pytest.mark.parametrize("path", NOTEBOOKS[:3], ids=lambda path: path.name)
def test_any_of_the_papers_problems_works(path, problems, run):
    shown = str([cell.outputs for cell in run(quick_cells(path, problems))])
    assert all(name in shown for name in problems)
