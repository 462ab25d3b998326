import numpy as np
import pytest
from scipy import integrate, stats

from mvpp import InputError
from mvpp.distributions import Distribution
from mvpp.margins import Margins, QuantileMargins
from mvpp.margins.predictive import Joined

LEVELS = np.array([0.05, 0.2, 0.5, 0.8, 0.95])
MEAN = np.array([[0.0, 2.0], [1.0, -1.0], [0.5, 0.2]])
OBS = np.array([[0.0, 9.0], [1.3, 0.0], [4.0, 0.1]])


@pytest.mark.parametrize(("family", "lower"), [("normal", -np.inf), ("censored-normal", 0)])
def test_a_normal_law_is_exact(family, lower):
    exact = Margins.from_distribution(Distribution(family, MEAN, 1.5))
    ours = QuantileMargins(LEVELS, Margins.normal(MEAN, 1.5).quantile(LEVELS), lower=lower)
    assert ours.continuous == exact.continuous
    for name in ("cdf", "crps", "log_score"):
        assert getattr(ours, name)(OBS) == pytest.approx(getattr(exact, name)(OBS), abs=1e-9)
    levels = np.random.default_rng(1).random((3, 7, 2))
    assert ours.quantile(levels) == pytest.approx(exact.quantile(levels))
    assert ours.from_normal_scores([-4, 3]) == pytest.approx(exact.from_normal_scores([-4, 3]))


@pytest.mark.parametrize("obs", [-2.0, 0.0, 0.4, 1.0, 2.5, 5.0, 7.0])
def test_the_crps_with_ties_and_bounds_agrees_with_quadrature(obs):
    margins = QuantileMargins(LEVELS, [[[-0.5], [1], [1], [2], [4.5]]], lower=0, upper=5)
    expected, _ = integrate.quad(
        lambda x: (margins.cdf([[x]])[0, 0] - (x >= obs)) ** 2, -3, 8, points=[0, 1, 2, 4.5, 5, obs]
    )
    assert margins.crps([[obs]])[0, 0] == pytest.approx(expected, abs=1e-7)


def test_the_pit_of_its_own_sample_is_uniform_despite_point_masses():
    rng = np.random.default_rng(1)
    quantiles = np.broadcast_to([[-0.5], [1], [1], [2], [4.5]], (5000, 5, 1))
    margins = QuantileMargins(LEVELS, quantiles, lower=0)
    obs = margins.quantile(rng.random((5000, 1, 1)))[:, 0]
    assert stats.kstest(margins.pit(obs, rng).ravel(), "uniform").pvalue > 0.01
    assert np.isnan(margins[:1].normal_scores([[np.nan]], rng)).all()


def test_joined_margins_keep_their_cases_in_any_order():
    whole = Margins.normal(MEAN, 1.5)
    joined = Joined([whole[:1], QuantileMargins(LEVELS, whole[1:].quantile(LEVELS))])
    order = np.array([2, 0, 1])
    assert joined[order].crps(OBS[order]) == pytest.approx(whole.crps(OBS)[order])
    assert joined[1:].quantile([0.3]) == pytest.approx(whole[1:].quantile([0.3]))


def test_crossing_quantiles_are_refused():
    with pytest.raises(InputError, match=r"must not fall.*np\.sort\(quantiles, axis=1\)"):
        QuantileMargins([0.2, 0.8], [[[1.0], [0.0]]])
    with pytest.raises(InputError, match="some are NaN"):
        QuantileMargins([0.2, 0.8], [[[np.nan], [0.0]]])
