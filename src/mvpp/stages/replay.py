"""The ensemble that `compare` gives a forecast, from a fitted model and the cases since.

What learns may carry a state from one test case to the next, and takes the first for the end of
training. So the history's earlier runs of the test period are forecast again, before the new ones.
"""

from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from mvpp._core.arrays import Array, Indices
from mvpp._core.errors import InputError
from mvpp._core.failures import naming_failures
from mvpp._core.trainable import reads_history
from mvpp.data.blocks import Block
from mvpp.data.cases import Cases, Forecasts
from mvpp.data.information import without_observed_covariates
from mvpp.data.schemes import Scheme, verified_by_dim
from mvpp.data.stand_ins import StandIns, absent_members
from mvpp.evaluation.placement import effective_view, placed_draws
from mvpp.evaluation.problem import Problem, problem_under
from mvpp.evaluation.timeline import Timeline
from mvpp.margins.fitted_model import FittedMargins
from mvpp.stages.history import Update
from mvpp.stages.seen import DAY
from mvpp.stages.trained import (
    FittedProblem,
    Trained,
    margins_in_use,
    problem_seeds,
    saved_procedure,
)


def ensemble_for(model: Trained, label: str, block: Block, update: Update | None) -> Array:
    """One draw, with NaN where the raw forecast is missing."""
    fitted, name = model._problems[label], model.method
    procedure = saved_procedure(name, model.options)
    seeds = problem_seeds(procedure, model.seed, label)
    timeline = _timeline(fitted, block, update, procedure.training)
    new = slice(-len(block.keys), None)
    with naming_failures(name):
        method = procedure.method(name)
        method.load_state(fitted.state)
    problems: list[Problem] = []
    for margins in margins_in_use(procedure):
        unfitted = procedure.margin_model(margins)
        restored = FittedMargins.restore(margins, unfitted, fitted.margins[margins])
        predicted = None
        if problems or "history" not in method.needs:  # nothing reads the past's margins
            present = restored.predict(timeline.forecasts, timeline.observed, timeline.earlier)
            predicted = None, present
        problems.append(problem_under(timeline, restored, procedure, seeds, predicted))
    if not _starts_test_period(fitted, block):
        seeds = seeds.child("from", int(block.keys[0]))
    with naming_failures(name):
        view = effective_view(type(method), procedure.scoring.placement)
        task, shared = problems[0].task_for(method, procedure.scoring), problems[-1].task.margins
        is_replayed = len(timeline.forecasts) > len(block.keys)
        placed = replace(task, placement=procedure.scoring.placement)
        if is_replayed and (not reads_history(method) or method._is_case_by_case(placed)):
            task, shared = task[new], shared[new]
        _, ensemble = next(
            placed_draws(name, method, task, shared, [view], procedure.scoring, seeds)
        )
    if (absent := timeline.absent) is None:
        return ensemble[new]
    if not (type(method).keeps_members and view == "own"):
        absent = np.asarray(absent.all(axis=1, keepdims=True))
    return np.where(absent[new], np.nan, ensemble[new])


def _starts_test_period(fitted: FittedProblem, block: Block) -> bool:
    """Whether the forecasts take the random numbers of `compare`, and not those of their own day.

    Unless `fit` was told the test period, that is so if no call of their length fits before them.
    """
    if fitted.test_start is not None:
        return bool(block.keys[0] <= fitted.test_start)
    known = block.keys if fitted.history is None else fitted.training_keys
    steps = np.diff(np.unique(known))
    step = steps.min() if len(steps) else 1
    if block.dated and not len(steps):
        step = DAY
    return bool(block.keys[0] - fitted.usable_from < np.ptp(block.keys) + step)


def _timeline(
    fitted: FittedProblem, block: Block, update: Update | None, scheme: Scheme
) -> Timeline:
    observed, later_keys = fitted.history, block.keys[:0]
    if observed is not None and update is not None:
        later = update.later.take_cases(np.flatnonzero(update.later.keys < block.keys[-1]))
        start = fitted.usable_from if fitted.test_start is None else fitted.test_start
        replayed = np.flatnonzero((later.keys >= start) & (later.keys < block.keys[0]))
        block = _after(later, replayed, block)
        if not scheme.hides_test_period:
            observed = _followed(replace(observed, obs=update.training_obs), later)
            later_keys = later.keys
    forecasts = replace(block.forecasts(), dims=fitted.dims)
    if fitted.positions is not None:
        forecasts = replace(forecasts, positions=fitted.positions)
    if scheme.information == "forecasts":
        forecasts = without_observed_covariates(forecasts)
        observed = observed and without_observed_covariates(observed)
    trained = 0 if fitted.history is None else len(fitted.history)
    earlier = known = trained + np.searchsorted(later_keys, block.keys)
    if observed is not None:
        known = verified_by_dim(observed, forecasts, earlier).min(axis=1)
    absent = absent_members(forecasts)
    if _has_gaps(forecasts) or (observed is not None and _has_gaps(observed)):
        stand_ins = fitted.stand_ins or StandIns.fit(observed or forecasts)
        forecasts, observed = stand_ins.fill(forecasts), observed and stand_ins.fill(observed)
    return Timeline(forecasts, observed, earlier, np.arange(known[-1]), known, absent)


def _followed(training: Cases, later: Block) -> Cases:
    if not len(later.keys):
        return training
    try:
        return training.followed_by(cast(Cases, later.forecasts()))
    except InputError as error:
        raise InputError(f"{later.source}: {error}") from None


def _after(history: Block, cases: Indices, block: Block) -> Block:
    """`block` after these `cases` of the history, which get as many members as it has."""
    if not len(cases):
        return block

    def joined(earlier: NDArray, own: NDArray) -> NDArray:
        earlier = earlier[cases]
        if own.ndim == 3 and earlier.shape[2] != own.shape[2]:
            there = np.take_along_axis(earlier, np.isnan(earlier).argsort(2, kind="stable"), 2)
            lacking = max(own.shape[2] - earlier.shape[2], 0)
            earlier = np.pad(there, [(0, 0), (0, 0), (0, lacking)], constant_values=np.nan)
            earlier = earlier[:, :, : own.shape[2]]
        return np.concatenate([earlier, own])

    shared = [name for name in block.covariates if name in history.covariates]
    return replace(
        block,
        keys=np.append(history.keys[cases], block.keys),
        values={role: joined(history.values[role], own) for role, own in block.values.items()},
        covariates={n: joined(history.covariates[n], block.covariates[n]) for n in shared},
        rows=None,
    )


def _has_gaps(forecasts: Forecasts) -> bool:
    in_covariates = any(np.isnan(values).any() for values in forecasts.covariates.values())
    return in_covariates or absent_members(forecasts) is not None
