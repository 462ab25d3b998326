"""Every family against SciPy's laws, quadrature and finite differences."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from mvpp.distributions import FAMILIES, Distribution, Family, terms

CASES = [
    *(Family(name) for name in FAMILIES),
    *(
        Family(f"{kind}-{law}", lower, 2.0)
        for kind in ("censored", "truncated")
        for law in ("normal", "logistic", "student-t")
        for lower in (-0.5, None)
    ),
    Family("censored-gev", lower=None),
    Family("censored-shifted-gamma", lower=1.0),
]
every_family = pytest.mark.parametrize(
    "family", CASES, ids=lambda f: f"{f.name}[{f.lower},{f.upper}]"
)


def real(low, high):
    return st.floats(low, high).map(lambda value: round(value, 6))


def draw(data, family):
    """Parameters and an observation, which is often on a bound."""
    shapes = {
        "df": real(1.5, 60),
        "shape": real(-0.4, 0.6),
        "shift": real(0.05, 2),
        None: st.just(0),
    }
    location = real(0.3, 4) if family.shape_name == "shift" else real(-3, 4)
    bounds = [bound for bound in family.support[2:] if math.isfinite(bound)]
    obs = st.one_of(real(-4, 8), *map(st.just, bounds))
    *parameters, obs = data.draw(st.tuples(location, real(0.5, 3), shapes[family.shape_name], obs))
    return np.array(parameters), obs


def unbounded(family, location, scale, shape):
    """The cdf, survival function and density before censoring or truncation."""
    if family.shape_name == "shift":
        k, unit, start = (location / scale) ** 2, scale**2 / location, family.lower - shape
        return (
            lambda x: special.gammainc(k, (x - start) / unit),
            lambda x: special.gammaincc(k, (x - start) / unit),
            lambda x: stats.gamma.pdf(x, k, start, unit),
        )
    if family.shape_name == "shape":
        mean = math.expm1(special.gammaln(1 - shape)) / shape if shape else np.euler_gamma
        centre = location - scale * mean

        def t(x):
            z = (x - centre) / scale
            if shape * z <= -1:
                return math.inf if shape > 0 else 0.0
            return math.exp(min(-math.log1p(shape * z) / shape if shape else -z, 700))

        return (
            lambda x: math.exp(-t(x)),
            lambda x: -math.expm1(-t(x)),
            lambda x: stats.genextreme.pdf(x, -shape, centre, scale),
        )
    cdf, law, arguments = special.ndtr, stats.norm, ()
    if "logistic" in family.name:
        cdf, law = special.expit, stats.logistic
    elif family.shape_name == "df":
        cdf, law, arguments = special.stdtr, stats.t, (shape,)
    return (
        lambda x: cdf(*arguments, (x - location) / scale),
        lambda x: cdf(*arguments, (location - x) / scale),
        lambda x: law.pdf(x, *arguments, location, scale),
    )


def reference(family, parameters):
    """The cdf and the log score."""
    cdf, survival, density = unbounded(family, *parameters)
    _, truncated, lower, upper = family.support

    def between(low, high):
        return survival(low) - survival(high) if low > parameters[0] else cdf(high) - cdf(low)

    def bounded_cdf(x):
        if not lower <= x < upper:
            return float(x >= upper)
        return between(lower, x) / between(lower, upper) if truncated else cdf(x)

    def likelihood(x):
        if truncated:
            return density(x) / between(lower, upper) * (lower <= x <= upper)
        return cdf(lower) if x <= lower else survival(upper) if x >= upper else density(x)

    return bounded_cdf, likelihood


@every_family
@given(data=st.data())
def test_closed_forms(family, data):
    parameters, obs = draw(data, family)
    law = Distribution(family, *parameters)
    cdf, likelihood = reference(family, parameters)
    assert law.cdf(obs) == pytest.approx(cdf(obs), abs=1e-9)
    assert np.exp(-law.log_score(obs)) == pytest.approx(likelihood(obs), rel=1e-6, abs=1e-200)

    knots = sorted({-np.inf, np.inf, obs, *family.support[2:], *law.quantile([0, 0.5, 1]).round(9)})
    knots = [knot for knot in knots if not 100 < abs(knot) < np.inf]
    crps = sum(
        integrate.quad(lambda x: (cdf(x) - (x >= obs)) ** 2, *ends, epsabs=1e-10, epsrel=1e-10)[0]
        for ends in pairwise(knots)
    )
    assert law.crps(obs) == pytest.approx(crps, abs=1e-8)

    level = data.draw(real(0.001, 0.999))
    quantile = float(law.quantile(level))
    assert cdf(quantile - 1e-9) - 1e-9 <= level <= cdf(quantile + 1e-9) + 1e-9
    assert law.from_normal_scores(special.ndtri(level)) == pytest.approx(
        quantile, abs=1e-9, rel=1e-9
    )


@every_family
@pytest.mark.parametrize("loss", ["crps", "log"])
@given(data=st.data())
def test_derivatives(family, loss, data):
    parameters, obs = draw(data, family)
    step = 1e-5
    nudges = np.hstack([np.zeros((3, 1)), step * np.eye(3), -step * np.eye(3)])
    table = Distribution(family, *(parameters[:, None] + nudges)).loss_terms(loss, obs)
    if not table[terms.LOSS].max() < 30:  # off the support, or too steep for differences
        assert loss == "log"
        return
    slopes = (table[:, 1:4] - table[:, 4:]) / (2 * step)
    close = {"rtol": 2e-5, "atol": 2e-6}
    np.testing.assert_allclose(
        table[terms.GRADIENT : terms.HESSIAN, 0], slopes[terms.LOSS], **close
    )
    if family.shape_name != "shift":
        by_location, by_scale = slopes[terms.GRADIENT], slopes[terms.GRADIENT + 1]
        expected = [by_location[0], by_location[1], by_scale[1]]
        np.testing.assert_allclose(table[terms.HESSIAN : terms.HESSIAN + 3, 0], expected, **close)
