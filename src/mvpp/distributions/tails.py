"""The lower tails of the symmetric laws, in forms that do not underflow."""

import math
from typing import NamedTuple

from mvpp._core.compiled import inner_kernel
from mvpp.distributions.incomplete import beta_fraction, digamma
from mvpp.distributions.special import LOG_ROOT_TWO_PI, mills_ratio
from mvpp.distributions.terms import LOGISTIC, NORMAL, STUDENT_T
from mvpp.distributions.vector_math import polynomial

# (-log(1 - F) - F) / F² in powers of F, for F < 0.05.
_LOGISTIC_SERIES = tuple(1 / power for power in range(14, 1, -1))
WITH_AREAS, WITHOUT_AREAS = 1.0, 0.0  # floats, as numba compiles anew for each literal bool


class Law(NamedTuple):
    """A standardised symmetric law. Here and below, a `slope` is a derivative in `df`."""

    code: int
    df: float
    log_peak: float  # log f(0)
    log_peak_slope: float
    twin_log_peak: float  # that of the t law with 2 df - 1, whose density is like x² f²
    twin_log_peak_slope: float
    spread: float  # E|X - X'| / 2
    spread_slope: float


class Tail(NamedTuple):
    """F at a point, and its integrals up to there. Slopes of integrals are scaled like them."""

    log_cdf: float
    area: float  # ∫F / F
    square_area: float  # ∫F² / F²
    log_cdf_slope: float
    area_slope: float
    square_area_slope: float


@inner_kernel
def _t_log_peak(df: float) -> tuple[float, float]:
    half = 0.5 * df
    value = math.lgamma(half + 0.5) - math.lgamma(half) - 0.5 * math.log(math.pi * df)
    return value, 0.5 * (digamma(half + 0.5) - digamma(half) - 1.0 / df)


@inner_kernel
def make_law(code: int, df: float) -> Law:
    if code != STUDENT_T:
        spread = 1 / math.sqrt(math.pi) if code == NORMAL else 1.0
        return Law(code, df, 0.0, 0.0, 0.0, 0.0, spread, 0.0)
    peak, peak_slope = _t_log_peak(df)
    twin_df = 2.0 * df - 1.0
    twin, twin_slope = _t_log_peak(twin_df)
    spread = 2.0 * df / (df - 1.0) * math.sqrt(df / twin_df) * math.exp(2.0 * peak - twin)
    growth = 1.5 / df - 1.0 / (df - 1.0) - 1.0 / twin_df + 2.0 * (peak_slope - twin_slope)
    return Law(code, df, peak, peak_slope, twin, 2.0 * twin_slope, spread, spread * growth)


@inner_kernel
def log_density(law: Law, x: float) -> tuple[float, float, float, float]:
    """log f(x), the first and second derivative of -log f in x, and the slope of log f."""
    if law.code == NORMAL:
        return -0.5 * x * x - LOG_ROOT_TWO_PI, x, 1.0, 0.0
    if law.code == LOGISTIC:
        odds = math.exp(-abs(x))
        pull = math.copysign((1.0 - odds) / (1.0 + odds), x)
        return -abs(x) - 2.0 * math.log1p(odds), pull, 2.0 * odds / (1.0 + odds) ** 2, 0.0
    df = law.df
    decay = math.log1p(x * x / df)
    inverse = 1.0 / (df + x * x)
    pull = (df + 1.0) * x * inverse
    bend = (df + 1.0) * (df - x * x) * inverse * inverse
    slope = law.log_peak_slope + 0.5 * (pull * x / df - decay)
    return law.log_peak - 0.5 * (df + 1.0) * decay, pull, bend, slope


