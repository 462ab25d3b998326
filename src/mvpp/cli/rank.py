"""`mvpp rank`: the open benchmark."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Context, Exit, Option

from mvpp._core.errors import InputError
from mvpp.cli import arguments
from mvpp.cli.console import show, show_notes, show_paragraphs
from mvpp.cli.paper_files import check_folder, show_paper_files

if TYPE_CHECKING:
    from mvpp.benchmark.edition import Edition
    from mvpp.benchmark.ranking import Ranking


def rank(
    context: Context,
    *,
    out: arguments.Out,
    track: Annotated[
        str | None, Option(metavar="A,B", help="forecasts, history or dependence. By default, all.")
    ] = None,
    tasks: Annotated[
        str | None, Option(metavar="A,B", help="Data sets. By default, all of each track.")
    ] = None,
    methods: Annotated[
        str | None,
        Option(metavar="A,B", help="Entries to show, or the methods for a plugin's margins."),
    ] = None,
    margins: Annotated[
        str | None,
        Option(metavar="A,B", help="Margin models to show, or to pair with methods and plugins."),
    ] = None,
    plugin: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="A method or margin model to enter; may be repeated."),
    ] = None,
    ensembles: Annotated[
        list[str] | None,
        Option(metavar="NAME=DIR", help="Enter DIR/TASK.csv or .nc, in --track or else history."),
    ] = None,
    entries: Annotated[
        list[Path] | None, Option(metavar="FILE...", help="Entry files to add, or their folder.")
    ] = None,
    trial: Annotated[
        bool, Option("--trial", help="Test on the ends of the training periods; unofficial.")
    ] = False,
    informed_by_tests: Annotated[
        Literal["yes", "no"] | None,
        Option(help="Whether the test periods informed the design of your entry."),
    ] = None,
    own_options: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="An option of your entry, as mine.depth=3."),
    ] = None,
    recompute: Annotated[
        bool, Option("--recompute", help="Compute the built-in entries again, resumably.")
    ] = False,
    figures: arguments.Figures = None,
    jobs: arguments.Jobs = None,
) -> None:
    """Rank methods on the open benchmark, and write DIR/ranking.csv and DIR/report.html."""
    from mvpp.benchmark.entry_files import stored_entries
    from mvpp.benchmark.lineup import is_entrants
    from mvpp.benchmark.others import entry_files, read_others
    from mvpp.benchmark.ranking import Source, rank_entries
    from mvpp.benchmark.ranking_tables import OUTPUTS
    from mvpp.cli import entering

    if context.args and not entries:
        raise InputError(f"what is {context.args[0]!r}? Give it after --plugin or --entries")
    given = [*(entries or ()), *map(Path, context.args)]
    files = entry_files(given)
    check_folder(out, OUTPUTS, [*files, *(plugin or ())], figures)
    informed = None if informed_by_tests is None else informed_by_tests == "yes"
    lineup = entering.chosen_lineup(
        _names("--methods", methods) or [],
        _names("--margins", margins) or [],
        plugin or [],
        arguments.split_pairs(own_options or ()),
        informed=informed,
        recompute=recompute,
    )
    tracks, folders = _names("--track", track), arguments.named_paths(ensembles or ())
    edition = _edition(tracks, _names("--tasks", tasks), trial=trial)
    stored = {} if trial else {entry.name: entry for entry in stored_entries()}
    kept, contenders = entering.kept_and_due(edition, lineup, stored, recompute=recompute)
    taken = dict.fromkeys(stored, "a stored entry")
    taken |= {each.name: "an entry of this run" for each in contenders}
    if clash := next((name for name in folders if name in taken), None):
        raise InputError(f"--ensembles: {clash} is the name of {taken[clash]}; choose another")
    taken |= dict.fromkeys(folders, "an entry of this run")
    entrants = [each.name for each in contenders if is_entrants(each)] + list(folders)
    files = entering.without_replaced(files, given, edition, entrants, out)
    inputs = [*files, *(plugin or ())]
    others, notes = read_others(files, edition, taken, entrants)
    show_notes(notes)
    computed = entering.from_answers(edition, folders, tracks, out, inputs, informed=informed)
    computed += entering.compute(edition, contenders, out, inputs, jobs=jobs)
    entering.show_agreement(edition, computed, stored)
    if not trial:
        entering.show_statement([e for e in computed if e.name in entrants], informed=informed)
    entering.show_earlier(edition, out, [*kept, *computed, *others])
    sources = {entry.name: Source.COMPUTED for entry in computed}
    sources |= {entry.name: Source.FILE for entry in others}
    yours = entrants or [entry.name for entry in others]
    _finish(rank_entries(edition, [*kept, *computed, *others], yours, sources), out, figures)


def _names(flag: str, text: str | None) -> list[str] | None:
    if text is None:
        return None
    if not (names := arguments.split_list(text)):
        raise InputError(f"{flag} names nothing; give names, or leave it out")
    return names


def _edition(tracks: list[str] | None, tasks: list[str] | None, *, trial: bool) -> "Edition":
    from mvpp.benchmark.edition import OFFICIAL

    edition = OFFICIAL.only(tracks, tasks)
    if left := [name for name in tasks or () if name not in edition.tasks]:
        show_notes([f"no chosen track has {', '.join(left)} among its tasks"])
    if left := [name for name in tracks or () if name not in edition.tracks]:
        show_notes([f"no chosen task is in the track {', '.join(left)}"])
    if not trial:
        return edition
    from mvpp.benchmark.task_data import require_data, trial_of

    require_data(edition)
    return trial_of(edition)


def _finish(ranking: "Ranking", out: Path, figures: str | None) -> None:
    from mvpp.benchmark.findings import headlines, placings
    from mvpp.benchmark.ranking_tables import OUTPUTS
    from mvpp.cli.rank_tables import show_ranking

    show_ranking(ranking)
    if not ranking.yours:
        show_paragraphs("", *headlines(ranking))
    # Imported only now, since the tables need not wait for it.
    from mvpp.benchmark.ranking_report import write_ranking

    written = write_ranking(ranking, out, figures=figures)
    *tables, page = (str(out / name) for name in OUTPUTS)
    show("", f"Wrote {', '.join(tables)} and {page}")
    show_paper_files(out, written)
    if ranking.yours:
        show_paragraphs("", *placings(ranking))
    if ranking.caught or ranking.nowhere:
        raise Exit(1)
