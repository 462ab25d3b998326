"""The margins that many methods share on a task, kept beside the data after their first fit."""

import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from mvpp._core import storage
from mvpp._core.errors import InputError
from mvpp._core.provenance import package_versions, source_digest
from mvpp.benchmark.task_data import TaskData
from mvpp.data.catalogue.cache import cache_folder
from mvpp.evaluation.problem import Problem, prepare, problem_under
from mvpp.evaluation.procedure import Procedure
from mvpp.evaluation.seeds import Seeds, digest
from mvpp.evaluation.timeline import Timeline
from mvpp.margins.fitted_model import FittedMargins

_DAYS_KEPT = 1


def shared_problem(data: TaskData, procedure: Procedure, seeds: Seeds) -> tuple[Problem, float]:
    """The problem under the procedure's built-in margins, and the CPU seconds of their fit.

    `seeds` are those that `evaluate` is given. The cache only saves time, so a damaged file is
    made again, and a folder that cannot be written is done without.
    """
    (name,), fold_seeds = procedure.margin_models, seeds.child(0)
    (split,) = procedure.training.splits(data.cases, data.first_test)
    path = _path(data, procedure, seeds)
    with suppress(InputError):
        of_past, of_test, warnings, seconds = storage.load(path)
        fitted = FittedMargins(name, procedure.margin_model(name), warnings)
        timeline = Timeline.of(data.cases, split, procedure.training)
        return problem_under(timeline, fitted, procedure, fold_seeds, (of_past, of_test)), seconds
    start = time.process_time()
    problem = prepare(data.cases, split, procedure, seeds=fold_seeds)
    seconds = time.process_time() - start
    assert problem.history is not None
    margins = problem.history.margins, problem.task.margins
    with suppress(InputError, OSError):
        storage.save((*margins, problem.margins.warnings, seconds), path)
        _remove_outdated(path)
    return problem, seconds


def _path(data: TaskData, procedure: Procedure, seeds: Seeds) -> Path:
    (name,) = procedure.margin_models
    options = [procedure.options.get(owner, {}) for owner in ("margins", name)]
    fit = digest([options, asdict(procedure.training), seeds.key])[:8]
    code = digest([source_digest(), package_versions()])[:8]
    return cache_folder() / "margins" / f"{data.fingerprint}-{name}-{fit}.{code}"


def _remove_outdated(path: Path) -> None:
    """The same fit by other code, unless it is so new that another installation may be using it."""
    for other in path.parent.glob(f"{path.stem}.*"):
        if time.time() - other.stat().st_mtime > _DAYS_KEPT * 86400:
            other.unlink()
