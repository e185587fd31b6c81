"""The notebooks on a real kernel, with small budgets, other problems, and every cell run twice."""

import os
import re
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

from tests.models import HASTE

NOTEBOOKS = sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb"))
PROBLEMS = ["zdt6", "dtlz2"]
IN_A_HURRY = "import unittest.mock\n" + "".join(
    f"unittest.mock.patch('pymoo_mofahl.surrogate.{name}', {value}).start()\n"
    for name, value in HASTE.items()
)
IN_A_HURRY += "unittest.mock.patch('pymoo_mofahl.study.reporting.save_figure').start()\n"


def quick_cells(path):
    cells = [c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code"]
    cells = [re.sub(r"SEEDS, EVALS = .*", "SEEDS, EVALS = 1, 200", cell) for cell in cells]
    cells[0] = re.sub(r"(?m)^PROBLEMS = .*", f"PROBLEMS = {PROBLEMS}", cells[0])
    return [cell.replace("30_000", "300") for cell in cells]


def shown(cell):
    """Return a cell's pictures, and its tables without their fractions, which may be times.

    Only a study's second run says that it reused the first.
    """
    found = filter(None, (output.get("data") for output in cell.outputs))
    return [
        data.get("image/png")
        or re.sub(r"\d+\.\d+|.* runs were reused\.", "", data["text/plain"]).split()
        for data in found
    ]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_cell_that_is_run_again_shows_the_same(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND")
    sources = [cell for cell in quick_cells(path) for _ in range(2)]
    sources[:2] = [IN_A_HURRY + source for source in sources[:2]]
    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    nbclient.NotebookClient(book, resources={"metadata": {"path": tmp_path}}).execute()
    for first, second in zip(book.cells[::2], book.cells[1::2], strict=True):
        assert shown(first) == shown(second), first.source
    assert "image/png" in str(book.cells)
    assert path not in NOTEBOOKS[:3] or all(
        name in str([c.outputs for c in book.cells]) for name in PROBLEMS
    )
