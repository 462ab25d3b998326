"""Loss kernels of the GEV law censored below. Its location parameter here is the uncensored mean.

With R(x) the integral of 1 - F above x, and R₂ that of 1 - F², the CRPS at z ≥ l is
z - l + 2 R(z) - R₂(l). Unlike the forms of Scheuerer (2014) this has no pole at shape 0.
"""

import math

import numpy as np

from mvpp._core.arrays import Array
from mvpp._core.compiled import inner_kernel, kernel, passable_kernel
from mvpp.distributions.incomplete import digamma, upper_gamma_fraction
from mvpp.distributions.terms import (
    AS_CRPS,
    AS_LOG_SCORE,
    GRADIENT,
    LOCATION,
    LOSS,
    SCALE,
    SHAPE,
    Support,
    add_log_scale,
    location_scale_terms,
    store,
)
from mvpp.distributions.vector_math import polynomial

_LOG2 = math.log(2)
# (Γ(1 - ξ) - 1) / ξ in powers of ξ, for |ξ| < 0.05.
# fmt: off
_MEAN_SERIES = (
    0.999984752699377, 0.9999695177634821, 0.9999390642064443, 0.9998782713151333,
    0.9997565975086012, 0.9995156560727775, 0.9990252676219549, 0.998105693783129,
    0.9960017604424315, 0.9931491146212762, 0.9819950689031453, 0.9817280868344002,
    0.9074790760808863, 0.9890559953279725, 0.5772156649015329,
)
# fmt: on
_MEAN_SLOPE_SERIES = tuple(float(value) for value in np.polyder(_MEAN_SERIES))
# The derivative of log1p(x) / x, and of expm1(x) / x, in powers of x.
_LOG_SLOPE_SERIES = tuple((-1) ** n * n / (n + 1) for n in range(9, 0, -1))
_EXP_SLOPE_SERIES = tuple(n / math.factorial(n + 1) for n in range(18, 0, -1))
_SERIES_LIMIT = 6.0  # the alternating series for R loses a digit by this t


@inner_kernel
def standard_mean(shape: float) -> tuple[float, float]:
    """The mean at location 0 and scale 1, and its derivative in the shape."""
    if abs(shape) < 0.05:
        return polynomial(shape, _MEAN_SERIES), polynomial(shape, _MEAN_SLOPE_SERIES)
    gamma = math.gamma(1.0 - shape)
    mean = (gamma - 1.0) / shape
    return mean, (-gamma * digamma(1.0 - shape) - mean) / shape


@kernel
def fill_standard_means(shapes: Array, out: Array) -> None:
    for i in range(len(shapes)):
        repeated = i > 0 and shapes[i] == shapes[i - 1]
        out[i] = out[i - 1] if repeated else standard_mean(shapes[i])[0]


@inner_kernel
def _log_t(x: float, shape: float) -> tuple[float, float]:
    """log t at the standardised `x` and its derivative in the shape; infinite off the support."""
    product = shape * x
    if x == -math.inf or product <= -1.0:
        return math.copysign(math.inf, -x), 0.0
    if abs(product) < 0.01:
        value = x if abs(product) < 1e-17 else math.log1p(product) / shape
        return -value, -x * x * polynomial(product, _LOG_SLOPE_SERIES)
    value = math.log1p(product) / shape
    return -value, (value - x / (1.0 + product)) / shape


@inner_kernel
def _maximum(
    x: float, shape: float, log_t: float, log_t_slope: float, mean: float, mean_slope: float
) -> tuple[float, float, float, float]:
    """E max(X, x) = x + R(x) and its derivative in the shape, then F(x) and f(x).

    They are those of F or of F², whichever `log_t` and `mean` belong to.
    """
    if log_t > 6.5:
        return mean, mean_slope, 0.0, 0.0
    if log_t == -math.inf:
        return x, 0.0, 1.0, 0.0
    t = math.exp(log_t)
    cdf = math.exp(-t)
    base = 1.0 + shape * x
    # R is base times a function of t and the shape, whose derivative in log t is simple.
    if t < _SERIES_LIMIT:
        total, slope, step = 0.0, 0.0, -1.0
        for n in range(1, 60):
            inverse = 1.0 / (n * (n - shape))
            part = -step * t * inverse
            step = part * (n - shape)
            total += part
            slope += part * n * inverse
            if abs(part) < 1e-17 * total:
                break
        value, value_slope, in_log_t = x, 0.0, 1.0 - cdf + shape * total
    else:
        fraction, fraction_slope = upper_gamma_fraction(-shape, t)
        total = cdf * fraction
        slope = -total * fraction_slope
        value, value_slope, in_log_t = mean, mean_slope, shape * total - cdf
    value_slope += x * total + base * (slope + in_log_t * log_t_slope)
    return value + base * total, value_slope, cdf, cdf * t / base


