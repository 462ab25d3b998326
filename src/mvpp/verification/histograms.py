"""PIT and rank histograms."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from mvpp._core.arrays import Array, Indices, as_float
from mvpp._core.errors import InputError, unknown_name
from mvpp._core.options import check_count
from mvpp.scores.copula import ensemble_pit
from mvpp.scores.inputs import Seed, blocks, checked, numeric, per_dim
from mvpp.scores.labelled import labelled
from mvpp.verification.binomial import binomial_range
from mvpp.verification.inputs import check_level, probabilities
from mvpp.verification.preranks import PRERANKS, Prerank, preranks
from mvpp.verification.simple_preranks import SIMPLE_PRERANKS, SimplePrerank, simple_preranks

MOST_BINS = 1_000_000


@dataclass(frozen=True, eq=False)
class Histogram:
    """Counts of PIT values or ranks. Its `density` is 1 everywhere for a calibrated forecast.

    Attributes
    ----------
    edges
        The bins' limits, from 0 to 1. Rank r of m + 1 spans `(r - 1, r) / (m + 1)`.
    counts
        The number of values in each bin.
    effective_size
        How many independent values the counts are worth. It is less than their sum where the
        dims of a case tend to share a bin.
    """

    edges: Array
    counts: Indices
    effective_size: float

    @property
    def density(self) -> Array:
        """Each bin's count over the count that calibration would give."""
        return self.counts / (self.counts.sum() * np.diff(self.edges))

    @property
    def reliability_index(self) -> float:
        """``sum_k |share_k - 1 / K|`` (Delle Monache et al. 2006); 0 is flat."""
        return float(np.abs(self.density - 1) @ np.diff(self.edges))

    def band(self, level: float = 0.95) -> tuple[Array, Array]:
        """The range in which each bin's `density` lies with probability `level` if calibrated.

        These are binomial quantiles (Bröcker and Smith 2007), bin by bin. They take the cases as
        independent, so they are too narrow if errors persist in time.
        """
        check_level(level)
        size, widths = math.ceil(self.effective_size), np.diff(self.edges)
        lower, upper = binomial_range(level, size, widths)
        return lower / (size * widths), upper / (size * widths)


def randomised_pit(left: ArrayLike, right: ArrayLike, *, rng: Seed = 0) -> Array:
    """PIT values drawn uniformly between F(y-) and F(y), which differ at a point mass.

    Examples
    --------
    >>> randomised_pit([0.0, 0.7], [0.4, 0.7]).round(2)
    array([0.25, 0.7 ])
    """
    low, high = probabilities("left", left), probabilities("right", right)
    if low.shape != high.shape:
        raise InputError(f"left has shape {low.shape}, but right has {high.shape}")
    if (low > high + 1e-12).any():
        raise InputError("left, the probability below the observation, must not exceed right")
    return low + np.random.default_rng(rng).random(low.shape) * (high - low)


def pit_histogram(pit: ArrayLike, *, bins: int = 20) -> Histogram:
    """The histogram of PIT values, `(case,)` or `(case, dim)`; missing ones are left out.

    Values at a point mass must be randomised first, by `randomised_pit` or `Margins.pit`.

    Examples
    --------
    >>> histogram = pit_histogram([0.1, 0.2, 0.3, 1.0], bins=2)
    >>> histogram.counts, histogram.reliability_index
    (array([3, 1]), 0.5)
    """
    check_count("bins", bins, 1, MOST_BINS)
    return _count(probabilities("pit", pit), np.arange(bins + 1) / bins)


