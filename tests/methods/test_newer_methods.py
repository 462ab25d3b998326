from itertools import combinations

import numpy as np
import pytest
from scipy import optimize, stats

import mvpp
from mvpp._core.arrays import members_last
from mvpp._core.correlation import correlation
from mvpp.data import Cases
from mvpp.data.schemes import Scheme
from mvpp.evaluation.evaluation import evaluate
from mvpp.evaluation.problem import prepare
from mvpp.evaluation.procedure import make_procedure
from mvpp.evaluation.seeds import Seeds
from mvpp.evaluation.simulation import make_cell
from mvpp.methods import support_points
from mvpp.methods.builtin import md_schaake
from mvpp.methods.builtin._nearest import nearest
from mvpp.methods.builtin.blending import weights


def normal(*shape, seed=1):
    return np.random.default_rng(seed).normal(size=shape)


def fitted(name, cases, n_train, truth=None, **options):
    procedure = make_procedure(options, methods=[name], reference=name, scores=[])
    (split,) = Scheme().splits(cases, n_train)
    return prepare(cases, split, procedure, truth).fit(name, procedure, Seeds((1,)))


def on_setting(name, setting, options=None, **parameters):
    cell = make_cell(setting, parameters)
    cases, truth = cell.realise(1, 1)
    options = {"margins.family": cell.procedure.margins.family} | (options or {})
    return cases, *fitted(name, cases, cell.setting.n_train, truth, **options)


def predict(method, task):
    return method.predict(task, np.random.default_rng(0))


def test_sim_schaake_takes_its_ranks_from_cases_with_similar_forecasts():
    # The dims agree after high forecasts and are opposed after low ones.
    regime = np.tile([1.0, -1.0], 50)[:, None]
    noise = normal(100, 1)
    obs = 10 * regime + np.hstack([noise, regime * noise])
    cases = Cases.from_ensemble(10 * regime[:, None] + normal(100, 8, 2), obs=obs)
    sample = predict(*fitted("sim-schaake", cases, 80))
    assert [stats.spearmanr(members).statistic for members in sample] == pytest.approx(
        regime[80:, 0]
    )


def divergence(chosen, quantiles):
    return sum(stats.energy_distance(a, b) ** 2 for a, b in zip(chosen, quantiles, strict=True))


def test_md_schaake_drops_the_observation_whose_loss_helps_most():
    obs, quantiles = normal(3, 9), members_last(normal(1, 6, 3, seed=2) + 0.5)[0]
    kept = md_schaake.select(obs, np.argsort(obs), 7, quantiles)
    best = min(combinations(range(7), 6), key=lambda some: divergence(obs[:, some], quantiles))
    assert tuple(kept) == best


def test_md_schaake_finds_observations_close_to_the_forecast():
    obs = 3 * normal(2, 800)
    quantiles = members_last(
        np.tile(stats.norm.ppf(np.arange(1, 21) / 21)[:, None], (1, 1, 2)) + 1
    )[0]
    kept = md_schaake.select(obs, np.argsort(obs), 800, quantiles)
    assert len(set(kept)) == 20
    assert divergence(obs[:, kept], quantiles) < 0.1 * divergence(obs, quantiles)


def test_mbm_undoes_a_known_bias_and_lack_of_spread():
    signal, sd = 3 * normal(4100, 1, 2), np.exp(0.5 * normal(4100, 1, 2, seed=2))
    ensemble = 2 + 0.5 * signal + 0.25 * sd * normal(4100, 100, 2, seed=3)
    cases = Cases.from_ensemble(ensemble, obs=(signal + sd * normal(4100, 1, 2, seed=4))[:, 0])
    method, task = fitted("mbm", cases, 4000)
    assert pytest.approx(np.array([[-4, 2, 4, 0]] * 2), abs=0.25) == method.coefficients.T
    assert np.array_equal(predict(method, task).argsort(axis=1), task.ensemble.argsort(axis=1))


def test_mbm_forecasts_no_negative_rain():
    _, method, task = on_setting("mbm", "censored-gev", m=10, n_test=20)
    assert predict(method, task).min() == 0


@pytest.mark.parametrize("copula", ["gca", "vine", "vine-gaussian"])
def test_cobase_sampling_puts_the_quantiles_in_the_samples_order(copula):
    sizes = {"d": 3, "m": 9, "n_train": 100, "n_test": 10}
    _, method, task = on_setting(copula, "gaussian", {f"{copula}.sampling": "cobase"}, **sizes)
    shuffled, sample = predict(method, task), predict(*on_setting(copula, "gaussian", **sizes)[1:])
    assert np.array_equal(np.sort(shuffled, axis=1), task.quantiles())
    assert np.array_equal(shuffled.argsort(axis=1), sample.argsort(axis=1))


@pytest.mark.parametrize("dependence", ["gaussian", "clayton"])
def test_the_truth_is_calibrated(dependence):
    cases, method, task = on_setting(
        "truth", "seasonal", m=9, n_train=10, n_test=2000, dependence=dependence
    )
    ranks = mvpp.verification.ranks(cases.obs[10:], predict(method, task), prerank="average")
    assert stats.chisquare(np.bincount(ranks.astype(int))[1:]).pvalue > 0.001


