"""What a command with `--figures` checks before its work, and says after it."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from mvpp.cli.arguments import check_outputs
from mvpp.cli.console import show, show_notes

_FOLDERS = ("figures", "tables")
_ENDINGS = (".pdf", ".png", ".svg", ".txt", ".tex", ".csv")


def check_folder(
    out: Path, names: Iterable[str], inputs: Sequence[Path | None], figures: str | None
) -> None:
    """Check the files `names` in `out`, and the folders that `figures` would fill."""
    check_outputs([out / name for name in names], inputs)
    if figures:  # their files' names are not known yet, so no input may lie among them
        check_outputs([*(out / folder / "*" for folder in _FOLDERS), *_found(out)], inputs)


def show_paper_files(out: Path, written: Sequence[Path]) -> None:
    """Say what was `written`, and what an earlier run left that could be taken for this one's."""
    from mvpp.data.labels import abridged, counted

    if written:
        figures, tables = (sum(path.suffix == end for path in written) for end in (".txt", ".tex"))
        show(
            f"Wrote {counted(figures, 'figure')} with captions to {out / _FOLDERS[0]}, "
            f"and {counted(tables, 'table')} to {out / _FOLDERS[1]}"
        )
    if stale := [str(path) for path in _found(out) if path not in written]:
        show_notes([f"not from this run: {abridged(stale, 3)}"])


def _found(out: Path) -> list[Path]:
    paths = (path for folder in _FOLDERS for path in (out / folder).glob("*"))
    return sorted(path for path in paths if path.suffix in _ENDINGS)
