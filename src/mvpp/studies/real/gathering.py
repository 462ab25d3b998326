"""The stored entries and the jobs' parts, as one ranking."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mvpp._core.notes import Note
from mvpp._core.registry import METHODS
from mvpp._core.rows import OURS, Row
from mvpp.benchmark.computing import merge
from mvpp.benchmark.edition import OFFICIAL, FrozenTask
from mvpp.benchmark.entry import Entry
from mvpp.benchmark.entry_files import stored_entries
from mvpp.benchmark.ranking import Ranking, Source, TrackRanking, rank_entries
from mvpp.data.labels import counted
from mvpp.studies.real.options import Selection
from mvpp.studies.real.tasks import Facts, facts_of

# A row of the jobs' table; see `compute.run_batch`.
Part = Mapping[Any, Any]


@dataclass(frozen=True)
class Run:
    """A ranking, with the entries that were `computed` for it and the `facts` of its tasks.

    `warnings` say what could not be computed, `notes` what went wrong in the jobs, and `notices`
    what else to know. `details` are by task and entry, as `details.run_batch` gives them.
    """

    ranking: Ranking
    computed: Sequence[Entry]
    facts: Mapping[str, Facts]
    forms: Mapping[str, str]
    warnings: Sequence[str]
    notes: Sequence[str]
    notices: Sequence[str]
    details: Mapping[tuple[str, str], Mapping[str, Any]] = field(default_factory=dict)

    @property
    def track(self) -> TrackRanking:
        """The one that the study's own tables and figures are of."""
        tracks = self.ranking.tracks
        return tracks.get("history") or next(iter(tracks.values()))

    def row(self, name: str) -> str:
        """An entry as a row of a grid, such as `emos+gca`, `stack+auto` or `drn+reference`."""
        entry = self.ranking.entries[name]
        margins, method = entry.margins, entry.method or "reference"
        # A plugin that has a built-in name must not pass for that entry.
        if name.startswith(f"{method}-plugin"):
            method += "-plugin"
        elif name.startswith(f"{margins}-plugin"):
            margins += "-plugin"
        own = METHODS[method].margin_model if method in METHODS else None
        return str(Row(own or margins, method, self.forms.get(name, "")))

    def named(self, text: str) -> str | None:
        """The entry with that name or row."""
        return next((n for n in self.ranking.entries if text in (n, self.row(n))), None)

    def label(self, name: str) -> str:
        entry = self.ranking.entries[name]
        return entry.label + OURS if entry.ours else entry.label


def gather(parts: Sequence[Part], notes: Sequence[str], selection: Selection) -> Run:
    """If nothing could be computed, the run is that of the stored entries alone."""
    setup, tasks, facts = (
        selection.setup,
        {name: OFFICIAL.tasks[name] for name in selection.kept},
        {},
    )
    for part in parts:
        if about := json.loads(part["about"]):
            name = part["dataset"]
            tasks[name], facts[name] = (
                replace(FrozenTask(**about["task"]), name=name),
                about["facts"],
            )
    edition = setup.edition([tasks[name] for name in sorted(tasks)], selection.departures)
    wanted = set(selection.stored) - set(selection.left_out)
    stored = [e for e in stored_entries() if e.name in wanted] if selection.kept else []
    pieces: dict[str, list[Entry]] = defaultdict(list)
    forms = dict(selection.forms)
    for part in parts:
        if not part["score"]:
            pieces[(entry := _entry(part, selection)).name].append(entry)
            forms.setdefault(entry.name, Row.parse(part["method"]).form)
    fresh = set(pieces)
    for entry in stored:
        pieces[entry.name].append(_on_tasks(entry, selection.kept))
    if not facts or not {track.reference for track in edition.tracks.values()} <= set(pieces):
        return _stored_run(notes, selection)
    entries = {name: _joined(each, selection.departures) for name, each in pieces.items()}
    notes = [*notes, *_failures([entries[name] for name in sorted(fresh)])]
    for part in parts:
        if part["score"] and (scored := _entry(part, selection)).name in entries:
            entries[scored.name] = _with_score(entries[scored.name], scored, part["score"])
            notes += _unscored(scored, part["score"])
    warnings, notices = [], list(selection.notices)
    if selection.shortage:
        fetched = (
            f"{len(tasks.keys() & selection.tasks)} of {counted(len(selection.tasks), 'task')}"
        )
        warnings.append(f"For want of data, all entries are ranked on only {fetched}.")
        notices.insert(0, selection.shortage)
    if selection.kept and fresh & wanted:
        kept = counted(len(selection.kept), "task")
        notices.append(f"On the {kept} that no key changes, the stored scores are used.")
    yours = [name for name, entry in entries.items() if entry.origin == "plugin"]
    sources = {name: Source.COMPUTED if name in fresh else Source.STORED for name in entries}
    return Run(
        rank_entries(edition, entries.values(), yours, sources),
        [entry for name, entry in entries.items() if name in fresh],
        {name: facts.get(name) or facts_of(task) for name, task in edition.tasks.items()},
        forms,
        warnings,
        notes,
        notices,
    )


