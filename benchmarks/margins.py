"""Fitting and sampling the margins, against SciPy. Run: python benchmarks/margins.py"""

import numpy as np
from scipy import optimize, special, stats
from timing import cpu_seconds, report

from mvpp._core.arrays import Array
from mvpp.data import Cases
from mvpp.distributions import Distribution
from mvpp.distributions.gev import gev_quantile
from mvpp.margins import FAMILIES, Emos, Margins
from mvpp.regression import DistributionalRegression

# The third parameter: its true value, the optimiser's start, and the map from its free variable.
SHAPES = {
    "t": (5.0, 2.0, lambda free: 1 + np.exp(np.clip(free, -5, 10))),
    "gev": (0.1, 0.0, lambda free: 0.5 * np.tanh(free)),
    "gamma": (1.0, 0.0, lambda free: np.exp(np.clip(free, -10, 5))),
}


def normal_crps(obs: Array, mean: Array, sd: Array) -> Array:
    z = (obs - mean) / sd
    return sd * (
        z * special.erf(z / 2**0.5) + (2 / np.pi) ** 0.5 * np.exp(-z * z / 2) - np.pi**-0.5
    )


def logistic_part(z: Array) -> Array:
    return np.abs(z) + 2 * np.log1p(np.exp(-np.abs(z)))


# Where NumPy does it in a line, the baseline's loss is that; otherwise it is our compiled one.
BY_NUMPY = {
    ("normal", "crps"): normal_crps,
    ("normal", "log"): lambda y, m, s: 0.5 * ((y - m) / s) ** 2 + np.log(s * (2 * np.pi) ** 0.5),
    ("logistic", "crps"): lambda y, m, s: s * (logistic_part((y - m) / s) - 1),
    ("logistic", "log"): lambda y, m, s: logistic_part((y - m) / s) + np.log(s),
}


def regression(family: str, loss: str) -> None:
    """Five years of daily forecasts with the terms of Gebetsberger et al. (2017), eqs. 5 and 7."""
    rng, n = np.random.default_rng(0), 1825
    season = 2 * np.pi * np.arange(n) / 365.25
    mean = 10 - 8 * np.cos(season) + rng.normal(0, 4, n)
    x = np.column_stack([np.ones(n), mean, np.sin(season), np.cos(season)])
    z = np.column_stack([np.ones(n), rng.normal(-0.56, 0.43, n)])
    shape = SHAPES.get(family.rpartition("-")[2])
    link = np.exp if "gamma" in family else np.asarray
    truth = np.array([-1.2, 1.08, 0.26, 0.9]) * (0.1 if "gamma" in family else 1)
    law = Distribution(family, link(x @ truth), np.exp(z @ [0.4, 0.4]), shape and shape[0])
    obs = law.quantile(rng.random(n))

    def mean_loss(b: Array) -> float:
        location, scale = link(x @ b[:4]), np.exp(np.clip(z @ b[4:6], -20, 20))
        if (family, loss) in BY_NUMPY:
            return BY_NUMPY[family, loss](obs, location, scale).mean()
        law = Distribution(family, location, scale, shape and shape[2](b[6]))
        return min((law.crps if loss == "crps" else law.log_score)(obs).mean(), 1e10)

    def by_scipy() -> float:
        slopes, squares = np.linalg.lstsq(x, np.log(obs + 1) if "gamma" in family else obs)[:2]
        start = [*slopes, 0.5 * np.log(squares[0] / n), 0, *(shape[1:2] if shape else ())]
        return optimize.minimize(mean_loss, start, method="BFGS").fun

    model = DistributionalRegression(family, loss)
    assert model.fit_matrices(obs, x, z).mean_loss <= by_scipy() + 1e-9
    ours, baseline = cpu_seconds(lambda: model.fit_matrices(obs, x, z)), cpu_seconds(by_scipy, 2)
    report(f"{family}, {loss}", ours, baseline=baseline)


def scipy_emos(cases: Cases) -> None:
    """One classical normal fit of the first dim."""
    obs, mean, variance = cases.obs[:, 0], cases.mean[:, 0], cases.sd[:, 0] ** 2

    def mean_crps(b: Array) -> float:
        return normal_crps(
            obs, b[0] + b[1] * mean, np.sqrt(b[2] ** 2 + b[3] ** 2 * variance)
        ).mean()

    optimize.minimize(mean_crps, [0, 1, 1, 1], method="BFGS")


def lerch_repetition() -> None:
    """The margins' share of one repetition of Lerch et al. (2020)."""
    rng = np.random.default_rng(0)
    members = rng.normal(1, 1, (1500, 5, 50)).swapaxes(1, 2)
    cases = Cases.from_ensemble(members, obs=rng.normal(size=(1500, 5)))
    train, test = cases[:500], np.arange(500, 1500)
    baseline = 5 * cpu_seconds(lambda: scipy_emos(train))
    ours = cpu_seconds(lambda: Emos().fit(train))
    report("5 normal fits on 500 cases", ours, baseline=baseline)
    windows = [cases[stop - 100 : stop] for stop in test[::50]]
    baseline = 250 * cpu_seconds(lambda: [scipy_emos(window) for window in windows], 2)
    ours = cpu_seconds(lambda: Emos().predict_windows(cases, test, test - 100, test))
    report("5000 rolling fits (baseline from 20 of them)", ours, baseline=baseline)

    levels = rng.random((1000, 5, 50)).swapaxes(1, 2)
    mean, sd = cases.mean[500:], cases.sd[500:]
    normal = Margins.normal(mean, sd)
    baseline = cpu_seconds(lambda: mean[:, None] + sd[:, None] * special.ndtri(levels))
    ours = cpu_seconds(lambda: normal.quantile(levels))
    report("250,000 normal quantiles", ours, baseline=baseline)

    members = np.maximum(gev_quantile(rng.random((1000, 4, 50)), 0, 2, 0), 0).swapaxes(1, 2)
    obs = np.maximum(gev_quantile(rng.random((1000, 4)), 0, 1, -0.1), 0)
    rain = Cases.from_ensemble(members, obs=obs)
    gev = Emos("censored-gev").fit(rain[:500]).predict(rain)
    levels = rng.random((1000, 4, 50)).swapaxes(1, 2)
    parameters = -gev.shape[:, None], gev.location[:, None], gev.scale[:, None]
    baseline = cpu_seconds(lambda: stats.genextreme.ppf(levels, *parameters))
    ours = cpu_seconds(lambda: gev.quantile(levels))
    report("200,000 censored GEV quantiles", ours, baseline=baseline)


if __name__ == "__main__":
    print(
        "1825 cases, 6 coefficients; baseline: BFGS with a numerical gradient, from least squares"
    )
    for name in FAMILIES:
        regression(name, "crps")
        regression(name, "log")
    print("\nOne repetition of Lerch et al.; baseline: the same with SciPy")
    lerch_repetition()
