"""Runs the notebooks in an empty folder, and stores their outputs."""

from pathlib import Path
from tempfile import TemporaryDirectory

import nbclient
import nbformat

for path in sorted(Path(__file__).parent.glob("*.ipynb")):
    book = nbformat.read(path, 4)
    with TemporaryDirectory() as folder:  # Of a progress bar, only the last line stays.
        nbclient.execute(book, folder, coalesce_streams=True, record_timing=False)
    nbformat.write(book, path)