def _stored_run(notes: Sequence[str], selection: Selection) -> Run:
    tracks = [name for name in selection.setup.tracks if name in OFFICIAL.tracks]
    edition = OFFICIAL.only(tracks or None, selection.tasks or None)
    wanted = {*selection.stored, *(track.reference for track in edition.tracks.values())}
    ranking = rank_entries(edition, [entry for entry in stored_entries() if entry.name in wanted])
    warnings, notices = [], list(selection.notices)
    if selection.shortage:
        warnings.append("For want of data nothing was computed, so this is the stored ranking.")
        notices.insert(0, selection.shortage)
    elif selection.departures:
        unmet = "; ".join(selection.departures)
        warnings.append(f"This is the stored ranking, as nothing was computed, although {unmet}.")
    facts = {name: facts_of(task) for name, task in edition.tasks.items()}
    return Run(ranking, [], facts, {}, warnings, notes, notices)


def _entry(part: Part, selection: Selection) -> Entry:
    """With the names that tell it, and its task, from those of another plugin."""
    entry, task = Entry.model_validate_json(part["entry"]), part["dataset"]
    changes: dict[str, Any] = {
        "attempts": {
            key: {task: each} for key, own in entry.attempts.items() for each in own.values()
        },
        "fingerprints": dict(zip([task], entry.fingerprints.values(), strict=False)),
    }
    if form := selection.forms.get(entry.name):
        changes["label"] = f"{entry.label} ({form})"
    elif file := Row.parse(part["method"]).form:
        ending = re.sub(r"[^A-Za-z0-9_-]+", "_", Path(file).stem)
        changes |= {"name": f"{entry.name}-{ending}", "label": f"{entry.label} ({file})"}
    return entry.model_copy(update=changes)


def _joined(pieces: Sequence[Entry], departures: Sequence[str]) -> Entry:
    """The leak check ran beside the tasks, so a track that it fails loses its attempts here."""
    entry = merge(pieces)
    failed = {k: v for each in pieces for k, v in each.leak_checks.items() if v.verdict == "failed"}
    attempts = {track: own for track, own in entry.attempts.items() if track not in failed}
    ran = {task for own in attempts.values() for task in own}
    changes = {
        "leak_checks": entry.leak_checks | failed,
        "attempts": attempts,
        "fingerprints": {task: each for task, each in entry.fingerprints.items() if task in ran},
        "departures": list(departures),
    }
    return entry.model_copy(update=changes)


def _on_tasks(entry: Entry, tasks: Sequence[str]) -> Entry:
    attempts = {
        track: {task: each for task, each in own.items() if task in tasks}
        for track, own in entry.attempts.items()
    }
    prints = {task: each for task, each in entry.fingerprints.items() if task in tasks}
    return entry.model_copy(update={"attempts": attempts, "fingerprints": prints})


def _with_score(entry: Entry, scored: Entry, name: str) -> Entry:
    """`entry`, with the plugin's score `name` that `scored` has on one task."""
    attempts = {track: dict(own) for track, own in entry.attempts.items()}
    for track, by_task in scored.attempts.items():
        for task, new in by_task.items():
            old, values = attempts.get(track, {}).get(task), new.scores.get(Row.parse(name).method)
            if old and old.status == "ran" and values:
                attempts[track][task] = old.model_copy(
                    update={"scores": old.scores | {name: values}}
                )
    return entry.model_copy(update={"attempts": attempts})


def _failures(entries: Sequence[Entry]) -> Iterator[Note]:
    for entry in entries:
        places: dict[str, dict[str, None]] = defaultdict(dict)
        for by_task in entry.attempts.values():
            for task, attempt in by_task.items():
                if attempt.status == "failed":
                    places[attempt.remark][task] = None
        for remark, tasks in places.items():
            yield Note(entry.name, "failed", f"{remark} (on {', '.join(tasks)})")


def _unscored(scored: Entry, name: str) -> list[Note]:
    attempts = (each for by_task in scored.attempts.values() for each in by_task.values())
    return [
        Note(scored.name, "unscored", f"{name} score: {each.remark}")
        for each in attempts
        if each.status != "skipped" and Row.parse(name).method not in each.scores
    ]
