"""Writing files so that a reader never sees half of one, nor half of a command's outputs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mvpp._core.errors import InputError

_being_written: set[Path] = set()


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a hidden sibling of `path` to write to; it becomes `path` if the block succeeds."""
    with atomic_paths(path) as (partial,):
        yield partial


@contextmanager
def atomic_paths(*paths: str | Path) -> Iterator[list[Path]]:
    """As `atomic_path` for several files, none of which appears unless all were written."""
    targets = [Path(path) for path in paths]
    partials = [path.with_name(f".partial-{os.getpid()}-{path.name}") for path in targets]
    try:
        for path in targets:
            path.parent.mkdir(parents=True, exist_ok=True)
        _being_written.update(partials)
        try:
            yield partials
            _publish(partials, targets)
        finally:
            for partial in partials:
                partial.unlink(missing_ok=True)
            _being_written.difference_update(partials)
    except InputError as error:  # a writer that is atomic itself knows only the hidden name
        if (hidden := f".partial-{os.getpid()}-") not in str(error):
            raise
        raise InputError(str(error).replace(hidden, "")) from error
    except (OSError, RuntimeError) as error:
        # The NetCDF library reports a full disk as a RuntimeError.
        if isinstance(error, RuntimeError) and not str(error).startswith("NetCDF"):
            raise
        cause = getattr(error, "strerror", None) or f"{error}; is the disk full?"
        place = " and ".join(map(str, targets)) if len(targets) < 4 else os.path.commonpath(targets)
        raise InputError(f"{place}: cannot write it: {cause}") from error


def remove_partial_files() -> None:
    """For a program that is about to end without unwinding."""
    for partial in _being_written.copy():
        with suppress(OSError):
            partial.unlink()


def _publish(partials: list[Path], targets: list[Path]) -> None:
    pairs = list(zip(partials, targets, strict=True))
    try:
        for partial, path in pairs:
            partial.replace(path)
    except KeyboardInterrupt:  # some are in place already, so the others must follow
        for partial, path in pairs:
            with suppress(FileNotFoundError):
                partial.replace(path)
        raise
