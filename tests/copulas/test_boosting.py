import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mvpp._core.errors import InputError
from mvpp.copulas import FAMILIES, Boosting, PairCopula, fit_pair, screening

TRUTH = np.array([0.2, -0.3, 0.4])


def simulate(family, n_cases=1000, n_covariates=10, seed=0):
    rng = np.random.default_rng(seed)
    z, u = rng.normal(size=(n_cases, n_covariates)), rng.random((n_cases, 2))
    u[:, 1] = PairCopula(family, TRUTH).inverse_h(u, z[:, :2])
    return u, z


def algorithm_1(family, u, z, iterations):
    """The paper's loop as printed, on centred covariates; the coefficients after each step."""
    means = np.r_[0, z.mean(axis=0)]
    x = np.column_stack([np.ones(len(z)), z]) - means
    beta, path = np.zeros(x.shape[1]), []
    for _ in range(iterations):
        gradient = PairCopula(family, [0, 1]).gradient(u, x @ beta)
        slopes = gradient @ x / (x * x).sum(axis=0)
        best = np.argmin(((gradient[:, None] - slopes * x) ** 2).sum(axis=0))
        beta[best] += 0.1 * slopes[best]
        path.append(np.r_[beta[0] - beta @ means, beta[1:]])
    return path


@pytest.mark.parametrize("family", ["gaussian", "gumbel2"])
def test_boosting_is_algorithm_1(family):
    u, z = simulate(family, 300, 40)
    # Columns that the screening cannot tell from the informative ones.
    z[:, 2:4] = z[:, :2] + 1e-9 * z[:, 2:4]
    boosting = Boosting(families=family, iterations=60, stopping="never", deselection=None)
    ours = fit_pair(u, z, boosting=boosting)
    assert_allclose(ours.coefficients, algorithm_1(family, u, z, 60)[-1], atol=1e-12)
    assert_allclose(ours.fit.log_likelihood, ours.log_density(u, z).sum())


def test_cross_validation_stops_at_the_best_held_out_likelihood():
    u, z = simulate("gaussian", 150, 30)
    held_out = np.zeros(120)
    for fold in np.array_split(np.arange(150), 3):
        path = algorithm_1("gaussian", np.delete(u, fold, 0), np.delete(z, fold, 0), 120)
        held_out += [PairCopula("gaussian", b).log_density(u[fold], z[fold]).sum() for b in path]
    boosting = Boosting(families="gaussian", iterations=120, stopping="cv", folds=3)
    assert fit_pair(u, z, boosting=boosting).fit.iterations == held_out.argmax() + 1 < 120


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("criterion", ["aic", "log-likelihood", "risk"])
def test_the_truth_is_recovered(family, criterion):
    copula = fit_pair(*simulate(family, 4000), boosting=Boosting(criterion=criterion))
    assert (copula.family, copula.selected) == (family, ("z1", "z2"))
    assert_allclose(copula.coefficients[:3], TRUTH, atol=0.04)


def test_predictive_risk_judges_by_the_last_quarter():
    (early, z), (late, _) = simulate("gumbel1", 2000), simulate("gumbel2", 2000)
    u = np.concatenate([early[:1500], late[1500:]])
    families = ["gumbel1", "gumbel2"]
    assert fit_pair(u, z, boosting=Boosting(families=families)).family == "gumbel1"
    by_risk = Boosting(families=families, criterion="risk")
    assert fit_pair(u, z, boosting=by_risk).family == "gumbel2"


@pytest.mark.parametrize("family", FAMILIES)
def test_refit_maximises_the_likelihood_on_the_selected_covariates(family):
    u, z = simulate(family)
    early = fit_pair(u, z, boosting=Boosting(families=family, iterations=15))
    refit = fit_pair(u, z, boosting=Boosting(families=family, iterations=15, refit=True))
    assert refit.selected == early.selected
    assert np.all(np.abs(refit.coefficients[:3]) > np.abs(early.coefficients[:3]))
    assert_allclose(refit.fit.log_likelihood, refit.log_density(u, z).sum())
    for change in np.r_[np.eye(11)[:3], -np.eye(11)[:3]] * 1e-3:
        moved = PairCopula(family, refit.coefficients + change)
        assert moved.log_density(u, z).sum() < refit.fit.log_likelihood


def test_the_fit_does_not_depend_on_the_covariates_units():
    u, z = simulate("gaussian")
    other = (z + 273.15) * np.logspace(-200, 200, 10)
    assert_allclose(fit_pair(u, other).tau(other), fit_pair(u, z).tau(z), atol=1e-9)


def test_constant_and_repeated_covariates_are_not_selected():
    u, z = simulate("gaussian")
    columns = {"zero": 0 * z[:, 0], "tenth": 0 * z[:, 0] + 0.1, "a": z[:, 0], "b": z[:, 1]}
    assert fit_pair(u, columns | {"again": z[:, 0]}).selected == ("a", "b")


