"""A ranking as tidy tables, with all their digits."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any, get_args

import pandas as pd

import mvpp
from mvpp._core.provenance import commit
from mvpp.benchmark.edition import Edition
from mvpp.benchmark.entry import Attempt, RankKind
from mvpp.benchmark.ranking import NO_PLACE, Ranking, Standing, TrackRanking
from mvpp.benchmark.seen import seen_in, seen_text

OUTPUTS = ("ranking.csv", "ranking-by-task.csv", "report.html")

_INFORMED = {True: "yes", False: "no", None: "not stated"}


def ranking_table(ranking: Ranking) -> pd.DataFrame:
    """A row for each track, score and entry that may take part there.

    One that is not ranked has no skill, but a reason.
    """
    rows = []
    for track in ranking.tracks.values():
        runs = {name: how_it_ran(track, name) for name in ranking.entries}
        for score in track.track.scores:
            standings = track.standings(score)
            rows += [
                {"track": track.track.name, "entry": name, "score": score}
                | _standing(standings.get(name))
                | track.counts(name, score)
                | runs[name]
                | {
                    "leak_check": track.leak_check(name),
                    "informed_by_tests": informed_by_tests(ranking, name),
                    "by": author(ranking, name),
                    "source": ranking.sources[name].value,
                    "not_ranked": track.unranked.get(name, ""),
                    **_versions(ranking.edition),
                    "fingerprints": " ".join(_fingerprints(ranking.edition, track.track.tasks)),
                }
                for name in dict.fromkeys([*standings, *ranking.entries])
                if track.unranked.get(name) != NO_PLACE
            ]
    return pd.DataFrame(rows).astype({"rank": "Int64"})


def task_table(ranking: Ranking) -> pd.DataFrame:
    """A row for each track, task, score and ranked entry. Rank 1 is the confidence set."""
    rows: list[dict[str, Any]] = []
    for track in ranking.tracks.values():
        for task in track.track.tasks:
            rows += _task_rows(ranking, track, task)
    columns = ["track", "task", "entry", "score", "skill", "lower", "upper", "rank", "mean"]
    return pd.DataFrame(rows, columns=None if rows else columns).astype({"rank": "Int64"})


def about(ranking: Ranking) -> dict[str, object]:
    """What made the ranking, and from which data."""
    edition = ranking.edition
    known = {key: value for key, value in _versions(edition).items() if value}
    prints = ", ".join(f"{name} {task.fingerprint}" for name, task in edition.tasks.items())
    return known | {"seed": edition.seed, "fingerprints": prints}


def how_it_ran(track: TrackRanking, name: str, task: str | None = None) -> dict[str, Any]:
    """Mean miscalibration, total CPU time and what it saw, on the tasks that it ran or on one."""
    ran = track.finished(name, task)
    seconds = [math.nan if attempt.seconds is None else attempt.seconds for attempt in ran]
    return {
        **{f"miscalibration_{kind}": _miscalibration(ran, kind) for kind in get_args(RankKind)},
        "seconds": math.fsum(seconds) if ran else math.nan,
        "sees": _sees(ran, in_full=task is not None),
    }


def author(ranking: Ranking, name: str) -> str:
    if name in ranking.yours:
        return "you"
    return "mvpp" if ranking.entries[name].ours else ""


def informed_by_tests(ranking: Ranking, name: str) -> str:
    return _INFORMED[ranking.entries[name].informed_by_tests]


def _task_rows(ranking: Ranking, track: TrackRanking, task: str) -> Iterable[dict[str, Any]]:
    runs = {name: how_it_ran(track, name, task) for name in track.ranked}
    made = _versions(ranking.edition) | {"fingerprint": ranking.edition.tasks[task].fingerprint}
    for score in track.track.scores:
        standings, scores = track.standings(score, task), track.scores(score, task)
        for name in dict.fromkeys([*standings, *track.ranked]):
            attempt = track.attempt(name, task)
            yield (
                {"track": track.track.name, "task": task, "entry": name, "score": score}
                | _standing(standings.get(name))
                | {
                    "mean": scores[name].mean() if name in scores else math.nan,
                    "status": track.status(name, score, task),
                    **runs[name],
                    "by": author(ranking, name),
                    "remark": attempt.remark if attempt else "",
                }
                | made
            )


def _standing(standing: Standing | None) -> dict[str, Any]:
    if standing is None:
        return {"skill": math.nan, "lower": math.nan, "upper": math.nan, "rank": None}
    return asdict(standing)


def _miscalibration(attempts: Sequence[Attempt], kind: RankKind) -> float:
    known = [index for each in attempts if not math.isnan(index := each.miscalibration(kind))]
    return sum(known) / len(known) if known else math.nan


def _sees(attempts: Sequence[Attempt], *, in_full: bool) -> str:
    if not attempts:
        return ""
    return attempts[0].sees if in_full else seen_text(seen_in(attempts))


def _versions(edition: Edition) -> dict[str, str]:
    version = f"{edition.version} (unofficial)" if edition.departures else str(edition.version)
    return {"mvpp": mvpp.__version__, "commit": commit(), "benchmark": version}


def _fingerprints(edition: Edition, tasks: Sequence[str]) -> list[str]:
    return [f"{task}:{edition.tasks[task].fingerprint}" for task in tasks]
