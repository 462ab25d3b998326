"""What a ranking says, in sentences that are computed from it."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mvpp._core.rows import OURS
from mvpp.benchmark.edition import Edition
from mvpp.benchmark.entry import Entry
from mvpp.benchmark.ranking import NO_TASK, Ranking, Source, Standing, TrackRanking
from mvpp.data.labels import counted
from mvpp.verification.over_tasks import skill_over_tasks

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

_MOST_NAMED, _FEW_CASES, _FEW_TASKS, _CLEAR_GAIN = 6, 100, 5, 0.01
# No honest method is known to come near this skill in a leading score.
_TOO_GOOD = 0.8


class Setback(NamedTuple):
    status: str
    remark: str
    tracks: Sequence[str]
    tasks: Sequence[str]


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
    if name in track.unranked:
        return f"{opening} is not ranked, as {_why_unranked(track, name)}."
    standings = track.standings()
    own = standings[name]
    passed = sum(each.skill > own.skill and each.rank > own.rank for each in standings.values())
    rank = f"{opening} has {_rank(track, name)}"
    if passed:
        rank += f", ahead of {_entries(passed)} of higher skill only because its gap to the best "
        rank += "is less sure"
    sentences = [
        f"{rank}. Its skill in {in_words(track.lead)} {extent(track)} is "
        f"{skill_text(own, ' %')}, which puts it in {_place(track, name)}.",
        *_reservations(ranking, track, name),
        _told_from(ranking, track, name, most=len(standings)),
    ]
    return " ".join(sentences)


def leaders_in_brief(ranking: Ranking) -> str:
    """All tracks in one paragraph."""
    sentences, leaders = [], []
    for key, track in ranking.tracks.items():
        if len(standings := track.standings()) < 2:
            sentences.append(f"In the track {key}, no entry can be compared with the reference.")
            continue
        leaders.append(next(iter(standings)))
        opening = f"In {key}" if sentences else f"In the track {key}"
        sentences.append(f"{opening}, {_lead_in_brief(ranking, track)}.")
    informed = [name for name in dict.fromkeys(leaders) if ranking.entries[name].informed_by_tests]
    if informed and not ranking.edition.trial:
        sentences.append(
            f"The test periods informed the design of {listed(informed)}, so expect less on new "
            "data."
        )
    if unchecked := [name for name in dict.fromkeys(leaders) if _is_unchecked(ranking, name)]:
        sentences.append(f"Not checked for leaks: {listed(unchecked)}.")
    return " ".join(sentences)


def skill_basis(ranking: Ranking) -> str:
    """What the skills of `leaders_in_brief` are."""
    bases: dict[str, list[str]] = {}
    for key, track in ranking.tracks.items():
        basis = f"{in_words(track.lead)} is below that of {track.track.reference} {extent(track)}"
        bases.setdefault(basis, []).append(key)
    parts = [f"{basis} ({', '.join(keys)})" for basis, keys in bases.items()]
    return f"Skill, with its 95 % interval, is how far {', or '.join(parts)}."


def yours_in_brief(ranking: Ranking) -> str:
    """The ranks of the user's entries, or nothing."""
    sentences = []
    for name in ranking.yours:
        parts = [f"{_standing_in_brief(t, name)} in {key}" for key, t in ranking.tracks.items()]
        sentences.append(f"The entry {name} has {'; '.join(parts)}.")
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


