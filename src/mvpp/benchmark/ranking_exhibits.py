"""The tables of a ranking's report. They hold the names to type."""

import pandas as pd

from mvpp.benchmark import explanations
from mvpp.benchmark.entry import Entry
from mvpp.benchmark.ranking import Ranking, Source, TrackRanking
from mvpp.benchmark.ranking_tables import author, how_it_ran, informed_by_tests
from mvpp.benchmark.wording import extent, in_words, listed, marked_name, number, skill_text
from mvpp.report.marks import HIGHEST, Marks
from mvpp.report.page import TableExhibit

_SKILL = "skill (%)"
_CALIBRATION = (
    "Miscalibration is how far a rank histogram is from flat, from 0 to 1.8; chance alone keeps it "
    "above 0. The joint one is that of the average rank over dims, which also sees the dependence."
)


def standings_table(ranking: Ranking, track: TrackRanking) -> TableExhibit:
    sets = [track.standings(task=task) for task in track.tasks()]
    rows = [
        {"rank": standing.rank, "entry": name, _SKILL: skill_text(standing)}
        | track.counts(name)
        | {"in the set": sum(name in each and each[name].rank == 1 for each in sets)}
        | _costs(track, name)
        | {"leak check": _leak_check(ranking, track, name), "by": author(ranking, name)}
        for name, standing in track.standings().items()
    ]
    caption = (
        f"By {in_words(track.lead)}, {extent(track)}. {explanations.how_ranked(track)} "
        "Five columns count tasks, the last of them those on which "
        f"the entry is in the 90 % confidence set. {_CALIBRATION} Both are means over the tasks "
        "that were run. The CPU time of the fits and of one ensemble is their sum, on the machine "
        "that made the entry."
    )
    return TableExhibit(
        f"Ranking in the track {track.track.name}",
        caption,
        pd.DataFrame(rows),
        notes=explanations.unranked_notes(track),
        marks=Marks(best={_SKILL: HIGHEST}),
    )


def scores_table(track: TrackRanking) -> TableExhibit:
    scores, names = track.track.scores[1:], list(track.standings())
    columns = {score: [_ranked_skill(track, score, name) for name in names] for score in scores}
    notes = [
        f"{name} lacks {listed(lacking)} on a task that it ran, where the reference's score counts."
        for name in names
        if (lacking := [s for s in scores if _lacks(track, name, s)])
    ]
    if "roughness" in scores:
        notes = [explanations.ROUGHNESS, explanations.FEW_MEMBERS, *notes]
    return TableExhibit(
        f"The other scores in the track {track.track.name}",
        f"Skill in per cent against {track.track.reference}, its 95 % interval, and in square "
        f"brackets the rank in that score. The rows are in the order of the ranking.",
        pd.DataFrame({"entry": names, **columns}),
        notes=notes,
        marks=Marks(best=dict.fromkeys(scores, HIGHEST)),
    )


def each_task_table(ranking: Ranking, track: TrackRanking) -> TableExhibit:
    rows = []
    for task in track.tasks():
        standings = track.standings(task=task)
        for name in dict.fromkeys([next(iter(standings)), *ranking.yours]):
            if (own := standings.get(name)) is not None:
                peers = [n for n, each in standings.items() if each.rank == own.rank and n != name]
                rows.append(
                    {"task": task, "entry": name, "rank": own.rank, _SKILL: skill_text(own)}
                    | _costs(track, name, task)
                    | {"shares its rank with": listed([marked_name(ranking, n) for n in peers], 2)}
                )
    yours = ", and the user's entries" if ranking.yours else ""
    return TableExhibit(
        f"Each task of the track {track.track.name}",
        f"The entry with the highest skill in {in_words(track.lead)}{yours}. The 95 % "
        "interval is from the cosine variance, and rank 1 is the 90 % confidence set. The best is "
        "chosen in hindsight. The file ranking-by-task.csv has this for every entry and score.",
        pd.DataFrame(rows),
        command=f"mvpp rank --tasks {track.tasks()[0]} --out one-task"
        if _is_plain(ranking)
        else "",
    )