@passable_kernel
def gev_crps(obs: Array, parameters: Array, support: Support, terms: Array) -> int:
    shape = mean = mean_slope = pair_mean = pair_slope = math.nan
    for i in range(len(obs)):
        if parameters[SHAPE, i] != shape:
            shape = parameters[SHAPE, i]
            mean, mean_slope = standard_mean(shape)
            # The mean of F², the larger of two draws, is 2^ξ mean + (2^ξ - 1) / ξ.
            exponent = shape * _LOG2
            power = math.exp(exponent)
            lift = _LOG2 if abs(shape) < 1e-17 else math.expm1(exponent) / shape
            pair_mean = power * mean + lift
            pair_slope = power * (_LOG2 * mean + mean_slope)
            pair_slope += _LOG2 * _LOG2 * polynomial(exponent, _EXP_SLOPE_SERIES)
        scale = parameters[SCALE, i]
        inside = support.lower if obs[i] < support.lower else obs[i]
        z = (inside - parameters[LOCATION, i]) / scale
        low = (support.lower - parameters[LOCATION, i]) / scale
        log_t, log_t_slope = _log_t(z + mean, shape)
        single, single_slope, cdf, density = _maximum(
            z + mean, shape, log_t, log_t_slope, mean, mean_slope
        )
        if low != z:
            log_t, log_t_slope = _log_t(low + mean, shape)
        pair, slope, pair_cdf, pair_density = _maximum(
            low + mean, shape, log_t + _LOG2, log_t_slope, pair_mean, pair_slope
        )
        value = 2.0 * single - (z + mean) - pair
        in_z = 2.0 * cdf - 1.0
        values = location_scale_terms(
            0.0 if value < 0.0 else value,
            scale,
            (z, low if pair_cdf > 0.0 else 0.0, 0.0),
            (in_z, -pair_cdf, 0.0),
            (2.0 * density, 0.0, -pair_density, 0.0, 0.0, 0.0),
            AS_CRPS,
        )
        store(terms, i, values)
        terms[LOSS, i] += inside - obs[i]
        in_shape = 2.0 * single_slope - slope + (in_z - pair_cdf) * mean_slope
        terms[GRADIENT + SHAPE, i] = scale * in_shape
    return 2


@passable_kernel
def gev_log_score(obs: Array, parameters: Array, support: Support, terms: Array) -> int:
    shape = mean = mean_slope = math.nan
    for i in range(len(obs)):
        if parameters[SHAPE, i] != shape:
            shape = parameters[SHAPE, i]
            mean, mean_slope = standard_mean(shape)
        scale = parameters[SCALE, i]
        censored = obs[i] <= support.lower
        z = ((support.lower if censored else obs[i]) - parameters[LOCATION, i]) / scale
        log_t, log_t_slope = _log_t(z + mean, shape)
        t = math.exp(log_t)
        weight = 0.0 if censored else 1.0 + shape
        value = in_z = twice = in_shape = 0.0
        if math.isinf(log_t):
            value = t if censored else math.inf
        else:
            inverse = 1.0 / (1.0 + shape * (z + mean))
            value = t - weight * log_t
            in_z = (weight - t) * inverse
            twice = (t * inverse - shape * in_z) * inverse
            in_shape = (t - weight) * log_t_slope + in_z * mean_slope - (0.0 if censored else log_t)
        values = location_scale_terms(
            value,
            scale,
            (z, 0.0, 0.0),
            (in_z, 0.0, 0.0),
            (twice, 0.0, 0.0, 0.0, 0.0, 0.0),
            AS_LOG_SCORE,
        )
        store(terms, i, values)
        terms[GRADIENT + SHAPE, i] = in_shape
        if not censored:
            add_log_scale(terms, i, scale)
    return 2
