"""How a long fit tells whoever is watching how far it has come, and the words for the time left."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Watcher = Callable[[str, float], object]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Watcher | None) -> Iterator[None]:
    """Meanwhile `watcher` is told each piece of work's label and the share done; 1 ends it."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def reporting(label: str) -> Iterator[Callable[[float], object]]:
    """Yields what to call with the share done. Any fit within this one stays silent."""
    watcher = _watcher.get() or (lambda label, done: None)
    with watching(None):
        try:
            watcher(label, 0)
            yield lambda done: watcher(label, done)
        finally:
            watcher(label, 1)


def reported(label: str, items: Collection[Item]) -> Iterator[Item]:
    """`items`, each an equal share of the work called `label`."""
    with reporting(label) as report:
        for done, item in enumerate(items):
            report(done / len(items))
            yield item


def time_left(seconds: float) -> str:
    """Only as exact as such an estimate can be."""
    if seconds < 55:
        return f"about {max(round(seconds / 5), 1) * 5} s left"
    if seconds < 95 * 60:
        return f"about {round(seconds / 60)} min left"
    return f"about {seconds / 3600:.1f} h left"
