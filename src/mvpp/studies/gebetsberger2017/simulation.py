"""The paper's section 4, and the curves of its Figs. 2 and 3."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from mvpp.arrays import Array
from mvpp.distributions import Distribution
from mvpp.experiment.seeds import Seeds
from mvpp.regression import DistributionalRegression, FittedRegression
from mvpp.studies.gebetsberger2017.tables import LOSSES, NAME, TRUTH, histogram_rows
from mvpp.studies.plan import Output
from mvpp.verification import Histogram, pit_histogram


def simulate(n_cases: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """The ensemble's mean and log sd, and the observation: eqs. 14 to 17."""
    mean, log_sd = rng.normal(0.35, 6.91, n_cases), rng.normal(-0.56, 0.43, n_cases)
    beta0, beta1, gamma0, gamma1 = TRUTH.values()
    return mean, log_sd, rng.logistic(beta0 + beta1 * mean, np.exp(gamma0 + gamma1 * log_sd))


def estimate_coefficients(*, seed: int, n_cases: int, first: int, last: int) -> Output:
    """A row for each repetition, family and loss."""
    rows, notes = [], []
    for repetition in range(first, last + 1):
        rng = Seeds((seed, NAME, n_cases, repetition)).rng("data")
        for labels, fit, histogram in _fits(n_cases, rng):
            errors = zip(TRUTH, fit.standard_errors, strict=True)
            rows.append(
                {"repetition": repetition, **labels}
                | dict(zip(TRUTH, fit.coefficients, strict=True))
                | {f"{name}_error": error for name, error in errors}
                | {"reliability_index": histogram.reliability_index}
            )
            if not fit.converged:
                notes.append(f"repetition {repetition}: a {labels['family']} fit did not converge")
    return Output({"estimates": pd.DataFrame(rows)}, notes)


def illustrate(*, seed: int, sizes: Sequence[int]) -> Output:
    """The densities and scores as functions of the observation, and PIT histograms by size."""
    obs = np.linspace(-8, 8, 321)
    laws = {name: Distribution(name, 0, 1, 2) for name in ("normal", "logistic", "student-t")}
    curves = {name: np.exp(-law.log_score(obs)) for name, law in laws.items()}
    curves |= {"crps": laws["normal"].crps(obs), "log": laws["normal"].log_score(obs)}
    histograms = [
        histogram_rows(histogram, n_cases=size, **labels)
        for size in sizes
        for labels, _, histogram in _fits(size, Seeds((seed, NAME, size)).rng("pit"))
    ]
    return Output(
        {
            "curves": pd.DataFrame({"obs": obs} | curves),
            "simulated-pit": pd.concat(histograms, ignore_index=True),
        }
    )


def _fits(
    n_cases: int, rng: np.random.Generator
) -> Iterator[tuple[dict[str, str], FittedRegression, Histogram]]:
    """The four models on one simulated data set, each with its in-sample PIT histogram."""
    mean, log_sd, obs = simulate(n_cases, rng)
    matrices = [np.column_stack([np.ones(n_cases), term]) for term in (mean, log_sd)]
    for family in ("normal", "logistic"):
        for loss in LOSSES:
            fit = DistributionalRegression(family, loss).fit_matrices(obs, *matrices)
            histogram = pit_histogram(fit.predict_matrices(*matrices).cdf(obs))
            yield {"family": family, "loss": loss}, fit, histogram
