"""Incomplete gamma and beta functions, with the derivatives in their parameters that fits need.

The series and continued fractions are those of DLMF 8.7.1, 8.9.2 and 8.17.22, differentiated term
by term.
"""

import math

from mvpp._core.compiled import inner_kernel
from mvpp.distributions.vector_math import polynomial

_MAX_TERMS = 20_000
_TOLERANCE = 1e-15
_DIGAMMA_SERIES = (-1 / 12, 691 / 32760, -1 / 132, 1 / 240, -1 / 252, 1 / 120, -1 / 12, 0.0)


@inner_kernel
def digamma(x: float) -> float:
    """ψ(x) for x > 0."""
    total = 0.0
    while x < 10.0:
        total -= 1.0 / x
        x += 1.0
    return total + math.log(x) - 0.5 / x + polynomial(1.0 / (x * x), _DIGAMMA_SERIES)


@inner_kernel
def upper_gamma_fraction(a: float, x: float) -> tuple[float, float]:
    """Γ(a, x) / (x^a exp(-x)), and its logarithm's derivative in `a`; for x > a + 1."""
    # Steed's form: the value is a sum of steps, each a multiple of the one before.
    ratio = 1.0 / (x + 1.0 - a)
    ratio_slope = ratio * ratio
    step, step_slope = ratio, ratio_slope
    total, total_slope = step, step_slope
    for n in range(1, _MAX_TERMS):
        carried = n * (n - a) * ratio
        carried_slope = n * ((n - a) * ratio_slope - ratio)
        ratio = 1.0 / (x + 2 * n + 1.0 - a - carried)
        ratio_slope = (1.0 + carried_slope) * ratio * ratio
        factor = carried * ratio
        step_slope = step_slope * factor + step * (carried_slope * ratio + carried * ratio_slope)
        step *= factor
        total += step
        total_slope += step_slope
        if not abs(step) + abs(step_slope) > _TOLERANCE * total:
            break
    return total, total_slope / total


@inner_kernel
def log_gamma_tails(a: float, x: float) -> tuple[float, float, float, float]:
    """log P(a, x) and log Q(a, x) of the regularised gamma function, then their slopes in `a`."""
    if x <= 0.0:
        return -math.inf, 0.0, 0.0, 0.0
    log_front = a * math.log(x) - x - math.lgamma(a)
    front_slope = math.log(x) - digamma(a)
    if x > a + 1.0:
        value, slope = upper_gamma_fraction(a, x)
    else:
        step, step_slope = 1.0 / a, -1.0 / a
        value, slope = step, step * step_slope
        for n in range(1, _MAX_TERMS):
            inverse = 1.0 / (a + n)
            step *= x * inverse
            step_slope -= inverse
            value += step
            slope += step * step_slope
            if not step > 0.1 * _TOLERANCE * value:
                break
        slope /= value
    near = min(log_front + math.log(value), -1e-300)
    near_slope = front_slope + slope
    rest = -math.expm1(near)
    far_slope = -math.exp(near) * near_slope / rest
    if x > a + 1.0:
        return math.log(rest), near, far_slope, near_slope
    return near, math.log(rest), near_slope, far_slope


@inner_kernel
def beta_fraction(a: float, b: float, x: float, along_a: float) -> tuple[float, float]:
    """The continued fraction a B(x; a, b) / (x^a (1 - x)^b), for x < (a + 1) / (a + b + 2).

    Also its derivative at fixed `x`: in `a` if `along_a` is 1, and in `b` if it is 0.
    """
    ratio, ratio_slope = 1.0, 0.0
    step, step_slope = 1.0, 0.0
    total, total_slope = 1.0, 0.0
    for n in range(1, _MAX_TERMS):
        m = n // 2
        if n % 2 == 1:
            above = -(a + m) * (a + b + m) * x
            above_slope = -(along_a * (a + b + m) + a + m) * x
        else:
            above = m * (b - m) * x
            above_slope = m * (1.0 - along_a) * x
        inverse = 1.0 / ((a + n - 1.0) * (a + n))
        term = above * inverse
        term_slope = (above_slope - term * along_a * (2.0 * (a + n) - 1.0)) * inverse
        carried = term * ratio
        carried_slope = term_slope * ratio + term * ratio_slope
        ratio = 1.0 / (1.0 + carried)
        ratio_slope = -carried_slope * ratio * ratio
        step_slope = step * ratio_slope - step_slope * carried * ratio
        step *= -carried * ratio
        total += step
        total_slope += step_slope
        if not abs(step) + abs(step_slope) > _TOLERANCE * total:
            break
    return total, total_slope
