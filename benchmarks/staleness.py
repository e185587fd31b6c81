"""The one rule for when a record is out of date.

A record names the commit that made it. It is out of date when an algorithm that it measures gives
other results in `probes.py` than that commit does on this machine.
"""

import json
import os
import subprocess
import sys
import zipfile
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]
COMMITS = ROOT / "benchmarks" / "results" / "commits.json"


def git(*words: str) -> str:
    done = subprocess.run(["git", *words], cwd=ROOT, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"git {words[0]} failed; a record needs the whole history: {done.stderr}")
    return done.stdout.strip()


def probed(folder: Path | str, algorithm: str) -> str:
    """Return the hash of an algorithm's results, with the package that lies in `folder`."""
    script = [sys.executable, "-B", Path(__file__).with_name("probes.py"), algorithm]
    environment = os.environ | {"PYTHONPATH": str(folder), "OMP_NUM_THREADS": "1"}
    return json.loads(subprocess.check_output(script, env=environment))[algorithm]


@cache
def behaviour(algorithm: str, commit: str | None = None) -> str:
    """With no commit, it is that of the working tree."""
    if commit is None:
        return probed(ROOT, algorithm)
    with TemporaryDirectory() as folder:
        git("archive", "-o", archive := f"{folder}/package.zip", commit, "pymoo_mofahl")
        with zipfile.ZipFile(archive) as package:
            package.extractall(folder)
        return probed(folder, algorithm)


def changed_since_record(name: str, algorithms: tuple[str, ...]) -> set[str]:
    if (commit := json.loads(COMMITS.read_text()).get(name)) is None:
        return set(algorithms)
    return {each for each in algorithms if behaviour(each) != behaviour(each, commit)}


def current_commit() -> str:
    if git("status", "--porcelain", "pymoo_mofahl"):
        raise SystemExit("commit the package first: a record names the commit that made it")
    return git("rev-parse", "--short=12", "HEAD")


def note_record(name: str, commit: str) -> None:
    commits = json.loads(COMMITS.read_text()) | {name: commit}
    COMMITS.write_text(json.dumps(commits, indent=2, sort_keys=True) + "\n")