@inner_kernel
def _t_log_cdf(df: float, ratio: float, log_peak: float, peak_slope: float) -> tuple[float, float]:
    """log F(x) at x = -ratio √df ≤ 0, and its derivative in `df` at a fixed ratio."""
    square = ratio * ratio
    decay = math.log1p(square)
    log_height = log_peak - 0.5 * (df + 1.0) * decay
    slope = peak_slope - 0.5 * decay
    # The central fraction is the quicker one well beyond the textbook's switch, at x² = 3.
    if square * (df + 2.0) > 3.0 and (square > 0.5 or square * df > 6.0):
        fraction, change = beta_fraction(0.5 * df, 0.5, 1.0 / (1.0 + square), 1.0)
        value = log_height + math.log(ratio * fraction / math.sqrt(df))
        return value, slope + 0.5 * (change / fraction - 1.0 / df)
    fraction, change = beta_fraction(0.5, 0.5 * df, square / (1.0 + square), 0.0)
    middle = math.exp(log_height) * ratio * math.sqrt(df) * fraction
    slope += 0.5 * (change / fraction + 1.0 / df)
    return math.log(0.5 - middle), -middle * slope / (0.5 - middle)


@inner_kernel
def _t_tail(law: Law, x: float, with_areas: float) -> Tail:
    df = law.df
    ratio = -x / math.sqrt(df)
    log_f, _, _, log_f_slope = log_density(law, x)
    log_cdf, slope = _t_log_cdf(df, ratio, law.log_peak, law.log_peak_slope)
    hazard = math.exp(log_f - log_cdf)
    # At a fixed x the ratio moves with df.
    drift = -0.5 * x / df
    slope += drift * hazard
    if not with_areas:
        return Tail(log_cdf, 0.0, 0.0, slope, 0.0, 0.0)
    depth = (df + x * x) / (df - 1.0) * hazard  # -E(X | X < x)
    depth_slope = depth * (log_f_slope + 1.0 / (df + x * x) - 1.0 / (df - 1.0))
    log_twin, twin_slope = _t_log_cdf(
        2.0 * df - 1.0, ratio, law.twin_log_peak, 0.5 * law.twin_log_peak_slope
    )
    twin = math.exp(log_twin - 2.0 * log_cdf)
    rest = law.spread * twin
    rest_slope = law.spread_slope * twin + 2.0 * (rest * twin_slope + drift * depth * hazard)
    return Tail(
        log_cdf,
        x + depth,
        x + 2.0 * depth - rest,
        slope,
        x * slope + depth_slope,
        2.0 * ((x + depth) * slope + depth_slope) - rest_slope,
    )


@inner_kernel
def _lower_tail(law: Law, x: float, with_areas: float) -> Tail:
    if law.code == STUDENT_T:
        return _t_tail(law, x, with_areas)
    if law.code == NORMAL:
        mills = mills_ratio(-x)
        log_cdf = math.log(mills) - 0.5 * x * x - LOG_ROOT_TWO_PI
        twin = math.sqrt(2) * mills_ratio(-math.sqrt(2) * x)
        return Tail(log_cdf, x + 1.0 / mills, x + (2.0 - twin / mills) / mills, 0.0, 0.0, 0.0)
    odds = math.exp(x)
    area = math.log1p(odds)
    cdf = odds / (1.0 + odds)
    square_area = polynomial(cdf, _LOGISTIC_SERIES) if cdf < 0.05 else (area - cdf) / (cdf * cdf)
    return Tail(x - area, 1.0 + cdf * square_area, square_area, 0.0, 0.0, 0.0)


@inner_kernel
def tail(law: Law, x: float, with_areas: float) -> Tail:
    """The tail below `x`; its areas only where asked for, and 0 at an infinite `x`."""
    if math.isinf(x):
        return Tail(min(x, 0.0), 0.0, 0.0, 0.0, 0.0, 0.0)
    mirror = _lower_tail(law, -abs(x), with_areas)
    if x <= 0.0:
        return mirror
    above = math.exp(mirror.log_cdf)
    inverse = 1.0 / (1.0 - above)
    square_area = x - law.spread + above * (2.0 * mirror.area - above * mirror.square_area)
    square_slope = above * (2.0 * mirror.area_slope - above * mirror.square_area_slope)
    return Tail(
        math.log1p(-above),
        (x + above * mirror.area) * inverse,
        square_area * inverse * inverse,
        -above * mirror.log_cdf_slope * inverse,
        above * mirror.area_slope * inverse,
        (square_slope - law.spread_slope) * inverse * inverse,
    )
