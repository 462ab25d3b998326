import numpy as np
import pytest
from scipy import integrate, stats

from mvpp.settings.censored_gev import SCENARIOS
from mvpp.settings.norta import normal_correlations


def test_lognormal_margins_match_their_closed_form():
    wanted = np.array([-0.3, 0, 0.25, 0.9, 0.999])
    found = normal_correlations(np.exp, zero_below=-np.inf, wanted=wanted)
    assert found == pytest.approx(np.log1p(wanted * (np.e - 1)), abs=1e-12)


def test_rectified_normal_margins_match_their_closed_form():
    normal = np.array([-0.9, -0.2, 0.3, 0.75, 0.98])
    product = (np.sqrt(1 - normal**2) + normal * (np.pi - np.arccos(normal))) / (2 * np.pi)
    wanted = (product - 1 / (2 * np.pi)) / (0.5 - 1 / (2 * np.pi))
    found = normal_correlations(lambda z: z, zero_below=0, wanted=wanted)
    assert found == pytest.approx(normal, abs=1e-11)


@pytest.mark.parametrize("law", [SCENARIOS["B"][0], SCENARIOS["B"][1], SCENARIOS["C"][0]])
def test_censored_gev_agrees_with_two_dimensional_quadrature(law):
    gev = stats.genextreme(-law.shape, law.location, law.scale)
    start = stats.norm.ppf(gev.cdf(0))
    (c,) = normal_correlations(
        law.from_normal, zero_below=law.zero_below(), wanted=np.array([0.75])
    )
    z = np.linspace(start, 13, 1501)
    values = gev.isf(stats.norm.sf(z))
    mean, square = (integrate.simpson(values**k * stats.norm.pdf(z), x=z) for k in (1, 2))
    given = integrate.simpson(values * stats.norm.pdf(z, c * z[:, None], np.sqrt(1 - c**2)), x=z)
    product = integrate.simpson(values * given * stats.norm.pdf(z), x=z)
    assert (product - mean**2) / (square - mean**2) == pytest.approx(0.75, abs=1e-7)
