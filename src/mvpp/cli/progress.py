"""The progress of a command, and its time left."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import monotonic

from rich.console import RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from mvpp._core.progress import time_left, watching
from mvpp.cli.console import error_console

_SECONDS_BETWEEN_LINES = 30.0
# Before this, work is too short to be shown or its pace to be known.
_SECONDS_TO_JUDGE = 1.0


@dataclass
class _Work:
    label: str
    done: float = 0.0
    started: float = field(default_factory=lambda: monotonic())

    @property
    def seconds(self) -> float:
        return monotonic() - self.started

    def state(self) -> str:
        if not self.done or self.seconds < _SECONDS_TO_JUDGE:
            return f"{self.done * 100:.0f} % after {self.seconds:.0f} s"
        return f"{self.done * 100:.0f} %, {time_left(self.seconds * (1 / self.done - 1))}"


class _Display:
    """The whole work, and the fit that is running, if it says how far it is."""

    def __init__(self, label: str) -> None:
        self.whole = _Work(label)
        self.fit: _Work | None = None

    def advance(self, share: float) -> None:
        self.whole.done += share

    def watch(self, label: str, done: float) -> None:
        fit = self.fit or _Work(label)
        fit.done, self.fit = done, fit if done < 1 else None

    def shown(self) -> list[_Work]:
        fit = self.fit
        return [self.whole, fit] if fit and fit.seconds >= _SECONDS_TO_JUDGE else [self.whole]

    def bars(self) -> RenderableType:
        rows = Table.grid(padding=(0, 1))
        for work in self.shown():
            rows.add_row(Text(work.label), ProgressBar(1, work.done, width=30), Text(work.state()))
        return rows

    def line(self) -> str:
        return "; ".join(f"{work.label}: {work.state()}" for work in self.shown())


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Bars on a terminal, and elsewhere a line now and then. Yields what adds a share done."""
    display, console = _Display(label), error_console()
    with watching(display.watch):
        if console.is_terminal:
            with Live(console=console, transient=True, get_renderable=display.bars):
                yield display.advance
        else:
            with _every(_SECONDS_BETWEEN_LINES, lambda: console.print(display.line())):
                yield display.advance


@contextmanager
def _every(seconds: float, action: Callable[[], object]) -> Iterator[None]:
    over = threading.Event()

    def repeat() -> None:
        while not over.wait(seconds):
            action()

    threading.Thread(target=repeat, daemon=True).start()
    try:
        yield
    finally:
        over.set()
