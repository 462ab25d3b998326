"""Multivariate Gaussian regression against the recorded times of bamlss with mvnchol.

    python benchmarks/gaussian.py [--innsbruck innsbruck_temperature.csv] [--coverage 40]

The Innsbruck file is the data set TempIbk of mvnchol as CSV. Without it, simulated data of the
same size stand in. bamlss 1.2-5 was timed on one core of the same kind of machine.
"""

import argparse
import resource

import numpy as np
import pandas as pd
from timing import cpu_seconds, report

from mvpp._core.arrays import Array
from mvpp.gaussian import GaussianRegression
from mvpp.gaussian.simulation import simulate, true_predictors
from mvpp.regression import Mcmc

SEASON = "s(yday, bs='cc')"
SPLINES = GaussianRegression("y", "s(x)", "s(x)", "s(x)")


def seasonal_model(name: str = "modified", order: int | None = None) -> GaussianRegression:
    mean, scale = f"{SEASON} + {SEASON}:mean_ens", f"{SEASON} + {SEASON}:logsd_ens"
    return GaussianRegression(
        "obs", mean, scale, "1" if name == "constant" else SEASON, name, order
    )


def seasonal_data(n_cases: int, n_dims: int) -> dict[str, Array]:
    """Temperatures whose bias, slope, spread and autocorrelation follow the season."""
    rng = np.random.default_rng(0)
    yday = np.arange(n_cases) % 365 + 1.0
    season = np.cos(2 * np.pi * yday / 365.25)[:, None]
    mean, log_sd, errors = rng.normal(size=(3, n_cases, n_dims))
    mean, log_sd = 5 - 9 * season + 4 * mean, 0.3 * log_sd
    errors *= np.exp(0.5 + 0.2 * season + 0.5 * log_sd)
    for dim in range(1, n_dims):
        errors[:, dim] += (0.65 + 0.2 * season[:, 0]) * errors[:, dim - 1]
    obs = 4 - 3 * season + (0.6 + 0.1 * season) * mean + errors
    return {"obs": obs, "mean_ens": mean, "logsd_ens": log_sd, "yday": yday}


def innsbruck(path: str | None) -> None:
    train, test, source = seasonal_data(1448, 5), None, "simulated"
    if path:
        table, source = pd.read_csv(path), "Innsbruck"
        train, test = table[table["init"] < "2019"], table[table["init"] >= "2019"]
    for name, baseline in (("modified", 795.65), ("constant", 439.64), ("ar1", 173.49)):
        model = seasonal_model(name)
        seconds = cpu_seconds(lambda model=model: model.fit(train), repeats=3)
        report(f"{source}, 1448 cases, 5 dims, {name}", seconds, baseline=baseline)
        if test is not None:
            fitted = model.fit(train)
            score = -fitted.predict(test).log_density(test.filter(like="obs_")).mean()
            print(f"    converged: {fitted.estimate.converged}, log score in 2019: {score:.3f}")
    seconds = cpu_seconds(lambda: seasonal_model().fit(train, Mcmc(1200)), repeats=1)
    report(f"{source}, 1200 MCMC iterations", seconds, baseline=94.76 * 1200 / 20)


def larger_models() -> None:
    data = seasonal_data(1798, 10)
    seconds = cpu_seconds(lambda: seasonal_model().fit(data), repeats=2)
    # The median of the paper's Table 4, which includes MCMC and used other hardware.
    report("simulated, 1798 cases, 10 dims", seconds, baseline=118 * 60)
    for n_cases in (1798, 2 * 1798, 4 * 1798):
        data, model = seasonal_data(n_cases, 50), seasonal_model(order=2)
        seconds = cpu_seconds(lambda data=data, model=model: model.fit(data), repeats=1)
        sweeps = model.fit(data).estimate.iterations
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"50 dims, AD-2, {n_cases} cases: {seconds:.2f} s, {sweeps} sweeps, peak {peak:.0f} MB"
        )


def simulation() -> None:
    rng, grid = np.random.default_rng(0), {"x": np.linspace(-0.9999, 0.9999, 10_000)}
    samples, truth = [simulate(5000, rng) for _ in range(20)], true_predictors(grid["x"])
    seconds = cpu_seconds(lambda: [SPLINES.fit(data) for data in samples], repeats=1) / len(samples)
    report("splines of eq. 21, 5000 cases", seconds, baseline=39.4)
    errors = [
        np.sqrt(np.mean((values - truth[name]) ** 2))
        for data in samples
        for name, values in SPLINES.fit(data).predictors(grid).items()
    ]
    print(f"    mean RMSE over 20 replications: {np.mean(errors):.4f} (bamlss: 0.0216)")


def coverage(replications: int) -> None:
    rng, grid = np.random.default_rng(0), {"x": np.linspace(-0.975, 0.975, 40)}
    shares = []
    for seed in range(replications):
        fitted, covered = SPLINES.fit(simulate(500, rng), Mcmc(seed=seed)), []
        for name, truth in true_predictors(grid["x"]).items():
            lower, upper = fitted.credible_band(name, grid)
            covered.append((lower < truth) & (truth < upper))
        shares.append(np.mean(covered))
    error = np.std(shares) / np.sqrt(replications)
    print(
        f"95 % credible bands, 500 cases: cover {np.mean(shares):.1%} (standard error {error:.1%})"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--innsbruck", metavar="FILE")
    parser.add_argument("--coverage", type=int, default=0, metavar="REPLICATIONS")
    arguments = parser.parse_args()
    simulation()
    innsbruck(arguments.innsbruck)
    larger_models()
    if arguments.coverage:
        coverage(arguments.coverage)
