"""What the commands print. Users' text is never read as markup."""

from collections.abc import Container, Iterable, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table

from mvpp._core.notes import merge_notes

if TYPE_CHECKING:
    import pandas as pd

_WIDTH_OF_FILES = 160


def _console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _WIDTH_OF_FILES
    return console


def error_console() -> Console:
    return _console(stderr=True)


def width() -> int:
    return _console().width


def show(*lines: str) -> None:
    for line in lines:
        _console().print(line, soft_wrap=True)


def show_paragraphs(*texts: str) -> None:
    """Broken between words, to a terminal's width. In a file, each is one line."""
    console = _console()
    for text in texts:
        console.print(text, soft_wrap=not console.is_terminal)


def show_notes(notes: Iterable[str]) -> None:
    for note in merge_notes(notes):
        error_console().print(f"note: {note}", style="yellow", soft_wrap=True)


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        error_console().print(f"warning: {warning}", style="bold yellow", soft_wrap=True)


def show_error(message: str) -> None:
    error_console().print(f"error: {message}", style="red", soft_wrap=True)


def show_table(
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    *,
    highlighted: Container[int] = (),
    numeric: Container[int] = (),
) -> None:
    """`highlighted` are positions of rows, and `numeric` of columns that are aligned right.

    A table with such columns is set tightly.
    """
    is_tight = bool(numeric)
    table = Table(
        box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=is_tight, show_edge=not is_tight
    )
    for column, title in enumerate(header):
        table.add_column(title, overflow="fold", justify="right" if column in numeric else "left")
    for position, row in enumerate(rows):
        table.add_row(*row, style="bold magenta" if position in highlighted else None)
    _console().print(table)


def show_treatments(table: "pd.DataFrame") -> None:
    """How each method was run, if they differ in what they saw, in refitting or in placement."""
    compared = table.filter(["placement", "margins see", "dependence sees"])
    if table["margins fitted"].str.startswith("every").any() or (compared.nunique() > 1).any():
        show_table(list(table.columns), table.to_numpy().tolist())


def show_frame(table: "pd.DataFrame", legend: str) -> None:
    """A table of texts, and what it means."""
    show_table(list(table.columns), table.to_numpy().tolist())
    _console().print(legend)


def show_extras() -> None:
    """Which methods the default leaves out, and how to get what they need."""
    from mvpp._core.extras import has_extra
    from mvpp.methods.registry import method_class, method_names

    extras = {name: extra for name in method_names() if (extra := method_class(name).needs_extra)}
    missing = ",".join(sorted({extra for extra in extras.values() if not has_extra(extra)}))
    install = f", after pip install 'mvpp[{missing}]'" if missing else ""
    if names := ", ".join(extras):
        show(f"Methods that need an extra ({names}) run only if --methods names them{install}.")
