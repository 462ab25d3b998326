"""The names and table layouts that the study's jobs and exhibits share."""

import numpy as np
import pandas as pd

from mvpp.verification import Histogram

NAME = "gebetsberger2017"
TRUTH = {"beta0": 6.5, "beta1": 1.0, "gamma0": 0.9, "gamma1": 1.3}
SYMBOLS = {"beta0": "β₀", "beta1": "β₁", "gamma0": "γ₀", "gamma1": "γ₁"}
# The intercept with which a normal law has the variance of the true logistic one.
NORMAL_GAMMA0 = TRUTH["gamma0"] + float(np.log(np.pi / np.sqrt(3)))
FAMILIES = {"normal": "Normal", "logistic": "Logistic", "student-t": "Student-t"}
LOSSES = {"log": "Maximum likelihood", "crps": "Minimum CRPS"}


def histogram_rows(histogram: Histogram, **labels: object) -> pd.DataFrame:
    """A row for each bin."""
    bins = {"upper_edge": histogram.edges[1:], "count": histogram.counts}
    return pd.DataFrame(labels | bins | {"effective_size": histogram.effective_size})


def histogram_from(rows: pd.DataFrame) -> Histogram:
    """The inverse of `histogram_rows`."""
    edges = np.concatenate([[0.0], rows["upper_edge"]])
    return Histogram(edges, rows["count"].to_numpy(), float(rows["effective_size"].iloc[0]))
