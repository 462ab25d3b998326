"""The ranking of entries in each track, over its tasks and on each of them."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from mvpp._core.arrays import Array
from mvpp._core.errors import InputError
from mvpp.benchmark.contenders import Contender
from mvpp.benchmark.edition import Edition, Track
from mvpp.benchmark.entry import Attempt, Entry
from mvpp.verification.confidence_set import model_confidence_set
from mvpp.verification.over_tasks import ranks_over_tasks, skill_over_tasks
from mvpp.verification.skill import cosine_skill

STATUSES = ("ran", "skipped", "failed", "absent")
NO_TASK = "it ran no task of this track"
NO_PLACE = "this track holds the margins equal, and is for methods alone"

# Below this share of the reference's, a mean score is 0 but for rounding.
_NIL = 1e-9


class Source(StrEnum):
    """How an entry came into a ranking."""

    STORED = "stored"
    COMPUTED = "computed here"
    FILE = "entry file"


@dataclass(frozen=True)
class Standing:
    """Skill against the reference as a share, its 95 % interval, and a rank that may be shared."""

    skill: float
    lower: float
    upper: float
    rank: int


class TrackRanking:
    """One track. `ranked` are names, and `unranked` gives each other entry's reason."""

    def __init__(self, edition: Edition, track: Track, entries: Mapping[str, Entry]) -> None:
        if track.reference not in entries:
            raise InputError(f"the track {track.name} needs its reference entry {track.reference}")
        self.track, self.lead = track, track.scores[0]
        self._edition, self._entries = edition, entries
        self._scored: dict[tuple[str, str], dict[str, Array]] = {}
        self._ratios: dict[str, dict[str, Array]] = {}
        self._standings: dict[tuple[str, str | None], dict[str, Standing]] = {}
        reasons = {name: self._objection(name) for name in entries}
        self.unranked = {name: reason for name, reason in reasons.items() if reason}
        # The reference comes first among equals.
        names = sorted(entries, key=lambda name: (name != track.reference, name))
        self.ranked = [name for name in names if name not in self.unranked]

    def attempt(self, name: str, task: str) -> Attempt | None:
        return self._entries[name].attempts.get(self.track.name, {}).get(task)

    def finished(self, name: str, task: str | None = None) -> list[Attempt]:
        """Its attempts that ran, on all tasks or on one."""
        attempts = (self.attempt(name, each) for each in ([task] if task else self.track.tasks))
        return [attempt for attempt in attempts if attempt and attempt.status == "ran"]

    def leak_check(self, name: str) -> str:
        """`passed`, `failed` or `not checked`."""
        check = self._entries[name].leak_checks.get(self.track.name)
        return "not checked" if check is None or check.verdict == "not run" else check.verdict

    def tasks(self, score: str | None = None) -> list[str]:
        """Those on which the reference has a positive `score`, so that there is a skill."""
        if self.track.reference in self.unranked:
            return []
        return [task for task in self.track.tasks if self.scores(score or self.lead, task)]

    def scores(self, score: str, task: str) -> dict[str, Array]:
        """The values of each case, for the ranked entries that have a skill there."""
        if (score, task) not in self._scored:
            found = {name: self._values(name, score, task) for name in self.ranked}
            least = _NIL * _mean(found.get(self.track.reference))
            self._scored[score, task] = {
                name: values
                for name, values in found.items()
                if values is not None and values.mean() > least > 0
            }
        return self._scored[score, task]

    def status(self, name: str, score: str, task: str) -> str:
        """One of `STATUSES`. An attempt without this score counts as skipped."""
        attempt = self.attempt(name, task)
        if attempt is None:
            return "absent"
        if attempt.status == "ran" and name in self.ranked:
            return "ran" if name in self.scores(score, task) else "skipped"
        return attempt.status

    def counts(self, name: str, score: str | None = None) -> dict[str, int]:
        """On how many tasks it has each of `STATUSES`."""
        found = Counter(self.status(name, score or self.lead, task) for task in self.track.tasks)
        return {status: found[status] for status in STATUSES}

    def ratios(self, score: str | None = None) -> dict[str, Array]:
        """Mean scores over the reference's on each of `tasks`, and 1 where an entry has none."""
        score, reference = score or self.lead, self.track.reference
        if score not in self._ratios:
            by_task = [self.scores(score, task) for task in self.tasks(score)]
            means = [{name: values.mean() for name, values in each.items()} for each in by_task]
            self._ratios[score] = {
                name: np.array([own.get(name, own[reference]) / own[reference] for own in means])
                for name in self.ranked
                if any(name in own for own in means)
            }
        return self._ratios[score]

    def standings(self, score: str | None = None, task: str | None = None) -> dict[str, Standing]:
        """Best first, by default in the leading score and over all tasks."""
        score = score or self.lead
        if task is None and len(tasks := self.tasks(score)) == 1:
            (task,) = tasks
        if (score, task) not in self._standings:
            found = self._over_tasks(score) if task is None else self._on_task(score, task)
            order = sorted(found, key=lambda name: -found[name].skill)
            self._standings[score, task] = {name: found[name] for name in order}
        return self._standings[score, task]

    def peers(self, name: str) -> list[str]:
        """The entries that cannot be told from `name` in the leading score, best first."""
        standings = self.standings()
        others = [other for other in standings if other != name]
        if len(self.tasks()) == 1:
            return [other for other in others if standings[other].rank == standings[name].rank]
        ratios = self.ratios()
        pairs = {other: {each: ratios[each] for each in (name, other)} for other in others}
        return [other for other in others if max(ranks_over_tasks(pairs[other]).values()) == 1]

    def _over_tasks(self, score: str) -> dict[str, Standing]:
        ratios = self.ratios(score)
        ranks = ranks_over_tasks(ratios) if ratios else {}
        with np.errstate(over="ignore"):  # the interval of a wild entry on few tasks
            skills = {name: skill_over_tasks(each) for name, each in ratios.items()}
        return {n: Standing(s.value, s.lower, s.upper, ranks[n]) for n, s in skills.items()}

    def _on_task(self, score: str, task: str) -> dict[str, Standing]:
        if not (scores := self.scores(score, task)):
            return {}
        horizon, reference = self._edition.tasks[task].horizon, scores[self.track.reference]
        ranks = model_confidence_set(scores, variance="cosine", horizon=horizon).ranks
        skills = {
            name: cosine_skill(np.array([reference, values]), horizon=horizon)
            for name, values in scores.items()
        }
        return {n: Standing(s.value, s.lower, s.upper, ranks[n]) for n, s in skills.items()}

    def _values(self, name: str, score: str, task: str) -> Array | None:
        attempt = self.attempt(name, task)
        if attempt is None or attempt.status != "ran" or score not in attempt.scores:
            return None
        return np.array(attempt.scores[score])

    def _has_place(self, entry: Entry) -> bool:
        """Finished ensembles, which name no margins, may enter any track."""
        return not entry.margins or Contender(entry.margins, entry.method).fits(self.track)

    def _objection(self, name: str) -> str:
        """Why it is not ranked, or nothing."""
        if self.leak_check(name) == "failed":
            detail = self._entries[name].leak_checks[self.track.name].detail
            return f"it failed the leak check: {detail}".removesuffix(": ")
        pairs = {
            task: [_mean(self._values(n, self.lead, task)) for n in (name, self.track.reference)]
            for task in self.track.tasks
        }
        if all(math.isnan(own) for own, _ in pairs.values()):
            return NO_TASK if self._has_place(self._entries[name]) else NO_PLACE
        usable = {task: own / base for task, (own, base) in pairs.items() if base > 0}
        if perfect := [task for task, ratio in usable.items() if ratio <= _NIL]:
            return (
                f"its {self.lead} on {perfect[0]} is 0, which only the observations themselves "
                "reach, and which would outweigh every other task"
            )
        if all(map(math.isnan, usable.values())):
            return f"the reference {self.track.reference} has no score on any task that it ran"
        return ""


