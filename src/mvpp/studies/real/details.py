"""What an entry does not hold, from running it again: members, placements, dims and weights."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mvpp import scores
from mvpp._core.arrays import Array, Flags, Indices
from mvpp._core.registry import METHODS
from mvpp.benchmark.attempts import options_for, seeds_for
from mvpp.benchmark.contenders import Contender
from mvpp.benchmark.edition import Edition, FrozenTask, Track
from mvpp.benchmark.task_data import load_task
from mvpp.data import Cases
from mvpp.evaluation.evaluation import evaluate
from mvpp.evaluation.procedure import make_procedure
from mvpp.evaluation.results import Diagnostics
from mvpp.studies.plan import Output
from mvpp.studies.real.options import DETAILS, OF, Setup
from mvpp.studies.real.tasks import frozen

Options = Mapping[str, Any]

_MEMBERS = "members"
_MOST_LABELS, _LABELS_OF_MANY, _EXAMPLE_DIMS = 10, 5, 16


def run_batch(
    *,
    datasets: Sequence[str],
    setup: Options,
    contenders: Sequence[Options],
    track: str,
    options: Options,
) -> Output:
    """A row for each task and entry that runs. Plugins, whose `options` these are, have none."""
    rules, rows = Setup(**setup), []
    edition = rules.edition(task for name in datasets for task in frozen(name, rules))
    for task in edition.tasks.values():
        for contender in (Contender(**each) for each in contenders):
            if found := _details(edition, contender, edition.tracks[track], task):
                rows.append(
                    (task.name, contender.name, json.dumps(found, default=np.ndarray.tolist))
                )
    return Output({DETAILS: pd.DataFrame(rows, columns=["task", "entry", "found"])})


def _details(edition: Edition, contender: Contender, track: Track, task: FrozenTask) -> Options:
    if contender.method and (own := METHODS[contender.method].margin_model):
        contender = replace(contender, margins=own)
    method, options = options_for(edition, contender, track, task)
    # A grid is also scored under the placements that split a gain.
    options |= {"margins.model": None, "margins.grid": [contender.margins]}
    options |= {"scoring.views": ["support-points"], "scoring.split_information": False}
    procedure = make_procedure(
        options, methods=[method], reference=method, scores=["energy", "variogram-0.5"]
    )
    data, row = load_task(task), procedure.reference
    test = data.cases[data.first_test :]
    probes, seeds = Probes.of(test), seeds_for(edition, data, procedure)
    diagnostics = Diagnostics(probes.of_ensemble, lambda obs, task, rng: {})
    result = evaluate(data.cases, data.first_test, procedure, seeds, diagnostics=diagnostics)
    if not result.scores.get(row):
        return {}
    cells = dict(result.diagnostics[row])
    views = {view: rows[row] for view, rows in result.views.items()} | {"own": result.scores[row]}
    views.setdefault("own-quantiles", views["quantiles"])
    return {
        "means": {view: {s: v.mean() for s, v in each.items()} for view, each in views.items()},
        "example": {
            "case": probes.case,
            "dims": [test.dims[dim] for dim in probes.dims],
            "obs": test.obs[probes.case, probes.dims],
            "members": cells.pop(_MEMBERS),
        },
        "cells": cells,
        "weights": result.candidate_weights.get(contender.margins, {}),
    }


@dataclass(frozen=True)
class Probes:
    """The `groups` of dims whose CRPS is kept, and the test `case` whose `dims` are drawn."""

    groups: dict[str, Flags]
    case: int
    dims: Indices

    @classmethod
    def of(cls, test: Cases) -> Self:
        observed = ~np.isnan(test.obs + test.mean)
        columns = {name: np.array(labels) for name, labels in test.coordinates.items()}
        groups = {
            f"{name}{OF}{label}": labels == label
            for name, labels in columns.items()
            for label in _shown(labels, observed)
        }
        # A case that the ensemble finds less sure than most, or a single forecast that is higher
        # than most; what happened plays no part.
        spread = np.mean(test.mean if test.is_single else test.sd, axis=1, where=observed)
        case = int(spread.argsort(kind="stable")[3 * len(test) // 4])
        dims = np.flatnonzero(observed[case])
        if test.leads is not None and np.ptp(test.leads):
            for name, labels in columns.items():
                alike = dims[labels[dims] == labels[dims[0]]]
                dims = alike if name != "lead" and len(alike) > 3 else dims
        elif "variable" in columns:
            alike = dims[columns["variable"][dims] == columns["variable"][dims[0]]]
            dims = alike if len(alike) > 3 else dims
        return cls(groups, case, dims[:_EXAMPLE_DIMS])

    def of_ensemble(
        self, obs: Array, ensemble: Array, rng: np.random.Generator
    ) -> dict[str, Array]:
        crps = np.ma.masked_array(scores.crps(np.nan_to_num(obs), ensemble), np.isnan(obs))
        found = {
            key: crps[:, dims].mean(axis=1).filled(np.nan) for key, dims in self.groups.items()
        }
        return found | {_MEMBERS: ensemble[self.case][:, self.dims]}


def _shown(labels: np.ndarray, observed: Flags) -> list[str]:
    """None if all dims have one label, and of many labels the few with most observations."""
    distinct = list(dict.fromkeys(labels.tolist()))
    if len(distinct) <= _MOST_LABELS:
        return distinct if len(distinct) > 1 else []
    distinct.sort(key=lambda label: -observed[:, labels == label].sum())
    return distinct[:_LABELS_OF_MANY]
