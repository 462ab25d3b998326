"""Giving a sample the rank order of a template, as all empirical copula methods do."""

import numpy as np
from numpy.typing import ArrayLike

from mvpp.arrays import Array, Indices, members_last, read_only
from mvpp.compiled import kernel
from mvpp.errors import InputError

# Up to this many members, counting with SIMD instructions ranks faster than sorting.
_COUNTING_LIMIT = 400


def reorder(sample: ArrayLike, *, template: ArrayLike, rng: np.random.Generator) -> Array:
    """The members of `sample`, arranged in each case and dim in the rank order of `template`.

    Both are `(case, member, dim)`. Ties in the template are broken at random.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> reorder([[[1.0], [2.0], [3.0]]], template=[[[9.0], [7.0], [8.0]]], rng=rng).ravel()
    array([3., 1., 2.])
    """
    if np.ndim(sample) != 3 or np.shape(sample) != np.shape(template):
        raise InputError(
            "reorder needs a sample and a template of one shape (case, member, dim), "
            f"but got {np.shape(sample)} and {np.shape(template)}"
        )
    values, pattern = members_last(sample), members_last(template)
    if np.isnan(pattern).any():
        raise InputError("reorder's template has missing values, which have no rank")
    rows = values.reshape(-1, values.shape[2])
    if not _all_rising(rows):
        rows = read_only(np.sort(rows))
    arranged = _arrange(rows, _count_below(pattern.reshape(rows.shape)), rng)
    return arranged.reshape(values.shape).swapaxes(1, 2)


def _count_below(rows: Array) -> Indices:
    if rows.shape[1] <= _COUNTING_LIMIT:
        return _count_below_by_pairs(rows)
    from scipy.stats import rankdata

    return rankdata(rows, method="min", axis=1).astype(np.int64) - 1


@kernel
def _count_below_by_pairs(rows: Array) -> Indices:
    below = np.empty(rows.shape, np.int64)
    for row in range(len(rows)):
        values = rows[row]
        for member in range(len(values)):
            value = values[member]
            count = 0
            for other in range(len(values)):
                count += values[other] < value
            below[row, member] = count
    return below


@kernel
def _all_rising(rows: Array) -> bool:
    falls = 0
    for row in range(len(rows)):
        values = rows[row]
        for member in range(len(values) - 1):
            falls += values[member + 1] < values[member]
    return falls == 0


@kernel
def _arrange(rising: Array, below: Indices, rng: np.random.Generator) -> Array:
    size = rising.shape[1]
    arranged = np.empty(rising.shape)
    placed = np.empty(size, np.int64)
    holder = np.empty(size, np.int64)
    for row in range(len(rising)):
        for rank in range(size):
            placed[rank] = 0
        for member in range(size):
            # Tied members share a run of ranks, which an inside-out shuffle deals among them.
            first = below[row, member]
            rank = first + placed[first]
            if rank > first:
                chosen = first + int(rng.random() * (placed[first] + 1))
                holder[rank] = holder[chosen]
                rank = chosen
            holder[rank] = member
            placed[first] += 1
        for rank in range(size):
            arranged[row, holder[rank]] = rising[row, rank]
    return arranged
