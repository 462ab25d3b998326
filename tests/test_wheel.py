"""What a user gets who has the wheel and no checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import mvpp
from mvpp._core.checkout import commit_of

ROOT = Path(__file__).parents[1]


def git(folder, *words):
    who = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    done = subprocess.run(["git", *who, *words], cwd=folder, capture_output=True, check=True)
    return done.stdout.decode().strip()


def start_repository(folder):
    git(folder, "init")
    git(folder, "commit", "--allow-empty", "--no-gpg-sign", "--message", "Start")
    return git(folder, "rev-parse", "HEAD")[:12]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The wheel, unpacked in `src` of a repository of the user's own."""
    project = tmp_path_factory.mktemp("project")
    start_repository(project)
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(project), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(project / "src")
    return project / "src"


def test_it_holds_the_citation_the_manual_and_the_stored_entries(installed):
    package = installed / "mvpp"
    assert f"version: {mvpp.__version__}" in (package / "CITATION.cff").read_text()
    assert (package / "_manual/examples/regression.R").is_file()
    ours, packaged = (
        {path.name for path in folder.glob("benchmark/stored/*.json.gz")}
        for folder in (ROOT / "src/mvpp", package)
    )
    assert packaged == ours and "emos.json.gz" in packaged


def test_it_names_the_commit_that_it_was_built_from(installed):
    if not (ROOT / ".git").exists():
        pytest.skip("the source is not in a repository")
    done = subprocess.run(
        [sys.executable, "-c", "from mvpp._core.provenance import stamp; print(stamp())"],
        env=os.environ | {"PYTHONPATH": str(installed)},
        cwd=installed,
        capture_output=True,
        text=True,
    )
    head = git(ROOT, "rev-parse", "HEAD")[:12]
    assert done.stdout.startswith(f"mvpp {mvpp.__version__}, commit {head}"), done.stderr


def test_a_commit_says_whether_the_source_differs_and_is_not_taken_from_further_up(tmp_path):
    head = start_repository(tmp_path)
    (tmp_path / "notes.txt").write_text("not source")
    assert commit_of(tmp_path) == head
    (tmp_path / "src").mkdir()
    (tmp_path / "src/new.py").write_text("x = 1")
    assert commit_of(tmp_path) == f"{head}-modified"
    assert commit_of(tmp_path / "src") == ""
