"""What git says of a checkout. The wheel's build runs this file, so it imports nothing of mvpp."""

import subprocess
from pathlib import Path

_COMMIT_DIGITS = 12


def commit_of(checkout: Path) -> str:
    """It ends in `-modified` if the source differs from it, and is empty without a repository."""
    if not (checkout / ".git").exists():  # git would go on to a repository further up
        return ""
    head = _git(checkout, "rev-parse", "HEAD")[:_COMMIT_DIGITS]
    return f"{head}-modified" if head and _git(checkout, "status", "--porcelain", "src") else head


def _git(checkout: Path, *words: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(checkout), *words]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=10, check=True)
    except (OSError, subprocess.SubprocessError):
        return ""
    return done.stdout.strip()
