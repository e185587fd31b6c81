"""The docs' examples run, their links lead somewhere, and their tables match the records."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from benchmarks.publish import filled
from pymoo_mofahl.cli import main
from pymoo_mofahl.cli.commands import parser

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def each(marker):
    pages = [page for page in PAGES if marker in page.read_text(encoding="utf-8")]
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


NEEDS_MORE = re.compile(r"--paper|benchmarks/|mine\.py|ADDRESS|ONE TWO")
"""A command that takes hours, or needs something of the reader's own, is only parsed."""


def run_commands(block):
    for line in block.splitlines():
        program, *words = shlex.split(line)
        if program == "make":
            assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
        elif NEEDS_MORE.search(line) or ("amplifier.toml" in line and not shutil.which("ngspice")):
            assert parser().parse_args(words).action
        else:
            assert (program, main(words)) == ("mofahl", 0), line


@pytest.mark.filterwarnings("ignore::pymoo_mofahl.RunWarning")  # One model fails on purpose.
@each("```")
def test_examples_run_in_their_order(page, tmp_path, monkeypatch, capsys):
    """A block that starts with a comment that names a file is saved as that file."""
    monkeypatch.chdir(tmp_path)
    names, text = {"__name__": "__main__"}, page.read_text(encoding="utf-8")
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if file := re.match(r"# (\w+\.\w+)\n", block):
            Path(file[1]).write_text(block)
        elif kind == "python":
            exec(compile(block, page.name, "exec"), names)
        elif kind == "sh":
            run_commands(block)
    printed = capsys.readouterr().out
    assert printed or "```python" not in text
    assert page.name != "by-hand.md" or "6 done, 0 running, 0 failed, 6 pending" in printed


def anchors(page):
    text = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    headings = re.findall(r"(?m)^#+ (.*)", text)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each("](")
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(
        r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@each("<!-- table:")
def test_tables_match_the_recorded_results(page):
    text = page.read_text(encoding="utf-8")
    assert filled(text) == text


@pytest.mark.in_full
def test_the_demo_compares_three_algorithms(tmp_path, capsys):
    runpy.run_path(ROOT / "benchmarks" / "demo.py")["main"](tmp_path / "demo.png")
    rows = re.findall(r"^(\w+) +0\.00\d+ +0\.00\d+", capsys.readouterr().out, re.MULTILINE)
    assert rows == ["MOFAHL", "AdaptiveMOFAHL", "NSGA2"]
    assert (tmp_path / "demo.png").stat().st_size > 10_000


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_notebooks_are_small_show_pictures_and_hold_no_local_paths(path):
    text = path.read_text(encoding="utf-8")
    assert "image/png" in text
    assert len(text) < 400_000
    assert not re.search(r"site-packages|/home/|/tmp/|/Users/", text)


@each("```sh")
def test_commands_can_be_pasted_into_any_shell(page):
    """cmd.exe knows no comments and no single quotes."""
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    assert not re.findall(r".*#.*|(?m:^[^\"\n]*'.*)", "".join(blocks))
