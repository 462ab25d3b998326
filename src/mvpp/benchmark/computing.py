"""Computing entries in parts: one for the leak checks, and one for each task."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from mvpp._core.errors import InputError
from mvpp._core.provenance import commit, package_versions, source_digest
from mvpp.benchmark.attempts import attempt, procedure_for
from mvpp.benchmark.contenders import Contender
from mvpp.benchmark.edition import Edition, Track
from mvpp.benchmark.entry import Attempt, Entry, LeakCheck
from mvpp.benchmark.entry_files import entry_path, read_entry, write_entry
from mvpp.benchmark.leaks import check_leaks
from mvpp.benchmark.task_data import require_data
from mvpp.evaluation.parallel import in_parallel
from mvpp.evaluation.seeds import digest

LEAKS = "leak-checks"


def compute_entries(
    edition: Edition,
    contenders: Sequence[Contender],
    *,
    jobs: int | None = None,
    parts: Path | None = None,
    progress: Callable[[float], object] = lambda share: None,
) -> list[Entry]:
    """An entry for each contender, without attempts in a track whose leak check it fails.

    The folder `parts` keeps what is done, so that the same call goes on where it was stopped.
    """
    require_data(edition)
    for contender in contenders:  # so that a bad option is refused before any work is done
        for track in _tracks(edition, contender):
            procedure_for(edition, contender, track, edition.tasks[track.tasks[0]])
    found: dict[str, list[Entry]] = {contender.name: [] for contender in contenders}

    def run(calls: list[tuple[Edition, Contender, str, Path | None]], share: float) -> None:
        for part in in_parallel(_resumed, calls, jobs=jobs):
            found[part.name].append(part)
            progress(share / len(calls))

    run([(edition, contender, LEAKS, parts) for contender in contenders], 0.1)
    calls = []
    for contender in contenders:
        checks = found[contender.name][0].leak_checks
        if sound := [name for name, check in checks.items() if check.verdict != "failed"]:
            own = edition.only(sound)
            calls += [(own, contender, task, parts) for task in own.tasks]
    run(calls, 0.9)
    return [merge(each) for each in found.values()]


def compute_part(edition: Edition, contender: Contender, part: str) -> Entry:
    """The entry with its `LEAKS` checks alone, or with its attempts at the task `part` alone."""
    tracks = _tracks(edition, contender)
    if part == LEAKS:
        checks = {track.name: check_leaks(edition, contender, track) for track in tracks}
        return _entry(edition, contender, part).model_copy(update={"leak_checks": checks})
    attempts = {
        track.name: {part: attempt(edition, contender, track, edition.tasks[part])}
        for track in tracks
        if part in track.tasks
    }
    return _entry(edition, contender, part).model_copy(update={"attempts": attempts})


def merge(parts: Sequence[Entry]) -> Entry:
    """One entry from its parts. It names a commit only if all of them were made by it."""
    checks: dict[str, LeakCheck] = {}
    attempts: dict[str, dict[str, Attempt]] = {}
    fingerprints: dict[str, str] = {}
    for part in parts:
        checks |= part.leak_checks
        fingerprints |= part.fingerprints
        for track, by_task in part.attempts.items():
            attempts[track] = dict(sorted((attempts.get(track, {}) | by_task).items()))
    commits = {part.commit for part in parts}
    merged = {
        "leak_checks": checks,
        "attempts": dict(sorted(attempts.items())),
        "fingerprints": dict(sorted(fingerprints.items())),
        "commit": commits.pop() if len(commits) == 1 else "",
    }
    return parts[0].model_copy(update=merged)


def _tracks(edition: Edition, contender: Contender) -> list[Track]:
    return [track for track in edition.tracks.values() if contender.fits(track)]


def _entry(edition: Edition, contender: Contender, part: str) -> Entry:
    """Without results."""
    return Entry(
        name=contender.name,
        label=contender.label,
        origin="built-in" if contender.is_built_in else "plugin",
        margins=contender.margins,
        method=contender.method,
        options={key: str(value) for key, value in contender.options.items()},
        ours=contender.ours,
        informed_by_tests=contender.informed_by_tests,
        benchmark=edition.version,
        departures=list(edition.departures),
        fingerprints={} if part == LEAKS else {part: edition.tasks[part].fingerprint},
        seed=edition.seed,
        draws=edition.draws,
        versions=package_versions(),
        commit=commit(),
        code=digest([source_digest(), contender.code])[:16],
    )


def _resumed(edition: Edition, contender: Contender, part: str, parts: Path | None) -> Entry:
    """A kept part's name has a hash of all that it depends on."""
    if parts is None:
        return compute_part(edition, contender, part)
    own = edition if part == LEAKS else edition.only(tasks=[part])
    header = _entry(edition, contender, part).model_dump(exclude={"commit"})
    path = entry_path(parts / contender.name, f"{part}-{digest([repr(own), header])[:8]}")
    with suppress(InputError):
        return read_entry(path)
    entry = compute_part(edition, contender, part)
    write_entry(entry, path)
    return entry
