"""The tables that `mvpp rank` prints."""

from mvpp._core.provenance import stamp
from mvpp.benchmark import explanations, findings
from mvpp.benchmark.ranking import Ranking, TrackRanking
from mvpp.benchmark.ranking_tables import about, author, how_it_ran
from mvpp.benchmark.seen import OBSERVATIONS, PREDICTORS, seen_in
from mvpp.benchmark.wording import extent, in_words, interval, listed, number, percent
from mvpp.cli.console import show_notes, show_paragraphs, show_table, show_warnings, width

_MOST_NOTES, _ROOM_FOR_TWO_SCORES = 5, 100
_LETTERS = {PREDICTORS: "P", OBSERVATIONS: "O"}
_COLUMNS = (
    "by     mvpp: this project's own proposal; you: your entry",
    "ran    tasks run, then those skipped (s), failed (f) or absent (a)",
    "calib  how far the rank histograms are from flat, from 0 to 1.8",
    "CPU s  the time of the fits and of one ensemble, summed over the tasks",
    "saw    P: shared predictors; O: past observations of the test period;",
    "       –: neither; ?: something else, which the report names",
)


def show_ranking(ranking: Ranking) -> None:
    for track in ranking.tracks.values():
        _show_track(ranking, track)
    made = about(ranking)
    informed = [name for name, entry in ranking.entries.items() if entry.informed_by_tests]
    lines = [*dict.fromkeys(map(explanations.how_ranked, ranking.tracks.values())), ""]
    lines += [*_COLUMNS, ""]
    if informed:
        lines.append(f"The test periods informed the design of {', '.join(informed)}.")
    lines += [
        explanations.origin_note(ranking),
        f"Benchmark {made['benchmark']}, {stamp()}. Fingerprints: {made['fingerprints']}.",
    ]
    show_paragraphs("", *lines)
    for name in ranking.yours:
        notes = [
            _setback(name, s) for s in explanations.setbacks(ranking, name) if s.status != "ran"
        ]
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES:] = [f"the report has more notes on {name}"]
        show_notes(notes)
    show_warnings(findings.warnings(ranking))


def _setback(name: str, each: explanations.Setback) -> str:
    what = "was skipped" if each.status == "skipped" else "failed"
    where = f"on {listed(each.tasks, 2)} in {listed(each.tracks)}"
    return f"{name} {what} {where}: {each.remark}"


def _show_track(ranking: Ranking, track: TrackRanking) -> None:
    standings = track.standings()
    second = track.track.scores[1:2] if width() >= _ROOM_FOR_TWO_SCORES else ()
    runs = {name: how_it_ran(track, name) for name in standings}
    rows = [
        [
            str(standing.rank),
            name,
            author(ranking, name),
            percent(standing.skill),
            interval(standing),
            *(_skill(track, score, name) for score in second),
            _ran(track.counts(name)),
            number(runs[name]["miscalibration_univariate"], 2),
            number(runs[name]["seconds"], 1),
            _saw(seen_in(track.finished(name))),
        ]
        for name, standing in standings.items()
    ]
    title = f"Track {track.track.name}: skill in {in_words(track.lead)}, in per cent"
    show_paragraphs("", f"{title}, {extent(track)}", explanations.held_equal(track), "")
    header = [
        "rank",
        "entry",
        "by",
        "skill",
        "95 % interval",
        *second,
        "ran",
        "calib",
        "CPU s",
        "saw",
    ]
    yours = [row for row, name in enumerate(standings) if name in ranking.yours]
    show_table(header, rows, highlighted=yours, numeric=range(3, len(header)))
    notes = explanations.unranked_notes(track)
    if unchecked := [name for name in standings if track.leak_check(name) != "passed"]:
        notes.append(f"Not checked for leaks: {', '.join(unchecked)}.")
    if "roughness" in second:
        notes.append(explanations.ROUGHNESS)
    if notes:
        show_paragraphs("", *notes)


def _saw(seen: set[str]) -> str:
    letters = [letter for what, letter in _LETTERS.items() if what in seen]
    if seen - set(_LETTERS):
        letters.append("?")
    return "".join(letters) or "–"


def _skill(track: TrackRanking, score: str, name: str) -> str:
    standing = track.standings(score).get(name)
    return "–" if standing is None else percent(standing.skill)


def _ran(counts: dict[str, int]) -> str:
    """As `9 6s`."""
    missed = [
        f"{count}{status[0]}" for status, count in counts.items() if count and status != "ran"
    ]
    return " ".join([str(counts["ran"]), *missed])
