"""Writing a task as plain files, for methods in other languages."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from mvpp._core.arrays import Array
from mvpp._core.errors import InputError
from mvpp._core.files import atomic_paths
from mvpp._core.provenance import stamp
from mvpp._core.registry import DATASETS
from mvpp.benchmark.attempts import procedure_for, seeds_for
from mvpp.benchmark.contenders import Contender
from mvpp.benchmark.edition import Edition, FrozenTask, Track
from mvpp.benchmark.margin_cache import shared_problem
from mvpp.benchmark.task_data import TaskData, load_task
from mvpp.data.blocks import Block
from mvpp.data.description import Description
from mvpp.data.information import forecast_covariates, is_observed
from mvpp.data.schemes import verified_before
from mvpp.data.writing.writers import long_tables
from mvpp.methods.task import member_levels

TASK = "task.json"
_FILES = {
    "train.csv": "The cases that were fully observed when the first test forecast was issued.",
    "test.csv": "The forecasts to post-process. Each of its rows needs an answer.",
    "history.csv": "All cases after those of train.csv. A forecast may use a row whose time "
    "`known` is not after its own `init`. It is not for the track forecasts.",
    "observed-predictors.csv": "The test cases' predictors that are observations. Each is `known` "
    "at its `init`. They are not for the track forecasts.",
    "quantiles.csv": "The quantiles that all entries of the track dependence put in order.",
    "quantiles-train.csv": "The same margins' quantiles for the cases before the test period.",
}
_OF_HISTORY = ("history.csv", "observed-predictors.csv")
_OF_MARGINS = ("quantiles.csv", "quantiles-train.csv")
_RULE = (
    "A forecast may use train.csv, and of the other files only rows whose `init` is not after "
    "its own, since later forecasts tell what happened in between."
)


def require_no_leftovers(edition: Edition, task: str, folder: Path) -> None:
    """Refuse a folder in which an earlier export would go on showing what this one hides."""
    tracks = _tracks(edition, task)
    hidden: list[str] = []
    if not _sees_history(tracks):
        hidden += _OF_HISTORY
    if not any(track.margins for track in tracks):
        hidden += _OF_MARGINS
    if left := [name for name in hidden if (folder / name).exists()]:
        raise InputError(
            f"{folder} holds {', '.join(left)} from an earlier export, which the chosen tracks "
            "must not see; delete the folder, or choose another --out"
        )


def export_task(edition: Edition, task: FrozenTask, folder: Path) -> list[str]:
    """Write what the edition's tracks may see of it, all or nothing. Gives the files' names."""
    data = load_task(task)
    tracks = _tracks(edition, task.name)
    tables = dict(_tables(edition, task, data, tracks))
    about = _about(edition, task, data, tracks, list(tables))
    with atomic_paths(*(folder / name for name in (*tables, TASK))) as (*paths, last):
        for table, path in zip(tables.values(), paths, strict=True):
            # Ten times as fast as `write_csv`, whose care for users' text the tasks do not need.
            csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), path)
        last.write_text(json.dumps(about, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    return [*tables, TASK]


def shared_quantiles(edition: Edition, track: Track, task: FrozenTask) -> tuple[Array, Array]:
    """The `(case, level, dim)` quantiles of the track's margins, before and in the test period."""
    data, procedure = load_task(task), procedure_for(edition, Contender(), track, task)
    problem, _ = shared_problem(data, procedure, seeds_for(edition, data, procedure))
    assert problem.history is not None
    levels = member_levels(problem.task.size, procedure.scoring.levels)
    earlier = problem.history.margins[: data.first_test]
    return earlier.quantile(levels), problem.task.margins.quantile(levels)


def _tracks(edition: Edition, task: str) -> list[Track]:
    return [track for track in edition.tracks.values() if task in track.tasks]


def _sees_history(tracks: Sequence[Track]) -> bool:
    return any(track.information == "history" for track in tracks)


