"""Entry files from other people. What they say of themselves cannot be verified."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from mvpp._core.errors import InputError
from mvpp._core.rows import OURS
from mvpp.benchmark.edition import Edition
from mvpp.benchmark.entry import Entry
from mvpp.benchmark.entry_files import SUFFIX, read_entry, require_fit


def entry_files(paths: Sequence[Path]) -> list[Path]:
    """Each file once. A folder stands for the entry files in it."""
    files = []
    for path in paths:
        found = sorted(path.glob(f"*{SUFFIX}")) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path}: this folder has no entry file, whose name ends in {SUFFIX}")
        files += found
    return list({file.resolve(): file for file in files}.values())


def read_others(
    files: Sequence[Path], edition: Edition, taken: Mapping[str, str], entrants: Sequence[str] = ()
) -> tuple[list[Entry], list[str]]:
    """The entries, and notes on them. `taken` says who has each name already.

    One with the name of one of the `entrants`, such as an earlier version of it, is renamed.
    """
    owners = {name.casefold(): owner for name, owner in taken.items()}
    entries, notes = [], []
    for path in files:
        entry = read_entry(path)
        require_fit(entry, edition, path)
        opening = f"{path}: the entry {entry.name} cannot be ranked here"
        if entry.name in entrants:
            name = f"{entry.name}-file"
            notes.append(f"{path}: this run enters {entry.name}, so the file's is ranked as {name}")
            entry = entry.model_copy(update={"name": name})
        if owner := owners.get(entry.name.casefold()):
            raise InputError(
                f"{opening}: {owner} has that name. Leave one out, or change the file's key `name`"
            )
        drawn, usual = (entry.seed, entry.draws), (edition.seed, edition.draws)
        if entry.origin != "ensembles" and drawn != usual:
            raise InputError(
                f"{opening}: its seed and number of draws are {drawn}, and the benchmark's {usual}"
            )
        owners[entry.name.casefold()] = f"the entry in {path}"
        believed, doubts = _believed(entry)
        entries.append(believed)
        notes += [f"{path}: {doubt}" for doubt in doubts]
    return entries, notes


def _believed(entry: Entry) -> tuple[Entry, list[str]]:
    doubts = []
    if entry.ours or entry.origin == "built-in" or OURS.strip() in entry.label:
        doubts.append(
            f"{entry.name} says that it is built in or mvpp's own. A file cannot show that, so it "
            "is ranked as anybody's entry"
        )
        origin = "plugin" if entry.origin == "built-in" else entry.origin
        label = " ".join(entry.label.replace(OURS.strip(), "").split())
        entry = entry.model_copy(update={"ours": False, "origin": origin, "label": label})
    passed = [track for track, check in entry.leak_checks.items() if check.verdict == "passed"]
    if passed and entry.origin == "ensembles":
        doubts.append(
            f"{entry.name} says that it passed a leak check, which finished ensembles cannot take, "
            "so it is shown as not checked"
        )
        checks = {track: each for track, each in entry.leak_checks.items() if track not in passed}
        entry = entry.model_copy(update={"leak_checks": checks})
    return entry, doubts
