"""Where Newton's method starts, and the floors that keep a scale positive."""

import math
import sys

import numpy as np

from mvpp._core.arrays import Array, Indices
from mvpp._core.compiled import inner_vector_kernel
from mvpp.distributions.terms import LOCATION, SCALE, SHAPE, SHIFTED_GAMMA
from mvpp.regression.univariate.box_step import box_step
from mvpp.regression.univariate.loss_sums import LOG, SQUARE

# As a lower bound, this stands for a small positive number in the units of the observations.
POSITIVE = 5e-324
# As an upper bound, this stands for a large one. A gamma law shifted so far is almost normal.
FINITE = sys.float_info.max
_FLOOR, _CEILING = 1e-3, 10.0  # those numbers, relative to the observations' standard deviation
# For each law: its usual scale relative to its standard deviation, and a first shape coefficient.
_RELATIVE_SCALES = (1.0, 0.55, 0.85, 0.78, 1.0)
_FIRST_SHAPES = (0.0, 0.0, 0.125, 0.0, 0.1)


@inner_vector_kernel
def _least_squares(
    design: Array,
    owner: Indices,
    row: np.int64,
    target: Array,
    penalty: Array,
    box: Array,
    point: Array,
) -> None:
    """Move the coefficients of parameter `row` so that its linear predictor nears `target`."""
    size, n_cases = design.shape
    gradient, hessian = np.zeros(size), np.zeros((size, size))
    for j in range(size):
        if owner[j] != row:
            continue
        total = 0.0
        for i in range(n_cases):
            total += design[j, i] * target[i]
        gradient[j] -= total
        for k in range(size):
            if owner[k] == row:
                total = penalty[j] if j == k else 0.0
                for i in range(n_cases):
                    total += design[j, i] * design[k, i]
                hessian[j, k] = total
                gradient[j] += total * point[k]
    box_step(hessian, gradient, point, box, point)


@inner_vector_kernel
def _moments(values: Array) -> tuple[float, float]:
    total = squares = 0.0
    for i in range(len(values)):
        total += values[i]
    mean = total / len(values)
    for i in range(len(values)):
        squares += (values[i] - mean) ** 2
    return mean, math.sqrt(squares / len(values))


@inner_vector_kernel
def _share_out(total: float, design: Array, owner: Indices, box: Array, point: Array) -> None:
    """Give half of `total`, on average, to each of the two terms of a classical scale."""
    for j in range(len(owner)):
        if owner[j] == SCALE:
            typical = _moments(design[j])[0]
            value = 0.5 * total / typical if typical > 0.0 else 0.0
            point[j] = min(max(value, box[0, j]), box[1, j])


@inner_vector_kernel
def choose_start(
    obs: Array,
    design: Array,
    owner: Indices,
    links: Indices,
    law: int,
    penalty: Array,
    box: Array,
    point: Array,
) -> float:
    """Fill `point` by least squares and settle the stand-ins in `box`; the observations' spread."""
    size, n_cases = design.shape
    mean, spread = _moments(obs)
    if spread <= 1e-12 * abs(mean):
        spread = 1e-3 * max(abs(mean), 1.0)
    for j in range(size):
        if box[1, j] == FINITE:
            box[1, j] = _CEILING * spread
        if box[0, j] == POSITIVE:
            floor = _FLOOR * spread
            box[0, j] = min(floor * floor if links[owner[j]] == SQUARE else floor, box[1, j])
        first = _FIRST_SHAPES[law] * (spread if law == SHIFTED_GAMMA else 1.0)
        point[j] = min(max(first if owner[j] == SHAPE else 0.0, box[0, j]), box[1, j])

    work = obs.copy()
    if law == SHIFTED_GAMMA:
        level = max(mean, 0.0) + point[-1]
        for i in range(n_cases):
            work[i] = math.log(level) if links[LOCATION] == LOG else obs[i] + point[-1]
    _least_squares(design, owner, np.int64(LOCATION), work, penalty, box, point)
    for j in range(size):
        if owner[j] == LOCATION:
            for i in range(n_cases):
                work[i] -= point[j] * design[j, i]
    scale = spread if links[LOCATION] == LOG else math.hypot(*_moments(work))
    scale = _RELATIVE_SCALES[law] * max(scale, _FLOOR * spread)

    if links[SCALE] == LOG:
        for i in range(n_cases):
            work[i] = math.log(scale)
        _least_squares(design, owner, np.int64(SCALE), work, penalty, box, point)
    else:
        _share_out(scale * scale if links[SCALE] == SQUARE else scale, design, owner, box, point)
    return spread
