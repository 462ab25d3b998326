"""For `mvpp rank`: which entries must be computed, and computing them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from mvpp._core.errors import InputError
from mvpp._core.plugin_sources import plugin_digest
from mvpp._core.plugins import Provided, export_plugins, load_plugin
from mvpp.benchmark import lineup as lineups
from mvpp.benchmark.agreement import agreement
from mvpp.benchmark.contenders import Contender
from mvpp.benchmark.edition import Edition
from mvpp.benchmark.entry import Entry
from mvpp.benchmark.entry_files import SUFFIX, entry_path, read_entry, write_entry
from mvpp.benchmark.lineup import Lineup, is_entrants
from mvpp.benchmark.wording import listed
from mvpp.cli import arguments
from mvpp.cli.console import show, show_notes
from mvpp.cli.progress import progress
from mvpp.evaluation.seeds import digest


def chosen_lineup(
    methods: Sequence[str],
    margins: Sequence[str],
    plugins: Sequence[Path],
    options: Mapping[str, str],
    *,
    informed: bool | None,
    recompute: bool,
) -> Lineup:
    """Installed plugins, and those of a study folder, are loaded only for an unknown name."""
    if recompute:
        if plugins or options:
            raise InputError(
                "--recompute computes the built-in entries as they are, so it takes neither "
                "--plugin nor --set. Its DIR/entries can be compared with the stored ones"
            )
        return lineups.line_up_again(methods, margins)
    provided = [_load(path) for path in plugins]
    if not all(map(lineups.is_known, [*methods, *margins])):
        show_notes(arguments.load_all_plugins(plugins).notes)
    lineup = lineups.line_up(methods, margins, provided)
    code = digest(sorted(map(plugin_digest, export_plugins()[0])))
    named = [
        replace(each, informed=informed, code=code) if is_entrants(each) else each
        for each in lineups.with_options(lineup.named, options)
    ]
    return replace(lineup, named=named)


def kept_and_due(
    edition: Edition, lineup: Lineup, stored: Mapping[str, Entry], *, recompute: bool
) -> tuple[list[Entry], list[Contender]]:
    """The stored entries to rank, and the contenders to compute."""
    wanted = {each.name: each for each in [*lineup.named, *lineups.references(edition)]}
    again = [each.name for each in lineup.named] if recompute else []
    due = [each for name, each in wanted.items() if name in again or name not in stored]
    if recompute:
        due = [each for each in due if any(map(each.fits, edition.tracks.values()))]
    if due:
        lineups.require_place(edition, due)
    shown = set(stored if lineup.with_all_stored else wanted) - {each.name for each in due}
    return [entry for name, entry in stored.items() if name in shown], due


def compute(
    edition: Edition,
    contenders: Sequence[Contender],
    out: Path,
    inputs: Sequence[Path],
    *,
    jobs: int | None,
) -> list[Entry]:
    """The entrants come first. Each entry is written as soon as its group is done."""
    if not contenders:
        return []
    from mvpp.benchmark.computing import compute_entries
    from mvpp.benchmark.task_data import require_data

    require_data(edition)
    plugged = [each for each in contenders if not each.is_built_in]
    built_in = [each for each in contenders if each.is_built_in]
    for contender in contenders:
        check_entry_file(edition, contender.name, out, inputs, is_kept=contender.is_built_in)
    entries = []
    # A plugin's parts are not kept, as it may read code or files whose changes no hash would show.
    for group, parts in ((plugged, None), (built_in, out / "parts")):
        if group:
            with progress(f"Computing {listed([each.name for each in group], 2)}") as advance:
                found = compute_entries(edition, group, jobs=jobs, parts=parts, progress=advance)
            save(edition, found, out)
            entries += found
    return entries


def from_answers(
    edition: Edition,
    folders: Mapping[str, Path],
    tracks: Sequence[str] | None,
    out: Path,
    inputs: Sequence[Path],
    *,
    informed: bool | None,
) -> list[Entry]:
    """The entries of `--ensembles`, for the `tracks` that the user has named."""
    if not folders:
        return []
    from mvpp.benchmark.answers import entered_part, entry_from_answers
    from mvpp.stages.finished import check_ensemble_name

    entries = []
    for name in folders:
        check_ensemble_name(name)
        check_entry_file(entered_part(edition, tracks), name, out, inputs)
    for name, folder in folders.items():
        with progress(f"Scoring {name}") as advance:
            entry, notes = entry_from_answers(
                edition, name, folder, tracks, informed=informed, progress=advance
            )
        show_notes(notes)
        entries.append(entry)
    save(edition, entries, out)
    return entries


def without_replaced(
    files: Sequence[Path], given: Sequence[Path], edition: Edition, names: Sequence[str], out: Path
) -> list[Path]:
    """Less the files that this run writes anew for `names`, unless they are `given` by name."""
    written = {entry_path(_folder(edition, out), name).resolve() for name in names}
    return [file for file in files if file in given or file.resolve() not in written]


def check_entry_file(
    edition: Edition, name: str, out: Path, inputs: Sequence[Path], *, is_kept: bool = False
) -> None:
    """Before the work. Unless its parts are kept, an entry may not replace one with more tasks."""
    path = entry_path(_folder(edition, out), name)
    arguments.check_outputs([path], inputs)
    if not path.exists():
        return
    try:
        earlier = read_entry(path)
    except InputError as error:
        raise InputError(f"{error}. It would be overwritten; choose another --out") from None
    done = {(track, task) for track, by_task in earlier.attempts.items() for task in by_task}
    due = {(track.name, task) for track in edition.tracks.values() for task in track.tasks}
    if done - due and not is_kept:
        raise InputError(
            f"{path} holds tasks or tracks that this run leaves out, and would be overwritten; "
            "choose another --out, or delete it"
        )
    show_notes([f"{path} is from an earlier run, and will be replaced"])


def save(edition: Edition, entries: Sequence[Entry], out: Path) -> None:
    paths = [entry_path(_folder(edition, out), entry.name) for entry in entries]
    for entry, path in zip(entries, paths, strict=True):
        write_entry(entry, path)
    show(f"Wrote {listed([str(path) for path in paths], 2)}")


def show_agreement(
    edition: Edition, computed: Sequence[Entry], stored: Mapping[str, Entry]
) -> None:
    if pairs := [(entry, stored[entry.name]) for entry in computed if entry.name in stored]:
        show(agreement(edition, pairs))


def show_statement(entrants: Sequence[Entry], *, informed: bool | None) -> None:
    if informed is not None and not entrants:
        show_notes(["--informed-by-tests is said of your own entry, and this run computed none"])
    if silent := [entry.name for entry in entrants if entry.informed_by_tests is None]:
        question = f"whether the test periods informed the design of {listed(silent)}"
        show_notes([f"before you share it, state with --informed-by-tests yes or no {question}"])


def show_earlier(edition: Edition, out: Path, ranked: Sequence[Entry]) -> None:
    """Name the entry files that lie beside this ranking, but are not in it."""
    folder = _folder(edition, out)
    left = set(folder.glob(f"*{SUFFIX}")) - {entry_path(folder, entry.name) for entry in ranked}
    if left:
        paths = listed(sorted(map(str, left)), 2)
        show_notes([f"not from this run, and ranked only if --entries names it: {paths}"])


def _folder(edition: Edition, out: Path) -> Path:
    """A trial must not replace the entry that is to be handed in."""
    return out / ("trial-entries" if edition.trial else "entries")


def _load(path: Path) -> Provided:
    if not path.is_file():
        raise InputError(f"--plugin {path}: there is no such file")
    provided = load_plugin(path)
    if not provided["method"] and not provided["margin model"]:
        raise InputError(
            f"--plugin {path}: it registers no method and no margin model, so there is nothing to "
            "rank; the benchmark's tasks and scores are frozen"
        )
    return provided