@dataclass(frozen=True)
class Ranking:
    """`yours` are the names of the entries to highlight."""

    edition: Edition
    entries: Mapping[str, Entry]
    tracks: Mapping[str, TrackRanking]
    yours: tuple[str, ...]
    sources: Mapping[str, Source]

    @property
    def caught(self) -> list[str]:
        """The entries that failed a leak check."""
        tracks = self.tracks.values()
        return [n for n in self.entries if any(t.leak_check(n) == "failed" for t in tracks)]

    @property
    def nowhere(self) -> list[str]:
        """The user's entries that attempted some of these tasks, and are ranked in no track."""
        tracks = self.tracks.values()
        return [
            name
            for name in self.yours
            if all(name in each.unranked for each in tracks)
            and any(each.attempt(name, task) for each in tracks for task in each.track.tasks)
        ]


def rank_entries(
    edition: Edition,
    entries: Iterable[Entry],
    yours: Iterable[str] = (),
    sources: Mapping[str, Source] | None = None,
) -> Ranking:
    """`entries` must fit `edition`, and hold each track's reference.

    Unless `sources` says otherwise, the built-in entries of the official edition count as stored.
    """
    by_name: dict[str, Entry] = {}
    for entry in entries:
        if by_name.setdefault(entry.name, entry) is not entry:
            raise InputError(f"two entries are called {entry.name}")
    usual = {
        name: Source.COMPUTED if entry.origin != "built-in" or entry.departures else Source.STORED
        for name, entry in by_name.items()
    }
    tracks = {name: TrackRanking(edition, track, by_name) for name, track in edition.tracks.items()}
    return Ranking(edition, by_name, tracks, tuple(yours), usual | dict(sources or {}))


def _mean(values: Array | None) -> float:
    return math.nan if values is None else float(values.mean())
