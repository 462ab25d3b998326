"""The rank histograms that an entry keeps."""

import numpy as np

from mvpp._core.arrays import Array
from mvpp.benchmark.entry import BINS
from mvpp.evaluation.diagnostics import by_observed_dims
from mvpp.evaluation.results import Diagnostics
from mvpp.verification import ranks


def _of_ensemble(obs: Array, ensemble: Array, rng: np.random.Generator) -> dict[str, Array]:
    def average_ranks(obs: Array, ensemble: Array) -> Array:
        return ranks(obs, ensemble, prerank="average", rng=rng)

    by_kind = {"univariate": ranks(obs, ensemble, rng=rng)}
    if obs.shape[1] > 1:
        by_kind["average"] = by_observed_dims(average_ranks, obs, ensemble)[:, None]
    return {kind: _bin_counts(each, ensemble.shape[1], rng) for kind, each in by_kind.items()}


def _bin_counts(by_dim: Array, size: int, rng: np.random.Generator) -> Array:
    """`(case, bin)`. A rank is spread over its share of (0, 1), so any size fills the bins."""
    bins = np.floor(BINS * (by_dim - 1 + rng.random(by_dim.shape)) / (size + 1))
    return np.sum(bins[:, :, None] == np.arange(BINS), axis=1)


RANK_HISTOGRAMS = Diagnostics(_of_ensemble, lambda obs, task, rng: {})
