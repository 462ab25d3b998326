import numpy as np
import pytest
from scipy import stats

from mvpp import InputError, settings
from mvpp.settings.censored_gev import SCENARIOS

LAGS = np.abs(np.subtract.outer(np.arange(3), np.arange(3)))


def simulate(name, **parameters):
    return settings.create(name, **parameters).simulate(np.random.default_rng(0))


def pooled(cases):
    return cases.ensemble.reshape(-1, cases.n_dims)


def as_correlation(matrix):
    return matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))


def test_gaussian_has_the_stated_moments():
    cases = simulate("gaussian", d=3, m=5, n_test=100_000, epsilon=3, sigma=2, rho=0.75, rho0=-0.25)
    assert cases.obs.mean(axis=0) == pytest.approx([0] * 3, abs=0.02)
    assert np.cov(cases.obs.T) == pytest.approx((-0.25) ** LAGS, abs=0.02)
    assert pooled(cases).mean(axis=0) == pytest.approx([3] * 3, abs=0.02)
    assert np.cov(pooled(cases).T) == pytest.approx(2 * 0.75**LAGS, abs=0.02)


@pytest.mark.parametrize("restart", [False, True])
def test_periodic_follows_the_sine_wave_even_where_singular(restart):
    cases = simulate("periodic", d=3, m=50_000, n_train=5, n_test=7, rho=0.25, restart=restart)
    for t, members in enumerate(cases.ensemble, start=1):
        root = 0.25**LAGS + np.sin(2 * np.pi * t / 12)
        clock = t - 5 if restart and t > 5 else t
        assert members.mean() == pytest.approx(1 + np.sin(2 * np.pi * clock / 12), abs=0.02)
        assert np.cov(members.T) == pytest.approx(as_correlation(root @ root.T), abs=0.03)


@pytest.mark.parametrize("scripts", [False, True])
def test_oscillating_swings_its_correlation(scripts):
    sizes = {"d": 3, "m": 50_000, "n_train": 5, "n_test": 7}
    cases = simulate(
        "oscillating", rho=0.8, a=0.7, sigma=0.5, restart=scripts, squared=scripts, **sizes
    )
    for t, members in enumerate(cases.ensemble, start=1):
        clock = t - 5 if scripts and t > 5 else t
        matrix = (0.8 * 0.65 + 0.8 * 0.35 * np.sin(2 * np.pi * clock / 12)) ** LAGS
        expected = as_correlation(matrix @ matrix.T) if scripts else 0.5 * matrix
        assert np.cov(members.T) == pytest.approx(expected, abs=0.03)


def test_truncated_gaussian_is_a_gaussian_conditioned_on_the_positive_orthant():
    cases = simulate("truncated-gaussian", d=3, epsilon=1, sigma=5, rho=0.75)
    proposals = stats.multivariate_normal([1] * 3, 5 * 0.75**LAGS, seed=1).rvs(200_000)
    expected = proposals[(proposals > 0).all(axis=1)]
    assert cases.obs.min() > 0
    for dim in range(3):
        assert stats.ks_2samp(pooled(cases)[:, dim], expected[:, dim]).pvalue > 0.001


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_censored_gev_has_its_margins_and_correlations(scenario):
    cases = simulate("censored-gev", scenario=scenario, d=3, n_test=4000, rho=0.75)
    for values, law in zip((cases.obs, pooled(cases)), SCENARIOS[scenario], strict=True):
        points = np.array([0, 0.5, 1, 2, 4])
        expected = stats.genextreme(-law.shape, law.location, law.scale).cdf(points)
        assert (values[:, :1] <= points).mean(axis=0) == pytest.approx(expected, abs=0.03)
    assert np.corrcoef(pooled(cases).T) == pytest.approx(0.75**LAGS, abs=0.01)


def test_censored_gev_goes_far_beyond_four_dims():
    cases = simulate("censored-gev", d=50, m=20, rho=0.75)
    correlations = np.corrcoef(pooled(cases).T)
    for lag in (1, 2, 5, 30):
        assert np.diag(correlations, lag).mean() == pytest.approx(0.75**lag, abs=0.015)


def test_seasonal_ensemble_is_skilful_biased_and_underdispersed():
    cases = simulate("seasonal")
    errors = cases.obs - cases.mean
    assert [str(time)[:10] for time in cases.times[[0, 1826, -1]]] == [
        "2015-01-01",
        "2020-01-01",
        "2020-12-31",
    ]
    assert errors.std() < 0.3 * cases.obs.std()
    assert errors.mean() > 1
    assert cases.sd.mean() < 0.7 * errors.std()


def test_seasonal_ensemble_sees_its_share_of_the_dependence():
    def skill(share):
        cases = simulate("seasonal", share=share, n_test=10_000)
        members = (cases.ensemble - cases.mean[:, None]) / cases.sd[:, None]
        steps = np.diff(cases.obs - cases.mean) / cases.sd[:, 1:]
        return stats.spearmanr(np.diff(members).var(axis=(1, 2)), steps.var(axis=1)).statistic

    blind, half, full = skill(0), skill(0.5), skill(1)
    assert abs(blind) < 0.07
    assert blind + 0.1 < half < full - 0.1


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("gausian", {}, "did you mean 'gaussian'"),
        ("gaussian", {"sigm": 1}, "did you mean 'sigma'"),
        ("gaussian", {"rho": 1}, "rho must be between -1 and 1"),
        ("gaussian", {"sigma": "nan"}, "sigma should be a finite number"),
        ("gaussian", {"m": "many"}, "m should be a valid integer"),
        ("gaussian", {"n_test": 10**9}, "must be at most"),
        ("censored-gev", {"scenario": "F"}, "scenario should be 'A'"),
        ("censored-gev", {"rho0": -0.9}, "rho0: a correlation of -0.9 is out of reach"),
        ("censored-gev", {"rho": -0.5, "d": 12}, "no normal correlation matrix matches all"),
        ("truncated-gaussian", {"mu0": -5}, "raise the mean"),
    ],
)
def test_bad_parameters_are_named(name, parameters, message):
    with pytest.raises(InputError, match=message):
        simulate(name, **parameters)
