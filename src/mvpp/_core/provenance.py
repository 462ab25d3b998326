"""Which mvpp this is, for the files and pages that it writes."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

import mvpp
from mvpp._core.checkout import commit_of

_PACKAGE = Path(__file__).parents[1]
_CHECKOUT = _PACKAGE.parents[1]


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
    """That of the checkout that mvpp runs in or was built from, and otherwise nothing."""
    packaged = _PACKAGE / "COMMIT"
    if packaged.is_file():
        return packaged.read_text()
    return commit_of(_CHECKOUT) if _PACKAGE.parent.name == "src" else ""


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
