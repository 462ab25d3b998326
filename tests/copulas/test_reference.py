"""Against values recorded from the R package boostCopula, and from 80-digit arithmetic."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mvpp.copulas import FAMILIES, Boosting, PairCopula, fit_pair


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "reference" / "vines"


@pytest.fixture(scope="module")
def covariates(folder):
    return pd.read_csv(folder / "covariates.csv")


@pytest.fixture(scope="module")
def fits(folder):
    return json.loads((folder / "pair_fits.json").read_text())


def data_set(folder, family):
    return pd.read_csv(folder / "pair_data.csv")[[f"{family}_u1", f"{family}_u2"]].to_numpy()


def assert_same_fit(copula, recorded):
    # R loses digits for Clayton copulas near tau = 0.
    tolerance = 1e-4 if copula.family.startswith("clayton") else 1e-8
    assert copula.family == recorded["family"]
    assert copula.fit.iterations == recorded["iterations"]
    assert list(copula.selected) == recorded["selected"]
    assert copula.fit.df == recorded["df"]
    assert_allclose(copula.coefficients, recorded["coefficients"], rtol=0, atol=tolerance)
    assert_allclose(copula.fit.aic, recorded["aic"], rtol=tolerance)


@pytest.mark.parametrize("family", FAMILIES)
def test_values_equal_the_exact_columns(folder, family):
    rows = pd.read_csv(folder / "pair_copula_values.csv")
    rows = rows[rows.family == family]
    u, eta = rows[["u1", "u2"]].to_numpy(), np.arctanh(rows.tau.to_numpy())
    copula = PairCopula(family, [0, 1])
    ours = {
        "log_density": copula.log_density(u, eta),
        "dlogc_deta": copula.gradient(u, eta),
        "h_2_given_1": copula.h(u, eta, given=0),
        "h_1_given_2": copula.h(u, eta, given=1),
    }
    assert len(rows) == 260
    for name, values in ours.items():
        exact = rows[f"{name}_exact"].to_numpy()
        assert np.max(np.abs(values - exact) / np.maximum(1, np.abs(exact))) < 1e-8, name


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("key", "options"),
    [
        ("plain_500", {"stopping": "never", "deselection": None}),
        ("plain_500_uncentred", {"stopping": "never", "deselection": None, "centre": False}),
        ("aic_stop", {"deselection": None}),
        ("aic_stop_deselect", {}),
    ],
)
def test_fits_equal_those_of_r(folder, covariates, fits, family, key, options):
    boosting = Boosting(families=[family], **options)
    copula = fit_pair(data_set(folder, family), covariates, boosting=boosting)
    assert_same_fit(copula, fits[family][key])


@pytest.mark.parametrize("family", FAMILIES)
def test_family_selection_equals_that_of_r(folder, covariates, fits, family):
    u, recorded = data_set(folder, family), fits[family]["family_selection"]
    candidates = {candidate["family"]: candidate for candidate in recorded["candidates"]}
    assert_same_fit(fit_pair(u, covariates), candidates[recorded["chosen"]])
    # R's fits of the other wrong families are no reference: they pass where it loses digits,
    # near tau = 0 for Clayton and beyond |tau| = 0.95 for Gumbel.
    gaussian = fit_pair(u, covariates, boosting=Boosting(families="gaussian"))
    assert_same_fit(gaussian, candidates["gaussian"])
