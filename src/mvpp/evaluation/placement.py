"""The third choice: where a method's members are placed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from mvpp._core.arrays import Array, as_float
from mvpp._core.errors import InputError
from mvpp.evaluation.procedure import ScoringOptions
from mvpp.evaluation.seeds import Seeds
from mvpp.margins import Predictive
from mvpp.methods import Method, Task, reorder
from mvpp.methods.task import Placement, member_levels

# `own-quantiles` is `quantiles` of the method's own margins, where it has any. It parts what those
# margins give from what its placement gives.
PlacementView = Placement | Literal["own-quantiles"]

# How many members estimate the quantiles of a method's own margins, as far as memory allows.
_POOLED_MEMBERS, _MOST_POOLED_VALUES = 1000, 5e7


def draw(method: Method, task: Task, rng: np.random.Generator) -> Array:
    """One ensemble from `method`, refused unless it is finite and has the task's shape."""
    returned = method.predict(task, rng)
    if np.shape(returned) != task.shape:
        found = "None" if returned is None else f"shape {np.shape(returned)}"
        raise InputError(f"predict returned {found}, but (case, member, dim) is {task.shape}")
    ensemble = as_float(returned)
    if not np.isfinite(ensemble).all():
        case, member, dim = np.argwhere(~np.isfinite(ensemble))[0]
        raise InputError(
            f"predict returned {ensemble[case, member, dim]} at [{case}, {member}, {dim}]"
        )
    return ensemble


def effective_view(kind: type[Method], view: PlacementView) -> PlacementView:
    """The simplest view that gives this method the same members as `view`."""
    if view == "support-points" and not kind.uses_noise:
        return "quantiles"
    if view == "own-quantiles" and not kind.margin_model:
        return "quantiles" if not kind.own_margins else view if kind.random else "own"
    return view


def placed_draws(
    name: str,
    method: Method,
    task: Task,
    shared: Predictive,
    views: Sequence[PlacementView],
    options: ScoringOptions,
    seeds: Seeds,
) -> Iterator[tuple[PlacementView, Array]]:
    """Every draw under each of the effective `views`, whose quantiles are the `shared` margins'.

    A view's members do not depend on which other views are asked for.
    """
    by_noise: dict[Placement, list[PlacementView]] = {}
    for view in views:
        noise: Placement = "quantiles" if view == "own-quantiles" else view
        by_noise.setdefault(noise if type(method).uses_noise else "own", []).append(view)
    size = options.size or task.size
    levels = member_levels(size, options.levels)
    quantiles = {
        view: _own_quantiles(method, task, levels, seeds.rng("quantiles", name))
        if view == "own-quantiles"
        else shared.quantile(levels)
        for view in views
        if view != "own"
    }
    for noise, group in by_noise.items():
        noisy = task if noise == "own" else replace(task, placement=noise)
        rng, ties = seeds.rng("predict", name), {view: seeds.rng("ties", name) for view in group}
        for _ in range(options.draws if method.random or noise != "own" else 1):
            ensemble = draw(method, noisy, rng)
            for view in group:
                if view == "own":
                    yield view, ensemble
                else:
                    template = _resized(ensemble, size)
                    yield view, reorder(quantiles[view], template=template, rng=ties[view])


def _resized(template: Array, size: int) -> Array:
    """Evenly spaced members. Those that are repeated are ties, which `reorder` breaks at random."""
    count = template.shape[1]
    return template if count == size else template[:, np.arange(size) * count // size]


def _own_quantiles(method: Method, task: Task, levels: Array, rng: np.random.Generator) -> Array:
    if type(method).margin_model:
        return task.margins.quantile(levels)
    count = min(_POOLED_MEMBERS / task.size, _MOST_POOLED_VALUES / np.prod(task.shape))
    pooled = np.concatenate([draw(method, task, rng) for _ in range(int(np.ceil(count)))], axis=1)
    return np.quantile(pooled, levels, axis=1).swapaxes(0, 1)
