"""The fifteen fits that R's crch made on real data."""

import json

import numpy as np
import pandas as pd
import pytest

from mvpp.regression import DistributionalRegression

LAWS = {"gaussian": "normal", "logistic": "logistic", "student": "student-t"}
SEASON = "(sin(k) + cos(k) + sin(2 * k) + cos(2 * k))"


@pytest.fixture(scope="module")
def problems(shared):
    """For each case: the family's prefix, the two formulas and the data."""
    hannover = pd.read_csv(shared / "data/hannover_temperature.csv", parse_dates=["date"])
    hannover = hannover[hannover.date < "2020"].rename(columns={"t2m_mean": "mean", "t2m_sd": "sd"})
    hannover["k"] = 2 * np.pi * hannover.date.dt.day_of_year / 365.25
    day, week = (hannover[hannover["lt"] == lead] for lead in (24, 120))
    roots = pd.read_csv(shared / "data/innsbruck_tmin_rain.csv").query("variable == 'rain'")
    roots = np.sqrt(roots.drop(columns=["time", "variable"]))
    members = roots.drop(columns="obs")
    rain = roots.assign(mean=members.mean(axis=1), sd=members.std(axis=1))
    return {
        "hannover_24h": ("", "mean + sin(k) + cos(k)", "log(sd)", day),
        "hannover_120h_smooth": ("", f"{SEASON} * mean", f"{SEASON} * sd", week),
        "innsbruck_rain_censored": ("censored-", "mean", "sd", rain),
        "innsbruck_rain_truncated": ("truncated-", "mean", "sd", rain[rain.obs > 0]),
    }


@pytest.mark.parametrize("index", range(15))
def test_agrees_with_crch(shared, problems, index):
    crch = json.loads((shared / "reference/margins/crch_fits.json").read_text())[index]
    prefix, location, scale, data = problems[crch["case"]]
    loss = "log" if crch["loss"] == "ml" else "crps"
    family = prefix + LAWS[crch["distribution"]]
    fit = DistributionalRegression(family, loss, location, scale).fit("obs", data)

    assert fit.converged
    assert fit.n_cases == crch["n"]
    assert fit.mean_loss <= crch["mean_crps" if loss == "crps" else "mean_log_score"] + 1e-6
    expected = [*crch["location"].values(), *crch["log_scale"].values()]
    np.testing.assert_allclose(fit.coefficients[: len(expected)], expected, atol=1e-3, rtol=0)
    if crch["df"]:
        assert fit.coefficients[-1] == pytest.approx(crch["df"], rel=0.01)
    forecast = fit.predict(data)
    assert forecast.crps(data.obs).mean() == pytest.approx(crch["mean_crps"], abs=1e-5)
    assert forecast.log_score(data.obs).mean() == pytest.approx(crch["mean_log_score"], abs=1e-4)
