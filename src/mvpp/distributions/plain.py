"""Loss kernels of the unbounded normal and logistic laws, written so that they vectorise."""

import math

from mvpp._core.arrays import Array
from mvpp._core.compiled import inline_kernel, passable_kernel
from mvpp.distributions.special import LOG_ROOT_TWO_PI, mills_ratio, normal_density
from mvpp.distributions.terms import LOCATION, SCALE, Sextuple, Support, store
from mvpp.distributions.vector_math import exp, log


@inline_kernel
def _crps_terms(z: float, scale: float, value: float, slope: float, density: float) -> Sextuple:
    """From the standardised CRPS `value` and its `slope` 2 F(z) - 1."""
    bend = 2.0 * density / scale
    return scale * value, -slope, value - z * slope, bend, bend * z, bend * z * z


@inline_kernel
def _log_terms(z: float, unit: float, value: float, slope: float, bend: float) -> Sextuple:
    """From -log f(z) and its two derivatives; `unit` is 1 / scale."""
    return (
        value - log(unit),
        -slope * unit,
        (1.0 - z * slope) * unit,
        bend * unit * unit,
        (slope + z * bend) * unit * unit,
        (z * (2.0 * slope + z * bend) - 1.0) * unit * unit,
    )


@inline_kernel
def _logistic_parts(z: float) -> tuple[float, float, float]:
    """-log f(z), 2 F(z) - 1 and f(z)."""
    odds = exp(-abs(z))
    inverse = 1.0 / (1.0 + odds)
    slope = math.copysign((1.0 - odds) * inverse, z)
    return abs(z) - 2.0 * log(inverse), slope, odds * inverse * inverse


@passable_kernel
def normal_crps(obs: Array, parameters: Array, support: Support, terms: Array) -> int:
    for i in range(len(obs)):
        scale = parameters[SCALE, i]
        z = (obs[i] - parameters[LOCATION, i]) / scale
        density = normal_density(z)
        slope = math.copysign(1.0 - 2.0 * density * mills_ratio(abs(z)), z)
        value = z * slope + 2.0 * density - 1 / math.sqrt(math.pi)
        store(terms, i, _crps_terms(z, scale, value, slope, density))
    return 2


@passable_kernel
def normal_log_score(obs: Array, parameters: Array, support: Support, terms: Array) -> int:
    for i in range(len(obs)):
        unit = 1.0 / parameters[SCALE, i]
        z = (obs[i] - parameters[LOCATION, i]) * unit
        store(terms, i, _log_terms(z, unit, 0.5 * z * z + LOG_ROOT_TWO_PI, z, 1.0))
    return 2


@passable_kernel
def logistic_crps(obs: Array, parameters: Array, support: Support, terms: Array) -> int:
    for i in range(len(obs)):
        scale = parameters[SCALE, i]
        z = (obs[i] - parameters[LOCATION, i]) / scale
        surprise, slope, density = _logistic_parts(z)
        store(terms, i, _crps_terms(z, scale, surprise - 1.0, slope, density))
    return 2


@passable_kernel
def logistic_log_score(obs: Array, parameters: Array, support: Support, terms: Array) -> int:
    for i in range(len(obs)):
        unit = 1.0 / parameters[SCALE, i]
        z = (obs[i] - parameters[LOCATION, i]) * unit
        surprise, slope, density = _logistic_parts(z)
        store(terms, i, _log_terms(z, unit, surprise, slope, 2.0 * density))
    return 2
