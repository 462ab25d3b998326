"""Which mvpp this is, for the files and pages that it writes."""

import hashlib
import json
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path

import mvpp

_PACKAGE = Path(__file__).parents[1]
_CHECKOUT = _PACKAGE.parents[1]
_COMMIT_DIGITS = 12


def stamp() -> str:
    """As `mvpp 0.2.0, commit 0123456789ab`."""
    version = f"mvpp {mvpp.__version__}"
    return f"{version}, commit {commit()}" if commit() else version


def package_versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}
    return {"mvpp": mvpp.__version__} | libraries


def made_by() -> dict[str, str]:
    """What every report and table says of the software."""
    return package_versions() | ({"commit": commit()} if commit() else {})


@cache
def commit() -> str:
    """That of the checkout or of the git URL that mvpp came from, and otherwise nothing.

    It ends in `-modified` if the source differs from that commit.
    """
    if _PACKAGE.parent.name == "src" and (_CHECKOUT / ".git").exists():
        head = _git("rev-parse", "HEAD")[:_COMMIT_DIGITS]
        return f"{head}-modified" if head and _git("status", "--porcelain", "src") else head
    try:
        record = metadata.distribution("mvpp").read_text("direct_url.json") or "{}"
    except metadata.PackageNotFoundError:
        return ""
    return json.loads(record).get("vcs_info", {}).get("commit_id", "")[:_COMMIT_DIGITS]


@cache
def source_digest() -> str:
    """A hash that changes with any of mvpp's code, so that no cache outlives what wrote it."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def citation_file() -> Path:
    """A wheel holds a copy; an editable install has it in its checkout."""
    packaged = _PACKAGE / "CITATION.cff"
    return packaged if packaged.is_file() else _CHECKOUT / "CITATION.cff"


def _git(*words: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(_CHECKOUT), *words]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=10, check=True)
    except (OSError, subprocess.SubprocessError):
        return ""
    return done.stdout.strip()