def origin_note(ranking: Ranking) -> str:
    """Which results are stored, and how to compute them again."""
    by_source = {
        source: [name for name in ranking.entries if ranking.sources[name] is source]
        for source in Source
    }
    sentences = []
    if stored := by_source[Source.STORED]:
        sentences.append(
            f"The results of {_entries(len(stored))} are stored with mvpp, and were not computed "
            "now. To compute them again, run mvpp datasets fetch and then mvpp rank --recompute "
            "--out DIR."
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
        by_reason.setdefault(reason, []).append(name)
    notes = []
    for reason, names in by_reason.items():
        cause = "they ran no task of this track" if reason == NO_TASK and names[1:] else reason
        notes.append(f"Not ranked, as {cause}: {', '.join(names)}.")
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
        rule += f" All entries order the same quantiles of the margins {own.margins}."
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


def agreement(edition: Edition, pairs: Sequence[tuple[Entry, Entry]]) -> str:
    """How entries that were computed again compare with the stored ones of their names."""
    changes, statuses = [(0.0, "")], []
    for new, old in pairs:
        for track in edition.tracks.values():
            own, stored = (each.attempts.get(track.name, {}) for each in (new, old))
            for task in own.keys() & stored.keys():
                place = f"{new.name} on {task} in the track {track.name}"
                if own[task].scores.keys() != stored[task].scores.keys():
                    statuses.append(place)
                    continue
                for score, values in own[task].scores.items():
                    now, then = math.fsum(values), math.fsum(stored[task].scores[score])
                    changes.append((abs(now - then) / (max(abs(now), abs(then)) or 1), place))
    largest, place = max(changes)
    text = "The recomputed mean scores equal the stored ones."
    if largest > 0:
        text = (
            f"The recomputed mean scores differ from the stored ones by at most "
            f"{100 * largest:.2g} %, for {place}."
        )
    if statuses:
        text += f" But only one of the two has all scores for {listed(sorted(statuses))}."
    return text


def extent(track: TrackRanking) -> str:
    tasks = track.tasks()
    return f"on {tasks[0]}" if len(tasks) == 1 else f"over {counted(len(tasks), 'task')}"


def in_words(score: str) -> str:
    return "the energy score" if score == "energy" else f"the score {score}"


def marked_name(ranking: Ranking, name: str) -> str:
    return name + OURS if ranking.entries[name].ours else name


def percent(share: float) -> str:
    if math.isnan(share):
        return "–"
    text = f"{100 * share:z.1f}" if abs(share) < 100 else f"{100 * share:.2g}"
    return text.replace("-", "−")


def number(value: float, decimals: int) -> str:
    return "–" if math.isnan(value) else f"{value:.{decimals}f}"


def skill_text(standing: Standing, unit: str = "") -> str:
    """As `3.1 (1.0 to 5.2)`. Too few cases give no interval."""
    value = percent(standing.skill) + unit
    return value if math.isnan(standing.lower) else f"{value} ({interval(standing)})"


def interval(standing: Standing) -> str:
    if math.isnan(standing.lower):
        return "–"
    return f"{percent(standing.lower)} to {percent(standing.upper)}"


def listed(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _entries(count: int) -> str:
    return "1 entry" if count == 1 else f"{count} entries"


def _lead(ranking: Ranking, track: TrackRanking) -> str:
    (best, standing), *_ = track.standings().items()
    where, reference = f"in {in_words(track.lead)} {extent(track)}", track.track.reference
    if best == reference:
        return f"no entry has a higher skill {where} than the reference {reference}"
    return (
        f"{marked_name(ranking, best)} has the highest skill {where}, "
        f"{skill_text(standing, ' %')} against {reference}"
    )


def _lead_in_brief(ranking: Ranking, track: TrackRanking) -> str:
    standings, reference = track.standings(), track.track.reference
    best, *peers = (name for name, each in standings.items() if each.rank == 1)
    if best == reference:
        return f"no entry is ahead of the reference {reference}"
    lead = f"{marked_name(ranking, best)} leads with a skill of {skill_text(standings[best], ' %')}"
    if reference in peers:
        return f"{lead}, but shares rank 1 with the reference"
    if len(peers) > 2:
        return f"{lead}, and shares rank 1 with {len(peers)} others"
    if peers:
        return f"{lead}, and shares rank 1 with {listed([marked_name(ranking, n) for n in peers])}"
    return lead


def _rank(track: TrackRanking, name: str) -> str:
    ranks = {each: standing.rank for each, standing in track.standings().items()}
    last = max(ranks.values())
    return "rank 1 (as has every entry)" if last == 1 else f"rank {ranks[name]} of {last}"


def _place(track: TrackRanking, name: str) -> str:
    skills = {each: standing.skill for each, standing in track.standings().items()}
    return f"place {1 + sum(skill > skills[name] for skill in skills.values())} of {len(skills)}"


def _standing_in_brief(track: TrackRanking, name: str) -> str:
    if name in track.unranked:
        return "no rank"
    text, ran, due = _place(track, name), track.counts(name)["ran"], len(track.tasks())
    text += f" by skill and {_rank(track, name)}"
    return f"{text}, having run {ran} of {due} tasks," if ran < due else text


def _is_unchecked(ranking: Ranking, name: str) -> bool:
    tracks = ranking.tracks.values()
    return any(name in each.ranked and each.leak_check(name) != "passed" for each in tracks)


def _why_unranked(track: TrackRanking, name: str) -> str:
    reason = track.unranked[name]
    attempts = [each for task in track.track.tasks if (each := track.attempt(name, task))]
    if reason == NO_TASK and attempts and attempts[0].remark:
        return f"{reason} ({attempts[0].status}: {attempts[0].remark})"
    if reason == NO_TASK and track.track.margins and not attempts:
        return f"{reason}, in which all entries have the margins {track.track.margins}"
    return reason


def _told_from(ranking: Ranking, track: TrackRanking, name: str, most: int = _MOST_NAMED) -> str:
    if peers := [marked_name(ranking, other) for other in track.peers(name)]:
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
