"""An entry from a folder of finished ensembles, one for each task."""

from collections.abc import Callable, Sequence
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from mvpp._core.errors import InputError
from mvpp._core.notes import Note
from mvpp._core.provenance import commit, package_versions
from mvpp.benchmark.attempts import attempt_from, procedure_for, seeds_for
from mvpp.benchmark.calibration import RANK_HISTOGRAMS
from mvpp.benchmark.contenders import Contender
from mvpp.benchmark.edition import OFFICIAL, Edition, FrozenTask, Track
from mvpp.benchmark.entry import Attempt, Entry, LeakCheck
from mvpp.benchmark.exporting import shared_quantiles
from mvpp.benchmark.task_data import load_task, require_data
from mvpp.data import Layout
from mvpp.data.blocks import UnusedNote
from mvpp.data.labels import abridged
from mvpp.evaluation.finished import score_finished
from mvpp.stages.finished import Finished, SizeError, listing

# Nothing tells what an ensemble has seen, so unless its maker says, it has seen all there is.
USUAL_TRACK = "history"
_ENDINGS = (".csv", ".csv.gz", ".nc")
_SAY_TRACK = "An answer for the track dependence needs --track dependence"


def entered_part(edition: Edition, tracks: Sequence[str] | None) -> Edition:
    """`tracks` may name one that the choice of tasks has taken out of the edition."""
    return edition.only([name for name in tracks or [USUAL_TRACK] if name in edition.tracks])


def entry_from_answers(
    edition: Edition,
    name: str,
    folder: Path,
    tracks: Sequence[str] | None = None,
    *,
    informed: bool | None = None,
    progress: Callable[[float], object] = lambda share: None,
) -> tuple[Entry, list[str]]:
    """The entry in the `tracks` that its maker has named, and what to tell the maker.

    A task without a file counts as failed. A file with a fault is refused.
    """
    notes = [] if tracks else [_on_the_usual_track(name)]
    edition = entered_part(edition, tracks)
    for track in (each for each in edition.tracks.values() if each.margins):
        notes.append(f"In the track {track.name}, {name} gives only the order of the quantiles.")
    files = _answer_files(folder, list(edition.tasks), notes)
    require_data(edition.only(tasks=list(files)))
    attempts: dict[str, dict[str, Attempt]] = {track: {} for track in edition.tracks}
    faults = []
    for task in edition.tasks.values():
        own = [track for track in edition.tracks.values() if task.name in track.tasks]
        try:
            found = _attempts(edition, name, files.get(task.name), task, own, notes)
        except SizeError as error:
            faults.append(str(error) if tracks else f"{error}. {_SAY_TRACK}")
        except InputError as error:
            faults.append(str(error))
        else:
            for track_name, attempt in found.items():
                attempts[track_name][task.name] = attempt
        progress(1 / len(edition.tasks))
    if faults:
        raise InputError("\n".join(faults))
    unchecked = LeakCheck(verdict="not run", detail="its ensembles were made outside mvpp")
    entry = Entry(
        name=name,
        label=name,
        origin="ensembles",
        informed_by_tests=informed,
        benchmark=edition.version,
        departures=list(edition.departures),
        fingerprints={task.name: task.fingerprint for task in edition.tasks.values()},
        seed=edition.seed,
        draws=1,
        versions=package_versions(),
        commit=commit(),
        leak_checks=dict.fromkeys(edition.tracks, unchecked),
        attempts=attempts,
    )
    return entry, notes


def _on_the_usual_track(name: str) -> str:
    return (
        f"{name} is entered in the track {USUAL_TRACK}, since it may have seen observations of the "
        "test period. If it has seen none, say --track forecasts; if it orders the exported "
        "quantiles, --track dependence."
    )


def _answer_files(folder: Path, tasks: Sequence[str], notes: list[str]) -> dict[str, Path]:
    """The file of each task that has one. `notes` are told of the others, and of other files."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(
            f"{folder}: cannot read it as a folder: {error.strerror}. --ensembles takes a folder "
            f"with a file for each task, such as {tasks[0]}.csv"
        ) from None
    files: dict[str, Path] = {}
    strays = []
    for path in filter(Path.is_file, paths):
        task, dot, ending = path.name.partition(".")
        if dot + ending not in _ENDINGS or task not in {*tasks, *OFFICIAL.tasks}:
            strays.append(path)
        elif task in tasks and files.setdefault(task, path) != path:
            raise InputError(f"{files[task]} and {path.name} answer the same task; remove one")
    missing = [task for task in tasks if task not in files]
    for path in strays:
        if meant := get_close_matches(path.name.partition(".")[0].lower(), missing, 1, 0.8):
            raise InputError(f"{path}: if it answers {meant[0]}, call it {meant[0]}.csv or .nc")
    if not files:
        held = abridged([path.name for path in paths]) or "nothing"
        raise InputError(
            f"{folder}: it has no file TASK.csv or TASK.nc for any of {abridged(tasks, 4)}; it "
            f"holds {held}"
        )
    if strays:
        names = abridged([path.name for path in strays])
        notes.append(f"{folder}: not used, as they are no task's answer: {names}.")
    if missing:
        notes.append(
            f"{folder} has no file for {', '.join(missing)}. Each counts as failed; to rank on "
            f"the others alone, say --tasks {','.join(files)}."
        )
    return files


def _attempts(
    edition: Edition,
    name: str,
    path: Path | None,
    task: FrozenTask,
    tracks: Sequence[Track],
    notes: list[str],
) -> dict[str, Attempt]:
    if path is None:
        failed = Attempt(status="failed", remark=f"there is no file {task.name}.csv or .nc")
        return {track.name: failed for track in tracks}
    data = load_task(task)
    like = Layout(time="init", across=tuple(data.block.coordinates), obs_units=data.units)
    finished = Finished.read(path, like, [data.block])
    if len(finished.blocks) > 1:
        raise InputError(f"{path}: a task is one problem, but this has {len(finished.blocks)}")
    notes += [f"{path}: {note}" for note in finished.notes if not isinstance(note, UnusedNote)]
    notes += finished.warnings
    return {track.name: _attempt(edition, name, finished, task, track) for track in tracks}


def _attempt(
    edition: Edition, name: str, finished: Finished, task: FrozenTask, track: Track
) -> Attempt:
    data, procedure = load_task(task), procedure_for(edition, Contender(), track, task)
    asked = data.block.take_cases(np.arange(data.first_test, len(data.cases)))
    size = procedure.scoring.size_for(data.cases)
    answer = finished.answer(asked, size, is_template=bool(track.margins))
    if answer.surplus:
        found = " and ".join(listing(labels, kind) for kind, labels in answer.surplus.items())
        raise InputError(f"{finished.source}: it has {found} that test.csv has not")
    quantiles = shared_quantiles(edition, track, task)[1] if track.margins else None
    (split,) = procedure.training.splits(data.cases, data.first_test)
    seeds = seeds_for(edition, data, procedure).child(0)
    evaluation = score_finished(
        name, answer.members, data.cases, split, procedure, seeds, RANK_HISTOGRAMS, quantiles
    )
    if answer.unscored:
        text = f"{answer.unscored:,} of its forecasts have no row in test.csv, and are not scored"
        evaluation.notes.append(Note(name, "warning", text))
    sees = f"at most {track.information}, by its maker's word"
    return attempt_from(evaluation, name).model_copy(update={"sees": sees})
