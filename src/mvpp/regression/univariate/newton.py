"""Newton's method with bounds for distributional regressions, on many windows in one loop."""

import math
from typing import NamedTuple

import numpy as np

from mvpp._core.arrays import Array, Indices
from mvpp._core.compiled import inner_kernel, kernel
from mvpp.distributions.terms import (
    GEV,
    GRADIENT,
    LOCATION,
    LOGISTIC,
    N_TERMS,
    SCALE,
    LossKernel,
    Support,
    hessian_row,
)
from mvpp.regression.univariate.box_step import box_step
from mvpp.regression.univariate.loss_sums import (
    apply_links,
    fill_parameters,
    sum_derivatives,
    sum_outer_products,
    total_loss,
)
from mvpp.regression.univariate.start import choose_start

_MAX_TRIALS = 400
_TOLERANCE = 1e-13  # the fall in loss that the next step promises, relative to the loss
_NOISE = 1e-9  # a promise below this that is not kept is put down to rounding
_NUDGE = 1e-6
_COLLAPSED = 1e-9  # a scale, relative to the observations' spread
_DEEP = 10.0  # a location's distance beyond a bound, in scales


class Objective(NamedTuple):
    """All that defines a fit but its data. See `loss_sums` for `owner` and `links`."""

    support: Support
    is_crps: bool
    owner: Indices
    links: Indices
    box: Array  # rows: each coefficient's lower and upper bound
    penalty: Array  # half of this times each squared coefficient is added to the summed loss


@inner_kernel
def _difference_curvature(
    loss: LossKernel, obs: Array, parameters: Array, support: Support, terms: Array, row: int
) -> None:
    """Second derivatives in parameter `row` and the earlier ones, from the analytic gradient."""
    n_cases = len(obs)
    nudged, moved = parameters.copy(), np.empty((N_TERMS, n_cases))
    for i in range(n_cases):
        nudged[row, i] += _NUDGE * (1.0 if support.law == GEV else parameters[row, i])
    loss(obs, nudged, support, moved)
    for other in range(row + 1):
        first, second = GRADIENT + other, hessian_row(row, other)
        for i in range(n_cases):
            change = moved[first, i] - terms[first, i]
            terms[second, i] = change / (nudged[row, i] - parameters[row, i])


@inner_kernel
def _damp(hessian: Array, outer: Array, weight: float, damped: Array) -> None:
    for j in range(len(hessian)):
        for k in range(len(hessian)):
            damped[j, k] = hessian[j, k] + (weight * outer[j, k] if weight > 0.0 else 0.0)


@inner_kernel
def _mark_free(point: Array, box: Array, marks: Array) -> None:
    for j in range(len(point)):
        marks[j, j] = box[0, j] < point[j] < box[1, j]


@inner_kernel
def _has_run_off(parameters: Array, support: Support, spread: float) -> bool:
    """Whether most cases near a limit that no coefficients reach, so that going on only harms.

    The scale may collapse. Or a truncated law's location may leave for infinity, as the law turns
    into an exponential one; the logistic law alone does so fast enough to converge.
    """
    may_leave = support.truncated and support.law != LOGISTIC
    count = 0
    for i in range(parameters.shape[1]):
        location, scale = parameters[LOCATION, i], parameters[SCALE, i]
        beyond = max(support.lower - location, location - support.upper)
        count += (scale < _COLLAPSED * spread) | (may_leave & (beyond > _DEEP * scale))
    return 2 * count > parameters.shape[1]


@inner_kernel
def _take_derivatives(
    loss: LossKernel, obs: Array, parameters: Array, problem: Objective, terms: Array, n_curved: int
) -> None:
    """Complete `terms`, and express them in the linear predictors."""
    n_parameters = problem.owner[-1] + 1
    for row in range(n_curved, n_parameters):
        _difference_curvature(loss, obs, parameters, problem.support, terms, row)
    apply_links(terms, parameters, problem.links, n_parameters)


