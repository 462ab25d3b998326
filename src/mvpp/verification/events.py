"""The reliability of an event's forecast probabilities."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mvpp._core.arrays import Array, Indices
from mvpp._core.errors import InputError
from mvpp._core.options import check_count
from mvpp.scores.inputs import blocks, checked
from mvpp.scores.labelled import labelled
from mvpp.scores.transformed import exceedance
from mvpp.verification.binomial import binomial_range
from mvpp.verification.histograms import MOST_BINS
from mvpp.verification.inputs import check_level


@dataclass(frozen=True, eq=False)
class Reliability:
    """A reliability diagram, with an entry for each bin of probability that holds a case.

    Attributes
    ----------
    forecast, observed
        The mean probability, and the share of cases with the event. They agree if it is reliable.
    counts
        The number of cases.
    """

    forecast: Array
    observed: Array
    counts: Indices

    @property
    def miscalibration(self) -> float:
        """The reliability term of the Brier score (Murphy 1973); 0 is on the diagonal."""
        return float(np.average((self.forecast - self.observed) ** 2, weights=self.counts))

    def band(self, level: float = 0.95) -> tuple[Array, Array]:
        """The binomial range of each `observed` if reliable, with cases taken as independent."""
        check_level(level)
        lower, upper = binomial_range(level, self.counts, self.forecast)
        return lower / self.counts, upper / self.counts


def exceedance_reliability(
    obs: ArrayLike, ensemble: ArrayLike, *, threshold: ArrayLike, at_least: int = 1, bins: int = 10
) -> Reliability:
    """The reliability of the event that `at_least` dims lie above `threshold`.

    The arguments are those of `mvpp.scores.exceedance_brier`, and the number of equally wide
    `bins`. Cases with a missing value are left out.

    Examples
    --------
    >>> members = [[[2, 2], [2, 0]]] * 2
    >>> curve = exceedance_reliability([[2, 2], [0, 2]], members, threshold=1, at_least=2)
    >>> curve.forecast, curve.observed
    (array([0.5]), array([0.5]))
    """
    events = _events(obs, ensemble, threshold, at_least)
    return reliability(np.asarray(events.probability), np.asarray(events.occurred), bins)


def reliability(probability: Array, occurred: Array, bins: int) -> Reliability:
    check_count("bins", bins, 1, MOST_BINS)
    known = ~np.isnan(probability + occurred)
    if not known.any():
        raise InputError("there are no cases for a reliability diagram, or all lack a value")
    position = np.searchsorted(np.arange(1, bins) / bins, probability[known], side="right")
    _, group, counts = np.unique(position, return_inverse=True, return_counts=True)
    forecast, observed = (np.bincount(group, v[known]) / counts for v in (probability, occurred))
    return Reliability(forecast, observed, counts)


@dataclass(frozen=True)
class _Events:
    probability: Array
    occurred: Array


@labelled
def _events(obs: ArrayLike, ensemble: ArrayLike, threshold: ArrayLike, at_least: int) -> _Events:
    parts = [exceedance(*block, threshold, at_least) for block in blocks(*checked(obs, ensemble))]
    return _Events(*np.hstack(parts))
