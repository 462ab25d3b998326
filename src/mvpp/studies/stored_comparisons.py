"""An evaluation as the rows of result tables, so that separate jobs can each compute a part of it.

Every table has the column `method`. Rows of several jobs on the same cases may be concatenated,
whether they add methods or scores, and `from_frames` makes one evaluation of them.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mvpp._core.errors import InputError
from mvpp._core.rows import Row
from mvpp.evaluation.inference import is_dated
from mvpp.evaluation.results import MARGINS, Evaluation, Treatment

TABLES = ("cases", "methods", "diagnostics")


def to_frames(evaluation: Evaluation, times: np.ndarray, **labels: Any) -> dict[str, pd.DataFrame]:
    """The `TABLES`, each with `labels` as its first columns. Notes travel beside them.

    `cases` has a row for each method, score and test case. Its `value` is under the main placement,
    and each further view has a column `value VIEW`. `methods` has each one's seconds and treatment.
    `diagnostics` has whole arrays, and the margin models' own tables as JSON.
    """
    dated = is_dated(times)
    when = {
        "case": evaluation.test,
        "time": times if dated else np.full(len(times), "NaT", dtype="datetime64[s]"),
        "number": np.nan if dated else times.astype(float),
        "longest_lead": evaluation.longest_lead,
        "spacing": evaluation.spacing,
    }
    cases = []
    for method, by_score in evaluation.scores.items():
        views = {view: rows.get(method, {}) for view, rows in evaluation.views.items()}
        for score in dict.fromkeys(name for each in (by_score, *views.values()) for name in each):
            values = {f"value {view}": each.get(score, np.nan) for view, each in views.items()}
            key = {"method": method, "score": score}
            cases.append(pd.DataFrame(key | when | {"value": by_score.get(score, np.nan)} | values))
    untreated = Treatment(*[""] * len(Treatment._fields))
    methods = [
        {"method": method, "seconds": evaluation.seconds.get(method, np.nan)}
        | evaluation.treatments.get(method, untreated)._asdict()
        for method in evaluation.scores
    ]
    diagnostics = [
        (method, name, list(values.shape), values.astype(float).ravel(), "")
        for method, quantities in evaluation.diagnostics.items()
        for name, values in quantities.items()
    ]
    diagnostics += [
        (str(Row(name, MARGINS)), name, [0], np.empty(0), json.dumps(dict(table), default=float))
        for name, table in evaluation.margin_tables.items()
    ]
    frames = (
        pd.concat(cases, ignore_index=True) if cases else pd.DataFrame(),
        pd.DataFrame(methods),
        pd.DataFrame(diagnostics, columns=["method", "quantity", "shape", "values", "table"]),
    )
    return {
        name: frame.assign(**labels)[[*labels, *frame.columns]]
        for name, frame in zip(TABLES, frames, strict=True)
    }


def from_frames(frames: Mapping[str, pd.DataFrame]) -> tuple[Evaluation, np.ndarray]:
    """The evaluation in one data set's rows of `cases`, and of the other `TABLES` if given.

    Returned with it is when each case was issued, or else its number.
    """
    groups = list(frames["cases"].groupby(["method", "score"], sort=False))
    margins = list(dict.fromkeys(Row.parse(method).margins for (method, _), _ in groups))
    groups.sort(key=lambda group: margins.index(Row.parse(group[0][0]).margins))
    first = groups[0][1]
    evaluation, times = Evaluation(first["case"].to_numpy()), _times(first)
    if "longest_lead" in first:  # older stored tables lack it
        evaluation.longest_lead = float(first["longest_lead"].max())
    if "spacing" in first:
        evaluation.spacing = float(first["spacing"].min())
    columns = [name for name in first.columns if name.startswith("value ")]
    for (method, score), rows in groups:
        if not np.array_equal(_times(rows), times):
            raise InputError(f"the {score} score of {method} is not of the other rows' test cases")
        for column in ["value", *columns]:
            if rows[column].notna().any():
                view = column.partition(" ")[2]
                scores = evaluation.views.setdefault(view, {}) if view else evaluation.scores
                scores.setdefault(method, {})[score] = rows[column].to_numpy(float)
    for row in frames.get("methods", pd.DataFrame()).to_dict("records"):
        evaluation.seconds[row["method"]] = row["seconds"]
        if row["placement"]:
            evaluation.treatments[row["method"]] = _treatment(row)
    for row in frames.get("diagnostics", pd.DataFrame()).to_dict("records"):
        if row["table"]:
            evaluation.margin_tables[row["quantity"]] = json.loads(row["table"])
        else:
            values = np.reshape(row["values"], tuple(row["shape"]))
            evaluation.diagnostics.setdefault(row["method"], {})[row["quantity"]] = values
    return evaluation, times


def _treatment(row: Mapping[str, Any]) -> Treatment:
    """Without the fields that an older stored table lacks."""
    return Treatment(**{key: row[key] for key in Treatment._fields if pd.notna(row.get(key))})


def _times(rows: pd.DataFrame) -> np.ndarray:
    if rows["time"].notna().all():
        return rows["time"].to_numpy().astype("datetime64[s]")
    return rows["number"].to_numpy().astype(np.int64)
