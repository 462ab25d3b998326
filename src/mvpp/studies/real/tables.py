"""The tidy tables of a run's main track, in which an entry is a row such as `emos+gca`."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mvpp._core.rows import Row
from mvpp.benchmark.entry import Attempt
from mvpp.benchmark.seen import seen_by_halves
from mvpp.evaluation.inference import is_dated
from mvpp.evaluation.results import MARGINS
from mvpp.scores.registry import has_skill
from mvpp.studies.real.gathering import Run
from mvpp.studies.real.options import OF
from mvpp.studies.real.tasks import times_of
from mvpp.verification import diebold_mariano

ENERGY, VARIOGRAM = "energy", "variogram-0.5"

_KEY = ["dataset", "method"]
_SEASONS = ("DJF", "MAM", "JJA", "SON")
_FEWEST_IN_A_CELL = 5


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


def scorecard(run: Run) -> pd.DataFrame:
    """Skill in the energy score by season and, with the details, in the CRPS by groups of dims."""
    rows = []
    for task in run.track.tasks(ENERGY):
        baselines = _cells(run, task, run.track.track.reference)
        horizon = run.ranking.edition.tasks[task].horizon
        for name in run.track.scores(ENERGY, task):
            row = run.row(name)
            for cell, values in _cells(run, task, name).items():
                inside = ~np.isnan(values)
                own, base = values[inside], baselines.get(cell, np.zeros(len(values)))[inside]
                if len(own) >= _FEWEST_IN_A_CELL and base.mean() > 0:
                    by, _, label = cell.partition(OF)
                    p_value = diebold_mariano(base, own, variance="cosine", horizon=horizon).p_value
                    rows.append(
                        (
                            task,
                            row,
                            by,
                            label,
                            len(own),
                            1 - own.mean() / base.mean(),
                            p_value,
                            name,
                        )
                    )
    return pd.DataFrame(
        rows, columns=[*_KEY, "by", "label", "n_cases", "skill", "p_value", "entry"]
    )


def example(run: Run) -> pd.DataFrame:
    rows = []
    for (task, name), found in details(run):
        own, row = found["example"], run.row(name)
        issued = str(times_of(run.facts[task])[own["case"]])[:10]
        for dim, obs, values in zip(
            own["dims"], own["obs"], np.transpose(own["members"]), strict=True
        ):
            rows += [
                (task, row, issued, dim, k, value, obs, name) for k, value in enumerate(values)
            ]
    return pd.DataFrame(rows, columns=[*_KEY, "issued", "dim", "member", "value", "obs", "entry"])


def weights(run: Run) -> pd.DataFrame:
    rows = [
        (task, str(Row(Row.parse(run.row(name)).margins, MARGINS)), dims, candidate, weight)
        for (task, name), found in details(run)
        for dims, shares in found["weights"].items()
        for candidate, weight in shares.items()
    ]
    return pd.DataFrame(rows, columns=[*_KEY, "dims", "candidate", "weight"]).drop_duplicates()


def details(run: Run) -> list[tuple[tuple[str, str], Mapping[str, Any]]]:
    """Those of the tasks and entries that are ranked."""
    tasks, names = run.track.track.tasks, run.track.ranked
    return [
        (key, found) for key, found in run.details.items() if key[0] in tasks and key[1] in names
    ]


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


def _cells(run: Run, task: str, name: str) -> dict[str, np.ndarray]:
    """The scores in each cell of the scorecard, with NaN for the cases outside it."""
    groups = run.details.get((task, name), {}).get("cells", {})
    cells = {cell: np.array(values, dtype=float) for cell, values in groups.items()}
    if is_dated(times := times_of(run.facts[task])):
        seasons = (times.astype("datetime64[M]").astype(int) + 1) % 12 // 3
        for number, season in enumerate(_SEASONS):
            energy = run.track.scores(ENERGY, task)[name]
            cells[f"season{OF}{season}"] = np.where(seasons == number, energy, np.nan)
    return cells