def test_independence_can_be_a_candidate():
    levels = (np.arange(32) + 0.5) / 32
    u = np.stack(np.meshgrid(levels, levels), axis=-1).reshape(-1, 2)
    boosting = Boosting(families=[*FAMILIES, "independence"])
    assert fit_pair(u, boosting=boosting).family == "independence"
    assert fit_pair(*simulate("gaussian"), boosting=boosting).family == "gaussian"


@pytest.mark.parametrize("family", FAMILIES)
def test_values_of_exactly_0_and_1_do_not_derail_the_fit(family):
    u, z = simulate(family)
    u[:4] = [[0, 0], [0, 1], [1, 0], [1, 1]]
    copula = fit_pair(u, z, boosting=Boosting(families=family))
    assert copula.fit.log_likelihood > PairCopula(family, TRUTH).log_density(u, z[:, :2]).sum() - 5
    assert np.all(np.sign(copula.coefficients[:3]) == np.sign(TRUTH))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("refit", [False, True])
def test_identical_and_opposite_dims_give_tau_near_one(family, refit):
    u, z = simulate(family, 200)
    for sign, second in ((1, u[:, 0]), (-1, 1 - u[:, 0])):
        data = np.column_stack([u[:, 0], second])
        copula = fit_pair(data, z, boosting=Boosting(families=family, refit=refit))
        assert np.all(sign * copula.tau(z) > 0.999)
        assert np.isfinite(copula.fit.aic)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"families": []}, "at least one"),
        ({"families": ["frank"]}, "unknown copula family 'frank'"),
        ({"iterations": 0}, "iterations must be a whole number"),
        ({"step": 0}, "step must lie"),
        ({"give_up": 0}, "give_up must be above 0"),
        ({"deselection": 1}, "deselection must lie"),
        ({"stopping": "AIC"}, "did you mean 'aic'"),
        ({"criterion": "bic"}, "unknown criterion"),
        ({"stopping": "cv", "folds": 50}, "20 cases are too few for 50 folds"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        fit_pair(*simulate("gaussian", 20), boosting=Boosting(**options))


def test_one_case_is_refused():
    with pytest.raises(InputError, match="at least 2 cases"):
        fit_pair([[0.2, 0.4]])


def test_screening_many_covariates_chooses_as_algorithm_1():
    # Sizes that fill no tile, and so many useless covariates that the best lie close together.
    u, z = simulate("clayton1", 203, 601)
    boosting = Boosting(families="clayton1", iterations=150, stopping="never", deselection=None)
    expected = algorithm_1("clayton1", u, z, 150)[-1]
    assert np.count_nonzero(expected) > 50
    assert_allclose(fit_pair(u, z, boosting=boosting).coefficients, expected, atol=1e-9)


def test_cross_validation_sees_each_fold_as_if_it_were_all_the_data():
    u, z = simulate("gumbel1", 151, 30)
    z[:, 0] += np.linspace(0, 3, 151)  # each fold has another mean
    z[:, 5] = np.arange(151) < 20  # constant without the first fold
    held_out = np.zeros(80)
    for fold in np.array_split(np.arange(151), 7):
        rest = np.delete(z, fold, 0)
        varies = np.ptp(rest, axis=0) > 0
        path = algorithm_1("gumbel1", np.delete(u, fold, 0), rest[:, varies], 80)
        held_out += [
            PairCopula("gumbel1", b).log_density(u[fold], z[fold][:, varies]).sum() for b in path
        ]
    boosting = Boosting(families="gumbel1", iterations=80, stopping="cv", folds=7)
    assert fit_pair(u, z, boosting=boosting).fit.iterations == held_out.argmax() + 1 < 80


@pytest.mark.parametrize("stopping", ["aic", "cv"])
def test_a_family_is_fitted_alike_alone_and_beside_the_others(stopping):
    u, z = simulate("gumbel2", 400, 50)
    together = fit_pair(u, z, boosting=Boosting(stopping=stopping, folds=3))
    alone = fit_pair(u, z, boosting=Boosting(families=together.family, stopping=stopping, folds=3))
    assert np.array_equal(together.coefficients, alone.coefficients)


def test_cross_validation_gives_up_only_far_below_its_best():
    u, z = simulate("gaussian", 500, 200)

    def stop(give_up):
        boosting = Boosting(families="gaussian", stopping="cv", folds=5, give_up=give_up)
        return fit_pair(u, z, boosting=boosting).fit.iterations

    assert stop(1e-6) <= stop(15) == stop(None)


@pytest.mark.parametrize("wide", [True, False])
def test_the_integer_products_are_exact_with_either_width_of_register(monkeypatch, wide):
    monkeypatch.setattr(screening.binding, "get_host_cpu_features", lambda: {"avx512bw": wide})
    rng = np.random.default_rng(1)
    rows, gradients = (rng.integers(-3000, 3000, (n, 96), dtype=np.int16) for n in (36, 10))
    products = np.zeros((10, 36), np.int32)
    tile = screening._multiply_tile

    @numba.njit
    def multiply(rows, gradients, products):
        for row in range(0, 36, 4):
            for first in (0, 5):
                tile(rows, row, gradients, first, products)

    multiply(rows, gradients, products)
    np.testing.assert_array_equal(products, gradients.astype(int) @ rows.T)
