"""The answer with which a ranking's page opens, in the markup of `Section.has_markup`."""

from mvpp._core.rows import OURS
from mvpp.benchmark.explanations import origin_note
from mvpp.benchmark.ranking import NO_PLACE, Ranking, TrackRanking
from mvpp.benchmark.wording import code, listed, place_text, rank_text, skill_text

_SKILL = "Skill is how far a track's leading score is below the reference's, with a 95 % interval."


def opening_words(ranking: Ranking) -> list[str]:
    """Where the user's entries stand, who leads each track, and what that rests on."""
    tracks = ranking.tracks.values()
    yours = [line for name in ranking.yours for line in _yours(ranking, name)]
    leaders = [f"Track {code(each.track.name)}: {_lead(ranking, each)}." for each in tracks]
    basis = f"{_SKILL} {origin_note(ranking, code)}"
    paragraphs = ["\n".join(yours), "\n".join([*leaders, *_reservations(ranking)]), basis]
    return [text for text in paragraphs if text]


def _yours(ranking: Ranking, name: str) -> list[str]:
    return [
        f"In {code(key)}, the entry {code(name)} {_standing(track, name)}."
        for key, track in ranking.tracks.items()
    ]


def _standing(track: TrackRanking, name: str) -> str:
    if name in track.unranked:
        return "takes no part" if track.unranked[name] == NO_PLACE else "is not ranked"
    text = f"has {place_text(track, name)} by skill, and {rank_text(track, name)}"
    ran, due = track.counts(name)["ran"], len(track.tasks())
    return f"{text}, having run {ran} of {due} tasks" if ran < due else text


def _lead(ranking: Ranking, track: TrackRanking) -> str:
    standings, reference = track.standings(), track.track.reference
    if len(standings) < 2:
        return "no entry can be compared with the reference"
    best, *peers = (name for name, each in standings.items() if each.rank == 1)
    if best == reference:
        return f"no entry is ahead of the reference {code(reference)}"
    lead = (
        f"{_named(ranking, best)} leads, with a skill of {skill_text(standings[best], ' %')} "
        f"against {code(reference)}"
    )
    if reference in peers:
        return f"{lead}, but both have rank 1"
    if len(peers) > 2:
        return f"{lead}, and shares rank 1 with {len(peers)} others"
    if peers:
        return f"{lead}, and shares rank 1 with {listed([_named(ranking, n) for n in peers])}"
    return lead


def _reservations(ranking: Ranking) -> list[str]:
    contested = [track for track in ranking.tracks.values() if len(track.standings()) > 1]
    leaders = [(track, next(iter(track.standings()))) for track in contested]
    informed = {code(name) for _, name in leaders if ranking.entries[name].informed_by_tests}
    unchecked = {code(name) for track, name in leaders if track.leak_check(name) != "passed"}
    lines = []
    if informed and not ranking.edition.trial:
        names = listed(sorted(informed))
        lines.append(
            f"The test periods informed the design of {names}, so expect less on new data."
        )
    if unchecked:
        lines.append(f"Not checked for leaks: {listed(sorted(unchecked))}.")
    return lines


def _named(ranking: Ranking, name: str) -> str:
    return code(name) + OURS if ranking.entries[name].ours else code(name)