@labelled
def ranks(
    obs: ArrayLike,
    ensemble: ArrayLike,
    *,
    prerank: Prerank | SimplePrerank | None = None,
    threshold: ArrayLike | None = None,
    rng: Seed = 0,
) -> Array:
    """The observations' ranks among the members, from 1 to m + 1, with ties broken at random.

    Parameters
    ----------
    obs, ensemble
        `(case, dim)` and `(case, member, dim)`; without `prerank` the dim axis may be absent.
    prerank
        None ranks each dim alone. Otherwise the observation and each member are first reduced to
        one number, which says how it lies among the other m:

        - `"multivariate"`: how many it equals or exceeds in every dim (Gneiting et al. 2008);
        - `"average"`: its mean rank over the dims (Thorarinsdottir et al. 2016);
        - `"band-depth"`: how many pairs enclose it, summed over the dims (the same);
        - `"spanning-tree"`: the length of their minimum spanning tree (Smith and Hansen 2004).
          It uses Euclidean distance, so bring the dims to one scale. Its cost grows as m^3;
        - `"band-depth-midranks"`: ``(m + 1 - r) (r - 1)`` of its mid-rank r, summed over the dims.
          It differs from `"band-depth"` only under ties.

        For the last three a low rank means an outlying observation. The simple pre-ranks of
        Allen et al. (2024) each look at one property of the vector itself:

        - `"mean"`, `"variance"`: those of its dims;
        - `"dependence"`: minus the summed squared differences of neighbouring dims, over that
          variance, which is high for a smooth vector;
        - `"exceedance"`: the share of its dims above `threshold`.
    threshold
        For `"exceedance"`: a number, or one for each dim.
    rng
        A generator or seed, to break ties.

    Returns
    -------
    Floats of the shape of `obs`, or `(case,)` with `prerank`; NaN where a value is missing.

    Examples
    --------
    >>> ranks([2.5], [[1.0, 2.0, 3.0]])
    array([3.])
    """
    y, x = checked(obs, ensemble, univariate=prerank is None)
    if prerank is not None and prerank not in (known := (*PRERANKS, *SIMPLE_PRERANKS)):
        raise unknown_name("prerank", prerank, known)
    if (prerank == "exceedance") != (threshold is not None):
        raise InputError("the prerank 'exceedance' needs a threshold, and no other takes one")
    limits = per_dim("threshold", 0 if threshold is None else threshold, y.shape[1])
    generator = np.random.default_rng(rng)
    levels = []
    for observed, members in blocks(y, x):
        if prerank is not None:
            values = (
                preranks(cast(Prerank, prerank), observed, members)
                if prerank in PRERANKS
                else simple_preranks(prerank, observed, members, limits)
            )
            observed, members = values[:, 0], values[:, 1:]
        levels.append(ensemble_pit(observed, members, generator))
    result = np.minimum(np.floor(np.concatenate(levels) * (x.shape[1] + 1)), x.shape[1]) + 1
    return result if prerank else result.reshape(np.shape(obs))


def rank_histogram(ranks: ArrayLike, n_members: int, *, bins: int | None = None) -> Histogram:
    """The histogram of `ranks`, `(case,)` or `(case, dim)`; missing ones are left out.

    There is a bin for each of the `n_members + 1` ranks, or at most `bins`. If these cannot hold
    equally many ranks they differ in width, which `Histogram` allows for.

    Examples
    --------
    >>> rank_histogram([1, 1, 3, 4], n_members=3).counts
    array([2, 0, 1, 1])
    """
    check_count("n_members", n_members)
    n_ranks = n_members + 1
    if bins is not None:
        check_count("bins", bins)
    values = as_float(numeric("ranks", ranks))
    wrong = (values < 1) | (values > n_ranks) | (values > np.floor(values))
    if wrong.any():
        raise InputError(
            f"ranks among {n_members} members are whole numbers from 1 to {n_ranks}, "
            f"not {values[wrong][0]:g}"
        )
    edges = np.linspace(0, n_ranks, min(bins or n_ranks, n_ranks) + 1).round()
    return _count((values - 0.5) / n_ranks, edges / n_ranks)


def _count(levels: Array, edges: Array) -> Histogram:
    if levels.ndim not in (1, 2):
        raise InputError(f"expected the axes (case,) or (case, dim), not shape {levels.shape}")
    present = ~np.isnan(levels)
    if not present.any():
        raise InputError("there are no values for a histogram, or all are missing")
    n_bins = len(edges) - 1
    bins = np.searchsorted(edges[1:-1], levels[present], side="right")
    counts = np.bincount(bins, minlength=n_bins)
    inflation = _variance_inflation(np.nonzero(present)[0], bins, counts)
    return Histogram(edges, counts, len(bins) / inflation)


def _variance_inflation(cases: Indices, bins: Indices, counts: Indices) -> float:
    """Kish's design effect: the counts' variance between cases over that of independent values."""
    shares = counts / len(bins)
    sizes = np.bincount(cases)
    n_cases = np.count_nonzero(sizes)
    if sizes.max() == 1 or n_cases == 1 or shares.max() == 1:
        return float(sizes.max())
    cells = np.unique(cases * len(counts) + bins, return_counts=True)[1]
    # The sum over cases and bins of (cell - size * share)^2, without a table of all cells.
    squares = cells @ cells - 2 * sizes[cases] @ shares[bins] + (sizes @ sizes) * (shares @ shares)
    independent = len(bins) * (1 - shares @ shares)
    return float(np.clip(squares / independent * n_cases / (n_cases - 1), 1, sizes.max()))
