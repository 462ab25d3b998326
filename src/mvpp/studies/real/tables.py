"""The tidy tables of a run's main track, in which an entry is a row such as `emos+gca`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mvpp.benchmark.entry import Attempt
from mvpp.benchmark.seen import seen_by_halves
from mvpp.evaluation.inference import is_dated
from mvpp.scores.registry import has_skill
from mvpp.studies.real.gathering import Run
from mvpp.studies.real.tasks import times_of

ENERGY, VARIOGRAM = "energy", "variogram-0.5"

_KEY = ["dataset", "method"]


def runs(run: Run) -> pd.DataFrame:
    columns = ["status", "remark", "seconds", "coverage", "margins_see", "dependence_sees"]
    rows = [
        (
            task,
            row,
            each.status,
            each.remark,
            each.seconds,
            coverage(each),
            *seen_by_halves(each),
            name,
        )
        for task, name, row, each in attempts(run)
    ]
    return pd.DataFrame(rows, columns=[*_KEY, *columns, "entry"]).astype({"seconds": float})


def means(run: Run) -> pd.DataFrame:
    rows = [
        (task, row, score, "own", np.mean(values), has_skill(score, np.array(values)), name)
        for task, name, row, each in attempts(run)
        for score, values in each.scores.items()
    ]
    return pd.DataFrame(rows, columns=[*_KEY, "score", "placement", "mean", "has_skill", "entry"])


def cases(run: Run) -> pd.DataFrame:
    when = {task: _when(run, task) for task in run.track.track.tasks}
    frames = [
        pd.DataFrame(
            {"dataset": task, "method": row, "score": score, **when[task]}
            | {"value": each.scores[score], "entry": name}
        )
        for task, name, row, each in attempts(run)
        for score in (ENERGY, VARIOGRAM)
        if score in each.scores
    ]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def ranks(run: Run) -> pd.DataFrame:
    rows = [
        (task, row, kind, number, count, name)
        for task, name, row, each in attempts(run)
        for kind, counts in each.ranks.items()
        for number, count in enumerate(counts)
    ]
    return pd.DataFrame(rows, columns=[*_KEY, "kind", "bin", "count", "entry"])


def datasets(run: Run) -> pd.DataFrame:
    rows = []
    for name, task in run.ranking.edition.tasks.items():
        facts = run.facts[name]
        rows.append(
            {
                "dataset": name,
                "reference": run.row(run.track.track.reference),
                "content": facts["content"],
                "dims": task.dims,
                "members": task.members if task.has_members else 0,
                "training cases": task.training_cases,
                "test cases": task.test_cases,
                "first test case": str(times_of(facts)[0])[:10],
                "credit": facts["credit"],
                "licence": facts["licence"],
                "fingerprint": task.fingerprint,
            }
        )
    return pd.DataFrame(rows)


def attempts(run: Run) -> Iterator[tuple[str, str, str, Attempt]]:
    """Each with its task, and its entry's name and row."""
    rows = {name: run.row(name) for name in run.ranking.entries}
    for task in run.track.track.tasks:
        for name, row in rows.items():
            if attempt := run.track.attempt(name, task):
                yield task, name, row, attempt


def coverage(attempt: Attempt) -> float:
    """The share of observations whose rank among the members is in the central 80 %."""
    counts = attempt.ranks.get("univariate", [])
    return sum(counts[1:-1]) / sum(counts) if any(counts) else np.nan


def _when(run: Run, name: str) -> dict[str, Any]:
    task, times = run.ranking.edition.tasks[name], times_of(run.facts[name])
    dated = is_dated(times)
    return {
        "case": task.training_cases + np.arange(task.test_cases),
        "time": times if dated else np.full(len(times), "NaT", dtype="datetime64[s]"),
        "number": np.nan if dated else times.astype(float),
    }
