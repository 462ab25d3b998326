"""What every loss kernel shares: its signature, and the table of terms that it fills.

A loss kernel is `kernel(obs, parameters, support, terms) -> n_curved`. `parameters` has the rows
location, scale and shape, and a column for each case. The kernel writes each case's loss and
gradient to `terms`, and the second derivatives among the first `n_curved` parameters.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from mvpp._core.arrays import Array
from mvpp._core.compiled import inline_kernel, inner_kernel

LOCATION, SCALE, SHAPE = range(3)
# Rows of `terms`: the loss, the gradient, and the lower triangle of the Hessian by rows.
LOSS, GRADIENT, HESSIAN, N_TERMS = 0, 1, 4, 10
NORMAL, LOGISTIC, STUDENT_T, GEV, SHIFTED_GAMMA = range(5)
# The power of the scale in each loss. Floats, as numba compiles anew for each literal bool or int.
AS_CRPS, AS_LOG_SCORE = 1.0, 0.0


class Support(NamedTuple):
    """A law's code, and the bounds at which it is censored or truncated."""

    law: int
    truncated: bool
    lower: float
    upper: float


LossKernel = Callable[[Array, Array, Support, Array], int]
Triple = tuple[float, float, float]
Sextuple = tuple[float, float, float, float, float, float]


@inline_kernel
def hessian_row(first: int, second: int) -> int:
    """The row of `terms` with the derivative in two parameters, `first >= second`."""
    return HESSIAN + first * (first + 1) // 2 + second


@inner_kernel
def location_scale_terms(
    value: float, scale: float, points: Triple, first: Triple, second: Sextuple, power: float
) -> Sextuple:
    """A loss and its derivatives in location and scale, in the order that `store` takes.

    `value` depends on three standardised `points`, (x - location) / scale for the observation
    and the two bounds. `first` holds its derivatives in them, and `second` the lower triangle of
    its Hessian by rows. The loss is `scale**power * value`.
    """
    z, low, high = points
    by_z = second[0] + second[1] + second[3]
    by_low = second[1] + second[2] + second[4]
    by_high = second[3] + second[4] + second[5]
    shift = first[0] + first[1] + first[2]
    stretch = z * first[0] + low * first[1] + high * first[2]
    shift_twice = by_z + by_low + by_high
    mixed = z * by_z + low * by_low + high * by_high
    stretch_twice = z * z * second[0] + low * low * second[2] + high * high * second[5]
    stretch_twice += 2.0 * (z * low * second[1] + z * high * second[3] + low * high * second[4])
    unit = 1.0 / scale
    if power == AS_CRPS:
        return (
            scale * value,
            -shift,
            value - stretch,
            shift_twice * unit,
            mixed * unit,
            stretch_twice * unit,
        )
    return (
        value,
        -shift * unit,
        -stretch * unit,
        shift_twice * unit * unit,
        (shift + mixed) * unit * unit,
        (2.0 * stretch + stretch_twice) * unit * unit,
    )


@inline_kernel
def store(terms: Array, case: int, values: Sextuple) -> None:
    """Write a loss and its first and second derivatives in location and scale."""
    terms[LOSS, case] = values[0]
    terms[GRADIENT + LOCATION, case] = values[1]
    terms[GRADIENT + SCALE, case] = values[2]
    terms[HESSIAN, case] = values[3]
    terms[HESSIAN + 1, case] = values[4]
    terms[HESSIAN + 2, case] = values[5]


@inline_kernel
def add_log_scale(terms: Array, case: int, scale: float) -> None:
    """Add the log scale, which turns a standardised density's log score into the real one."""
    terms[LOSS, case] += math.log(scale)
    terms[GRADIENT + SCALE, case] += 1.0 / scale
    terms[HESSIAN + 2, case] -= 1.0 / (scale * scale)
