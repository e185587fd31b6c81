"""The docs' examples run, their links lead somewhere, and their tables match the records."""

import re
import runpy
from pathlib import Path

import pytest

from benchmarks.publish import filled
from pymoo_mofahl.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def each(marker):
    pages = [page for page in PAGES if marker in page.read_text(encoding="utf-8")]
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.mark.filterwarnings("ignore::pymoo_mofahl.RunWarning")  # One model fails on purpose.
@each("```python")
def test_examples_run_and_print_something(page, tmp_path, monkeypatch, capsys):
    """On the page for work by hand, the problem file and the commands are run in their turn too."""
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for kind, block in re.findall(
        r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL
    ):
        if kind == "python":
            exec(compile(block, page.name, "exec"), names)
        elif page.name == "by-hand.md" and kind == "toml":
            Path(block.split()[1]).write_text(block)
        elif page.name == "by-hand.md":
            assert {main(line.split()[1:]) for line in block.splitlines()} == {0}
    printed = capsys.readouterr().out
    assert printed
    assert page.name != "by-hand.md" or "12 done, 0 running, 0 failed, 6 pending" in printed


@each("](")
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@each("<!-- table:")
def test_tables_match_the_recorded_results(page):
    text = page.read_text(encoding="utf-8")
    assert filled(text) == text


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
