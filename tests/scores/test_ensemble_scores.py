"""CRPS, energy and variogram scores against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mvpp import scores


def sample(n_cases, m, n_dims, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n_cases, n_dims)), rng.normal(size=(n_cases, m, n_dims))


def kernel_score(distance, obs, ensemble, fair):
    m = ensemble.shape[1]
    between = distance(ensemble[:, :, None] - ensemble[:, None]).sum(axis=(1, 2))
    return distance(ensemble - obs[:, None]).mean(axis=1) - between / (2 * m * (m - fair))


def norm(vectors):
    return np.linalg.norm(vectors, axis=-1)


@st.composite
def forecasts(draw):
    sizes = [draw(st.integers(low, high)) for low, high in [(1, 35), (2, 20), (1, 6)]]
    obs, ensemble = sample(*sizes, seed=draw(st.integers(0, 1000)))
    decimals = draw(st.sampled_from([0, 12]))  # 0 makes many ties
    return obs.round(decimals), ensemble.round(decimals)


@given(forecasts(), st.booleans())
def test_crps_and_energy_follow_their_definitions(forecast, fair):
    assert_allclose(scores.crps(*forecast, fair=fair), kernel_score(abs, *forecast, fair), 0, 1e-12)
    expected = kernel_score(norm, *forecast, fair)
    assert_allclose(scores.energy(*forecast, fair=fair), expected, 0, 1e-12)


@given(forecasts(), st.booleans(), st.sampled_from([0.5, 1, 2, 0.3, 1.5]), st.booleans())
def test_variogram_follows_its_definition(forecast, fair, p, weighted):
    obs, ensemble = forecast
    m, n_dims = ensemble.shape[1:]
    weights = np.random.default_rng(0).integers(3, size=(n_dims, n_dims)) if weighted else None
    observed, members = (abs(x[..., None] - x[..., None, :]) ** p for x in forecast)
    terms = (observed - members.mean(axis=1)) ** 2 - fair * members.var(axis=1, ddof=1) / m
    expected = (terms * (weights if weighted else 1)).sum(axis=(1, 2))
    ours = scores.variogram(obs, ensemble, p=p, weights=weights, fair=fair)
    assert_allclose(ours, expected, 1e-11, 1e-11)


def test_crps_sorts_any_number_of_members():
    for m in [*range(1, 70), 127, 128, 129, 1000, 2048, 2049]:
        obs, ensemble = sample(2, m, 2, seed=m)
        levels = (np.arange(m)[:, None] + 0.5) / m
        errors = np.sort(ensemble, axis=1) - obs[:, None]
        quantile_scores = 2 * ((errors > 0) - levels) * errors
        assert_allclose(scores.crps(obs, ensemble), quantile_scores.mean(axis=1), 1e-11)


@pytest.mark.parametrize("score", [scores.crps, scores.energy, scores.variogram])
def test_fair_scores_do_not_depend_on_the_number_of_members(score):
    obs, ensemble = sample(20_000, 30, 2)
    gap = score(obs, ensemble[:, :2], fair=True) - score(obs, ensemble, fair=True)
    assert abs(gap.mean()) < 4 * gap.std() / np.sqrt(len(gap))
    assert score(obs, ensemble[:, :2]).mean() > 1.3 * score(obs, ensemble).mean()


def test_monte_carlo_energy_pairs_consecutive_members():
    obs, ensemble = sample(20, 500, 3)
    steps = norm(np.diff(ensemble, axis=1)).mean(axis=1)
    ours = scores.energy(obs, ensemble, pairs="consecutive")
    assert_allclose(ours, norm(ensemble - obs[:, None]).mean(axis=1) - steps / 2)
    assert_allclose(ours, scores.energy(obs, ensemble, fair=True), atol=0.06)


@pytest.mark.parametrize("score", [scores.crps, scores.energy, scores.variogram])
def test_a_case_does_not_depend_on_the_others_or_on_the_origin(score):
    obs, ensemble = (np.round(1024 * x) / 1024 for x in sample(3000, 50, 4))
    whole = score(obs, ensemble)
    assert_array_equal(whole[1291:1300], score(obs[1291:1300], ensemble[1291:1300]))
    assert_array_equal(whole, score(obs + 2**30, ensemble + 2**30))


def test_one_member_gives_the_absolute_error():
    assert scores.crps([1.0], [[4.0]]) == 3
    assert scores.energy([[0.0, 0.0]], [[[3.0, 4.0]]]) == 5
