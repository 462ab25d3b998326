"""Log densities of the pair copulas and their derivatives in eta = atanh(tau).

Whatever depends on the data alone is computed once, by `density_terms`. Each kernel then gives
the log density and its derivative together, in loops without branches that compile to SIMD.
The loops are short, since the processor overlaps the passes of a short loop only.

The formulas are written in |eta| and never form 1 - |tau|, so they keep their digits near
|tau| = 1; at eta = 0 they give the limit from above.
"""

import numpy as np

from mvpp._core.arrays import Array
from mvpp._core.compiled import inline_kernel, inner_kernel, kernel
from mvpp.copulas.families import (
    CLAYTON,
    GAUSSIAN,
    INDEPENDENCE,
    MAX_ETA,
    SMALLEST_THETA,
    PairFamily,
)
from mvpp.copulas.variable import Variable
from mvpp.distributions.vector_math import exp, expm1, log

_SERIES_THETA = 1e-6
# The rows of the room that `evaluate` needs for intermediate results.
SCRATCH_ROWS = 4


def density_terms(family: PairFamily, first: Variable, second: Variable) -> Array:
    """What the kernels need of the data, `(sign of tau, term, observation)`; positive first."""
    if family.base == GAUSSIAN:
        x, y = first.scores.ravel(), second.scores.ravel()
        apart, together = (x - y) ** 2 / 4, (x + y) ** 2 / 4
        return np.array([[apart, together], [together, apart]])
    y = _minus_log(second, reflect=family.survival)
    by_sign = []
    for reflect in (family.survival, not family.survival):
        x = _minus_log(first, reflect=reflect)
        low, high = np.minimum(x, y), np.maximum(x, y)
        if family.base == CLAYTON:
            by_sign.append([low, high - low])
        else:
            by_sign.append([x + y, np.log(high), np.log(high / low)])
    return np.array(by_sign)


def _minus_log(variable: Variable, *, reflect: bool) -> Array:
    u = variable.uniform.ravel()
    return -np.log1p(-u) if reflect else -np.log(u)


def log_density_and_gradient(base: int, terms: Array, eta: Array) -> tuple[Array, Array]:
    log_density, gradient = np.zeros(len(eta)), np.zeros(len(eta))
    if base != INDEPENDENCE:
        scratch = np.empty((SCRATCH_ROWS, len(eta)))
        _evaluate(base, terms, np.array(eta), log_density, gradient, scratch)
    return log_density, gradient


@inner_kernel
def evaluate(
    base: int, terms: Array, eta: Array, log_density: Array, gradient: Array, scratch: Array
) -> None:
    """Fill `log_density` and `gradient`."""
    # exp(2 |eta|) - 1 = 2 |tau| / (1 - |tau|), kept above 0, is where each family starts.
    for i in range(len(eta)):
        scratch[0, i] = max(expm1(2.0 * min(abs(eta[i]), MAX_ETA)), SMALLEST_THETA)
    if base == GAUSSIAN:
        _gaussian(terms, eta, log_density, gradient, scratch)
    elif base == CLAYTON:
        _clayton(terms, eta, log_density, gradient, scratch)
    else:
        _gumbel(terms, eta, log_density, gradient, scratch)


@kernel
def _evaluate(
    base: int, terms: Array, eta: Array, log_density: Array, gradient: Array, scratch: Array
) -> None:
    evaluate(base, terms, eta, log_density, gradient, scratch)


@inline_kernel
def log1p(x: float) -> float:
    """log(1 + x) for finite x >= 0; the second term restores what rounding 1 + x lost."""
    total = 1.0 + x
    return log(total) + (x - (total - 1.0)) / total


@inline_kernel
def _by_sign(eta: float, positive: float, negative: float) -> float:
    return positive if eta >= 0.0 else negative


@inline_kernel
def _size_slope(eta: float) -> float:
    """The derivative of min(|eta|, MAX_ETA)."""
    return _by_sign(eta, 1.0, -1.0) if abs(eta) <= MAX_ETA else 0.0


@inline_kernel
def _small_sine(x: float) -> float:
    """sin(x) for |x| <= pi / 4; a call to the C library would keep the loop from vectorising."""
    s = x * x
    tail = 1 / 362880 - s * (1 / 39916800 - s * (1 / 6227020800 - s * (1 / 1307674368000)))
    return x - x * s * (1 / 6 - s * (1 / 120 - s * (1 / 5040 - s * tail)))


