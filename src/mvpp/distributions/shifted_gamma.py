"""Loss kernels of the censored shifted gamma law (Scheuerer and Hamill, 2015).

Its parameters are the gamma law's mean and standard deviation, and the shift: the forecast is
max(gamma variable - shift, 0), counted from the lower bound.
"""

import math

from mvpp._core.arrays import Array
from mvpp._core.compiled import inner_kernel, passable_kernel
from mvpp.distributions.incomplete import digamma, log_gamma_tails
from mvpp.distributions.terms import GRADIENT, LOCATION, LOSS, SCALE, SHAPE, Support


@inner_kernel
def _upper_tail(k: float, x: float) -> tuple[float, float, float, float]:
    """1 - F(x) and x f(x) of the standard gamma law, then their derivatives in its shape `k`."""
    if x <= 0.0:
        return 1.0, 0.0, 0.0, 0.0
    _, log_above, _, slope = log_gamma_tails(k, x)
    above = math.exp(log_above)
    height = math.exp(k * math.log(x) - x - math.lgamma(k))
    return above, height, above * slope, height * (math.log(x) - digamma(k))


@inner_kernel
def _store_gradient(
    terms: Array, case: int, mean: float, sd: float, in_log_k: float, in_log_unit: float
) -> None:
    """From derivatives in the gamma law's shape k = (mean / sd)² and scale sd² / mean."""
    terms[GRADIENT + LOCATION, case] = (2.0 * in_log_k - in_log_unit) / mean
    terms[GRADIENT + SCALE, case] = 2.0 * (in_log_unit - in_log_k) / sd


@passable_kernel
def gamma_crps(obs: Array, parameters: Array, support: Support, terms: Array) -> int:
    for i in range(len(obs)):
        mean, sd, shift = parameters[LOCATION, i], parameters[SCALE, i], parameters[SHAPE, i]
        k, unit = (mean / sd) ** 2, sd * sd / mean
        amount = obs[i] - support.lower
        inside = 0.0 if amount < 0.0 else amount
        z, low = (inside + shift) / unit, shift / unit
        at_low = _upper_tail(k, low)
        above, height, above_slope, height_slope = at_low if z == low else _upper_tail(k, z)
        # z - low + 2 ∫(1 - F) above z - ∫(1 - F²) above low.
        value = z - low + 2.0 * ((k - z) * above + height)
        slope = 2.0 * (above + (k - z) * above_slope + height_slope)
        in_z = 1.0 - 2.0 * above

        above, height, above_slope, height_slope = at_low
        twin, _, twin_slope, _ = _upper_tail(2.0 * k, 2.0 * low)
        spread = math.exp(math.lgamma(k + 0.5) - math.lgamma(k)) / math.sqrt(math.pi)
        cdf, pair_above = 1.0 - above, above * (2.0 - above)
        value -= (k - low) * pair_above + 2.0 * cdf * height + spread * twin
        slope -= pair_above + 2.0 * ((k - low) * cdf - height) * above_slope
        slope -= 2.0 * cdf * height_slope
        slope -= spread * (twin * (digamma(k + 0.5) - digamma(k)) + 2.0 * twin_slope)

        terms[LOSS, i] = unit * (0.0 if value < 0.0 else value) + inside - amount
        in_log_unit = unit * (value - z * in_z + low * cdf * cdf)
        _store_gradient(terms, i, mean, sd, unit * k * slope, in_log_unit)
        terms[GRADIENT + SHAPE, i] = in_z - cdf * cdf
    return 0


@passable_kernel
def gamma_log_score(obs: Array, parameters: Array, support: Support, terms: Array) -> int:
    for i in range(len(obs)):
        mean, sd, shift = parameters[LOCATION, i], parameters[SCALE, i], parameters[SHAPE, i]
        k, unit = (mean / sd) ** 2, sd * sd / mean
        censored = obs[i] <= support.lower
        z = (shift if censored else obs[i] - support.lower + shift) / unit
        log_density = (k - 1.0) * math.log(z) - z - math.lgamma(k)
        if censored:
            log_cdf, _, slope, _ = log_gamma_tails(k, z)
            terms[LOSS, i] = -log_cdf
            in_k, in_z = -slope, -math.exp(log_density - log_cdf)
        else:
            terms[LOSS, i] = math.log(unit) - log_density
            in_k, in_z = digamma(k) - math.log(z), 1.0 - (k - 1.0) / z
        _store_gradient(terms, i, mean, sd, k * in_k, (0.0 if censored else 1.0) - z * in_z)
        terms[GRADIENT + SHAPE, i] = in_z / unit
    return 0