def _tables(
    edition: Edition, task: FrozenTask, data: TaskData, tracks: Sequence[Track]
) -> Iterator[tuple[str, pd.DataFrame]]:
    block, first = data.block, data.first_test
    table, keys = _long_table(block), _keys(block)
    case = np.repeat(np.arange(len(block.keys)), len(block.dims))
    is_forecast = block.is_forecast().ravel()
    is_listed = is_forecast | table["obs"].notna().to_numpy()
    is_training, is_test = case < verified_before(data.cases)[first], is_forecast & (case >= first)
    observed = list(filter(is_observed, block.covariates))
    yield "train.csv", table[is_listed & is_training]
    yield "test.csv", table[is_test].drop(columns=["obs", *observed])
    if _sees_history(tracks):
        known = _as_times(block.verified_keys().ravel())
        yield "history.csv", table.assign(known=known)[is_listed & ~is_training]
        if observed:
            predictors = table.loc[is_test, [*keys, *observed]]
            yield "observed-predictors.csv", predictors.assign(known=predictors["init"])
    for track in (each for each in tracks if each.margins):
        earlier, tested = shared_quantiles(edition, track, task)
        periods = {"quantiles.csv": (tested, first), "quantiles-train.csv": (earlier, 0)}
        for name, (quantiles, start) in periods.items():
            rows = (start <= case) & (case < start + len(quantiles))
            yield name, _with_quantiles(table.loc[rows, keys], quantiles)[is_forecast[rows]]


def _keys(block: Block) -> list[str]:
    return list(dict.fromkeys(["init", *block.coordinates, "dim"]))


def _long_table(block: Block) -> pd.DataFrame:
    """With the column `dim` and any positions, so that one script reads every task."""
    block = replace(block, group={})
    (table,) = long_tables([block], [block], Description())
    table["dim"] = np.tile(block.dims, len(block.keys))
    if (positions := block.positions()) is not None:
        for name, values in vars(positions).items():
            if name not in table and not np.isnan(values).all():
                table[name] = np.tile(values, len(block.keys))
    return table[list(dict.fromkeys([*_keys(block), *table.columns]))]


def _with_quantiles(keys: pd.DataFrame, quantiles: Array) -> pd.DataFrame:
    names = [f"q{level + 1}" for level in range(quantiles.shape[1])]
    values = quantiles.swapaxes(1, 2).reshape(len(keys), -1)
    return keys.join(pd.DataFrame(values, columns=names, index=keys.index))


def _as_times(seconds: np.ndarray) -> np.ndarray:
    return np.char.replace(seconds.astype("datetime64[s]").astype(str), "T", " ")


def _about(
    edition: Edition, task: FrozenTask, data: TaskData, tracks: Sequence[Track], files: list[str]
) -> dict[str, Any]:
    recipe, cases = DATASETS[task.name], data.cases
    layout: dict[str, Any] = {"across": [*cases.coordinates], "covariates": [*cases.covariates]}
    if np.isnan(cases.obs + cases.mean).any():
        layout["gaps"] = "partial"
    return {
        "task": task.name,
        "content": (recipe.__doc__ or "").strip().partition("\n")[0],
        "credit": recipe.credit,
        "licence": recipe.licence,
        "benchmark": edition.version,
        "departures": edition.departures,
        "fingerprint": task.fingerprint,
        "written_by": stamp(),
        "test_cases": task.test_cases,
        "members": task.members,
        "units": data.units,
        "standardised": bool(task.options.get("scoring.standardise")),
        "predictors": forecast_covariates(cases),
        "observed_predictors": list(filter(is_observed, cases.covariates)),
        "tracks": {track.name: _of_track(edition, track, task, data) for track in tracks},
        "files": {name: _FILES[name] for name in files},
        "rule": _RULE,
        "answer": f"{task.name}.csv, with a row for each row of test.csv: its `init` and `dim`, "
        "and the track's number of members as m1, m2, ... Times are in UTC.",
        "layout": layout,
        "dims": cases.dims,
    }


def _of_track(edition: Edition, track: Track, task: FrozenTask, data: TaskData) -> dict[str, Any]:
    scoring = procedure_for(edition, Contender(), track, task).scoring
    size = scoring.size_for(data.cases)
    about: dict[str, Any] = {"members": size, "scores": track.scores}
    if track.margins:
        about["levels"] = member_levels(size, scoring.levels).tolist()
    return about
