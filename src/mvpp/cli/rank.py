"""`mvpp rank`: the open benchmark."""

from typing import Annotated

from typer import Option

from mvpp._core.errors import InputError
from mvpp.cli import arguments
from mvpp.cli.console import show
from mvpp.cli.progress import progress


def rank(
    out: arguments.Out,
    recompute: Annotated[
        bool, Option("--recompute", help="Compute the built-in entries again, resumably.")
    ] = False,
    track: Annotated[str | None, Option(metavar="A,B", help="By default, all three.")] = None,
    tasks: Annotated[str | None, Option(metavar="A,B", help="By default, all 15.")] = None,
    methods: Annotated[str | None, Option(metavar="A,B", help="Only these methods.")] = None,
    margins: Annotated[str | None, Option(metavar="A,B", help="Only these margin models.")] = None,
    jobs: arguments.Jobs = None,
) -> None:
    """Rank methods on the open benchmark's real forecasts."""
    from mvpp.benchmark.computing import compute_entries
    from mvpp.benchmark.contenders import Contender, built_in_contenders
    from mvpp.benchmark.edition import OFFICIAL
    from mvpp.benchmark.entry_files import entry_path, write_entry

    if not recompute:
        raise InputError("give --recompute")
    edition = OFFICIAL.only(*(arguments.split_list(x) if x else None for x in (track, tasks)))
    named = [Contender(name) for name in arguments.split_list(margins or "")]
    named += [Contender(method=name) for name in arguments.split_list(methods or "")]
    contenders = named or built_in_contenders()
    with progress("Computing") as advance:
        entries = compute_entries(
            edition, contenders, jobs=jobs, parts=out / "parts", progress=advance
        )
    for entry in entries:
        write_entry(entry, entry_path(out / "entries", entry.name))
    show(f"The entries are in {out / 'entries'}.")