def entries_table(ranking: Ranking) -> TableExhibit:
    rows = [
        {
            "entry": name,
            "what it is": _description(entry),
            "results": ranking.sources[name].value,
            "test periods informed it": informed_by_tests(ranking, name),
            "made with": _made_with(entry),
        }
        for name, entry in _in_order(ranking).items()
    ]
    caption = (
        "Where scores of the test periods had a part in an entry's design or settings, expect less "
        "of it on new data. For a plugin and an entry file, that is its authors' word."
    )
    return TableExhibit("The entries", caption, pd.DataFrame(rows))


def seen_table(ranking: Ranking) -> TableExhibit:
    rows = [
        {"entry": name}
        | {key: how_it_ran(track, name)["sees"] or "–" for key, track in ranking.tracks.items()}
        for name in _in_order(ranking)
    ]
    caption = (
        "In each track, all models that take the shared predictors get the same ones. A model that "
        "takes none, such as classical EMOS, runs as it is, so a lead over it may come from seeing "
        "more. Past observations are those of the test period, once verified. The table names all "
        "that an entry's margins or method saw on any task; ranking-by-task.csv tells them apart."
    )
    return TableExhibit("What each entry saw", caption, pd.DataFrame(rows))


def remarks_table(ranking: Ranking) -> TableExhibit:
    """Every skip and failure with its cause, and the warnings of the user's entries."""
    rows = [
        (name, each.status, ", ".join(each.tracks), ", ".join(each.tasks), each.remark)
        for name in _in_order(ranking)
        for each in explanations.setbacks(ranking, name)
        if each.status != "ran" or name in ranking.yours
    ]
    caption = "Over all tasks, a skipped or failed one counts with the reference's score."
    columns = ["entry", "status", "tracks", "tasks", "cause or warning"]
    return TableExhibit("Skips and failures", caption, pd.DataFrame(rows, columns=columns))


def tasks_table(ranking: Ranking) -> TableExhibit:
    rows = [
        {
            "task": name,
            "dims": task.dims,
            "members": task.members,
            "raw ensemble": "yes" if task.has_members else "no",
            "training cases": task.training_cases,
            "test cases": task.test_cases,
            "horizon": task.horizon,
            "fingerprint": task.fingerprint,
        }
        for name, task in ranking.edition.tasks.items()
    ]
    caption = (
        "The horizon is how many runs apart two forecasts must be so as not to overlap. The "
        "fingerprint is a hash of the cases and their split. The command names each one's source."
    )
    return TableExhibit("The tasks", caption, pd.DataFrame(rows), command="mvpp datasets list")


def _costs(track: TrackRanking, name: str, task: str | None = None) -> dict[str, str]:
    run = how_it_ran(track, name, task)
    return {
        "miscalibration by dim": number(run["miscalibration_univariate"], 2),
        "joint miscalibration": number(run["miscalibration_average"], 2),
        "CPU (s)": number(run["seconds"], 1),
    }


def _leak_check(ranking: Ranking, track: TrackRanking, name: str) -> str:
    verdict = track.leak_check(name)
    is_claimed = verdict == "passed" and ranking.sources[name] is Source.FILE
    return "says passed" if is_claimed else verdict


def _ranked_skill(track: TrackRanking, score: str, name: str) -> str:
    standing = track.standings(score).get(name)
    return "–" if standing is None else f"{skill_text(standing)} [{standing.rank}]"


def _lacks(track: TrackRanking, name: str, score: str) -> bool:
    return any(
        name in track.scores(track.lead, task) and name not in track.scores(score, task)
        for task in track.tasks(score)
    )


def _is_plain(ranking: Ranking) -> bool:
    return set(ranking.sources.values()) == {Source.STORED}


def _in_order(ranking: Ranking) -> dict[str, Entry]:
    names = sorted(ranking.entries, key=lambda name: (name not in ranking.yours, name))
    return {name: ranking.entries[name] for name in names}


def _description(entry: Entry) -> str:
    kind = {"built-in": "", "plugin": "a plugin", "ensembles": "finished ensembles"}[entry.origin]
    options = [f"{key}={value}" for key, value in entry.options.items()]
    return ", ".join(filter(None, [entry.label, kind, *options]))


def _made_with(entry: Entry) -> str:
    version = f"mvpp {entry.versions.get('mvpp', 'of unknown version')}"
    return f"{version}, commit {entry.commit}" if entry.commit else version
