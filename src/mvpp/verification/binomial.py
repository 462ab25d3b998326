"""The range of a binomial count, without scipy.stats, whose import takes longer than a report."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

from mvpp._core.arrays import Array


def binomial_range(level: float, trials: ArrayLike, chance: ArrayLike) -> tuple[Array, Array]:
    """The quantiles between which the count lies with a probability of at least `level`."""
    tails, trials, chance = np.broadcast_arrays(
        [[(1 - level) / 2], [(1 + level) / 2]], np.asarray(trials, float), chance
    )
    low, high = np.zeros_like(trials), trials
    while (is_open := low < high).any():
        middle = (low + high) // 2
        is_enough = betainc(trials - middle, middle + 1, 1 - chance) >= tails
        high = np.where(is_open & is_enough, middle, high)
        low = np.where(is_open & ~is_enough, middle + 1, low)
    return low[0], low[1]