def test_clayton_errors_are_normal_and_dependent_in_the_lower_tail():
    def truth(dependence):
        cell = make_cell("seasonal", {"d": 2, "n_train": 5, "n_test": 2, "dependence": dependence})
        return stats.zscore(
            cell.setting.realise(np.random.default_rng(1)).truth(np.random.default_rng(2), 50_000)[
                0
            ]
        )

    clayton, gaussian = truth("clayton"), truth("gaussian")
    assert stats.kstest(clayton[:, 1], "norm").pvalue > 0.001
    taus = [stats.kendalltau(*each.T).statistic for each in (clayton, gaussian)]
    assert taus[0] == pytest.approx(taus[1], abs=0.01)
    assert (clayton < -2).all(axis=1).sum() > 2 * (clayton > 2).all(axis=1).sum()


def test_the_support_points_energy_matches_sampling_and_differences():
    points = normal(6, 3)
    value, gradient = support_points.energy(points.ravel(), 3)
    draws = normal(200_000, 3, seed=2)
    sampled = mvpp.scores.energy(draws, np.broadcast_to(points, (len(draws), 6, 3))).mean()
    assert value / 6 == pytest.approx(sampled, abs=0.005)
    numeric = optimize.approx_fprime(points.ravel(), lambda x: support_points.energy(x, 3)[0])
    assert gradient == pytest.approx(numeric, abs=1e-6)


def test_support_points_in_one_dim_are_the_midpoint_quantiles():
    found = np.sort(support_points.support_points(10, 1).ravel())
    assert found == pytest.approx(stats.norm.ppf((np.arange(10) + 0.5) / 10), abs=1e-3)


def test_whitened_points_have_the_identity_covariance():
    assert np.cov(support_points.whiten(normal(20, 4)).T, ddof=0) == pytest.approx(np.eye(4))


def test_blend_recovers_known_weights():
    candidates = np.array([correlation(normal(6000, 4, 3, seed=seed)) for seed in (1, 2, 3)])
    truth = np.array([0.7, 0.3, 0])
    factors = np.linalg.cholesky(weights.mix(candidates, truth))
    scores = (factors @ normal(6000, 3, 1, seed=4))[:, :, 0]
    assert weights.fit_weights(candidates, scores) == pytest.approx(truth, abs=0.02)


def lag_one(method, task):
    return method.correlations(task, np.random.default_rng(0))[:, 0, 1]


def test_blend_ignores_a_wrong_ensemble_and_follows_a_right_one():
    _, method, task = on_setting("blend", "gaussian", rho=0.1, rho0=0.75)
    assert lag_one(method, task).mean() == pytest.approx(0.75, abs=0.05)
    _, method, task = on_setting("blend", "seasonal", share=1)
    assert np.corrcoef(lag_one(method, task), correlation(task.ensemble)[:, 0, 1])[0, 1] > 0.95


def test_blend_sees_through_point_masses():
    # Pearson's 0.75 between the censored values takes a normal correlation of about 0.79.
    cell = {"rho": 0.1, "rho0": 0.75, "n_train": 2000, "n_test": 20}
    imputed = lag_one(*on_setting("blend", "censored-gev", **cell)[1:]).mean()
    plain = lag_one(
        *on_setting("blend", "censored-gev", {"blend.impute": False}, **cell)[1:]
    ).mean()
    assert imputed == pytest.approx(0.79, abs=0.03)
    assert plain < 0.74


@pytest.mark.parametrize("members", [True, False])
@pytest.mark.parametrize("kind", ["zero spread", "identical dims", "few cases"])
def test_degenerate_data_give_finite_scores(kind, members):
    n, d = (16, 30) if kind == "few cases" else (60, 3)
    ensemble, obs = normal(n, 5, d), normal(n, d, seed=2)
    if kind == "zero spread":
        ensemble[:] = ensemble[:, :1]
    if kind == "identical dims":
        ensemble[:, :, 1], obs[:, 1] = ensemble[:, :, 0], obs[:, 0]
    cases = Cases.from_ensemble(ensemble, obs=obs)
    cases = cases if members else Cases(mean=cases.mean, sd=cases.sd, obs=obs)
    methods = ["blend", "sim-schaake", "md-schaake", "cobase", *["mbm"] * members]
    procedure = make_procedure({}, methods=methods, reference="blend", scores=["energy"])
    scores = evaluate(cases, n - 6, procedure, Seeds((1,))).scores
    assert np.isfinite([scores[name]["energy"] for name in methods]).all()


@pytest.mark.parametrize("n_past", [4, 300, 1500])
@pytest.mark.parametrize("decimals", [0, 12])
def test_sim_schaake_finds_the_nearest_known_cases(n_past, decimals):
    rng = np.random.default_rng(n_past)
    past, present = rng.normal(size=(2, n_past, 3)).round(decimals)
    known = np.sort(rng.integers(1, n_past + 1, n_past))
    chosen = nearest(past, present, known, 7)
    for case, count in enumerate(known):
        distances = ((past[:count] - present[case]) ** 2).sum(axis=1)
        expected = np.sort(distances.argpartition(min(count, 7) - 1)[:7])
        assert np.array_equal(chosen[case], np.resize(expected, 7))
