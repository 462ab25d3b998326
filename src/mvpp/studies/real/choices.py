"""What each of a forecast's three choices gives: margins, dependence and placement."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from mvpp._core.rows import Row
from mvpp.benchmark.contenders import BASE
from mvpp.evaluation.comparison import Comparison
from mvpp.evaluation.gains import PARTS, gains_by_case
from mvpp.evaluation.procedure import Procedure
from mvpp.evaluation.results import Evaluation
from mvpp.studies.real import tables
from mvpp.studies.real.findings import SHORT
from mvpp.studies.real.gathering import Run
from mvpp.studies.real.tables import ENERGY, VARIOGRAM

_PLACEMENTS = {"own": "as published", "quantiles": "quantiles", "support-points": "support points"}


def dependence(run: Run) -> pd.DataFrame:
    """Each method with EMOS. Without the details, only the tracks' own placements are known."""
    track, rows = run.track, []
    for name in track.standings(ENERGY):
        if run.ranking.entries[name].method and Row.parse(run.row(name)).margins == BASE:
            row: dict[str, Any] = {"method": run.label(name)}
            for score in (ENERGY, VARIOGRAM):
                for view, title in _PLACEMENTS.items():
                    skill = (_placed if run.details else _in_tracks)(run, name, score, view)
                    row[f"{SHORT[score]}, {title}"] = round(100 * skill, 1) + 0.0  # no -0.0
            rows.append(row | {"ran": track.counts(name, ENERGY)["ran"]})
    return pd.DataFrame(rows, columns=None if rows else ["method"])


def gains(run: Run, score: str) -> pd.DataFrame:
    """By entry and part, the per cent of the reference's score that it gains, where it ran."""
    by_task: dict[str, Any] = defaultdict(lambda: defaultdict(dict))
    for (task, name), found in tables.details(run):
        for view, means in found["means"].items():
            by_task[task][view][run.row(name)] = {s: np.array([m]) for s, m in means.items()}
    reference, rows = run.row(run.track.track.reference), []
    # The split is linear, so that of the mean scores is the mean of the cases' splits.
    procedure = Procedure(methods=(), reference=reference, scores=(score,), crossed=True)
    for views in by_task.values():
        comparison = Comparison(procedure, Evaluation(np.zeros(1, int), views=views), np.zeros(1))
        rows += [
            (run.named(row), part, 100 * values[0] / views["own"][reference][score][0])
            for row in list(views["own"])
            for part, values in gains_by_case(comparison, row, score).items()
        ]
    table = pd.DataFrame(rows, columns=["entry", "part", "gain"])
    return table.pivot_table("gain", "entry", "part").reindex(columns=list(PARTS))


def _in_tracks(run: Run, name: str, score: str, view: str) -> float:
    for track in (run.track, run.ranking.tracks.get("dependence")):
        if track and view == track.track.options.get("scoring.placement", "own"):
            standing = track.standings(score).get(name)
            return standing.skill if standing else np.nan
    return np.nan


def _placed(run: Run, name: str, score: str, view: str) -> float:
    """Against the reference on its quantiles; a task that it did not run counts as equal."""
    means = {key: found["means"] for key, found in tables.details(run)}
    bases = {task: each for (task, n), each in means.items() if n == run.track.track.reference}
    logs = [
        np.log(means[task, name][view][score] / base["quantiles"][score])
        for task, base in bases.items()
        if score in means.get((task, name), {}).get(view, {})
    ]
    return float(1 - np.exp(sum(logs) / len(bases))) if logs else np.nan
