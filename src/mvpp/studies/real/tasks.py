"""A run's tasks, and what its tables say of them beyond the entries."""

import inspect
import json
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from mvpp._core.registry import DATASETS
from mvpp.benchmark.edition import OFFICIAL, FrozenTask
from mvpp.benchmark.task_data import dataset_of, freeze, load_task, tasks_in
from mvpp.evaluation.inference import is_dated
from mvpp.stages.problems import issue_times
from mvpp.studies.real.options import Setup

Facts = dict[str, Any]

# `schedule` of each official task, so that the stored cases have their times without the data.
_SCHEDULES = Path(__file__).with_name("schedules.json")


def frozen(dataset: str, setup: Setup) -> list[FrozenTask]:
    """Its tasks. Only a trial and a plugin's data set must be read for this."""
    trial = setup.trial_cases or 0
    if dataset not in OFFICIAL.tasks:
        return [setup.with_options(freeze(name, None, trial)) for name in tasks_in(dataset)]
    task = OFFICIAL.tasks[dataset]
    if trial:
        task = replace(freeze(dataset, task.test_from, trial), options=task.options)
    return [setup.with_options(task)]


def facts_of(task: FrozenTask) -> Facts:
    """What the data are, whose they are, and when the test cases were issued."""
    recipe, official = DATASETS[dataset_of(task.name)], OFFICIAL.tasks.get(task.name)
    is_official = official is not None and official.fingerprint == task.fingerprint
    return {
        "content": inspect.cleandoc(recipe.__doc__ or "").partition("\n")[0],
        "credit": recipe.credit,
        "licence": recipe.licence,
        "schedule": json.loads(_SCHEDULES.read_bytes())[task.name]
        if is_official
        else schedule(task),
    }


def schedule(task: FrozenTask) -> dict[str, Any]:
    """The first test case's time or number, and the steps from there, each with its repeats."""
    data = load_task(task)
    times = issue_times(data.block)[data.first_test :]
    steps = np.diff(times.astype(np.int64)).tolist()
    return {
        "first": str(times[0]) if is_dated(times) else int(times[0]),
        "steps": [[step, len(list(run))] for step, run in groupby(steps)],
    }


def times_of(facts: Facts) -> np.ndarray:
    first, steps = facts["schedule"]["first"], facts["schedule"]["steps"]
    offsets = np.cumsum([0, *(step for step, repeats in steps for _ in range(repeats))])
    return (np.datetime64(first, "s") if isinstance(first, str) else first) + offsets