@inner_kernel
def _descend(
    loss: LossKernel, obs: Array, design: Array, problem: Objective, point: Array, moments: Array
) -> tuple[float, bool]:
    """Minimise from a fresh start into `point`; the summed loss, and whether it converged.

    After a step that fails, the Hessian is damped with the gradients' outer products, which
    unlike the identity matrix do not depend on the predictors' units.
    """
    support, is_crps, owner, links, _, penalty = problem
    size, n_cases = design.shape
    parameters, terms = np.empty((3, n_cases)), np.empty((N_TERMS, n_cases))
    trial_terms = np.empty((N_TERMS, n_cases))
    gradient, trial, damped = np.empty(size), np.empty(size), np.empty((size, size))
    hessian, outer = moments[0], moments[1]
    box = problem.box.copy()
    spread = choose_start(obs, design, owner, links, support.law, penalty, box, trial)
    least, fall, damping, unit = math.inf, 0.0, 0.0, 1.0
    has_outer = converged = False
    for _ in range(_MAX_TRIALS):
        fill_parameters(design, owner, links, trial, parameters)
        n_curved = loss(obs, parameters, support, trial_terms)
        value = total_loss(trial_terms, trial, penalty)
        if value < least - 0.01 * fall:
            if least - value > 0.5 * fall:
                damping = 0.2 * damping if damping > 1e-3 else 0.0
            least, terms, trial_terms, has_outer = value, trial_terms, terms, False
            unit = least / n_cases + 1e-3 * spread if is_crps else 1.0
            _take_derivatives(loss, obs, parameters, problem, terms, n_curved)
            sum_derivatives(terms, design, owner, gradient, hessian)
            for j in range(size):
                point[j] = trial[j]
                gradient[j] += penalty[j] * point[j]
                hessian[j, j] += penalty[j]
            if _has_run_off(parameters, support, spread):
                break
        elif least == math.inf or fall < _NOISE * unit * n_cases or damping > 1e12:
            converged = least < math.inf and damping < 1e3
            break
        else:
            damping = max(5.0 * damping, 0.02)
        if damping > 0.0 and not has_outer:
            sum_outer_products(terms, design, owner, outer)
            has_outer = True
        _damp(hessian, outer, damping / unit, damped)
        fall = box_step(damped, gradient, point, box, trial)
        if fall < _TOLERANCE * unit * n_cases:
            converged = damping < 1e3
            break
    if len(moments) > 2 and least < math.inf:
        sum_outer_products(terms, design, owner, outer)
        _mark_free(point, box, moments[2])
    return least, converged


@kernel
def fit_windows(
    loss: LossKernel,
    obs: Array,
    design: Array,
    problem: Objective,
    windows: Indices,
    coefficients: Array,
    outcomes: Array,
    moments: Array,
) -> None:
    """Fit the cases `windows[0, w]` up to `windows[1, w]` for each w, independently.

    Row w of `coefficients` and of `outcomes` (summed loss, converged) gets the result. `moments`
    is room for two square matrices; given three, they end as the last window's Hessian, its
    summed outer products, and a diagonal of ones for the coefficients that are off their bounds.
    """
    for w in range(windows.shape[1]):
        start, n_cases = windows[0, w], windows[1, w] - windows[0, w]
        window_obs, window_design = np.empty(n_cases), np.empty((len(design), n_cases))
        first = np.uint64(start)  # unsigned indices need no test for wrapping, and so vectorise
        for i in range(n_cases):
            window_obs[i] = obs[first + np.uint64(i)]
        for j in range(len(design)):
            for i in range(n_cases):
                window_design[j, i] = design[j, first + np.uint64(i)]
        least, converged = _descend(
            loss, window_obs, window_design, problem, coefficients[w], moments
        )
        outcomes[w, 0], outcomes[w, 1] = least, converged
