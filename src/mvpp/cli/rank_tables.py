"""The tables that `mvpp rank` prints."""

from mvpp._core.provenance import stamp
from mvpp.benchmark import findings
from mvpp.benchmark.ranking import Ranking, TrackRanking
from mvpp.benchmark.ranking_tables import about, author, how_it_ran
from mvpp.cli.console import show_notes, show_paragraphs, show_table, show_warnings, width

_MOST_NOTES, _ROOM_FOR_TWO_SCORES = 5, 100
_COLUMNS = (
    "Under ran are the tasks that an entry ran, and those that it skipped (s), failed (f) or lacks "
    "(a, for absent). Under calib is how far its rank histograms are from flat, from 0 to 1.8, "
    "and under CPU s the time of its fits and of one ensemble, summed over the tasks. Under by, "
    "mvpp marks this project's own proposals, and you the entries that you gave."
)


def show_ranking(ranking: Ranking) -> None:
    for track in ranking.tracks.values():
        _show_track(ranking, track)
    made = about(ranking)
    informed = [name for name, entry in ranking.entries.items() if entry.informed_by_tests]
    lines = [*dict.fromkeys(map(findings.how_ranked, ranking.tracks.values())), _COLUMNS]
    if informed:
        lines.append(f"The test periods informed the design of {', '.join(informed)}.")
    lines += [
        findings.origin_note(ranking),
        f"Benchmark {made['benchmark']}, {stamp()}. Fingerprints: {made['fingerprints']}.",
    ]
    show_paragraphs("", *lines)
    for name in ranking.yours:
        notes = [_setback(name, s) for s in findings.setbacks(ranking, name) if s.status != "ran"]
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES:] = [f"the report has more notes on {name}"]
        show_notes(notes)
    show_warnings(findings.warnings(ranking))


def _setback(name: str, each: findings.Setback) -> str:
    what = "was skipped" if each.status == "skipped" else "failed"
    where = f"on {findings.listed(each.tasks, 2)} in {findings.listed(each.tracks)}"
    return f"{name} {what} {where}: {each.remark}"


def _show_track(ranking: Ranking, track: TrackRanking) -> None:
    standings = track.standings()
    second = track.track.scores[1:2] if width() >= _ROOM_FOR_TWO_SCORES else ()
    runs = {name: how_it_ran(track, name) for name in standings}
    seen = {text: str(n + 1) for n, text in enumerate(sorted({r["sees"] for r in runs.values()}))}
    rows = [
        [
            str(standing.rank),
            name,
            author(ranking, name),
            findings.percent(standing.skill),
            findings.interval(standing),
            *(_skill(track, score, name) for score in second),
            _ran(track.counts(name)),
            findings.number(runs[name]["miscalibration_univariate"], 2),
            findings.number(runs[name]["seconds"], 1),
            seen[runs[name]["sees"]],
        ]
        for name, standing in standings.items()
    ]
    title = f"Track {track.track.name}: skill in {findings.in_words(track.lead)}, in per cent"
    show_paragraphs("", f"{title}, {findings.extent(track)}", findings.held_equal(track), "")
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
    show_paragraphs("", "Saw: " + " ".join(f"({key}) {text}." for text, key in seen.items()))
    if unchecked := [name for name in standings if track.leak_check(name) != "passed"]:
        show_paragraphs(f"Not checked for leaks: {', '.join(unchecked)}.")
    if "roughness" in second:
        show_paragraphs(findings.ROUGHNESS)
    show_paragraphs(*findings.unranked_notes(track))


def _skill(track: TrackRanking, score: str, name: str) -> str:
    standing = track.standings(score).get(name)
    return "–" if standing is None else findings.percent(standing.skill)


def _ran(counts: dict[str, int]) -> str:
    """As `9 6s`."""
    missed = [
        f"{count}{status[0]}" for status, count in counts.items() if count and status != "ran"
    ]
    return " ".join([str(counts["ran"]), *missed])
