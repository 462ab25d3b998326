"""Entry files: JSON, compressed with gzip. Reading one runs no code."""

import gzip
import json
import zlib
from pathlib import Path

from pydantic import ValidationError

from mvpp._core.errors import InputError
from mvpp._core.files import atomic_path
from mvpp.benchmark.edition import Edition, Track
from mvpp.benchmark.entry import FORMAT_VERSION, Attempt, Entry, one_line

SUFFIX = ".json.gz"
STORED = Path(__file__).with_name("stored")
# Unpacked. An entry in all three tracks has under 1 MB.
MOST_BYTES = 10_000_000

_GZIP = b"\x1f\x8b"
_ROUNDING = 1e-9
_NAME_RULE = "use up to 100 of A to Z, a to z, digits, -, _ and +, and start with a letter or digit"


def entry_path(folder: Path, name: str) -> Path:
    return folder / f"{name}{SUFFIX}"


def write_entry(entry: Entry, path: Path) -> None:
    """The same entry always gives the same bytes."""
    with atomic_path(path) as partial:
        partial.write_bytes(gzip.compress(entry.model_dump_json().encode(), mtime=0))


def read_entry(path: Path) -> Entry:
    """The file may also be unpacked. A damaged, foreign or newer one raises `InputError`."""
    fields = _fields(path)
    if not isinstance(fields, dict) or fields.get("kind") != "mvpp entry":
        raise InputError(f"{path}: not an entry file of mvpp")
    if type(found := fields.get("format")) is not int or found < 1:
        raise InputError(f"{path}: the entry file is damaged: it does not give its format")
    if found > FORMAT_VERSION:
        raise InputError(
            f"{path}: it has format {found}, but this mvpp reads entries up to format "
            f"{FORMAT_VERSION}; upgrade mvpp"
        )
    try:
        return Entry.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        place = one_line("/".join(str(key)[:60] for key in first["loc"]))
        cause = _NAME_RULE if first["type"] == "string_pattern_mismatch" else first["msg"]
        raise InputError(f"{path}: the entry file is damaged at {place}: {cause}") from None


def stored_entries() -> list[Entry]:
    """The built-in entries that come with mvpp."""
    return [read_entry(path) for path in sorted(STORED.glob(f"*{SUFFIX}"))]


def require_fit(entry: Entry, edition: Edition, path: Path) -> None:
    """Refuse an entry whose scores cannot be compared with those of `edition`.

    It may lack tasks or tracks, and have some beyond those of `edition`.
    """
    if fault := _misfit(entry, edition):
        raise InputError(f"{path}: the entry {entry.name} cannot be ranked here: {fault}")


def _misfit(entry: Entry, edition: Edition) -> str | None:
    if entry.benchmark != edition.version:
        return (
            f"it is for version {entry.benchmark} of the benchmark, and this is version "
            f"{edition.version}; compute it again with this mvpp"
        )
    if tuple(entry.departures) != edition.departures:
        if entry.departures:
            return f"it is unofficial, as {'; '.join(entry.departures)}"
        return f"it is official, and this ranking is not, as {'; '.join(edition.departures)}"
    for track in edition.tracks.values():
        for name, attempt in entry.attempts.get(track.name, {}).items():
            if name not in track.tasks:
                continue
            task, own = edition.tasks[name], entry.fingerprints.get(name, "none")
            if own != task.fingerprint:
                return (
                    f"its {name} has the fingerprint {own}, and the benchmark's {task.fingerprint}"
                )
            if fault := _fault(attempt, track, task.test_cases, not edition.departures):
                return f"on {name} in the track {track.name}, {fault}"
    return None


def _fault(attempt: Attempt, track: Track, n_cases: int, is_official: bool) -> str | None:
    if attempt.status != "ran":
        return f"it has scores, but the status {attempt.status}" if attempt.scores else None
    if not set(attempt.scores) & set(track.scores):
        return "it has the status ran, but none of the track's scores"
    for score, values in attempt.scores.items():
        if len(values) != n_cases:
            return f"its score {score} has {len(values)} cases, and the task has {n_cases}"
        if is_official and min(values) < -_ROUNDING:
            return f"its score {score} is negative in case {values.index(min(values)) + 1}"
    return None


def _fields(path: Path) -> object:
    try:
        with path.open("rb") as file:
            is_packed = file.peek(len(_GZIP)).startswith(_GZIP)
            text = (gzip.GzipFile(fileobj=file) if is_packed else file).read(MOST_BYTES + 1)
        if len(text) > MOST_BYTES:
            raise InputError(f"{path}: an entry may hold at most {MOST_BYTES:,} bytes, unpacked")
        return json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (gzip.BadGzipFile, zlib.error, EOFError):
        raise InputError(f"{path}: the entry file is damaged or cut short") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not an entry file of mvpp, or a damaged one ({error})") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found: dict[str, object] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"it has the key {key[:60]!r} twice")
        found[key] = value
    return found
