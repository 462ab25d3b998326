"""What stands beside a ranking's tables: its rules, its origin, and what is missing from it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from mvpp._core.rows import OURS
from mvpp.benchmark.ranking import NO_PLACE, NO_TASK, Ranking, Source, TrackRanking
from mvpp.benchmark.wording import counted_entries, listed

ROUGHNESS = (
    "Roughness is not proper on 50 quantiles: they favour a copula that is too rough, the more so "
    "the more dims a task has. So it does not lead, and a gain in it should be trusted only if "
    f"local-variogram agrees. The entry analog-errors{OURS} aims at roughness, so that score "
    "favours it."
)
FEW_MEMBERS = (
    "Evenly spread members can win normal-mean over a random sample of the true copula. And with "
    "969 dims and 52 cases in all, GCA is hardly better than independence on pnw-temperature, "
    "which raises any skill against it there."
)


class Setback(NamedTuple):
    status: str
    remark: str
    tracks: Sequence[str]
    tasks: Sequence[str]


def held_equal(track: TrackRanking) -> str:
    """The track's rule, and what skill is measured against."""
    rules = {
        "forecasts": "Models may see all of a run's forecasts and predictors, and no observation "
        "of the test period.",
        "history": "Models may see all of a run's forecasts and predictors, and every observation "
        "that was verified when it was issued.",
    }
    own = track.track
    rule = rules.get(own.information, "Each model sees its own inputs, which may be unequal.")
    if own.margins:
        rule += (
            f" All entries order the same quantiles of the margins {own.margins}, so margin "
            "models take no part."
        )
    if own.reference == "emos":
        return (
            f"{rule} The reference emos is EMOS with ECC-Q or, where there are no members, with "
            "GCA's order on the same quantiles. It takes no further predictors, so a lead over it "
            "may come from seeing more."
        )
    return f"{rule} The reference is {own.reference}."


def how_ranked(track: TrackRanking) -> str:
    """What skill, its interval and a rank mean in this track."""
    if len(track.tasks()) == 1:
        return (
            "Skill is the percentage by which the mean score is below the reference's, with a 95 % "
            "interval from the cosine variance. Rank 1 is the 90 % confidence set, rank 2 that of "
            "the rest, and so on."
        )
    return (
        "Skill is 1 less the geometric mean, over the tasks, of the score's ratio to the "
        "reference's, with an approximate 95 % interval. A task that an entry did not run counts "
        "with the reference's score. Entries share a rank where a t test over the tasks cannot "
        "tell them from the best of that rank at 5 %, so one whose skill varies more can keep a "
        "rank that a higher skill loses."
    )


def origin_note(ranking: Ranking, typed: Callable[[str], str] = str) -> str:
    """Which results are stored, and how to compute them again. `typed` sets off what is typed."""
    by_source = {
        source: [typed(name) for name in ranking.entries if ranking.sources[name] is source]
        for source in Source
    }
    sentences = []
    if stored := by_source[Source.STORED]:
        sentences.append(
            f"The results of {counted_entries(len(stored))} are stored with mvpp. To compute them "
            f"again, run {typed('mvpp datasets fetch')} and then "
            f"{typed('mvpp rank --recompute --out DIR')}."
        )
    if computed := by_source[Source.COMPUTED]:
        sentences.append(f"Computed here: {listed(computed)}.")
    if files := by_source[Source.FILE]:
        sentences.append(f"Read from entry files, and taken at their word: {listed(files)}.")
    return " ".join(sentences)


def unranked_notes(track: TrackRanking) -> list[str]:
    """A line for each reason, and for the tasks on which there is no skill."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in track.unranked.items():
        if reason != NO_PLACE:  # which the track's rule says
            by_reason.setdefault(reason, []).append(name)
    notes = []
    for reason, names in by_reason.items():
        if reason == NO_TASK and names[1:]:
            notes.append(f"{', '.join(names)} are not ranked, as they ran no task of this track.")
        else:
            notes += [f"{name} is not ranked, as {reason}." for name in names]
    if left := [task for task in track.track.tasks if task not in track.tasks()]:
        notes.append(f"Left out, as the reference has no positive score there: {', '.join(left)}.")
    return notes


def setbacks(ranking: Ranking, name: str) -> list[Setback]:
    """An entry's skips, failures and warnings, each with the places at which it is the same."""
    places: dict[tuple[str, str], dict[str, list[str]]] = {}
    for key, track in ranking.tracks.items():
        for task in track.track.tasks:
            each = track.attempt(name, task)
            if each and (each.status != "ran" or each.remark):
                places.setdefault((each.status, each.remark), {}).setdefault(key, []).append(task)
    return [
        Setback(status, remark, [k for k, own in by_track.items() if tuple(own) == tasks], tasks)
        for (status, remark), by_track in places.items()
        for tasks in dict.fromkeys(map(tuple, by_track.values()))
    ]
