"""The minimum of a small quadratic within a box."""

import math

import numpy as np

from mvpp._core.arrays import Array
from mvpp._core.compiled import inner_kernel

# A pivot this small beside its diagonal entry marks a predictor that the earlier ones span.
_ALIASED = 1e-11


@inner_kernel
def _solve(matrix: Array, free: Array, factor: Array, values: Array) -> None:
    """Replace `values` by the solution in the free variables.

    A negative pivot has its sign changed, so that an indefinite matrix still leads downhill.
    `factor` receives L and D of L D Lᵀ, with 1 / D on the diagonal, and 0 for a variable left out.
    """
    size = len(values)
    for j in range(size):
        pivot = matrix[j, j]
        for k in range(j):
            entry = matrix[j, k]
            for earlier in range(k):
                entry -= factor[earlier, j] * factor[k, earlier]
            factor[k, j] = entry
            factor[j, k] = entry * factor[k, k]
            pivot -= entry * factor[j, k]
            values[j] -= factor[j, k] * values[k]
        left_out = not free[j] or abs(pivot) <= _ALIASED * abs(matrix[j, j])
        factor[j, j] = 0.0 if left_out else 1.0 / abs(pivot)
    for j in range(size - 1, -1, -1):
        values[j] *= factor[j, j]
        for k in range(j + 1, size):
            values[j] -= factor[k, j] * values[k]


@inner_kernel
def box_step(matrix: Array, gradient: Array, point: Array, box: Array, target: Array) -> float:
    """Move `target` from `point` down g·s + s·H s / 2, and return the fall.

    `box` has the rows lower and upper. A variable that is pressed against its bound, or runs into
    one on the way, stays there, and the rest go on. A slope without curvature has no end: its
    variable stays too, but the fall is infinite.
    """
    size = len(point)
    free, slope, move = np.empty(size), np.empty(size), np.empty(size)
    factor, fall = np.empty((size, size)), 0.0
    for j in range(size):
        target[j], slope[j] = point[j], gradient[j]
        free[j] = point[j] > box[0, j] if gradient[j] > 0.0 else point[j] < box[1, j]
        if free[j] and matrix[j, j] == 0.0 and gradient[j] != 0.0:
            fall = math.inf
    for _ in range(size):
        for j in range(size):
            move[j] = -slope[j]
        _solve(matrix, free, factor, move)
        length, blocked, wall = 1.0, -1, 0.0
        for j in range(size):
            bound = box[0, j] if move[j] < 0.0 else box[1, j]
            if abs(bound - target[j]) < length * abs(move[j]):
                length, blocked, wall = (bound - target[j]) / move[j], j, bound
        for j in range(size):
            fall -= slope[j] * move[j] * length * (1.0 - 0.5 * length)
            target[j] = min(max(target[j] + length * move[j], box[0, j]), box[1, j])
            slope[j] *= 1.0 - length
        if blocked < 0:
            break
        target[blocked], free[blocked] = wall, 0.0
    return fall
