"""What a ranking says, in sentences that are computed from it."""

from collections.abc import Iterable

import numpy as np

from mvpp.benchmark.ranking import NO_PLACE, NO_TASK, Ranking, TrackRanking
from mvpp.benchmark.wording import (
    MOST_NAMED,
    counted_entries,
    extent,
    in_words,
    listed,
    marked_name,
    percent,
    place_text,
    rank_text,
    skill_text,
)
from mvpp.data.labels import counted
from mvpp.verification.over_tasks import skill_over_tasks

_FEW_CASES, _FEW_TASKS, _CLEAR_GAIN = 100, 5, 0.01
# No honest method is known to come near this skill in a leading score.
_TOO_GOOD = 0.8


def headlines(ranking: Ranking) -> list[str]:
    """For each track, who leads, and how sure that is."""
    return [headline(ranking, track) for track in ranking.tracks.values()]


def placings(ranking: Ranking, names: Iterable[str] | None = None) -> list[str]:
    """Where each of `names`, by default the user's entries, ranks in each track."""
    return [
        placing(ranking, track, name)
        for name in (ranking.yours if names is None else names)
        for track in ranking.tracks.values()
    ]


def headline(ranking: Ranking, track: TrackRanking) -> str:
    standings, opening = track.standings(), f"In the track {track.track.name},"
    if len(standings) < 2:
        return f"{opening} no entry can be compared with the reference {track.track.reference}."
    best = next(iter(standings))
    sentences = [f"{opening} {_lead(ranking, track)}."]
    sentences += [_told_from(ranking, track, best), *_reservations(ranking, track, best)]
    rival = next((name for name in standings if not ranking.entries[name].ours), best)
    if rival != best and rival == track.track.reference:
        sentences.append("Only mvpp's own entries have a higher skill than the reference.")
    elif rival != best:
        sentences.append(
            f"Of the entries that are not mvpp's own, {rival} is first, with "
            f"{skill_text(standings[rival], ' %')}."
        )
    return " ".join(sentences)


def placing(ranking: Ranking, track: TrackRanking, name: str) -> str:
    opening = f"In the track {track.track.name}, {marked_name(ranking, name)}"
    if track.unranked.get(name) == NO_PLACE:
        return f"{opening} takes no part, as {NO_PLACE}."
    if name in track.unranked:
        return f"{opening} is not ranked, as {_why_unranked(track, name)}."
    standings = track.standings()
    own = standings[name]
    passed = sum(each.skill > own.skill and each.rank > own.rank for each in standings.values())
    rank = f"{opening} has {rank_text(track, name)}"
    if passed:
        rank += f", ahead of {counted_entries(passed)} of higher skill only because its gap to "
        rank += "the best is less sure"
    sentences = [
        f"{rank}. Its skill in {in_words(track.lead)} {extent(track)} is "
        f"{skill_text(own, ' %')}, which puts it in {place_text(track, name)}.",
        *_reservations(ranking, track, name),
        _told_from(ranking, track, name, most=len(standings)),
    ]
    return " ".join(sentences)


def warnings(ranking: Ranking) -> list[str]:
    found = []
    if departures := ranking.edition.departures:
        found.append(
            f"This ranking is unofficial, as {'; '.join(departures)}. Its figures cannot be "
            "compared with the benchmark's."
        )
    for name in ranking.caught:
        tracks = [
            key for key, track in ranking.tracks.items() if track.leak_check(name) == "failed"
        ]
        found.append(f"{name} failed the leak check, and is not ranked in {listed(tracks)}.")
    alone = {track.tasks()[0] for track in ranking.tracks.values() if len(track.tasks()) == 1}
    for task in sorted(alone):
        if (cases := ranking.edition.tasks[task].test_cases) < _FEW_CASES:
            found.append(
                f"{task} has only {cases} test cases, too few to tell how long a difference "
                "between two entries lasts. Its intervals and ranks may look surer than they are."
            )
    for name in ranking.entries:
        if tasks := _too_good(ranking, name):
            found.append(
                f"{name} has a skill above {100 * _TOO_GOOD:.0f} % on {listed(tasks)}. Make sure "
                "that it did not see the observations."
            )
    return found


def _lead(ranking: Ranking, track: TrackRanking) -> str:
    (best, standing), *_ = track.standings().items()
    where, reference = f"in {in_words(track.lead)} {extent(track)}", track.track.reference
    if best == reference:
        return f"no entry has a higher skill {where} than the reference {reference}"
    return (
        f"{marked_name(ranking, best)} has the highest skill {where}, "
        f"{skill_text(standing, ' %')} against {reference}"
    )


def _why_unranked(track: TrackRanking, name: str) -> str:
    reason = track.unranked[name]
    attempts = [each for task in track.track.tasks if (each := track.attempt(name, task))]
    if reason == NO_TASK and attempts and attempts[0].remark:
        return f"{reason} ({attempts[0].status}: {attempts[0].remark})"
    return reason


def _told_from(ranking: Ranking, track: TrackRanking, name: str, most: int = MOST_NAMED) -> str:
    peers = [marked_name(ranking, other) for other in track.peers(name)]
    if MOST_NAMED < len(peers) == len(track.standings()) - 1:
        return "It cannot be told from any other entry."
    if peers:
        return f"It cannot be told from {listed(peers, most)}."
    if len(track.standings()) == 1:
        return "No other entry is ranked."
    if len(track.tasks()) == 1:
        return "No other entry shares its rank."
    return "A t test over the tasks tells it from each other entry."


def _reservations(ranking: Ranking, track: TrackRanking, name: str) -> list[str]:
    found, counts = [], track.counts(name)
    if carried := _without_best_task(track, name):
        found.append(carried)
    if counts["ran"] < len(track.tasks()):
        missed = [f"{n} {status}" for status, n in counts.items() if n and status != "ran"]
        found.append(
            f"It ran {counted(counts['ran'], 'task')} ({', '.join(missed)}); the others count with "
            "the reference's score."
        )
    if track.leak_check(name) == "not checked":
        found.append("It was not checked for leaks.")
    if ranking.entries[name].informed_by_tests and not ranking.edition.trial:
        found.append("The test periods informed its design, so expect less on new data.")
    return found


def _without_best_task(track: TrackRanking, name: str) -> str:
    """Nothing, unless one of several tasks brings over a third of a clear gain."""
    ratios, skill = track.ratios()[name], track.standings()[name].skill
    if len(ratios) < _FEW_TASKS or skill < _CLEAR_GAIN:
        return ""
    best = int(ratios.argmin())
    rest = skill_over_tasks(np.delete(ratios, best)).value
    if rest > 2 / 3 * skill:
        return ""
    return f"Without {track.tasks()[best]} its skill is {percent(rest)} %."


def _too_good(ranking: Ranking, name: str) -> list[str]:
    found = [
        task
        for track in ranking.tracks.values()
        for task in track.tasks()
        if name in (scores := track.scores(track.lead, task))
        and scores[name].mean() < (1 - _TOO_GOOD) * scores[track.track.reference].mean()
    ]
    return list(dict.fromkeys(found))
