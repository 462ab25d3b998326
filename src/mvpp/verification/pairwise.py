"""Many tests at once, with control of the false discovery rate."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from mvpp._core.arrays import Array
from mvpp.scores.inputs import NanPolicy
from mvpp.verification.inputs import probabilities, score_series
from mvpp.verification.significance import Variance, diebold_mariano


@dataclass(frozen=True, eq=False)
class PairwiseTests:
    """Diebold-Mariano tests of all pairs, as square matrices in the order of `names`.

    Attributes
    ----------
    statistic
        Positive where the row's forecast beats the column's.
    p_value, adjusted_p_value
        Two-sided; the latter by `benjamini_hochberg` over the distinct pairs.
    """

    names: tuple[str, ...]
    statistic: Array
    p_value: Array
    adjusted_p_value: Array


def benjamini_hochberg(p_values: ArrayLike) -> Array:
    """Adjusted p-values, in the same shape; missing ones stay so and do not count as tests.

    The i-th smallest of N becomes ``min over j >= i of N p_(j) / j``. Rejecting those below q keeps
    the expected share of false rejections below q (Benjamini and Hochberg 1995).

    Examples
    --------
    >>> benjamini_hochberg([0.01, 0.04, 0.03, 0.5]).round(3)
    array([0.04 , 0.053, 0.053, 0.5  ])
    """
    adjusted = np.array(probabilities("p_values", p_values))
    tested = ~np.isnan(adjusted)
    # Importing a library's version takes longer than all the rest of a report.
    values = adjusted[tested]
    order = np.argsort(values)[::-1]
    shares = np.arange(len(values), 0, -1) / len(values)
    values[order] = np.minimum.accumulate(values[order] / shares)
    adjusted[tested] = values
    return adjusted


def pairwise_diebold_mariano(
    scores: Mapping[str, ArrayLike],
    *,
    horizon: int = 1,
    variance: Variance = "hln",
    nan_policy: NanPolicy = "propagate",
) -> PairwiseTests:
    """`diebold_mariano` for every pair of the named score series.

    With `nan_policy="omit"`, all tests use the cases that every series has.

    Examples
    --------
    >>> tests = pairwise_diebold_mariano({"a": [2.0, 2.0, 2.5, 2.5], "b": [3.0, 2.5, 4.0, 3.5]})
    >>> tests.statistic.round(1)
    array([[ 0. ,  4.9],
           [-4.9,  0. ]])
    """
    series = score_series(dict(scores), nan_policy)
    shape = len(series), len(series)
    statistic, p_value, adjusted = np.zeros(shape), np.ones(shape), np.ones(shape)
    for i, j in combinations(range(len(series)), 2):
        test = diebold_mariano(series[j], series[i], horizon=horizon, variance=variance)
        statistic[i, j], statistic[j, i] = test.statistic, 0 - test.statistic
        p_value[i, j] = p_value[j, i] = test.p_value
    pairs = np.triu_indices(len(series), k=1)
    adjusted[pairs] = adjusted.T[pairs] = benjamini_hochberg(p_value[pairs])
    return PairwiseTests(tuple(scores), statistic, p_value, adjusted)
