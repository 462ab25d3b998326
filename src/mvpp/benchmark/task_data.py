"""The cases of a task, from the catalogue."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, cast

import numpy as np

from mvpp._core.errors import InputError
from mvpp._core.registry import DATASETS
from mvpp.benchmark.edition import Edition, FrozenTask
from mvpp.data import Cases, read
from mvpp.data.blocks import Block, first_from
from mvpp.data.catalogue.recipe import PREFIX
from mvpp.data.fingerprints import fingerprint
from mvpp.data.schemes import verified_before
from mvpp.data.units import Units
from mvpp.evaluation.inference import Inference
from mvpp.evaluation.procedure import ScoringOptions
from mvpp.evaluation.results import longest_lead, spacing
from mvpp.stages.problems import issue_times, with_defaults

TRIAL = "it is a trial on the last quarter of each training period"


@dataclass(frozen=True, eq=False)
class TaskData:
    """The `cases`, which are tested from `first_test` on, and the `block` that they are read from.

    `options` are the recipe's.
    """

    cases: Cases
    first_test: int
    block: Block
    options: Mapping[str, Any]
    fingerprint: str
    units: Units | None = None


def load_task(task: FrozenTask) -> TaskData:
    """Raises `InputError` if the data are missing, or are not those that were frozen."""
    data = _read(task.name, task.test_from, task.trial_cases)
    if data.fingerprint != task.fingerprint:
        raise InputError(
            f"{PREFIX}{task.name}: its cases have the fingerprint {data.fingerprint}, but the "
            f"benchmark's have {task.fingerprint}, so their scores cannot be compared. A plugin "
            "may have taken the data set's name, or a library may read its files differently"
        )
    return data


def require_data(edition: Edition) -> None:
    """Refuse, before any work is done, tasks that have not been fetched."""
    if missing := [name for name in edition.tasks if not DATASETS[name]().is_cached()]:
        names = "" if len(missing) > 3 else f" {' '.join(missing)}"
        raise InputError(
            f"computing an entry needs the tasks' data, and these are not fetched: "
            f"{', '.join(missing)}. Run `mvpp datasets fetch{names}`, or choose other tasks"
        )


def freeze(name: str, test_from: str | None = None, trial_cases: int = 0) -> FrozenTask:
    """The data set `name` as it is now, with its recipe's options and by default its split."""
    test_from = test_from or DATASETS[dataset_of(name)].test_from
    if test_from is None:
        raise InputError(f"{PREFIX}{name}: a task needs a test period, so give it test_from")
    data = _read(name, test_from, trial_cases)
    cases, scoring = data.cases, ScoringOptions()
    times = issue_times(data.block)[data.first_test :]
    inference = Inference.of(times, longest_lead(cases.leads), scoring, spacing(cases.clock))
    return FrozenTask(
        name=name,
        test_from=test_from,
        training_cases=data.first_test,
        test_cases=len(times),
        dims=cases.n_dims,
        members=scoring.size_for(cases),
        has_members=cases.ensemble is not None,
        horizon=inference.horizon,
        fingerprint=data.fingerprint,
        options=data.options,
        trial_cases=trial_cases,
    )


def tasks_in(dataset: str) -> list[str]:
    """A task is one problem, so a data set that has several gives one for each, as `NAME/LABEL`."""
    labels = list(read(PREFIX + dataset).problems)
    return [f"{dataset}/{label}" for label in labels] if labels[1:] else [dataset]


def dataset_of(task: str) -> str:
    return task.partition("/")[0]


def trial_of(edition: Edition, cases: int | None = None) -> Edition:
    """`edition` inside its training periods, or inside so many of their last `cases`."""
    tasks = {}
    for name, task in edition.tasks.items():
        trial = freeze(name, task.test_from, cases or task.training_cases)
        tasks[name] = replace(trial, options=task.options)
    return replace(edition, tasks=tasks, departures=(*edition.departures, TRIAL))


def _read(name: str, test_from: str, trial_cases: int) -> TaskData:
    recipe = DATASETS[dataset_of(name)]
    files = tuple((path, path.stat().st_mtime_ns) for path in recipe().files() if path.exists())
    return _read_once(name, test_from, trial_cases, (recipe, files))


@lru_cache(maxsize=2)
def _read_once(name: str, test_from: str, trial_cases: int, source: object) -> TaskData:
    """`source` changes with the recipe and its files, so that they are then read again."""
    dataset, label = read(PREFIX + dataset_of(name)), name.partition("/")[2]
    if not label and len(dataset.problems) != 1:
        raise InputError(
            f"{PREFIX}{name}: a task is one problem, but it has {len(dataset.problems)}; "
            "`mvpp compare` takes several"
        )
    block = dataset.problems.usable(label or next(iter(dataset.problems)))
    first = first_from(block, test_from)
    if first >= len(block.keys):
        raise InputError(f"{PREFIX}{name}: no case was issued from {test_from} on")
    if trial_cases:
        # Later cases verify in the test period, so their observations are test observations.
        known = int(verified_before(block.forecasts())[first])
        block = block.take_cases(np.arange(max(known - trial_cases, 0), known))
        first = len(block.keys) - len(block.keys) // 4
    cases = cast(Cases, block.forecasts())
    units = dataset.description.units or dataset.description.variable_units or None
    options = with_defaults(dataset, {})
    return TaskData(cases, first, block, options, fingerprint(cases, first), units)