@inner_kernel
def _gaussian(
    terms: Array, eta: Array, log_density: Array, gradient: Array, scratch: Array
) -> None:
    slacks, belows = scratch[0], scratch[1]
    for i in range(len(eta)):
        slacks[i] = 2.0 / (slacks[i] + 2.0)  # 1 - |tau|
        belows[i] = 2.0 * _small_sine(0.25 * np.pi * slacks[i]) ** 2  # 1 - |rho|
    for i in range(len(eta)):
        log_density[i] = -0.5 * log(belows[i] * (2.0 - belows[i]))
    for i in range(len(eta)):
        apart = _by_sign(eta[i], terms[0, 0, i], terms[1, 0, i])
        together = _by_sign(eta[i], terms[0, 1, i], terms[1, 1, i])
        below, above, rho = belows[i], 2.0 - belows[i], 1.0 - belows[i]
        precision = 1.0 / (below * above)
        apart_term, together_term = apart * above * precision, together * below * precision
        log_density[i] -= rho * (apart_term - together_term)
        by_rho = (rho - apart_term * above + together_term * below) * precision
        rho_by_size = 0.5 * np.pi * np.sqrt(below * above) * slacks[i] * (2.0 - slacks[i])
        gradient[i] = by_rho * rho_by_size * _size_slope(eta[i])


@inner_kernel
def _clayton(terms: Array, eta: Array, log_density: Array, gradient: Array, scratch: Array) -> None:
    # With low <= high the values of -log u, and gap = high - low,
    # log(u1^-theta + u2^-theta - 1) = theta high + log1p(excess).
    thetas, decays, excesses, rests = scratch[0], scratch[1], scratch[2], scratch[3]
    for i in range(len(eta)):
        decays[i] = exp(-thetas[i] * _by_sign(eta[i], terms[0, 1, i], terms[1, 1, i]))
    for i in range(len(eta)):
        low = _by_sign(eta[i], terms[0, 0, i], terms[1, 0, i])
        excesses[i] = -decays[i] * expm1(-thetas[i] * low)
    for i in range(len(eta)):
        rests[i] = log1p(excesses[i])
    for i in range(len(eta)):
        low = _by_sign(eta[i], terms[0, 0, i], terms[1, 0, i])
        gap = _by_sign(eta[i], terms[0, 1, i], terms[1, 1, i])
        theta, inverse, excess, rest = thetas[i], 1.0 / thetas[i], excesses[i], rests[i]
        size = min(abs(eta[i]), MAX_ETA)
        log_density[i] = 2.0 * size + low - theta * gap - (2.0 + inverse) * rest
        rest_by_theta = (low * (decays[i] - excess) - gap * excess) / (1.0 + excess)
        # -d(rest / theta) / d theta cancels near theta = 0, where its series takes over.
        direct = (rest * inverse - rest_by_theta) * inverse
        series = low * (low + gap) * (1.0 - theta * (2.0 * low + gap))
        ratio_term = series if theta < _SERIES_THETA else direct
        by_size = 2.0 + 2.0 * (1.0 + theta) * (ratio_term - gap - 2.0 * rest_by_theta)
        gradient[i] = by_size * _size_slope(eta[i])


@inner_kernel
def _gumbel(terms: Array, eta: Array, log_density: Array, gradient: Array, scratch: Array) -> None:
    # With x, y the values of -log u, and gap = |log x - log y|,
    # norm = (x^theta + y^theta)^(1 / theta) = max(x, y) (1 + exp(-theta gap))^(1 / theta).
    growths, decays, rests, norms = scratch[0], scratch[1], scratch[2], scratch[3]
    for i in range(len(eta)):
        gap = _by_sign(eta[i], terms[0, 2, i], terms[1, 2, i])
        decays[i] = exp(-(1.0 + 0.5 * growths[i]) * gap)
    for i in range(len(eta)):
        rests[i] = log1p(decays[i])
    for i in range(len(eta)):
        log_high = _by_sign(eta[i], terms[0, 1, i], terms[1, 1, i])
        norms[i] = exp(log_high + rests[i] / (1.0 + 0.5 * growths[i]))
    for i in range(len(eta)):
        log_density[i] = log(norms[i] + 0.5 * growths[i])
    for i in range(len(eta)):
        total = _by_sign(eta[i], terms[0, 0, i], terms[1, 0, i])
        log_high = _by_sign(eta[i], terms[0, 1, i], terms[1, 1, i])
        gap = _by_sign(eta[i], terms[0, 2, i], terms[1, 2, i])
        surplus, rest, norm = 0.5 * growths[i], rests[i], norms[i]  # surplus = theta - 1
        inverse = 1.0 / (1.0 + surplus)
        log_density[i] += total - norm - surplus * gap - log_high + (inverse - 2.0) * rest
        rest_by_theta = -gap * decays[i] / (1.0 + decays[i])
        log_norm_by_theta = (rest_by_theta - rest * inverse) * inverse
        norm_by_theta = norm * log_norm_by_theta
        by_theta = log_norm_by_theta - norm_by_theta - gap - 2.0 * rest_by_theta
        by_theta += (norm_by_theta + 1.0) / (norm + surplus)
        gradient[i] = by_theta * (1.0 + growths[i]) * _size_slope(eta[i])
